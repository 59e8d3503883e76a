"""What a report concludes, in plain words, with the answer to the user's question first."""

import math
from collections import Counter
from dataclasses import dataclass

from graphon_dask.errors import pluralize
from graphon_dask.methods.clustering.result import Clustering, Separation
from graphon_dask.methods.groups.comparison import GroupComparison
from graphon_dask.methods.groups.result import GroupTestResult
from graphon_dask.methods.inference.many_pairs_result import ManyPairsResult
from graphon_dask.methods.inference.motif_evidence import LEVEL
from graphon_dask.methods.inference.two_sample_result import TwoSampleResult
from graphon_dask.report.findings import Findings
from graphon_dask.report.wording import CORRECTIONS, STATISTIC_TERMS, format_percent, format_pvalue, join_words

# The sizes of more clusters than this are given as a range.
MOST_SIZES = 8
# Mean silhouettes above these are called well and moderately separated.
GOOD_SILHOUETTE = 0.5
FAIR_SILHOUETTE = 0.25
# Two or more groups of this many graphs in all can always be arranged in enough ways for p to reach the level.
ENOUGH_GRAPHS = 30


@dataclass(frozen=True)
class Conclusion:
    """A result in one sentence, and in more. `section` is the id of the part of the page that has the evidence."""

    title: str
    detail: str
    section: str = "clusters"


def headline(findings: Findings) -> str:
    lead = conclusions(findings)[0]
    return f"{lead.title} {lead.detail}".strip()


def conclusions(findings: Findings) -> list[Conclusion]:
    """List a report's conclusions, the most important first.

    Group tests lead, the newest first. Tests of pairs come before the clusters only if those are not real.
    """
    tests = findings.tests
    groups = [group_conclusion(test, f"groups-{n}") for n, test in enumerate(reversed(tests.groups), 1)]
    many = [many_pairs_conclusion(test, f"many-{n}") for n, test in enumerate(reversed(tests.many), 1)]
    pairs = [pair_conclusion(test, f"pair-{n}") for n, test in enumerate(reversed(tests.pairs), 1)]
    clusters = cluster_conclusion(findings.clustering)
    if findings.has_real_clusters:
        return [*groups, clusters, *many, *pairs]
    return [*groups, *many, *pairs, clusters]


def cluster_conclusion(clustering: Clustering) -> Conclusion:
    """Say how many clusters there are, and how well they are separated."""
    if len(clustering.sizes) == 1:
        return _one_cluster_conclusion(clustering)
    if clustering.separation:
        return _verdict_conclusion(clustering, clustering.separation)
    return _silhouette_conclusion(clustering)


def _one_cluster_conclusion(clustering: Clustering) -> Conclusion:
    graphs = pluralize(len(clustering.labels), "network")
    title = f"One cluster was made of {graphs}."
    if clustering.k_evidence and not clustering.k_evidence["clear"]:
        title = f"No clear clusters were found among {graphs}."
    # `-k best` divides any graphs that differ at all.
    are_equal = clustering.options.k == "best" and len(clustering.labels) > 1
    return Conclusion(title, "The distance cannot tell them apart." if are_equal else "")


def _verdict_conclusion(clustering: Clustering, separation: Separation) -> Conclusion:
    """Conclude from the verdict on whether the clusters are real."""
    if separation.verdict == "none":
        return Conclusion(
            f"No real clusters were found among {pluralize(len(clustering.labels), 'network')}.",
            f"They are divided into {len(clustering.sizes):,} clusters below, but networks of one kind would divide "
            "as well. Do not report these clusters as kinds.",
        )
    if separation.verdict == "clear":
        return Conclusion(f"{_division(clustering)} that stand apart.", "They are clear enough to report as kinds.")
    detail = "Some networks lie between them, so report them as tendencies and not as kinds."
    apart = [str(label) for label in separation.apart]
    if len(apart) == 1:
        detail += f" Cluster {apart[0]} does stand apart."
    elif apart:
        detail += f" Clusters {join_words(apart)} do stand apart."
    return Conclusion(f"{_division(clustering)} that overlap.", detail)


def _silhouette_conclusion(clustering: Clustering) -> Conclusion:
    """Conclude from the clusters' sizes and mean silhouettes, where there is no verdict."""
    sizes = clustering.sizes
    if len(sizes) <= MOST_SIZES:
        sizes_text = join_words([f"{size:,}" for size in sizes])
    else:
        sizes_text = f"{sizes.min():,} to {sizes.max():,}"
    # The mean over all graphs would let one large, tight cluster speak for the rest.
    means = clustering.mean_silhouettes
    best = means.max()
    worst = means[sizes > 1].min(initial=best)
    return Conclusion(
        f"{_division(clustering)}, of {sizes_text}.",
        f"They are {_how_separated(worst, best)} separated (mean silhouettes {worst:.2f} to {best:.2f}).",
    )


