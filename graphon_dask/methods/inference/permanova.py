"""PERMANOVA (Anderson 2001), by permuting the residuals of the reduced model (Freedman and Lane 1983).

Every distance here is Euclidean between rows, so the sums of squares come from the rows in time linear in their
number, with no matrix of distances. They also add up over columns, which lets workers take a slab each.
"""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from scipy import sparse

from graphon_dask.errors import InputError
from graphon_dask.methods.inference.design import Design, means_by
from graphon_dask.methods.seeds import generator

# The entries of permuted model columns that are multiplied at once.
BATCH_ENTRIES = 2**20
# Below this share of the data's own squares, a sum of squares is rounding error.
ROUNDING = 1e-24


@dataclass(frozen=True)
class Squares:
    """Sums of squares, with a last axis over the columns of the data or, once pooled, of length 1.

    `tested` and `reduced` have a row for each replicate, the observed one first: what the predictor explains, and
    what there was for it to explain. `spread` is each unit's squared distance from the centre of its group.
    """

    raw: np.ndarray
    total: np.ndarray
    residual: np.ndarray
    tested: np.ndarray
    reduced: np.ndarray
    spread: np.ndarray

    def __add__(self, other: "Squares") -> "Squares":
        return Squares(*(getattr(self, entry.name) + getattr(other, entry.name) for entry in fields(self)))

    @property
    def shares(self) -> np.ndarray:
        """The partial R^2 of each replicate, with which pseudo-F rises. 0 where there is nothing to explain."""
        varies = self.reduced > ROUNDING * self.raw + 1e-12 * self.reduced[0]
        return np.minimum(np.divide(self.tested, self.reduced, out=np.zeros_like(self.tested), where=varies), 1)


class Permanova(NamedTuple):
    statistic: float
    pvalue: float
    r_squared: float
    adjusted_r_squared: float


def sums_of_squares(design: Design, rows: np.ndarray, replicates: int, seed: int, pooled: bool = True) -> Squares:
    """`rows` has one for each of the design's units."""

    def summed(values: np.ndarray) -> np.ndarray:
        squares = np.einsum("i...,i...->...", values, values)
        return squares.sum(axis=-1, keepdims=True) if pooled else squares

    left = rows - rows.mean(axis=0)
    total, centres = summed(left), means_by(design.blocks, left)
    left -= centres[design.blocks]
    left -= design.nuisance @ (design.nuisance.T @ left)
    # Zero until they are added: what the predictor and the covariates explain of the permuted residuals.
    tested, nuisance = np.zeros((2, replicates + 1, len(total)))
    widest = max(design.units, rows.shape[1]) * (design.tested.shape[1] + design.nuisance.shape[1])
    step = max(BATCH_ENTRIES // widest, 1)
    for start in range(0, replicates + 1, step):
        orders = permutations(design.strata, range(start, min(start + step, replicates + 1)), seed)
        tested[start : start + step] = summed(_projections(design.tested, orders, left))
        nuisance[start : start + step] = summed(_projections(design.nuisance, orders, left))
    reduced = summed(left) - nuisance
    left -= design.tested @ (design.tested.T @ left)
    residual = summed(left)
    # Two visits lie equally far from their subject's mean, so spread is measured from the group's centre.
    left += centres[design.blocks]
    return Squares(summed(rows), total, residual, tested, reduced, np.einsum("ij,ij->i", left, left))


def permutations(strata: np.ndarray, replicates: range, seed: int) -> np.ndarray:
    """An order of the units for each replicate, with each unit in its stratum. Replicate 0 is the observed order."""
    orders = np.tile(np.arange(len(strata)), (len(replicates), 1))
    # Narrow integers sort in linear time.
    strata = strata.astype(np.min_scalar_type(strata.max()))
    slots, is_divided = np.argsort(strata, kind="stable"), strata.any()
    for order, replicate in zip(orders, replicates, strict=True):
        if replicate:
            shuffled = generator(seed, "permanova", replicate).permutation(len(strata))
            order[slots] = shuffled[np.argsort(strata[shuffled], kind="stable")] if is_divided else shuffled
    return orders


def _projections(basis: np.ndarray, orders: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """(directions, orders, columns). Permuting the basis does what permuting the rows would, and moves less."""
    if sparse.issparse(basis):
        return np.stack([basis[order].T @ rows for order in orders], axis=1)
    permuted = np.ascontiguousarray(basis.T).take(orders, axis=1).reshape(-1, len(rows))
    return (permuted @ rows).reshape(basis.shape[1], len(orders), rows.shape[1])


def permanova(design: Design, squares: Squares) -> Permanova:
    """From pooled squares. R^2 is the predictor's share of all the variation, as vegan's `adonis2` gives it."""
    total, residual, tested = squares.total.item(), squares.residual.item(), squares.tested[0].item()
    if residual <= ROUNDING * squares.raw.item():
        raise InputError(
            "the graphs within each group have equal histograms, so there is no spread to compare the groups "
            "against. Check for copies of one file."
        )
    noise = residual / design.residual_freedom
    # The gain in Ezekiel's adjusted R^2 when the predictor enters.
    adjusted = ((tested + residual) / design.reduced_freedom - noise) / (total / (design.units - 1))
    return Permanova(tested / design.tested_freedom / noise, pvalues(squares.shares).item(), tested / total, adjusted)


def pvalues(shares: np.ndarray, null: np.ndarray | None = None) -> np.ndarray:
    """For each column, the part of the rows of `null` that reach the observed share. Rounding breaks no tie."""
    observed = shares[0] - 1e-9 * np.minimum(shares[0], 1 - shares[0]) - 1e-13
    return ((shares if null is None else null) >= observed).mean(axis=0)


def family_pvalues(shares: np.ndarray) -> np.ndarray:
    """Corrected together by Westfall and Young's step-down maximum, which allows for columns that move together."""
    order = np.argsort(shares[0], kind="stable")
    ascending = shares[:, order]
    stepped = pvalues(ascending, np.maximum.accumulate(ascending, axis=1))
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(stepped[::-1])[::-1]
    return corrected


def dispersion(design: Design, squares: Squares, replicates: int, seed: int) -> tuple[float, float] | None:
    """F and p for unequal spread: the same test, of each unit's squared distance from its centre.

    With plain distances, as in Anderson (2006), the error in the centres does not cancel for skewed data.
    None if some group has fewer than three units, whose distances from their own centre say nothing.
    """
    if design.labels.dtype.kind == "i" and np.bincount(design.labels).min() < 3:
        return None
    if design.is_within:
        kept = 1 - 1 / np.bincount(design.labels)[design.labels] if design.labels.dtype.kind == "i" else 1
    else:
        # A centre lies nearer to the few units that it was fitted to.
        leverage = (design.tested * design.tested).sum(axis=1) + (design.nuisance**2).sum(axis=1)
        kept = np.maximum(1 - leverage - (0 if sparse.issparse(design.tested) else 1 / design.units), 1e-6)
    found = sums_of_squares(design, (squares.spread / kept)[:, None], replicates, seed)
    if found.residual.item() <= ROUNDING * found.raw.item():
        return None
    return permanova(design, found)[:2]
