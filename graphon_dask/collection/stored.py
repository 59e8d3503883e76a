"""The steps that every command on a collection starts with: read the inputs, and choose graphs and a distance."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from graphon_dask.collection.arrays import Distance, chosen_distance
from graphon_dask.collection.ingest.ingestion import IngestSummary, ingest
from graphon_dask.collection.ingest.opening import open_collection
from graphon_dask.collection.matrix import Filled, fill_matrix
from graphon_dask.collection.scales import with_scales
from graphon_dask.collection.selection import Selection, select
from graphon_dask.methods.descriptors.registry import descriptor_arrays
from graphon_dask.options.collection import CollectionOptions
from graphon_dask.options.descriptors import DistanceChoice
from graphon_dask.readers.sources.files import Source
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.open_store import OpenStore


@dataclass(frozen=True)
class Compared:
    """Some graphs under a distance. With `in_matrix` their distances are stored; otherwise made as needed."""

    graphs: Selection
    distance: Distance
    may_store: bool = True

    @property
    def in_matrix(self) -> bool:
        return self.may_store and self.graphs.is_whole

    def settings(self) -> dict[str, Any]:
        """What a result depends on besides its own settings."""
        return self.graphs.settings() | self.distance.settings()


def prepare(
    store: OpenStore,
    workers: Workers,
    collection: CollectionOptions,
    choice: DistanceChoice,
    *,
    only: str | None = None,
    own_files: Iterable[str | None] = (),
    descriptors: tuple[str, ...] = (),
    if_possible: tuple[str, ...] = (),
    matrix: bool = True,
    for_bootstrap: bool = False,
    sources: list[Source] | None = None,
) -> tuple[IngestSummary, Compared]:
    """Every chosen graph has `descriptors` and what the distance needs. `matrix` allows the distances to be stored.

    The descriptors in `if_possible` are computed for the graphs whose files are there.
    The bootstrap never uses the profile, and leaves a matrix of it alone.
    """
    opened = open_collection(store, workers, collection, own_files, sources)
    distance = chosen_distance(choice, store.attributes, for_bootstrap)
    if choice.no_matrix or (for_bootstrap and store.attributes.metric == "profile"):
        matrix = False
    descriptors = tuple(dict.fromkeys(descriptors + distance.descriptors))
    wanted = tuple(dict.fromkeys(descriptors + if_possible))
    ingested = ingest(store, workers, collection, opened, wanted, for_matrix=matrix and only is None)
    # They take as much memory as the clustering that follows, and no caller needs them again.
    opened.sources.clear()
    graphs = select(store.records, only)
    if arrays := descriptor_arrays(descriptors).keys():
        need, on_error = f"computing their {' and '.join(descriptors)}", collection.reading.on_error
        graphs = graphs.with_files(lambda record: not arrays <= record.descriptors.keys(), need, on_error)
    return ingested, Compared(graphs, with_scales(store, workers, distance, graphs), matrix)


def store_distances(store: OpenStore, workers: Workers, compared: Compared) -> Filled:
    """Fill the matrix, if it is to hold these distances. Otherwise what it holds is left alone."""
    if compared.in_matrix:
        return fill_matrix(store, workers, compared.distance)
    return Filled(compared.distance.metric, compared.distance.normalize, 0)
