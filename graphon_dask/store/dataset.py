"""A store as an xarray data set."""

import json
import logging
import os
from typing import TYPE_CHECKING, Any

import numpy as np

from graphon_dask.store.open_store import read_store
from graphon_dask.store.record_columns import Records
from graphon_dask.store.results import StoredResult, latest_clustering
from graphon_dask.store.rows import read_records, stored_values
from graphon_dask.store.schema import SOFTWARE
from graphon_dask.store.snapshot import Snapshot

if TYPE_CHECKING:
    import xarray as xr

log = logging.getLogger("graphon_dask")


def open_store(path: Any) -> "xr.Dataset":
    """Read a store, with the graphs' names as coordinates. Nothing is written.

    Parameters
    ----------
    path : path or URL

    Returns
    -------
    xarray.Dataset
        It has `n_nodes`, `n_edges` and `histogram`. Where the store has them, it also has `distance`, which loads
        when it is used; each statistic; and the latest clustering's `label` (-1 for a graph that was left out),
        `silhouette` and `oddness`. The attributes are the store's settings, and under `versions` those of the
        recipes that made the distances and the labels.

    Examples
    --------
    >>> import graphon_dask as gd
    >>> _ = gd.run("simulate", out="opened", graphons=["W1", "W4"], per_graphon=3, nodes=60)
    >>> _ = gd.run("cluster", "opened", store="opened.zarr", k=2)
    >>> int(open_store("opened.zarr").sel(graph="W4-1").label)
    1
    """
    import xarray as xr

    store = read_store(os.fspath(path))
    records = read_records(store)
    attributes = store.attributes
    names = np.array(records.names, object)
    variables: dict[str, Any] = {
        "n_nodes": ("graph", records.n_nodes),
        "n_edges": ("graph", records.n_edges),
        "histogram": (("graph", "bin", "other_bin"), stored_values(store, "histogram", records)),
    }
    coordinates = {"graph": names}
    for array, columns in attributes.descriptors.items():
        values = stored_values(store, array, records)
        if array == "statistics":
            variables |= {column: ("graph", values[:, index]) for index, column in enumerate(columns)}
        else:
            variables[array] = (("graph", f"{array}_column"), values)
            coordinates[f"{array}_column"] = np.array(columns, object)
    variables |= _mixed_versions(records, ["histogram", *attributes.descriptors])
    clustering = latest_clustering(store, records.data_version())
    if clustering:
        variables |= _cluster_variables(clustering, len(records))
    if attributes.metric is not None and store.objects.children("distance/c"):
        lazy = xr.open_zarr(store.objects.for_zarr(), chunks=None, mask_and_scale=False)["distance"].variable
        lazy.attrs = {}
        lazy.encoding = {}
        variables["distance"] = lazy
        coordinates["other_graph"] = names
    return xr.Dataset(variables, coordinates, _settings(store, clustering))


def _mixed_versions(records: Records, arrays: list[str]) -> dict[str, Any]:
    """Give each graph's version of any array whose rows were made by several, as when some files are gone."""
    variables = {}
    for array in arrays:
        holders = [each for each in records.treatments() if array == "histogram" or array in each.descriptors]
        if len({treatment.version_of(array) for treatment in holders}) > 1:
            log.warning("Several versions made the rows of %r, which cannot be compared. See %s_version.", array, array)
            variables[f"{array}_version"] = ("graph", np.array([record.version_of(array) for record in records]))
    return variables


def _cluster_variables(clustering: StoredResult, n_graphs: int) -> dict[str, Any]:
    """Spread a clustering's arrays over all the stored graphs, of which it may have left some out."""
    rows = clustering.arrays.get("row", slice(None))
    variables = {}
    for name, missing in {"label": -1, "oddness": np.nan, "silhouette": np.nan}.items():
        if name in clustering.arrays:
            values = np.full(n_graphs, missing)
            values[rows] = clustering.arrays[name]
            variables[name] = ("graph", values)
    return variables


def _settings(store: Snapshot, clustering: StoredResult | None) -> dict[str, Any]:
    """Give the settings in types that netCDF can hold: it has no None, truth values, lists of text or dicts."""
    attributes = store.attributes
    versions = {}
    if attributes.distance_key:
        versions["distance"] = attributes.distance_key["versions"]
    if clustering:
        versions["label"] = clustering.settings["versions"]
    values = {"software": SOFTWARE, "format_version": attributes.format_version, **attributes.histogram_settings()}
    values |= {"metric": attributes.metric, "normalize": attributes.normalize}
    values |= {"inputs": json.dumps(attributes.inputs), "versions": json.dumps(versions)}
    return {
        name: int(value) if isinstance(value, bool) else value for name, value in values.items() if value is not None
    }