def _division(clustering: Clustering) -> str:
    return f"The {pluralize(len(clustering.labels), 'network')} fall into {len(clustering.sizes):,} clusters"


def _how_separated(worst_silhouette: float, best_silhouette: float) -> str:
    if worst_silhouette > GOOD_SILHOUETTE:
        return "well"
    if worst_silhouette > FAIR_SILHOUETTE:
        return "moderately"
    if best_silhouette > GOOD_SILHOUETTE and worst_silhouette < FAIR_SILHOUETTE:
        return "unevenly"
    return "weakly"


def group_conclusion(test: GroupTestResult, section: str) -> Conclusion:
    """Say whether the groups differ, by how much and in what."""
    comparison = test.details
    sentences = [_effect_size(comparison), _differing_statistics(comparison), _caveat(comparison)]
    return Conclusion(_group_title(test), " ".join(filter(None, sentences)), section)


def _group_title(test: GroupTestResult) -> str:
    comparison = test.details
    graphs = f"{len(test.tested.values):,} networks"
    if test.only:
        graphs += f" that match {test.only}"
    if comparison.pvalue <= LEVEL:
        verb = "differ by" if comparison.groups else "change with"
        title = f"The {graphs} {verb} {comparison.predictor}"
    else:
        effect = "difference by" if comparison.groups else "trend with"
        title = f"No {effect} {comparison.predictor} was found among the {graphs}"
    if comparison.adjust:
        title += f", after adjusting for {join_words(comparison.adjust)}"
    return f"{title} ({format_pvalue(comparison.pvalue)})."


def _effect_size(comparison: GroupComparison) -> str:
    opening = "The groups account" if comparison.groups else "It accounts"
    sentence = f"{opening} for {format_percent(comparison.r_squared)} of the variation"
    if comparison.permuted == "whole subjects":
        sentence += " among subjects"
    if comparison.adjusted_r_squared > 0:
        return f"{sentence}, or {format_percent(comparison.adjusted_r_squared)} beyond chance."
    return f"{sentence}, no more than chance would give."


def _differing_statistics(comparison: GroupComparison) -> str | None:
    titles = [STATISTIC_TERMS[row["name"]].title for row in comparison.statistics if row["adjusted_pvalue"] <= LEVEL]
    groups_differ = comparison.pvalue <= LEVEL
    if titles and groups_differ:
        return f"They differ most in {join_words(titles[:3])}."
    if titles:
        return f"Taken singly, {join_words(titles)} did differ."
    if comparison.statistics and groups_differ:
        return "No one familiar statistic shows it."
    return None


def _caveat(comparison: GroupComparison) -> str | None:
    if comparison.pvalue > LEVEL:
        if _cannot_reject(comparison):
            return f"There were too few networks or permutations for p to reach {LEVEL}."
        return "This does not show that the networks are alike."
    spread_pvalue = comparison.dispersion_pvalue
    if spread_pvalue is not None and spread_pvalue <= LEVEL:
        return f"Their spread is unequal too ({format_pvalue(spread_pvalue)}), which alone can make p small."
    return None


def _cannot_reject(comparison: GroupComparison) -> bool:
    """Say whether there are too few permutations, or distinct arrangements of the groups, for p to reach the level."""
    if comparison.replicates + 1 < 1 / LEVEL:
        return True
    sizes = list(comparison.groups.values())
    if not 0 < sum(sizes) < ENOUGH_GRAPHS:
        return False
    # The statistic stays the same if the graphs of a group are reordered, or if groups of one size are swapped.
    interchangeable = [*sizes, *Counter(sizes).values()]
    arrangements = math.factorial(sum(sizes)) / math.prod(map(math.factorial, interchangeable))
    return arrangements < 1 / LEVEL


def pair_conclusion(test: TwoSampleResult, section: str) -> Conclusion:
    a, b = test.names
    outcome = f"{a} and {b} differ" if test.pvalue <= LEVEL else f"No difference was found between {a} and {b}"
    return Conclusion(f"{outcome} ({format_pvalue(test.pvalue)}).", "", section)


def many_pairs_conclusion(test: ManyPairsResult, section: str) -> Conclusion:
    design = test.design
    n_rejected = test.n_rejected
    pairs = pluralize(test.n_pairs, "pair")
    if design.against:
        pairs += f" with {design.against}"
    detail = f"The level is {design.alpha:g}, after the {CORRECTIONS[design.correction]} correction."
    if not n_rejected:
        detail += " This does not show that the networks are alike."
    return Conclusion(f"{n_rejected:,} of {pairs} were found to differ.", detail, section)
