"""Motif tests of stored graphs, from the estimates that the store keeps."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from graphon_dask.collection.ingest.read_tasks import Batch, Outcome
from graphon_dask.collection.ingest.writing import RowWriter
from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph, content_hash
from graphon_dask.methods.descriptors.motifs import MotifEstimates
from graphon_dask.methods.descriptors.registry import describe_graph, descriptor_arrays
from graphon_dask.methods.inference.motif_comparison import motif_pvalue
from graphon_dask.runtime.workers import Future, Workers
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.record import Record
from graphon_dask.store.schema import fingerprint

PAIRS_A_TASK = 200_000


def pair_places(m: int, against: int | None) -> tuple[np.ndarray, np.ndarray]:
    """The two graphs of each pair, in the order of all results. 32 bits, since there may be many millions."""
    places = np.arange(m, dtype=np.int32)
    if against is not None:
        return np.full(m - 1, against, np.int32), np.delete(places, against)
    return np.repeat(places, places[::-1]), np.concatenate([places[first + 1 :] for first in range(m)])


def later_pvalues(rows: np.ndarray, firsts: range, with_density: bool) -> np.ndarray:
    """Each of `firsts` against every later graph."""
    # With the columns contiguous, NumPy's inner loops run over the graphs and not over five motifs.
    rows = np.asfortranarray(rows)
    return np.concatenate([_against(rows[first], rows[first + 1 :], with_density) for first in firsts])


def _against(row: np.ndarray, others: np.ndarray, with_density: bool) -> np.ndarray:
    own = MotifEstimates.from_rows(row)
    blocks = (MotifEstimates.from_rows(others[start : start + 4096]) for start in range(0, len(others), 4096))
    return np.concatenate([motif_pvalue(own, block, with_density) for block in blocks])


def motif_pvalues(workers: Workers, rows: np.ndarray, against: int | None, with_density: bool) -> np.ndarray:
    """`rows` are the graphs' stored estimates. The pairs are those of `pair_places`."""
    if against is not None:
        return _against(rows[against], np.delete(rows, against, axis=0), with_density)
    m = len(rows)
    starts = np.concatenate([[0], np.cumsum(np.arange(m - 1, 0, -1))])
    firsts = [span.start for span in workers.spans(int(starts[-1]), longest=PAIRS_A_TASK)]
    cuts = np.unique([*np.searchsorted(starts, firsts), m - 1]).tolist()
    shared = workers.share(rows)
    calls = [(shared, range(first, last), with_density) for first, last in pairwise(cuts)]
    pvalues = np.empty(starts[-1])
    for task, found in workers.as_finished(later_pvalues, calls, "Pairs"):
        pvalues[starts[cuts[task]] : starts[cuts[task + 1]]] = found
    return pvalues


def _counted(graph: Graph, record: Record) -> Batch:
    # Format 1 has no hash of the graph itself.
    is_same = record.content in ("", content_hash(graph))
    if not is_same or (graph.n_nodes, graph.n_edges) != (record.n_nodes, record.n_edges):
        raise InputError(f"the file of {record.name!r} no longer reads as it did. Give it as INPUT to `histograms`.")
    values = describe_graph(graph, ("motifs",))
    record = record.changed(descriptors=record.descriptors | {"motifs": fingerprint(values["motifs"])})
    return Batch([Outcome(records=[record])], {record.name: values})


def keep_motifs(store: OpenStore, workers: Workers, rows: Sequence[int], graphs: Sequence[Future]) -> None:
    """Count the motifs of these stored graphs alone, and add them to their rows."""
    store.change(descriptors=store.attributes.descriptors | descriptor_arrays(("motifs",)))
    writer = RowWriter(store, workers)
    batches = [workers.submit(_counted, graph, store.records[row]) for row, graph in zip(rows, graphs, strict=True)]
    records = [workers.result(batch).outcomes[0].records[0] for batch in batches]
    for row, record, batch in zip(rows, records, batches, strict=True):
        writer.place(row, record, batch)
    writer.finish(partial_chunks=True)
