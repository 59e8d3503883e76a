"""What a report concludes, in plain words, with the answer to the user's question first."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from graphon_dask.errors import pluralize
from graphon_dask.methods.clustering.result import Clustering
from graphon_dask.methods.inference.group_comparison import GroupComparison
from graphon_dask.methods.inference.group_result import GroupTestResult
from graphon_dask.methods.inference.many_pairs_result import ManyPairsResult
from graphon_dask.methods.inference.two_sample_result import TwoSampleResult
from graphon_dask.report.findings import Findings

LEVEL = 0.05
CORRECTIONS = {"bh": "Benjamini-Hochberg", "holm": "Holm"}
# Each statistic's name on the page, and what it is.
STATISTIC_WORDS = {
    "nodes": ("nodes", "the number of nodes"),
    "edges": ("edges", "the number of edges"),
    "mean_degree": ("mean degree", "how many neighbours a node has, on average"),
    "degree_spread": ("degree spread", "the degrees' standard deviation over their mean; high where there are hubs"),
    "clustering_coefficient": ("clustering", "the share of a node's pairs of neighbours that are joined, on average"),
    "assortativity": ("assortativity", "the correlation of degrees along edges; negative where hubs join small nodes"),
    "components": ("components", "the number of separate pieces"),
    "community_strength": ("community strength", "near 1 if the network is easy to cut in parts, as trees also are"),
    "density": ("density", "the share of all pairs of nodes that are joined"),
}


@dataclass(frozen=True)
class Conclusion:
    """`section` is the id of the part of the page that has the evidence."""

    title: str
    detail: str
    section: str


def headline(findings: Findings) -> str:
    first = conclusions(findings)[0]
    return f"{first.title} {first.detail}".strip()


def conclusions(findings: Findings) -> list[Conclusion]:
    """Group tests lead, the newest first. Pair tests lead only where there are no clusters to speak of."""
    tests = findings.tests
    groups = [group_conclusion(test, f"groups-{n}") for n, test in enumerate(reversed(tests.groups), 1)]
    pairs = [many_conclusion(test, f"many-{n}") for n, test in enumerate(reversed(tests.many), 1)]
    pairs += [pair_conclusion(test, f"pair-{n}") for n, test in enumerate(reversed(tests.pairs), 1)]
    clusters = cluster_conclusion(findings.clustering)
    return [*groups, clusters, *pairs] if has_groups(findings) else [*groups, *pairs, clusters]


def has_groups(findings: Findings) -> bool:
    return bool(findings.labels.any()) and findings.clustering.verdict != "none"


def cluster_conclusion(clustering: Clustering) -> Conclusion:
    labels = clustering.labels
    sizes, graphs = np.bincount(labels), pluralize(len(labels), "network")
    if len(sizes) == 1:
        unclear = clustering.k_evidence is not None and not clustering.k_evidence["clear"]
        title = f"No clear clusters were found among {graphs}." if unclear else f"One cluster was made of {graphs}."
        are_equal = clustering.options.k == "best" and len(labels) > 1
        return Conclusion(title, "The distance cannot tell them apart." if are_equal else "", "clusters")
    division, verdict = f"The {graphs} fall into {len(sizes):,} clusters", clustering.verdict
    if verdict == "none":
        detail = (
            f"They are divided into {len(sizes):,} clusters below, but networks of one kind would divide as well. "
            "Do not report these clusters as kinds."
        )
        return Conclusion(f"No real clusters were found among {graphs}.", detail, "clusters")
    if verdict == "clear":
        return Conclusion(f"{division} that stand apart.", "They are clear enough to report as kinds.", "clusters")
    if clustering.separation:
        detail = "Some networks lie between them, so report them as tendencies and not as kinds."
        if apart := [str(label) for label in clustering.separation.apart]:
            detail += f" Cluster {apart[0]} does" if len(apart) == 1 else f" Clusters {listing(apart)} do"
            detail += " stand apart."
        return Conclusion(f"{division} that overlap.", detail, "clusters")
    of = listing([f"{size:,}" for size in sizes]) if len(sizes) <= 8 else f"{sizes.min():,} to {sizes.max():,}"
    # The mean over all graphs would let one large, tight cluster speak for the rest.
    means = clustering.mean_silhouettes
    low, high = means[sizes > 1].min(initial=means.max()), means.max()
    how = "well" if low > 0.5 else "unevenly" if high > 0.5 > 2 * low else "moderately" if low > 0.25 else "weakly"
    separation = f"They are {how} separated (mean silhouettes {low:.2f} to {high:.2f})."
    return Conclusion(f"{division}, of {of}.", separation, "clusters")


def group_conclusion(test: GroupTestResult, section: str) -> Conclusion:
    facts, by = test.details, test.details.predictor
    differs, evidence = facts.pvalue <= LEVEL, pvalue_text(facts.pvalue)
    adjusted = f", after adjusting for {listing(facts.adjust)}" if facts.adjust else ""
    graphs = f"the {len(test.tested.values):,} networks" + (f" that match {test.only}" if test.only else "")
    if differs:
        title = f"{graphs[0].upper()}{graphs[1:]} {'differ by' if facts.groups else 'change with'} {by}"
    else:
        title = f"No {'difference by' if facts.groups else 'trend with'} {by} was found among {graphs}"
    who = "The groups account" if facts.groups else "It accounts"
    among = " among subjects" if facts.permuted == "whole subjects" else ""
    sentences = [f"{who} for {percent(facts.r_squared)} of the variation{among}"]
    if facts.statistics:
        beyond = facts.adjusted_r_squared
        sentences[0] += f", or {percent(beyond)} beyond chance" if beyond > 0 else ", no more than chance would give"
    rows = facts.statistics
    if names := [STATISTIC_WORDS[row["name"]][0] for row in rows if row["adjusted_pvalue"] <= LEVEL]:
        most = f"They differ most in {listing(names[:3])}" if differs else f"Taken singly, {listing(names)} did differ"
        sentences.append(most)
    elif rows and differs:
        sentences.append("No one familiar statistic shows it")
    if not differs and _cannot_reject(facts):
        sentences.append(f"There were too few networks or permutations for p to reach {LEVEL}")
    elif not differs:
        sentences.append("This does not show that the networks are alike")
    elif (spread := facts.dispersion_pvalue) is not None and spread <= LEVEL:
        sentences.append(f"Their spread is unequal too ({pvalue_text(spread)}), which alone can make p small")
    return Conclusion(f"{title}{adjusted} ({evidence}).", ". ".join(sentences) + ".", section)


def _cannot_reject(facts: GroupComparison) -> bool:
    sizes = list(facts.groups.values())
    if facts.replicates + 1 < 1 / LEVEL:
        return True
    if not 0 < sum(sizes) < 30:
        return False
    # Groups of one size can change places without changing the statistic.
    alike = [*sizes, *Counter(sizes).values()]
    return math.factorial(sum(sizes)) / math.prod(map(math.factorial, alike)) < 1 / LEVEL


def pair_conclusion(test: TwoSampleResult, section: str) -> Conclusion:
    (a, b), pvalue = test.names, test.pvalue
    outcome = f"{a} and {b} differ" if pvalue <= LEVEL else f"No difference was found between {a} and {b}"
    return Conclusion(f"{outcome} ({pvalue_text(pvalue)}).", "", section)


def many_conclusion(test: ManyPairsResult, section: str) -> Conclusion:
    facts = test.design
    pairs = pluralize(test.n_pairs, "pair") + (f" with {facts.against}" if facts.against else "")
    detail = f"The level is {facts.alpha:g}, after the {CORRECTIONS[facts.correction]} correction."
    if not test.n_rejected:
        detail += " This does not show that the networks are alike."
    return Conclusion(f"{test.n_rejected:,} of {pairs} were found to differ.", detail, section)


def listing(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def pvalue_text(pvalue: float) -> str:
    if pvalue < 0.0001:
        return "p < 0.0001"
    # 0.0504 is not to be shown as 0.05 beside "no difference".
    return f"p = {pvalue:.{3 if 0.045 < pvalue < 0.055 else 2}g}"


def percent(share: float) -> str:
    return f"{100 * share:.2g}%" if 0.0001 <= share < 0.1 else f"{share:.0%}"


def figure(value: float) -> str:
    """Three significant digits, or a whole number."""
    if abs(value) >= 100 or value == round(value):
        return f"{value + 0.0:,.0f}"
    return f"{value:#.{3 if abs(value) >= 0.1 else 2}g}".removesuffix(".")
