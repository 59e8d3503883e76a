"""Dealing a long table's graphs into *buckets*, each of which one task reads.

A store takes graphs in the natural order of their names. So the buckets come in *waves*: a wave has the next graphs in
that order, and is stored as soon as all its buckets are read.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from graphon_dask.collection.tables.long_table import LongTable, rows_options
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.edges.pieces import Delivery, SelectedGraphs, deal_rows, planning_source
from graphon_dask.runtime.workers import TASKS_PER_THREAD, Workers

# A bucket of the most rows takes about 300 MB. Whatever its rows, a graph takes as long as so many more.
LEAST_BUCKET_ROWS = 2**16
MOST_BUCKET_ROWS = 2**22
ROWS_FOR_A_GRAPH = 2**10
# Buckets read their own pieces if that reads a row no more than so many times on average. Beyond it a shuffle pays.
MOST_READINGS = 2.5


@dataclass(frozen=True)
class Deal:
    """Some graphs' indices, by wave and by bucket. With `needs_shuffle`, most pieces have rows for many buckets."""

    waves: list[list[np.ndarray]]
    needs_shuffle: bool = False

    @property
    def buckets(self) -> list[np.ndarray]:
        return [bucket for wave in self.waves for bucket in wave]


def deal(table: LongTable, graphs: np.ndarray, options: ReadOptions, threads: int) -> Deal:
    """Deal these graphs, whose indices ascend, into as many waves as the order of the table's rows allows.

    Within a wave, graphs that lie near each other share a bucket. Where the table is in the order of the names, every
    bucket is a wave of its own.
    """
    unread = table.unread_pieces(graphs, options)
    work = table.graph_rows + ROWS_FOR_A_GRAPH
    least_rows = LEAST_BUCKET_ROWS
    if unread:
        # Smaller buckets would each read a whole piece for a little of it.
        least_rows = max(least_rows, int(table.piece_rows[unread].max()))
    bucket_rows = max(min(int(work[graphs].sum()) // (TASKS_PER_THREAD * threads), MOST_BUCKET_ROWS), least_rows)
    in_order = _cut(graphs, work, bucket_rows)
    most_rows_read = MOST_READINGS * table.piece_rows[unread].sum()

    candidate = Deal([[bucket] for bucket in in_order])
    buckets_a_wave = 1
    while unread and _rows_read(table, candidate, options) > most_rows_read:
        if len(candidate.waves) == 1:
            return Deal([[bucket] for bucket in in_order], needs_shuffle=True)
        buckets_a_wave *= 4
        waves = [np.concatenate(in_order[i : i + buckets_a_wave]) for i in range(0, len(in_order), buckets_a_wave)]
        by_position = [wave[np.argsort(table.first_pieces[wave], kind="stable")] for wave in waves]
        candidate = Deal([_cut(wave, work, bucket_rows) for wave in by_position])
    return candidate


def _cut(items: np.ndarray, work: np.ndarray, most_work: int) -> list[np.ndarray]:
    """Cut some indices, in order, into runs of about equal work, which is at most about `most_work`."""
    done = np.cumsum(work[items])
    n_runs = -(-int(done[-1]) // most_work)
    run_of_item = (done - 1) * n_runs // done[-1]
    return np.split(items, np.flatnonzero(np.diff(run_of_item)) + 1)


def _rows_read(table: LongTable, dealt: Deal, options: ReadOptions) -> int:
    return sum(int(table.piece_rows[table.unread_pieces(bucket, options)].sum()) for bucket in dealt.buckets)


def dealing_calls(table: LongTable, buckets: list[np.ndarray], options: ReadOptions, threads: int) -> list[tuple]:
    """The arguments of the `deal_rows` tasks that together read the pieces of these buckets, each piece once."""
    pieces = table.pieces_with(np.concatenate(buckets))
    # The shuffle holds several copies of what a task has dealt.
    task_rows = min(int(table.piece_rows[pieces].sum()) // threads + 1, MOST_BUCKET_ROWS // 2)
    place_of_graph = {table.values[graph]: place for place, bucket in enumerate(buckets) for graph in bucket.tolist()}
    shared = planning_source(table), rows_options(options, table.parsing)
    return [
        (*shared, [table.counts[index].piece for index in run], place_of_graph, len(buckets))
        for run in _cut(pieces, table.piece_rows, task_rows)
    ]


def select_few(
    workers: Workers, table: LongTable, graphs: np.ndarray, options: ReadOptions
) -> Iterator[SelectedGraphs]:
    """Select a few graphs, for one task or several. If their rows are spread out, all workers gather them first."""
    for bucket in _cut(graphs, table.graph_rows, MOST_BUCKET_ROWS):
        selected = table.select(bucket, options)
        if table.piece_rows[table.unread_pieces(bucket, options)].sum() > MOST_BUCKET_ROWS:
            calls = dealing_calls(table, [bucket], options, workers.threads)
            # The task that reads them is given the futures' results.
            deliveries: list[Any] = workers.submit_all(gather_rows, calls)
            selected = replace(selected, pieces=(), deliveries=deliveries)
        yield selected


def gather_rows(*arguments: Any) -> Delivery:
    """Run `deal_rows` for a single bucket."""
    (delivery,) = deal_rows(*arguments)
    return delivery
