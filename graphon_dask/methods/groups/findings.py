"""A comparison of groups, in words."""

from typing import Any

from graphon_dask.errors import format_counts, pluralize
from graphon_dask.methods.groups.comparison import GroupComparison
from graphon_dask.methods.inference.motif_evidence import LEVEL
from graphon_dask.methods.metrics import Metric


def group_sentences(found: GroupComparison, metric: Metric) -> list[str]:
    """The design, the main test, and the test of spread."""
    if found.groups:
        sentences = [f"Groups: {format_counts(found.groups, 20)}."]
    else:
        sentences = [f"Trend with {found.predictor}, as a number, over {pluralize(found.tested_graphs, 'graph')}."]
    if found.adjust:
        sentences.append(f"Adjusted for {', '.join(f'{name} ({found.taken_as[name]})' for name in found.adjust)}.")
    if found.permuted == "within subjects":
        sentences.append(f"Each {found.within} is compared with itself: labels are permuted within it.")
    elif found.permuted == "whole subjects":
        sentences.append(f"The label is constant within each {found.within}, so the means of whole ones are permuted.")
    if found.strata:
        sentences.append(f"Permutations keep within {' and '.join(found.strata)}.")
    distance = str(metric)
    if metric.needs_fit and found.permuted == "within subjects":
        distance += ", in units of the variation within subjects"
    who = "The groups account" if found.groups else f"{found.predictor} accounts"
    among = " among subjects" if found.permuted == "whole subjects" else ""
    return [
        *sentences,
        f"PERMANOVA ({distance}): pseudo-F = {found.statistic:.4g}, p = {found.pvalue:.3g} "
        f"from {pluralize(found.replicates, 'permutation')}.",
        f"{who} for {found.r_squared:.1%} of the variation{among}, or {found.adjusted_r_squared:.1%} beyond what "
        "chance gives (adjusted R²).",
        _spread(found),
    ]


def _spread(found: GroupComparison) -> str:
    if found.dispersion_pvalue is None:
        return "Unequal spread can also make p small, and there are too few distinct graphs a group to test for it."
    if found.dispersion_pvalue > LEVEL:
        return f"No clear difference in spread (p = {found.dispersion_pvalue:.3g})."
    caution = ", which alone can make the main p small" if found.pvalue <= LEVEL else ""
    return f"The spread differs (p = {found.dispersion_pvalue:.3g}){caution}."


def pairwise_lines(found: GroupComparison) -> list[str]:
    lines = ["Pairs of groups, corrected by Holm's method:"] if found.pairwise else []
    for pair in found.pairwise:
        outcome = "cannot be tested"
        if pair["pvalue"] is not None:
            outcome = f"p = {pair['adjusted_pvalue']:.3g}, R² = {pair['r_squared']:.1%}"
        lines.append(f"  {pair['a']} and {pair['b']}: {outcome}")
    return lines


def statistics_lines(found: GroupComparison) -> list[str]:
    if not found.statistics:
        return []
    differing = [row for row in found.statistics if row["adjusted_pvalue"] <= LEVEL]
    total = pluralize(len(found.statistics), "familiar statistic")
    if not differing:
        return [
            f"None of the {total} differs after correction. The nearest is {_statistic(found.statistics[0], found)}."
        ]
    return [f"Of {total}, corrected together, these differ:", *(f"  {_statistic(row, found)}" for row in differing)]


def _statistic(row: dict[str, Any], found: GroupComparison) -> str:
    means = row["means"]
    if not means:
        size = f"{row['difference']:+.3g} for each unit of {found.predictor}"
    else:
        low, high = min(means, key=means.get), max(means, key=means.get)
        size = f"mean {_mean(means[low])} in {low}, {_mean(means[high])} in {high}"
        if row["difference"] is not None and (found.adjust or found.permuted == "within subjects"):
            first, second = means
            size += f"; adjusted, {second} less {first} is {row['difference']:.3g}"
    effect = f"partial R² = {row['r_squared']:.1%}" if row["cohens_d"] is None else f"d = {abs(row['cohens_d']):.2f}"
    return f"{row['name'].replace('_', ' ')}: {size} ({effect}, p = {row['adjusted_pvalue']:.3g})"


def _mean(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
