"""What sets each cluster apart, and whether size alone does."""

from dataclasses import dataclass

import numpy as np

from graphon_dask.methods.descriptors.profile_blocks import STATISTICS
from graphon_dask.methods.explain.features import MIN_DIFFERENCES, Feature, join_phrases, log_counts, strongest_features

# The thresholds below are tuned, not derived.
# A statistic is mentioned if a graph of the cluster and one from outside differ in its direction this often.
MIN_CONSISTENCY = 0.7
# In a collection of much alike graphs a small difference matters, if it is steady. So if no statistic qualifies, this
# Cliff's delta will do, with this share of the smallest difference of note.
STEADY_MIN_DELTA = 0.6
STEADY_MIN_DIFFERENCE = 0.02
# The most clusters among which each is also set against the one most like it.
MAX_CONTRASTED_CLUSTERS = 50

# Size explains the clusters if it removes this share of the errors of guessing the largest one.
MIN_ERROR_REDUCTION = 0.75
# Thresholds on size can part fewer graphs than this by chance.
MIN_GRAPHS_FOR_SIZE_CHECK = 6
# Edges count as size only if the clusters' median numbers of nodes differ by this factor.
MIN_NODE_RATIO = 1.5
# Size also explains the main division if it jumps by this factor, and no cluster spans the jump.
MIN_SIZE_JUMP = 1.3
ADVICE = "They may be one kind at different sizes, so compare graphs of like size before reading more into them."


@dataclass(frozen=True)
class ClusterDescription:
    """What sets one cluster apart, in words and in numbers.

    `medians` has every statistic. A feature's `effect` is Cliff's delta against all the other graphs.
    """

    cluster: int
    size: int
    sentence: str
    features: tuple[Feature, ...]
    medians: dict[str, float]


@dataclass(frozen=True)
class SizeCheck:
    """Whether the graphs' sizes alone explain the clusters.

    `accuracy` is the share of the graphs that thresholds on `statistic` alone put in their cluster.
    """

    explains: bool
    statistic: str
    accuracy: float
    sentence: str


def describe_clusters(statistics: np.ndarray, labels: np.ndarray) -> tuple[ClusterDescription, ...]:
    """Describe each cluster, from (m, len(STATISTICS)) statistics and labels from 0.

    Where what sets a cluster apart from the rest is as true of another, the sentence adds how those two differ.
    """
    ranks = _ranks(statistics)
    members = {cluster: labels == cluster for cluster in np.unique(labels).tolist()}
    median_ranks = {cluster: np.median(ranks[inside], axis=0) for cluster, inside in members.items()}
    descriptions = []
    for cluster, inside in members.items():
        medians = dict(zip(STATISTICS, np.median(statistics[inside], axis=0).tolist(), strict=True))
        features = _distinguishing_features(statistics, ranks, inside)
        text = join_phrases(features, "elsewhere") if features else _unremarkable_sentence(medians)
        if 2 < len(members) <= MAX_CONTRASTED_CLUSTERS:
            similar = _most_similar_cluster(median_ranks, cluster)
            contrast = _contrasting_features(statistics, inside, members[similar], features)
            if contrast:
                text += f"; next to cluster {similar}, the most like it, {join_phrases(contrast, 'there')}"
        descriptions.append(ClusterDescription(cluster, int(inside.sum()), text, features, medians))
    return tuple(descriptions)


def _ranks(statistics: np.ndarray) -> np.ndarray:
    """Each graph's rank in each column, from 1. Equal values share the mean of their ranks."""
    ranks = np.empty(statistics.shape)
    for index, column in enumerate(statistics.T):
        _, value_of_graph, counts = np.unique(column, return_inverse=True, return_counts=True)
        mean_ranks = np.cumsum(counts) - (counts - 1) / 2
        ranks[:, index] = mean_ranks[value_of_graph]
    return ranks


def _distinguishing_features(statistics: np.ndarray, ranks: np.ndarray, inside: np.ndarray) -> tuple[Feature, ...]:
    """The statistics that best separate the graphs marked `inside` from the others, by Cliff's delta."""
    if inside.all():
        return ()
    medians = np.median(statistics[inside], axis=0)
    elsewhere = np.median(statistics[~inside], axis=0)
    # Cliff's delta is the rank sum of Mann and Whitney, scaled to run from -1 to 1.
    deltas = (2 * ranks[inside].mean(axis=0) - len(inside) - 1) / (~inside).sum()
    # In units of the smallest difference of note, and negative where the medians disagree with the delta.
    median_differences = (log_counts(medians) - log_counts(elsewhere)) * np.sign(deltas) / MIN_DIFFERENCES
    is_notable = (np.abs(deltas) >= 2 * MIN_CONSISTENCY - 1) & (median_differences >= 1)
    if not is_notable.any():
        is_notable = (np.abs(deltas) >= STEADY_MIN_DELTA) & (median_differences >= STEADY_MIN_DIFFERENCE)
    # Of statistics that separate equally well, the one with the larger difference comes first.
    columns = sorted(np.flatnonzero(is_notable), key=lambda column: -median_differences[column])
    return strongest_features(
        [
            Feature(STATISTICS[column], float(medians[column]), float(elsewhere[column]), float(deltas[column]))
            for column in columns
        ]
    )


