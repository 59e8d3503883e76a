"""A store as an xarray data set."""

import json
import os
from typing import TYPE_CHECKING, Any

import numpy as np

from graphon_dask.store.open_store import read_store
from graphon_dask.store.record import data_version
from graphon_dask.store.results import cluster_of_each, latest_clustering
from graphon_dask.store.rows import read_records, stored_values
from graphon_dask.store.schema import SOFTWARE
from graphon_dask.store.snapshot import Snapshot

if TYPE_CHECKING:
    import xarray as xr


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
        `silhouette` and `oddness`. The attributes are the store's settings.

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
    records, attributes = read_records(store), store.attributes
    names = np.array([record.name for record in records], object)
    variables: dict[str, Any] = {
        "n_nodes": ("graph", np.array([record.n_nodes for record in records])),
        "n_edges": ("graph", np.array([record.n_edges for record in records])),
        "histogram": (("graph", "bin", "other_bin"), stored_values(store, "histogram", records)),
    }
    coordinates = {"graph": names}
    for array, columns in attributes.descriptors.items():
        values = stored_values(store, array, records)
        if array == "statistics":
            variables |= {column: ("graph", values[:, place]) for place, column in enumerate(columns)}
        else:
            variables[array] = (("graph", f"{array}_column"), values)
            coordinates[f"{array}_column"] = np.array(columns, object)
    if result := latest_clustering(store, data_version(records)):
        labels = cluster_of_each(result, len(records))
        variables["label"] = ("graph", np.array([-1 if label is None else label for label in labels]))
        for name in sorted({"silhouette", "oddness"} & result.arrays.keys()):
            values = np.full(len(records), np.nan)
            values[result.arrays.get("row", slice(None))] = result.arrays[name]
            variables[name] = ("graph", values)
    if attributes.metric is not None and store.objects.children("distance/c"):
        lazy = xr.open_zarr(store.objects.zarr, chunks=None, mask_and_scale=False)["distance"].variable
        lazy.attrs, lazy.encoding = {}, {}
        variables["distance"], coordinates["other_graph"] = lazy, names
    return xr.Dataset(variables, coordinates, _settings(store))


def _settings(store: Snapshot) -> dict[str, Any]:
    """As netCDF can hold them: it has no None, truth values or lists of text."""
    attributes = store.attributes
    values = {"software": SOFTWARE, "format_version": attributes.format_version, **attributes.histogram_settings()}
    values |= {"metric": attributes.metric, "normalize": attributes.normalize, "inputs": json.dumps(attributes.inputs)}
    return {
        name: int(value) if isinstance(value, bool) else value for name, value in values.items() if value is not None
    }
