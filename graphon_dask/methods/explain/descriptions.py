"""What sets each cluster apart, and whether size alone does."""

from dataclasses import dataclass

import numpy as np

from graphon_dask.methods.descriptors.profile_blocks import STATISTICS
from graphon_dask.methods.explain.features import LEAST, Feature, comparable, leading, sentence

# A statistic is mentioned if a graph of the cluster and one from outside differ in its direction this often,
MENTIONED = 0.7
# and size is said to explain the clusters if it removes this share of the errors of guessing the largest one.
EXPLAINED = 0.75
# The most clusters among which each is also set against the one most like it.
CONTRASTED = 50
ADVICE = "They may be one kind at different sizes, so compare graphs of like size before reading more into them."


@dataclass(frozen=True)
class ClusterDescription:
    """`medians` has every statistic. A feature's `effect` is Cliff's delta against all the other graphs."""

    cluster: int
    size: int
    sentence: str
    features: tuple[Feature, ...]
    medians: dict[str, float]


@dataclass(frozen=True)
class SizeCheck:
    """`accuracy` is the share of the graphs that cuts in `statistic` alone put in their cluster."""

    explains: bool
    statistic: str
    accuracy: float
    sentence: str


def describe_clusters(statistics: np.ndarray, labels: np.ndarray) -> tuple[ClusterDescription, ...]:
    """A description of each cluster, from (m, len(STATISTICS)) statistics and labels from 0.

    Where what sets a cluster apart from the rest is as true of another, the sentence adds how those two differ.
    """
    ranks = _ranks(statistics)
    members = {cluster: labels == cluster for cluster in np.unique(labels).tolist()}
    middles = {cluster: np.median(ranks[inside], axis=0) for cluster, inside in members.items()}
    described = []
    for cluster, inside in members.items():
        medians = np.median(statistics[inside], axis=0)
        features = () if inside.all() else _features(statistics, ranks, inside)
        text = sentence(features, "elsewhere") if features else _middling(medians)
        if 2 < len(members) <= CONTRASTED:
            apart = {other: np.abs(middles[other] - middles[cluster]).sum() for other in members if other != cluster}
            twin = min(apart, key=lambda other: apart[other])
            text += _contrast(statistics, inside, members[twin], twin, features)
        figures = dict(zip(STATISTICS, medians.tolist(), strict=True))
        described.append(ClusterDescription(cluster, int(inside.sum()), text, features, figures))
    return tuple(described)


def _ranks(statistics: np.ndarray) -> np.ndarray:
    # Imported here, since it takes half a second and a run that finds its clusters stored has no need of it.
    from scipy.stats import rankdata

    return rankdata(statistics, axis=0)


def _features(statistics: np.ndarray, ranks: np.ndarray, inside: np.ndarray) -> tuple[Feature, ...]:
    medians, elsewhere = np.median(statistics[inside], axis=0), np.median(statistics[~inside], axis=0)
    # The rank sum of Mann and Whitney, scaled to run from -1 to 1.
    deltas = (2 * ranks[inside].mean(axis=0) - len(inside) - 1) / (~inside).sum()
    gaps = (comparable(medians) - comparable(elsewhere)) * np.sign(deltas) / LEAST
    worthy = (np.abs(deltas) >= 2 * MENTIONED - 1) & (gaps >= 1)
    # In a collection of much alike graphs a small difference matters, if it is steady.
    if not worthy.any():
        worthy = (np.abs(deltas) >= 0.6) & (gaps >= 0.02)
    # Of statistics that separate equally well, the one with the wider gap comes first.
    columns = sorted(np.flatnonzero(worthy), key=lambda column: -gaps[column])
    return leading([Feature(STATISTICS[i], float(medians[i]), float(elsewhere[i]), float(deltas[i])) for i in columns])


