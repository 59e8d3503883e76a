"""A sample of the graphs in long tables, from which a new store's settings are chosen."""

import numpy as np

from graphon_dask.collection.tables.buckets import MOST_BUCKET_ROWS, select_few
from graphon_dask.collection.tables.long_table import LongTable
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.edges.pieces import SelectedGraphs
from graphon_dask.runtime.workers import Workers

# The sample has this many graphs, or as many fewer as fit a bucket, but at least the least.
SAMPLE_GRAPHS = 31
LEAST_SAMPLE_GRAPHS = 3


def sample_tables(workers: Workers, tables: list[LongTable], options: ReadOptions) -> list[SelectedGraphs]:
    """Select graphs at even steps by their numbers of rows. Tables that fit one bucket are their own sample."""
    if not tables:
        return []
    n_rows = np.concatenate([table.graph_rows for table in tables])
    sampled = np.argsort(n_rows, kind="stable")
    if n_rows.sum() > MOST_BUCKET_ROWS:
        n_fitting = int(MOST_BUCKET_ROWS // np.median(n_rows))
        n_sampled = min(max(n_fitting, LEAST_SAMPLE_GRAPHS), SAMPLE_GRAPHS, len(n_rows))
        sampled = sampled[(2 * np.arange(n_sampled) + 1) * len(n_rows) // (2 * n_sampled)]
    selections: list[SelectedGraphs] = []
    start = 0
    for table in tables:
        stop = start + len(table.values)
        graphs = np.sort(sampled[(start <= sampled) & (sampled < stop)]) - start
        if len(graphs):
            selections += select_few(workers, table, graphs, options)
        start = stop
    return selections
