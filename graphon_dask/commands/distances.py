"""`distances`: fill the matrix."""

from dataclasses import dataclass

from graphon_dask.options.upkeep import DistanceOptions
from graphon_dask.report.answers import merged
from graphon_dask.runtime.workers import Workers
from graphon_dask.stages.distances import Filled
from graphon_dask.stages.ingest.ingestion import Ingested
from graphon_dask.stages.preparation import prepare, store_distances
from graphon_dask.store.open_store import OpenStore


@dataclass(frozen=True)
class Matrix:
    ingested: Ingested = merged()
    filled: Filled = merged()

    def lines(self) -> list[str]:
        return [*self.ingested.lines(), f"Distances ({self.filled.name}): {self.filled.distances_computed:,} computed."]


def run(options: DistanceOptions, workers: Workers) -> Matrix:
    with OpenStore(options.collection.store) as store:
        ingested, compared = prepare(store, workers, options.collection, options.distance)
        return Matrix(ingested, store_distances(store, workers, compared))
