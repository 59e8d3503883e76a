"""How many edges to keep of weighted graphs that are nearly complete."""

import math
from collections.abc import Sequence

import numpy as np

# These are tuned, not derived.
# Graphs whose median density is above this are thinned,
NEARLY_COMPLETE = 0.5
# to a density between these two.
MIN_KEPT_DENSITY = 0.05
MAX_KEPT_DENSITY = 0.25


def choose_keep_density(densities: Sequence[float]) -> float | None:
    """Choose the density to thin weighted graphs to, from their densities with every edge. None leaves them whole.

    Where most pairs are joined the structure is in the weights, and the strongest quarter of the pairs shows it.
    Less is kept if over a tenth of the graphs have less, since they would stand apart by their density alone.

    >>> choose_keep_density([0.6, 0.7, 1.0]), choose_keep_density([0.1, 0.3, 0.9])
    (0.25, None)
    """
    if not len(densities) or np.median(densities) <= NEARLY_COMPLETE:
        return None
    lowest_decile = float(np.quantile(densities, 0.1, method="nearest"))
    rounded_down = math.floor(100 * lowest_decile) / 100
    return max(min(MAX_KEPT_DENSITY, rounded_down), MIN_KEPT_DENSITY)
