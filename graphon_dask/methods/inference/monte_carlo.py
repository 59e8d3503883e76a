"""P-values from a sample of the null distribution."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

# Twice the relative error that a distance may have.
TIE_TOLERANCE = 2e-6


@dataclass(frozen=True)
class MonteCarloTest:
    """An observed statistic, and replicates of it under the null hypothesis."""

    observed: float
    null: np.ndarray

    @property
    def n_exceeding(self) -> int:
        return int(count_at_least(self.null, self.observed))

    @property
    def pvalue(self) -> float:
        """The share of the values that are at least as large, with the observed one counted among them."""
        return (1 + self.n_exceeding) / (1 + len(self.null))

    @property
    def interval(self) -> tuple[float, float]:
        low, high = monte_carlo_interval(self.n_exceeding, len(self.null))
        return float(low), float(high)


def count_at_least(null: np.ndarray, observed: Any) -> Any:
    """Count the null values that are at least as large. One that differs only by rounding counts as equal."""
    return len(null) - np.searchsorted(np.sort(null), observed * (1 - TIE_TOLERANCE) - 1e-14)


def monte_carlo_interval(count: Any, replicates: Any, confidence: float = 0.95) -> tuple[Any, Any]:
    """Return the Clopper-Pearson interval for the p-value that endless replicates would give."""
    tail = (1 - confidence) / 2
    low = scipy.special.betaincinv(np.maximum(count, 1), replicates - count + 1, tail)
    high = scipy.special.betaincinv(count + 1, np.maximum(replicates - count, 1), 1 - tail)
    return np.where(count == 0, 0.0, low), np.where(count == replicates, 1.0, high)


def bonferroni(bootstrap_pvalue: Any, motif_pvalue: Any) -> Any:
    """Join two p-values into that of the method "both". The bound holds however they depend on each other."""
    return np.minimum(2 * np.minimum(bootstrap_pvalue, motif_pvalue), 1)
