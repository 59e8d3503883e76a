"""`distances`: fill the matrix. It checks every chunk, so it is also the command that mends a store."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from graphon_dask.collection.ingest.ingestion import IngestSummary
from graphon_dask.collection.matrix import Filled
from graphon_dask.collection.stored import prepare, store_distances
from graphon_dask.collection.tiling import Tiling, tiling_of
from graphon_dask.options.maintenance import DistanceOptions
from graphon_dask.report.answers import merged
from graphon_dask.report.outputs import check_output
from graphon_dask.report.tables import write_table
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.open_store import OpenStore


@dataclass(frozen=True)
class Matrix:
    ingested: IngestSummary = merged()
    filled: Filled = merged()

    def lines(self) -> list[str]:
        return [*self.ingested.lines(), f"Distances ({self.filled.name}): {self.filled.distances_computed:,} computed."]


def run(options: DistanceOptions, workers: Workers) -> Matrix:
    collection = options.collection
    check_output(options.out, collection.store, collection.inputs)
    with OpenStore(collection.store, trusts_markers=False) as store:
        ingested, compared = prepare(store, workers, collection, options.distance, own_files=[options.out])
        filled = store_distances(store, workers, compared)
        if options.out:
            names = compared.graphs.names
            header = ["" if "name" in names else "name", *names]
            write_table(options.out, header, _rows(tiling_of(store.for_tasks(), compared), names))
    return Matrix(ingested, filled)


def _rows(tiling: Tiling, names: list[str]) -> Iterator[list]:
    for i, strip in enumerate(tiling.strips):
        distances = np.hstack([tile for _, _, tile in tiling.tiles(i)])
        for name, row in zip(names[strip], distances, strict=True):
            yield [name, *row.tolist()]
