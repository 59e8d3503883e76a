"""How well clusters agree with known labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy


def agreement(truth: Sequence[Any], labels: Sequence[Any]) -> dict[str, float]:
    """The error rate under the best matching of clusters to classes, and the adjusted Rand index."""
    classes, class_of_graph = np.unique(np.asarray(truth), return_inverse=True)
    clusters, cluster_of_graph = np.unique(np.asarray(labels), return_inverse=True)
    table = np.zeros((len(classes), len(clusters)), np.int64)
    np.add.at(table, (class_of_graph, cluster_of_graph), 1)
    n_wrong = len(truth) - table[scipy.optimize.linear_sum_assignment(table, maximize=True)].sum()
    return {"error_rate": float(n_wrong / len(truth)), "ari": _adjusted_rand_index(table)}


def _adjusted_rand_index(table: np.ndarray) -> float:
    """The adjusted Rand index of a table of counts, class by cluster (Hubert and Arabie 1985)."""
    in_both = _count_pairs(table)
    in_class = _count_pairs(table.sum(axis=1))
    in_cluster = _count_pairs(table.sum(axis=0))
    if in_both == in_class == in_cluster:
        return 1.0
    n_pairs = _count_pairs(table.sum())
    # Both terms are multiplied by twice the number of pairs, so that they are exact integers.
    by_chance = 2 * in_class * in_cluster
    return (2 * n_pairs * in_both - by_chance) / (n_pairs * (in_class + in_cluster) - by_chance)


def _count_pairs(sizes: np.ndarray) -> int:
    """How many pairs of graphs share a set, given the sets' sizes."""
    return int((sizes * (sizes - 1) // 2).sum())
