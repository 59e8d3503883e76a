"""PERMANOVA (Anderson 2001), by permuting the residuals of the reduced model (Freedman and Lane 1983).

Every distance here is Euclidean between rows, so the sums of squares come from the rows in time linear in their
number, with no matrix of distances. They also add up over columns, which lets workers take a slab each.
"""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
import scipy

from graphon_dask.errors import InputError
from graphon_dask.methods.groups.design import Design, group_means
from graphon_dask.methods.seeds import generator

# The entries of permuted model columns that are multiplied at once.
BATCH_ENTRIES = 2**20
# Below this share of the data's own squares, a sum of squares is rounding error.
ROUNDING = 1e-24


@dataclass(frozen=True)
class SumsOfSquares:
    """The sums of squares of one design.

    The last axis of all but `sq_to_centre` runs over the columns of the data. Once pooled, it has length 1.
    """

    raw: np.ndarray  # about zero, which sets the scale of rounding error
    total: np.ndarray  # about the mean
    residual: np.ndarray  # of the full model
    # These two have a row for each replicate, the observed one first.
    tested: np.ndarray  # what the predictor explains
    reduced: np.ndarray  # what there was for it to explain: the residual of the model without it
    sq_to_centre: np.ndarray  # each unit's squared distance from the centre of its group

    def __add__(self, other: "SumsOfSquares") -> "SumsOfSquares":
        return SumsOfSquares(*(getattr(self, field.name) + getattr(other, field.name) for field in fields(self)))

    @property
    def partial_r_squared(self) -> np.ndarray:
        """The partial R^2 of each replicate, with which pseudo-F rises. 0 where there is nothing to explain."""
        varies = self.reduced > ROUNDING * self.raw + 1e-12 * self.reduced[0]
        return np.minimum(np.divide(self.tested, self.reduced, out=np.zeros_like(self.tested), where=varies), 1)

    @property
    def is_exact_fit(self) -> np.ndarray:
        """Whether the full model leaves nothing but rounding error."""
        return self.residual <= ROUNDING * self.raw


class Permanova(NamedTuple):
    """The result of one test. `statistic` is pseudo-F."""

    statistic: float
    pvalue: float
    r_squared: float
    adjusted_r_squared: float


