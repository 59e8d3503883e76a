"""Do populations of graphs differ? The main test, and those that say where and in what."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from graphon_dask.errors import InputError, abbreviate, pluralize
from graphon_dask.methods.inference.design import Design, design_of, means_by
from graphon_dask.methods.inference.multiple_testing import adjusted_pvalues, replicates_needed
from graphon_dask.methods.inference.permanova import (
    ROUNDING,
    Squares,
    dispersion,
    family_pvalues,
    permanova,
    pvalues,
    sums_of_squares,
)
from graphon_dask.methods.inference.study import Study

log = logging.getLogger("graphon_dask")

MOST_PAIRWISE_GROUPS = 50

# Pooled sums of squares of the graphs' rows under each design, wherever those rows are.
SquaresOf = Callable[[list[Design]], list[Squares]]


@dataclass(frozen=True, kw_only=True)
class GroupComparison:
    """Plain values, fit for JSON. docs/tests.md lists the keys of `pairwise` and `statistics`.

    `groups` is empty for a numeric predictor. `taken_as` says of each column whether it was "numeric" or
    "categorical". `permuted` is "graphs", "within subjects" or "whole subjects", and `strata` names what the
    permutations kept to besides.
    """

    statistic: float
    pvalue: float
    r_squared: float
    adjusted_r_squared: float
    degrees_of_freedom: list[int]
    dispersion_statistic: float | None
    dispersion_pvalue: float | None
    groups: dict[str, int]
    replicates: int
    tested_graphs: int
    predictor: str
    adjust: list[str]
    within: str | None
    taken_as: dict[str, str]
    permuted: str
    strata: list[str]
    pairwise: list[dict[str, Any]]
    statistics: list[dict[str, Any]]


@dataclass(frozen=True)
class GroupPlan:
    """A study with its designs, checked before any work. A pair of groups that cannot be tested has None."""

    study: Study
    design: Design
    pairs: dict[tuple[str, str], Design | None]
    replicates: int
    seed: int


def plan_group_test(study: Study, pairwise: bool, replicates: int, seed: int) -> GroupPlan:
    design = design_of(study)
    for caution in _cautions(study, design):
        log.warning(caution)
    return GroupPlan(study, design, _pair_designs(study, replicates) if pairwise else {}, replicates, seed)


def _cautions(study: Study, design: Design) -> list[str]:
    by, cautions = study.predictor.name, []
    if design.is_within:
        visits = np.bincount(design.blocks)
        changing = len(np.unique(design.blocks[design.labels != design.labels[_first(design.blocks)]]))
        if changing < len(visits):
            single = f" Of the others, {count:,} had one visit." if (count := int((visits == 1).sum())) else ""
            subjects = pluralize(len(visits), "subject")
            cautions.append(f"{by!r} varies within {changing:,} of {subjects}, and the test rests on those.{single}")
    elif design.averaged is not None and "number of visits" not in design.strata_names and study.predictor.levels:
        visits = means_by(design.labels, np.bincount(design.averaged))
        if visits.max() > 1.5 * visits.min():
            cautions.append("Some groups have more visits a subject, so their means vary less, which can lower p.")
    if design.tested_freedom < len(study.predictor.sizes) - 1:
        cautions.append(
            f"{by!r} is partly confounded with the other columns: only {design.tested_freedom} of its "
            f"{len(study.predictor.sizes) - 1} contrasts can be tested."
        )
    numbers = [covariate.name for covariate in study.covariates if covariate.levels is None]
    if numbers and design.contrast is not None and not design.is_within:
        explained = 1 - 1 / (design.contrast @ design.contrast) / (design.labels.var() * design.units)
        if explained > 1 / 3:
            cautions.append(
                f"The adjusted columns explain {explained:.0%} of {by!r}. The test then has little to go on, and "
                f"can mislead if the effect of {abbreviate(numbers)} is far from linear."
            )
    if design.arrangements < 19.5:
        cautions.append(f"The labels can be dealt in only {design.arrangements:.0f} ways, too few to reach p = 0.05.")
    return cautions


def _first(groups: np.ndarray) -> np.ndarray:
    """For each unit, the first of its group."""
    return np.unique(groups, return_index=True)[1][groups]


def _pair_designs(study: Study, replicates: int) -> dict[tuple[str, str], Design | None]:
    name, levels = study.predictor.name, study.predictor.levels
    if levels is None:
        raise InputError(f"--pairwise compares groups, but {name!r} is numeric. Leave out --pairwise or --numeric.")
    if len(levels) > MOST_PAIRWISE_GROUPS:
        raise InputError(
            f"--pairwise takes at most {MOST_PAIRWISE_GROUPS} groups, but {name!r} has {len(levels):,}. "
            "Merge some, or choose some graphs with --only."
        )
    designs: dict[tuple[str, str], Design | None] = {}
    for pair in combinations(range(len(levels)), 2):
        try:
            design = design_of(study.take(np.flatnonzero(np.isin(study.predictor.values, pair))))
        except InputError:
            design = None
        designs[levels[pair[0]], levels[pair[1]]] = design
    if untestable := [f"{a} and {b}" for (a, b), design in designs.items() if design is None]:
        log.warning(
            "Too few graphs, or confounded with another column, and so not compared: %s.", abbreviate(untestable)
        )
    if (needed := replicates_needed(1, len(designs) - len(untestable), "holm", 0.05)) > replicates:
        log.warning(
            "Too few permutations for any pair to differ after correction. Pass at least --replicates %d.", needed
        )
    return designs


def compare_groups(plan: GroupPlan, squares_of: SquaresOf, statistics: Mapping[str, np.ndarray]) -> GroupComparison:
    """`statistics` has a value for every graph under each name, and may be empty."""
    study, design = plan.study, plan.design
    testable = {pair: each for pair, each in plan.pairs.items() if each is not None}
    squares, *of_pairs = squares_of([design, *testable.values()])
    main, spread = permanova(design, squares), dispersion(design, squares, plan.replicates, plan.seed)
    variables = (study.predictor, *study.covariates)
    return GroupComparison(
        **main._asdict(),
        degrees_of_freedom=[design.tested_freedom, design.residual_freedom],
        dispersion_statistic=spread[0] if spread else None,
        dispersion_pvalue=spread[1] if spread else None,
        groups=study.predictor.sizes,
        replicates=plan.replicates,
        tested_graphs=len(study.places),
        predictor=study.predictor.name,
        adjust=[covariate.name for covariate in study.covariates],
        within=study.subjects.name if study.subjects else None,
        taken_as={each.name: "numeric" if each.levels is None else "categorical" for each in variables},
        permuted="within subjects" if design.is_within else "graphs" if design.averaged is None else "whole subjects",
        strata=list(design.strata_names),
        pairwise=_pairwise(plan.pairs, dict(zip(testable, of_pairs, strict=True))),
        statistics=_statistics(plan, statistics) if statistics else [],
    )


def _pairwise(
    designs: dict[tuple[str, str], Design | None], squares: dict[tuple[str, str], Squares]
) -> list[dict[str, Any]]:
    """Each pair is tested on its own graphs alone, and corrected by Holm's method."""
    rows: list[dict[str, Any]] = []
    for (a, b), design in designs.items():
        rows.append({"a": a, "b": b} | dict.fromkeys(("statistic", "pvalue", "r_squared", "adjusted_r_squared")))
        if design is not None and squares[a, b].residual.item() > ROUNDING * squares[a, b].raw.item():
            rows[-1] |= permanova(design, squares[a, b])._asdict()
    corrected = iter(adjusted_pvalues(np.array([row["pvalue"] for row in rows if row["pvalue"]]), "holm").tolist())
    return [row | {"adjusted_pvalue": next(corrected) if row["pvalue"] else None} for row in rows]


