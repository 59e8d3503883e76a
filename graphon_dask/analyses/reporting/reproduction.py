"""The command that gives a clustering again, from the files."""

import shlex
from typing import Any

from graphon_dask.collection.space import MetricSpace
from graphon_dask.methods.clustering.result import Clustering
from graphon_dask.options.declaration import explicit_options, flag_name
from graphon_dask.store.record_columns import Records
from graphon_dask.store.schema import Attributes


def cluster_command(space: MetricSpace, clustering: Clustering) -> str | None:
    """Write the command line that repeats a clustering in a new store. Graphs that came from memory have none."""
    collection = space.collection
    if not collection.inputs:
        return None
    # `Attributes` has the default of each setting but n0.
    settings = collection.histogram_settings.items()
    options = {name: value for name, value in settings if value != getattr(Attributes, name, None)}
    options |= {"metric": space.metric.name, "normalize": space.metric.normalize}
    options |= explicit_options(clustering.options)
    if isinstance(clustering.options.k, int):
        del options["max_k"]
    options |= {"only": space.graphs.only, "no_matrix": clustering.landmarks is not None}
    options |= _shared_parsing(collection.records)
    if next(collection.entries("skipped"), None):
        options["on_error"] = "skip"
    words = ["graphon-dask", "cluster", *collection.inputs, "--store", "new.zarr"]
    for name, value in options.items():
        if value is True:
            words.append(flag_name(name))
        elif value is not None and value is not False:
            words += [flag_name(name), str(value)]
    return shlex.join(words)


def _shared_parsing(records: Records) -> dict[str, Any]:
    """Return the parsing options that every graph was read with."""
    options = records[0].parsing.items()
    treatments = records.treatments()
    return {name: value for name, value in options if all(each.parsing.get(name) == value for each in treatments)}
