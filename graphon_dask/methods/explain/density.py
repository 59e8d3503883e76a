"""How many edges to keep of weighted graphs that are nearly complete."""

import math
from collections.abc import Sequence

import numpy as np

NEARLY_COMPLETE = 0.5
KEPT, LEAST_KEPT = 0.25, 0.05


def choose_keep_density(densities: Sequence[float]) -> float | None:
    """`keep_density` for weighted graphs that have these densities with every edge, or None to leave them.

    Where most pairs are joined the structure is in the weights, and the strongest quarter of the pairs shows it.
    Less is kept if some graphs have less, since they would otherwise stand apart by their density alone.

    >>> choose_keep_density([0.6, 0.7, 1.0]), choose_keep_density([0.1, 0.3, 0.9])
    (0.25, None)
    """
    if not len(densities) or np.median(densities) <= NEARLY_COMPLETE:
        return None
    sparse = float(np.quantile(densities, 0.1, method="nearest"))
    return max(min(KEPT, math.floor(100 * sparse) / 100), LEAST_KEPT)