def _most_similar_cluster(median_ranks: dict[int, np.ndarray], cluster: int) -> int:
    others = [other for other in median_ranks if other != cluster]
    return min(others, key=lambda other: np.abs(median_ranks[other] - median_ranks[cluster]).sum())


def _contrasting_features(
    statistics: np.ndarray, inside: np.ndarray, in_similar: np.ndarray, mentioned: tuple[Feature, ...]
) -> tuple[Feature, ...]:
    """Up to two features that separate a cluster from a similar one. Empty if a feature already `mentioned` does."""
    in_either = inside | in_similar
    pair_statistics = statistics[in_either]
    features = _distinguishing_features(pair_statistics, _ranks(pair_statistics), inside[in_either])
    claims = {(feature.statistic, feature.effect > 0) for feature in mentioned}
    if any((feature.statistic, feature.effect > 0) in claims for feature in features):
        return ()
    return features[:2]


def _unremarkable_sentence(medians: dict[str, float]) -> str:
    return (
        f"nothing that stands out (typically {medians['nodes']:,.0f} nodes, mean degree {medians['mean_degree']:.1f}, "
        f"clustering {medians['clustering_coefficient']:.2f})"
    )


def size_explains(statistics: np.ndarray, labels: np.ndarray) -> SizeCheck:
    """Check whether a range of nodes for each cluster, or of edges, would give nearly the same clusters.

    Size also counts as explaining them if some have only small graphs and the others only far larger ones.
    """
    _, labels = np.unique(labels, return_inverse=True)
    n_nodes = statistics[:, STATISTICS.index("nodes")]
    n_edges = statistics[:, STATISTICS.index("edges")]
    accuracies = {"nodes": _threshold_accuracy(n_nodes, labels), "edges": _threshold_accuracy(n_edges, labels)}
    # Among graphs of one size, more edges are a higher density: that is structure, and not size.
    log_nodes = np.log(n_nodes)
    median_log_nodes = [np.median(log_nodes[labels == cluster]) for cluster in range(labels.max() + 1)]
    if np.ptp(median_log_nodes) < np.log(MIN_NODE_RATIO):
        del accuracies["edges"]
    name = max(accuracies, key=lambda name: accuracies[name])
    accuracy = accuracies[name]

    baseline = np.bincount(labels).max() / len(labels)
    beats_baseline = baseline < 1 and accuracy - baseline >= MIN_ERROR_REDUCTION * (1 - baseline)
    if beats_baseline and len(labels) >= MIN_GRAPHS_FOR_SIZE_CHECK:
        text = f"Size alone explains the clusters: the number of {name} puts {accuracy:.0%} of the graphs in theirs."
        return SizeCheck(True, name, accuracy, f"{text} {ADVICE}")
    jump = _jump_in_size(n_nodes, labels)
    if jump is not None:
        below, above = jump
        text = (
            f"Size alone explains the main division: each cluster has only graphs of at most {below:,.0f} nodes, "
            f"or only graphs of at least {above:,.0f}."
        )
        return SizeCheck(True, "nodes", accuracies["nodes"], f"{text} {ADVICE}")
    return SizeCheck(False, name, accuracy, "")


def _jump_in_size(n_nodes: np.ndarray, labels: np.ndarray) -> tuple[float, float] | None:
    """The sizes on either side of a jump that no cluster spans, with a fifth of the graphs and at least 3 on each."""
    n_graphs = len(labels)
    order = np.argsort(n_nodes, kind="stable")
    sorted_labels = labels[order]
    ranks = np.arange(n_graphs)
    last_rank_of_cluster = np.zeros(labels.max() + 1, np.int64)
    np.maximum.at(last_rank_of_cluster, sorted_labels, ranks)
    # The ranks at which every cluster that has begun has also ended.
    boundaries = np.flatnonzero(np.maximum.accumulate(last_rank_of_cluster[sorted_labels]) == ranks)
    n_on_smaller_side = np.minimum(boundaries + 1, n_graphs - boundaries - 1)
    for rank in boundaries[n_on_smaller_side >= max(3, n_graphs / 5)]:
        below = n_nodes[order[rank]]
        above = n_nodes[order[rank + 1]]
        if above >= MIN_SIZE_JUMP * below:
            return float(below), float(above)
    return None


def _threshold_accuracy(values: np.ndarray, labels: np.ndarray) -> float:
    """The largest share of the graphs that one interval of `values` for each cluster gets right.

    The intervals are in the order of the clusters' medians, and dynamic programming finds their bounds.
    """
    distinct, value_index = np.unique(values, return_inverse=True)
    # n_right[i] is the most graphs, among those with the i lowest values, that the clusters so far get right.
    n_right = np.zeros(len(distinct) + 1)
    for cluster in sorted(range(labels.max() + 1), key=lambda cluster: np.median(values[labels == cluster])):
        counts = np.bincount(value_index[labels == cluster], minlength=len(distinct))
        n_below = np.concatenate([[0], counts.cumsum()])
        n_right = n_below + np.maximum.accumulate(n_right - n_below)
    return float(n_right[-1] / len(labels))
