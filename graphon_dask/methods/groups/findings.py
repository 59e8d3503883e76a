"""A comparison of groups, in words."""

from typing import Any

from graphon_dask.errors import format_counts, pluralize
from graphon_dask.methods.groups.comparison import GroupComparison
from graphon_dask.methods.inference.motif_evidence import LEVEL
from graphon_dask.methods.metrics import Metric


def group_sentences(comparison: GroupComparison, metric: Metric) -> list[str]:
    """Describe the design, the main test, and the test of spread."""
    return [*_design_sentences(comparison), *_permanova_sentences(comparison, metric), _spread_sentence(comparison)]


def _design_sentences(comparison: GroupComparison) -> list[str]:
    """Say what was compared, what was adjusted for, and what was permuted."""
    if comparison.groups:
        sentences = [f"Groups: {format_counts(comparison.groups, 20)}."]
    else:
        sentences = [
            f"Trend with {comparison.predictor}, as a number, over {pluralize(comparison.tested_graphs, 'graph')}."
        ]
    if comparison.adjust:
        covariates = ", ".join(f"{name} ({comparison.taken_as[name]})" for name in comparison.adjust)
        sentences.append(f"Adjusted for {covariates}.")
    if comparison.permuted == "within subjects":
        sentences.append(f"Each {comparison.within} is compared with itself: labels are permuted within it.")
    elif comparison.permuted == "whole subjects":
        sentences.append(
            f"The label is constant within each {comparison.within}, so the means of whole ones are permuted."
        )
    if comparison.strata:
        sentences.append(f"Permutations keep within {' and '.join(comparison.strata)}.")
    return sentences


def _permanova_sentences(comparison: GroupComparison, metric: Metric) -> list[str]:
    """Give the test's statistic and p-value, and the size of the effect."""
    distance = str(metric)
    if metric.needs_fit and comparison.permuted == "within subjects":
        distance += ", in units of the variation within subjects"
    who = "The groups account" if comparison.groups else f"{comparison.predictor} accounts"
    among = " among subjects" if comparison.permuted == "whole subjects" else ""
    return [
        f"PERMANOVA ({distance}): pseudo-F = {comparison.statistic:.4g}, p = {comparison.pvalue:.3g} "
        f"from {pluralize(comparison.replicates, 'permutation')}.",
        f"{who} for {comparison.r_squared:.1%} of the variation{among}, "
        f"or {comparison.adjusted_r_squared:.1%} beyond what chance gives (adjusted R²).",
    ]


def _spread_sentence(comparison: GroupComparison) -> str:
    if comparison.dispersion_pvalue is None:
        return "Unequal spread can also make p small, and there are too few distinct graphs a group to test for it."
    if comparison.dispersion_pvalue > LEVEL:
        return f"No clear difference in spread (p = {comparison.dispersion_pvalue:.3g})."
    caution = ", which alone can make the main p small" if comparison.pvalue <= LEVEL else ""
    return f"The spread differs (p = {comparison.dispersion_pvalue:.3g}){caution}."


def pairwise_lines(comparison: GroupComparison) -> list[str]:
    """List the test of each pair of groups, if there were such tests."""
    if not comparison.pairwise:
        return []
    lines = ["Pairs of groups, corrected by Holm's method:"]
    for pair in comparison.pairwise:
        outcome = "cannot be tested"
        if pair["pvalue"] is not None:
            outcome = f"p = {pair['adjusted_pvalue']:.3g}, R² = {pair['r_squared']:.1%}"
        lines.append(f"  {pair['a']} and {pair['b']}: {outcome}")
    return lines


def statistics_lines(comparison: GroupComparison) -> list[str]:
    """List the familiar statistics that differ, or else the one that comes nearest."""
    if not comparison.statistics:
        return []
    differing = [row for row in comparison.statistics if row["adjusted_pvalue"] <= LEVEL]
    total = pluralize(len(comparison.statistics), "familiar statistic")
    if not differing:
        nearest = _statistic_text(comparison.statistics[0], comparison)
        return [f"None of the {total} differs after correction. The nearest is {nearest}."]
    return [
        f"Of {total}, corrected together, these differ:",
        *(f"  {_statistic_text(row, comparison)}" for row in differing),
    ]


def _statistic_text(row: dict[str, Any], comparison: GroupComparison) -> str:
    """Describe one statistic's difference, with its effect size and adjusted p-value."""
    means = row["means"]
    if not means:
        size = f"{row['difference']:+.3g} for each unit of {comparison.predictor}"
    else:
        low = min(means, key=means.get)
        high = max(means, key=means.get)
        size = f"mean {_format_mean(means[low])} in {low}, {_format_mean(means[high])} in {high}"
        if row["difference"] is not None and (comparison.adjust or comparison.permuted == "within subjects"):
            first, second = means
            size += f"; adjusted, {second} less {first} is {row['difference']:.3g}"
    if row["cohens_d"] is None:
        effect = f"partial R² = {row['r_squared']:.1%}"
    else:
        effect = f"d = {abs(row['cohens_d']):.2f}"
    return f"{row['name'].replace('_', ' ')}: {size} ({effect}, p = {row['adjusted_pvalue']:.3g})"


def _format_mean(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
