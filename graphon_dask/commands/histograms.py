"""`histograms`: read graphs into the store."""

from graphon_dask.collection.ingest.ingestion import IngestSummary, ingest
from graphon_dask.collection.ingest.opening import open_collection
from graphon_dask.options.maintenance import HistogramOptions
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.open_store import OpenStore


def run(options: HistogramOptions, workers: Workers) -> IngestSummary:
    collection = options.collection
    with OpenStore(collection.store) as store:
        return ingest(store, workers, collection, open_collection(store, workers, collection))