def _contrast(
    statistics: np.ndarray, inside: np.ndarray, twin: np.ndarray, name: int, said: tuple[Feature, ...]
) -> str:
    both = statistics[inside | twin]
    found = _features(both, _ranks(both), inside[inside | twin])
    claims = {(feature.statistic, feature.effect > 0) for feature in said}
    if not found or any((feature.statistic, feature.effect > 0) in claims for feature in found):
        return ""
    return f"; next to cluster {name}, the most like it, {sentence(found[:2], 'there')}"


def _middling(medians: np.ndarray) -> str:
    value = dict(zip(STATISTICS, medians, strict=True))
    return (
        f"nothing that stands out (typically {value['nodes']:,.0f} nodes, mean degree {value['mean_degree']:.1f}, "
        f"clustering {value['clustering_coefficient']:.2f})"
    )


def size_explains(statistics: np.ndarray, labels: np.ndarray) -> SizeCheck:
    """Whether a range of nodes for each cluster, or of edges, would give nearly the same clusters.

    It is also true if the clusters are some of small graphs and some of far larger ones, with none of both.
    """
    labels = np.unique(labels, return_inverse=True)[1]
    accuracies = {name: _accuracy_of_cuts(statistics[:, STATISTICS.index(name)], labels) for name in ("nodes", "edges")}
    # Among graphs of one size, more edges are a higher density: that is structure, and not size.
    nodes = np.log(statistics[:, STATISTICS.index("nodes")])
    if np.ptp([np.median(nodes[labels == cluster]) for cluster in range(labels.max() + 1)]) < np.log(1.5):
        del accuracies["edges"]
    name = max(accuracies, key=lambda name: accuracies[name])
    accuracy, guess = accuracies[name], np.bincount(labels).max() / len(labels)
    # Cuts can part a handful of graphs by chance.
    explains = bool(guess < 1 and len(labels) >= 6 and accuracy - guess >= EXPLAINED * (1 - guess))
    if explains:
        text = f"Size alone explains the clusters: the number of {name} puts {accuracy:.0%} of the graphs in theirs."
        return SizeCheck(True, name, accuracy, f"{text} {ADVICE}")
    if gap := _gap_in_size(statistics[:, STATISTICS.index("nodes")], labels):
        text = (
            f"Size alone explains the main division: each cluster has only graphs of at most {gap[0]:,.0f} nodes, "
            f"or only graphs of at least {gap[1]:,.0f}."
        )
        return SizeCheck(True, "nodes", accuracies["nodes"], f"{text} {ADVICE}")
    return SizeCheck(False, name, accuracy, "")


def _gap_in_size(nodes: np.ndarray, labels: np.ndarray) -> tuple[float, float] | None:
    """Two sizes, far apart, that no cluster spans, with at least a fifth of the graphs on each side."""
    order = np.argsort(nodes, kind="stable")
    last = np.zeros(labels.max() + 1, np.int64)
    np.maximum.at(last, labels[order], np.arange(len(order)))
    ends = np.flatnonzero(np.maximum.accumulate(last[labels[order]]) == np.arange(len(order)))
    for end in ends[np.minimum(ends + 1, len(order) - ends - 1) >= max(3, len(order) / 5)]:
        small, large = nodes[order[end]], nodes[order[end + 1]]
        if large >= 1.3 * small:
            return float(small), float(large)
    return None


def _accuracy_of_cuts(values: np.ndarray, labels: np.ndarray) -> float:
    """The most graphs that one interval for each cluster gets right, with the intervals in order of the medians."""
    distinct, place = np.unique(values, return_inverse=True)
    best = np.zeros(len(distinct) + 1)
    for cluster in sorted(range(labels.max() + 1), key=lambda cluster: np.median(values[labels == cluster])):
        below = np.concatenate([[0], np.bincount(place[labels == cluster], minlength=len(distinct)).cumsum()])
        best = below + np.maximum.accumulate(best - below)
    return float(best[-1] / len(labels))
