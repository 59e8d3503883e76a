"""The newest clustering that still holds."""

from collections.abc import Callable
from typing import Any

from graphon_dask.store.results import Result, load_result, result_keys
from graphon_dask.store.snapshot import Snapshot


def latest_clustering(
    store: Snapshot, version: str, suits: Callable[[dict[str, Any]], bool] = lambda settings: True
) -> Result | None:
    """Among those of the graphs as they are at `version` whose settings suit."""
    for key in reversed(result_keys(store, "cluster")):
        settings = store.attributes.results[key].settings
        if settings["data"] == version and suits(settings) and (result := load_result(store, key)):
            return result
    return None


def cluster_of_each(result: Result | None, graphs: int) -> list[int | None]:
    """Each stored graph's cluster, or None for one that the clustering left out."""
    clusters: list[int | None] = [None] * graphs
    if result is not None:
        for row, label in zip(result.arrays.get("row", range(graphs)), result.arrays["label"].tolist(), strict=True):
            clusters[row] = label
    return clusters
