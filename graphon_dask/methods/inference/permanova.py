"""PERMANOVA (Anderson 2001): do groups of graphs differ, given their distances?"""

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.methods.seeds import generator


def check_groups(sizes: dict[str, int]) -> None:
    if len(sizes) < 2:
        raise InputError(
            f"every graph is in the group {next(iter(sizes))!r}. Give two or more groups, or another --by."
        )
    if max(sizes.values()) < 2:
        raise InputError("every group has one graph. Choose another --by, or compare single graphs with `test`.")


def arrangements(groups: np.ndarray, replicates: range, seed: int) -> np.ndarray:
    """A row of group numbers for each replicate; replicate 0 is the observed one. -1 leaves a graph out."""
    rows = np.tile(groups, (len(replicates), 1))
    for row, replicate in zip(rows, replicates, strict=True):
        if replicate:
            row[groups >= 0] = generator(seed, "permanova", replicate).permutation(groups[groups >= 0])
    return rows


def within_squares(squares: np.ndarray, left: np.ndarray, right: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """One tile's part of the within-group sum of squares, for each arrangement of its rows and columns."""
    groups = np.arange(len(sizes))
    members = (right.T[:, :, None] == groups).reshape(right.shape[1], -1).astype(float)
    sums = (squares @ members).reshape(len(squares), len(left), len(sizes))
    return np.einsum("irg,irg,g->r", sums, left.T[:, :, None] == groups, 0.5 / sizes)


def permanova(total: float, within: np.ndarray, sizes: np.ndarray) -> dict[str, float]:
    """Pseudo-F, its p-value and R^2, from the sums of squares. `within[0]` is the observed one."""
    if within[0] == 0:
        raise InputError(
            "the graphs within each group have equal histograms, so there is no spread to compare the groups "
            "against. Check for copies of one file."
        )
    between = max(total - within[0], 0)
    count = int((within[1:] <= within[0] * (1 + 1e-9)).sum())
    return {
        "statistic": float((between / (len(sizes) - 1)) / (within[0] / (sizes.sum() - len(sizes)))),
        "pvalue": (1 + count) / len(within),
        "r_squared": float(between / total),
    }
