"""How well clusters agree with known labels."""

from collections.abc import Sequence
from typing import Any

from scipy.optimize import linear_sum_assignment
from sklearn.metrics.cluster import adjusted_rand_score, contingency_matrix


def agreement(truth: Sequence[Any], labels: Sequence[Any]) -> dict[str, float]:
    """The error rate under the best matching of clusters to classes, and the adjusted Rand index."""
    table = contingency_matrix(truth, labels)
    classes, clusters = linear_sum_assignment(table, maximize=True)
    n_wrong = len(truth) - table[classes, clusters].sum()
    return {"error_rate": float(n_wrong / len(truth)), "ari": float(adjusted_rand_score(truth, labels))}
