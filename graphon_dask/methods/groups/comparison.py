"""Test whether groups of graphs differ, and then which pairs of groups do, and in which statistics."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from graphon_dask.errors import InputError, abbreviate, pluralize
from graphon_dask.methods.groups.design import VISIT_COUNT, Design, design_of, first_in_group, group_means
from graphon_dask.methods.groups.permanova import (
    Permanova,
    SumsOfSquares,
    dispersion_test,
    family_pvalues,
    permanova,
    permutation_pvalues,
    sums_of_squares,
)
from graphon_dask.methods.groups.study import Study
from graphon_dask.methods.inference.multiple_testing import adjusted_pvalues, replicates_needed

log = logging.getLogger("graphon_dask")

MAX_PAIRWISE_GROUPS = 50
# A warning is given if one group's subjects have this many times the visits of another's,
MAX_VISIT_RATIO = 1.5
# if the covariates explain more than this share of the predictor,
MAX_EXPLAINED_BY_COVARIATES = 1 / 3
# or if the labels have fewer than the 20 arrangements that p = 0.05 needs. Their number is not computed exactly.
MIN_ARRANGEMENTS = 19.5

# The names of two groups.
Pair = tuple[str, str]
# Pooled sums of squares of the graphs' rows under each design, wherever those rows are.
SquaresOf = Callable[[list[Design]], list[SumsOfSquares]]


@dataclass(frozen=True, kw_only=True)
class GroupComparison:
    """The results of a group test, as plain values that are ready for JSON.

    docs/tests.md lists the keys of `pairwise` and `statistics`.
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
    pairs: dict[Pair, Design | None]
    replicates: int
    seed: int


def plan_group_test(study: Study, pairwise: bool, replicates: int, seed: int) -> GroupPlan:
    """Build the designs of the main test and of any pairwise ones, and log what weakens them."""
    design = design_of(study)
    _warn_about_visits(study, design)
    _warn_about_confounding(study, design)
    if design.arrangements < MIN_ARRANGEMENTS:
        log.warning(f"The labels can be dealt in only {design.arrangements:.0f} ways, too few to reach p = 0.05.")
    pairs = _pair_designs(study, replicates) if pairwise else {}
    return GroupPlan(study, design, pairs, replicates, seed)


def _warn_about_visits(study: Study, design: Design) -> None:
    """Warn of subjects that add nothing to a test within subjects, or of groups with unequal numbers of visits."""
    if design.is_within:
        subjects = design.blocks
        n_visits = np.bincount(subjects)
        differs_from_first_visit = design.labels != first_in_group(subjects, design.labels)[subjects]
        n_varying = len(np.unique(subjects[differs_from_first_visit]))
        if n_varying < len(n_visits):
            message = (
                f"{study.predictor.name!r} varies within {n_varying:,} of {pluralize(len(n_visits), 'subject')}, "
                "and the test rests on those."
            )
            n_single = int((n_visits == 1).sum())
            if n_single:
                message += f" Of the others, {n_single:,} had one visit."
            log.warning(message)
    elif design.unit_of_graph is not None and design.has_groups and VISIT_COUNT not in design.strata_names:
        mean_visits = group_means(design.labels, np.bincount(design.unit_of_graph))
        if mean_visits.max() > MAX_VISIT_RATIO * mean_visits.min():
            log.warning("Some groups have more visits a subject, so their means vary less, which can lower p.")


def _warn_about_confounding(study: Study, design: Design) -> None:
    """Warn if the covariates account for some of the predictor's contrasts, or for much of its variance."""
    predictor = study.predictor.name
    n_contrasts = len(study.predictor.sizes) - 1
    if design.tested_freedom < n_contrasts:
        log.warning(
            f"{predictor!r} is partly confounded with the other columns: only {design.tested_freedom} of its "
            f"{n_contrasts} contrasts can be tested."
        )
    numeric = [covariate.name for covariate in study.covariates if covariate.is_numeric]
    if numeric and design.contrast is not None and not design.is_within:
        # The predictor's sum of squares that the covariates leave, and the whole of it.
        unexplained = 1 / (design.contrast @ design.contrast)
        total = design.labels.var() * design.n_units
        share_explained = 1 - unexplained / total
        if share_explained > MAX_EXPLAINED_BY_COVARIATES:
            log.warning(
                f"The adjusted columns explain {share_explained:.0%} of {predictor!r}. The test then has little to go "
                f"on, and can mislead if the effect of {abbreviate(numeric)} is far from linear."
            )


