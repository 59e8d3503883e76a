"""Forces between points in the plane. `places` and `force` are (2, n) float32, and each kernel adds to `force`.

The inner loops run over the points that are pushed, and sum nothing, so that they vectorise.
"""

import numpy as np

from graphon_dask.kernels.jit import kernel


@kernel
def repel(places: np.ndarray, softness: float, is_steep: bool, force: np.ndarray, nearness: np.ndarray) -> None:
    """With w = 1 / (softness + d²), every pair is pushed apart by w d, or w² d if steep. `nearness` sums the w."""
    x, y, along_x, along_y = places[0], places[1], force[0], force[1]
    one, soft = np.float32(1), np.float32(softness)
    for j in range(len(x)):
        own_x, own_y = x[j], y[j]
        for i in range(len(x)):
            dx, dy = x[i] - own_x, y[i] - own_y
            weight = one / (soft + dx * dx + dy * dy)
            push = weight * weight if is_steep else weight
            nearness[i] += weight
            along_x[i] += push * dx
            along_y[i] += push * dy


@kernel
def attract(places: np.ndarray, pairs: np.ndarray, strengths: np.ndarray, is_spring: bool, force: np.ndarray) -> None:
    """Each listed pair is pulled together by its strength times d² if a spring, and else times d / (1 + d²)."""
    x, y, along_x, along_y = places[0], places[1], force[0], force[1]
    for row in range(len(pairs)):
        i, j = np.uint32(pairs[row, 0]), np.uint32(pairs[row, 1])
        dx, dy = x[j] - x[i], y[j] - y[i]
        squared = dx * dx + dy * dy
        pull = strengths[row] * np.sqrt(squared) if is_spring else strengths[row] / (np.float32(1) + squared)
        along_x[i] += pull * dx
        along_y[i] += pull * dy
        along_x[j] -= pull * dx
        along_y[j] -= pull * dy