def _statistics(plan: GroupPlan, statistics: Mapping[str, np.ndarray]) -> list[dict[str, Any]]:
    """Each statistic under the same design and the same permutations, the strongest first."""
    design, levels = plan.design, plan.study.predictor.levels
    values = design.by_unit(np.column_stack(list(statistics.values())).astype(float))
    squares = sums_of_squares(design, values, plan.replicates, plan.seed, pooled=False)
    shares = squares.shares
    alone, together = pvalues(shares), family_pvalues(shares)
    means = np.empty((0, len(statistics))) if levels is None else means_by(design.labels, values)
    rows: list[dict[str, Any]] = []
    for column, name in enumerate(statistics):
        difference = effect = None
        if design.contrast is not None:
            difference = float(design.contrast @ values[:, column]) if shares[0, column] else 0.0
            if levels is not None and squares.residual[column] > ROUNDING * squares.raw[column]:
                effect = difference / float(squares.residual[column] / design.residual_freedom) ** 0.5
        rows.append(
            {
                "name": name,
                "r_squared": float(shares[0, column]),
                "difference": difference,
                "cohens_d": effect,
                "pvalue": float(alone[column]),
                "adjusted_pvalue": float(together[column]),
                "means": dict(zip(levels or (), means[:, column].tolist(), strict=True)),
            }
        )
    return sorted(rows, key=lambda row: -row["r_squared"])