def _pair_designs(study: Study, replicates: int) -> dict[Pair, Design | None]:
    """A design for each two groups, on their graphs alone. A pair that cannot be tested has None, and a warning."""
    name = study.predictor.name
    levels = study.predictor.levels
    if levels is None:
        raise InputError(f"--pairwise compares groups, but {name!r} is numeric. Leave out --pairwise or --numeric.")
    if len(levels) > MAX_PAIRWISE_GROUPS:
        raise InputError(
            f"--pairwise takes at most {MAX_PAIRWISE_GROUPS} groups, but {name!r} has {len(levels):,}. "
            "Merge some, or choose some graphs with --only."
        )
    designs: dict[Pair, Design | None] = {}
    for first, second in combinations(range(len(levels)), 2):
        members = np.flatnonzero(np.isin(study.predictor.values, (first, second)))
        try:
            design = design_of(study.take(members))
        except InputError:
            design = None
        designs[levels[first], levels[second]] = design

    untestable = [f"{a} and {b}" for (a, b), design in designs.items() if design is None]
    if untestable:
        log.warning(
            "Too few graphs, or confounded with another column, and so not compared: %s.", abbreviate(untestable)
        )
    needed = replicates_needed(1, len(designs) - len(untestable), "holm", 0.05)
    if needed > replicates:
        log.warning(
            "Too few permutations for any pair to differ after correction. Pass at least --replicates %d.", needed
        )
    return designs


def compare_groups(plan: GroupPlan, squares_of: SquaresOf, statistics: Mapping[str, np.ndarray]) -> GroupComparison:
    """Run the planned tests: PERMANOVA, the test of spread, each pair of groups, and each statistic.

    `statistics` has a value for every graph under each name, and may be empty.
    """
    study = plan.study
    design = plan.design
    testable = {pair: pair_design for pair, pair_design in plan.pairs.items() if pair_design is not None}
    squares, *pair_squares = squares_of([design, *testable.values()])
    main_test = permanova(design, squares)
    dispersion = dispersion_test(design, squares, plan.replicates, plan.seed)
    variables = (study.predictor, *study.covariates)
    return GroupComparison(
        **main_test._asdict(),
        degrees_of_freedom=[design.tested_freedom, design.residual_freedom],
        dispersion_statistic=dispersion.statistic if dispersion else None,
        dispersion_pvalue=dispersion.pvalue if dispersion else None,
        groups=study.predictor.sizes,
        replicates=plan.replicates,
        tested_graphs=len(study.graph_indices),
        predictor=study.predictor.name,
        adjust=[covariate.name for covariate in study.covariates],
        within=study.subjects.name if study.subjects else None,
        taken_as={variable.name: "numeric" if variable.is_numeric else "categorical" for variable in variables},
        permuted=_what_is_permuted(design),
        strata=list(design.strata_names),
        pairwise=_test_pairs(plan.pairs, dict(zip(testable, pair_squares, strict=True))),
        statistics=_test_statistics(plan, statistics) if statistics else [],
    )


def _what_is_permuted(design: Design) -> str:
    if design.is_within:
        return "within subjects"
    if design.unit_of_graph is None:
        return "graphs"
    return "whole subjects"


def _test_pairs(designs: dict[Pair, Design | None], squares: dict[Pair, SumsOfSquares]) -> list[dict[str, Any]]:
    """Test each pair of groups, and correct by Holm's method. The row of a pair that cannot be tested has None."""
    rows: list[dict[str, Any]] = []
    for (a, b), design in designs.items():
        row = {"a": a, "b": b, **dict.fromkeys(Permanova._fields), "adjusted_pvalue": None}
        if design is not None and not squares[a, b].is_exact_fit.item():
            row |= permanova(design, squares[a, b])._asdict()
        rows.append(row)
    tested_rows = [row for row in rows if row["pvalue"]]
    adjusted = adjusted_pvalues(np.array([row["pvalue"] for row in tested_rows]), "holm")
    for row, pvalue in zip(tested_rows, adjusted.tolist(), strict=True):
        row["adjusted_pvalue"] = pvalue
    return rows


def _test_statistics(plan: GroupPlan, statistics: Mapping[str, np.ndarray]) -> list[dict[str, Any]]:
    """Test each statistic under the main test's design and permutations. Returns a row for each, strongest first."""
    design = plan.design
    levels = plan.study.predictor.levels
    values = design.by_unit(np.column_stack(list(statistics.values())).astype(float))
    squares = sums_of_squares(design, values, plan.replicates, plan.seed, pooled=False)
    r_squared = squares.partial_r_squared
    pvalues = permutation_pvalues(r_squared)
    adjusted = family_pvalues(r_squared)
    means_by_level = {}
    if levels is not None:
        means_by_level = dict(zip(levels, group_means(design.labels, values), strict=True))

    rows: list[dict[str, Any]] = []
    for column, name in enumerate(statistics):
        observed = float(r_squared[0, column])
        difference = cohens_d = None
        if design.contrast is not None:
            difference = float(design.contrast @ values[:, column]) if observed else 0.0
            if levels is not None and not squares.is_exact_fit[column]:
                cohens_d = difference / float(squares.residual[column] / design.residual_freedom) ** 0.5
        rows.append(
            {
                "name": name,
                "r_squared": observed,
                "difference": difference,
                "cohens_d": cohens_d,
                "pvalue": float(pvalues[column]),
                "adjusted_pvalue": float(adjusted[column]),
                "means": {level: float(means[column]) for level, means in means_by_level.items()},
            }
        )
    return sorted(rows, key=lambda row: -row["r_squared"])
