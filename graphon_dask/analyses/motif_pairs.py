"""Motif tests of many pairs, from the estimates that a collection keeps for each graph."""

from itertools import pairwise

import numpy as np

from graphon_dask.methods.descriptors.motifs import MotifEstimates
from graphon_dask.methods.inference.motif_comparison import motif_pvalue
from graphon_dask.methods.runner import TaskRunner

PAIRS_A_TASK = 200_000
PAIRS_A_CALL = 4096


def pair_indices(n_graphs: int, against: int | None) -> tuple[np.ndarray, np.ndarray]:
    """List the two graphs of each pair, in the order of all results. They take 32 bits, since there may be millions."""
    indices = np.arange(n_graphs, dtype=np.int32)
    if against is not None:
        return np.full(n_graphs - 1, against, np.int32), np.delete(indices, against)
    return np.repeat(indices, indices[::-1]), np.concatenate([indices[first + 1 :] for first in range(n_graphs)])


def motif_pvalues(workers: TaskRunner, motifs: np.ndarray, against: int | None, with_density: bool) -> np.ndarray:
    """Test the pairs of `pair_indices`. `motifs` has a row of estimates for each graph."""
    if against is not None:
        return _one_against_others(motifs[against], np.delete(motifs, against, axis=0), with_density)
    n_graphs = len(motifs)
    # Where the pairs of each graph with the later ones start. A task takes all of those, for a run of graphs.
    starts = np.concatenate([[0], np.cumsum(np.arange(n_graphs - 1, 0, -1))])
    even_cuts = [span.start for span in workers.spans(int(starts[-1]), longest=PAIRS_A_TASK)]
    cuts = np.unique([*np.searchsorted(starts, even_cuts), n_graphs - 1]).tolist()
    shared = workers.share(motifs)
    calls = [(shared, range(first, last), with_density) for first, last in pairwise(cuts)]
    pvalues = np.empty(starts[-1])
    for task, of_task in workers.as_finished(later_pvalues, calls, "Pairs"):
        pvalues[starts[cuts[task]] : starts[cuts[task + 1]]] = of_task
    return pvalues


def later_pvalues(motifs: np.ndarray, firsts: range, with_density: bool) -> np.ndarray:
    """Test each of `firsts` against every later graph."""
    # With the columns contiguous, NumPy's inner loops run over the graphs and not over five motifs.
    motifs = np.asfortranarray(motifs)
    return np.concatenate([_one_against_others(motifs[first], motifs[first + 1 :], with_density) for first in firsts])


def _one_against_others(row: np.ndarray, others: np.ndarray, with_density: bool) -> np.ndarray:
    estimates = MotifEstimates.from_rows(row)
    blocks = (others[start : start + PAIRS_A_CALL] for start in range(0, len(others), PAIRS_A_CALL))
    return np.concatenate([motif_pvalue(estimates, MotifEstimates.from_rows(block), with_density) for block in blocks])