def sums_of_squares(design: Design, rows: np.ndarray, replicates: int, seed: int, pooled: bool = True) -> SumsOfSquares:
    """Compute the observed and the permuted sums of squares, by the method of Freedman and Lane (1983).

    `rows` is (units, columns). With `pooled` the columns are summed, and otherwise each is a test of its own.

    1. Take the residuals of the reduced model, which has the blocks and the covariates but not the predictor.
    2. Permute them within the strata, once for each replicate.
    3. Find how much of each permutation the predictor explains, and how much the covariates do.
    """

    def sum_squares(values: np.ndarray) -> np.ndarray:
        sums = np.einsum("i...,i...->...", values, values)
        return sums.sum(axis=-1, keepdims=True) if pooled else sums

    residuals = rows - rows.mean(axis=0)
    total = sum_squares(residuals)
    block_means = group_means(design.blocks, residuals)
    residuals -= block_means[design.blocks]
    residuals -= design.nuisance @ (design.nuisance.T @ residuals)

    n_orders = replicates + 1
    by_predictor = np.zeros((n_orders, len(total)))
    by_covariates = np.zeros((n_orders, len(total)))
    entries_per_order = max(design.n_units, rows.shape[1]) * (design.tested.shape[1] + design.nuisance.shape[1])
    batch_size = max(BATCH_ENTRIES // entries_per_order, 1)
    for start in range(0, n_orders, batch_size):
        stop = min(start + batch_size, n_orders)
        orders = permutations(design.strata, range(start, stop), seed)
        by_predictor[start:stop] = sum_squares(_projections(design.tested, orders, residuals))
        by_covariates[start:stop] = sum_squares(_projections(design.nuisance, orders, residuals))
    reduced = sum_squares(residuals) - by_covariates

    residuals -= design.tested @ (design.tested.T @ residuals)
    residual = sum_squares(residuals)
    # Two visits lie equally far from their subject's mean, so spread is measured from the group's centre.
    residuals += block_means[design.blocks]
    sq_to_centre = np.einsum("ij,ij->i", residuals, residuals)
    return SumsOfSquares(sum_squares(rows), total, residual, by_predictor, reduced, sq_to_centre)


def permutations(strata: np.ndarray, replicates: range, seed: int) -> np.ndarray:
    """An order of the units for each replicate, with each unit in its stratum. Replicate 0 is the observed order."""
    orders = np.tile(np.arange(len(strata)), (len(replicates), 1))
    # Narrow integers sort in linear time.
    strata = strata.astype(np.min_scalar_type(strata.max()))
    units_by_stratum = np.argsort(strata, kind="stable")
    is_stratified = strata.any()
    for order, replicate in zip(orders, replicates, strict=True):
        if replicate == 0:
            continue
        shuffled = generator(seed, "permanova", replicate).permutation(len(strata))
        if is_stratified:
            shuffled = shuffled[np.argsort(strata[shuffled], kind="stable")]
        order[units_by_stratum] = shuffled
    return orders


def _projections(basis: np.ndarray, orders: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Project the rows on each permutation of the basis, giving (directions, orders, columns).

    Permuting the basis does what permuting the rows would, and moves less data.
    """
    if scipy.sparse.issparse(basis):
        return np.stack([basis[order].T @ rows for order in orders], axis=1)
    permuted = np.ascontiguousarray(basis.T).take(orders, axis=1).reshape(-1, len(rows))
    return (permuted @ rows).reshape(basis.shape[1], len(orders), rows.shape[1])


def permanova(design: Design, squares: SumsOfSquares) -> Permanova:
    """Test the predictor by PERMANOVA (Anderson 2001), from pooled sums of squares.

    Pseudo-F is the predictor's mean square over the residual one, and p the share of permutations that reach it.
    R^2 is the predictor's share of all the variation, as vegan's `adonis2` gives it. The adjusted R^2 is the gain
    in Ezekiel's when the predictor enters.
    """
    if squares.is_exact_fit.item():
        raise InputError(
            "the graphs within each group are at distance 0, so there is no spread to compare the groups "
            "against. Check for copies of one file."
        )
    total = squares.total.item()
    residual = squares.residual.item()
    explained = squares.tested[0].item()
    residual_variance = residual / design.residual_freedom
    reduced_variance = (explained + residual) / design.reduced_freedom
    total_variance = total / (design.n_units - 1)
    return Permanova(
        statistic=explained / design.tested_freedom / residual_variance,
        pvalue=permutation_pvalues(squares.partial_r_squared).item(),
        r_squared=explained / total,
        adjusted_r_squared=(reduced_variance - residual_variance) / total_variance,
    )


def permutation_pvalues(r_squared: np.ndarray, null: np.ndarray | None = None) -> np.ndarray:
    """For each column, the share of the rows of `null` that reach the observed R^2, which is `r_squared[0]`.

    By default `null` is `r_squared` itself, with a row for each replicate.
    """
    if null is None:
        null = r_squared
    observed = r_squared[0]
    # A little is taken off, so that rounding breaks no tie.
    threshold = observed - 1e-9 * np.minimum(observed, 1 - observed) - 1e-13
    return (null >= threshold).mean(axis=0)


def family_pvalues(r_squared: np.ndarray) -> np.ndarray:
    """Correct the columns' p-values by Westfall and Young's step-down maximum, which allows for their correlation.

    `r_squared` is (replicates, columns), the observed row first.

    1. Sort the columns by their observed R^2.
    2. Compare each with the replicates' maxima over itself and all weaker columns.
    3. Raise each p-value to at least those of the stronger columns.
    """
    order = np.argsort(r_squared[0], kind="stable")
    ascending = r_squared[:, order]
    pvalues = permutation_pvalues(ascending, np.maximum.accumulate(ascending, axis=1))
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(pvalues[::-1])[::-1]
    return corrected


def dispersion_test(design: Design, squares: SumsOfSquares, replicates: int, seed: int) -> Permanova | None:
    """Test for unequal spread, by PERMANOVA on each unit's squared distance from its group's centre.

    With plain distances, as in Anderson (2006), the error in the centres does not cancel for skewed data.
    Returns None if the distances do not vary, or if a group has fewer than three units, whose distances say nothing.
    """
    if design.has_groups and np.bincount(design.labels).min() < 3:
        return None
    sq_to_centre = squares.sq_to_centre / _residual_variance_share(design)
    spread_squares = sums_of_squares(design, sq_to_centre[:, None], replicates, seed)
    if spread_squares.is_exact_fit.item():
        return None
    return permanova(design, spread_squares)


def _residual_variance_share(design: Design) -> np.ndarray | float:
    """One less each unit's leverage. Squared distances from a fitted centre are too small by this factor."""
    if design.is_within:
        if design.has_groups:
            return 1 - 1 / np.bincount(design.labels)[design.labels]
        return 1
    leverage = (design.tested * design.tested).sum(axis=1) + (design.nuisance**2).sum(axis=1)
    # Sparse columns span the mean already.
    leverage_of_mean = 0 if scipy.sparse.issparse(design.tested) else 1 / design.n_units
    return np.maximum(1 - leverage - leverage_of_mean, 1e-6)
