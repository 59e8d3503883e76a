"""The command that gives a stored clustering again, from the files."""

import shlex
from typing import Any

from graphon_dask.options.clustering import ClusterMethod
from graphon_dask.options.declaration import flag_name
from graphon_dask.store.excluded import skipped_graphs
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.schema import Attributes


def cluster_command(store: OpenStore, stored: dict[str, Any], made: dict[str, Any]) -> str | None:
    """`stored` has the settings of the histograms and the distance, and `made` those of the clustering.

    Graphs that came from memory have no command.
    """
    if not store.attributes.inputs:
        return None
    options = {name: value for name, value in stored.items() if value not in (None, getattr(Attributes, name, None))}
    options |= {
        name: made[name] for name in (*vars(ClusterMethod()), "only", "no_matrix") if made.get(name) is not None
    }
    parsing = store.records[0].parsing
    options |= {
        name: value for name, value in parsing.items() if all(r.parsing.get(name) == value for r in store.records)
    }
    options |= {"on_error": "skip"} if skipped_graphs(store.snapshot) else {}
    words = ["graphon-dask", "cluster", *store.attributes.inputs, "--store", "new.zarr"]
    for name, value in options.items():
        words += [flag_name(name)] if value is True else [flag_name(name), str(value)]
    return shlex.join(words)
