"""The graphs that are unlike the rest, each with its reason."""

from dataclasses import dataclass

import numpy as np

from graphon_dask.methods.descriptors.profile_blocks import STATISTICS
from graphon_dask.methods.explain.features import MIN_DIFFERENCES, Feature, join_phrases, log_counts, strongest_features

# The first three are tuned, not derived.
# The outlier score from which a graph stands out, and is not just the last of a crowd.
OUTLIER_THRESHOLD = 3.0
# A statistic is given as a reason if its effect is at least this, and the strongest is at most so many times as large.
MIN_EFFECT = 1.5
MAX_EFFECT_RATIO = 3
# A normal distribution's standard deviation over its median absolute deviation.
MAD_TO_DEVIATION = 1.48


@dataclass(frozen=True)
class Outlier:
    """A graph that lies far from its neighbours.

    `oddness` is its outlier score. A feature's `elsewhere` is the median of the neighbours.
    """

    index: int
    oddness: float
    stands_out: bool
    reason: str
    features: tuple[Feature, ...]


def outlier_scores(knn_distances: np.ndarray) -> np.ndarray:
    """Each graph's mean distance to its nearest neighbours, over the median of that. A usual graph has 1.

    The mean keeps the members of a rare class from hiding each other, as they would behind the nearest alone.
    """
    if not knn_distances.any():
        return np.ones(len(knn_distances))
    mean_distance = knn_distances.mean(axis=1)
    usual = np.median(mean_distance)
    if usual == 0:  # Most graphs are copies.
        usual = np.median(mean_distance[mean_distance > 0])
    return mean_distance / usual


def find_outliers(
    statistics: np.ndarray, neighbours: np.ndarray, knn_distances: np.ndarray, count: int = 10
) -> tuple[Outlier, ...]:
    """The `count` graphs with the highest outlier scores, highest first. Equal graphs, or fewer than three, have none.

    `neighbours` and `knn_distances` come from `nearest_graphs` with `listed_neighbours`, or from the landmarks.
    """
    if len(knn_distances) < 3 or not knn_distances.any():
        return ()
    scores = outlier_scores(knn_distances)
    outliers = []
    for index in np.argsort(-scores.round(9), kind="stable")[:count].tolist():
        score = float(scores[index])
        if score > 0:
            reason, features = describe_differences(statistics[index], statistics[neighbours[index]])
            outliers.append(Outlier(index, score, score >= OUTLIER_THRESHOLD, reason, features))
    return tuple(outliers)


def describe_differences(statistics: np.ndarray, neighbour_statistics: np.ndarray) -> tuple[str, tuple[Feature, ...]]:
    """Say how one graph's statistics differ from those of its neighbours: a sentence, and the features in it.

    An effect is a robust z-score against the neighbours, with the smallest difference of note added to their spread.
    """
    medians = np.median(neighbour_statistics, axis=0)
    centre = log_counts(medians)
    spread = MAD_TO_DEVIATION * np.median(np.abs(log_counts(neighbour_statistics) - centre), axis=0)
    effects = (log_counts(statistics) - centre) / (spread + MIN_DIFFERENCES)
    is_notable = np.abs(effects) >= max(MIN_EFFECT, np.abs(effects).max() / MAX_EFFECT_RATIO)
    features = strongest_features(
        [
            Feature(STATISTICS[column], float(statistics[column]), float(medians[column]), float(effects[column]))
            for column in np.flatnonzero(is_notable)
        ]
    )
    if not features:
        return "no one statistic stands out; it differs in the finer shape of its degrees, triangles or spectrum", ()
    return join_phrases(features, "in the graphs nearest to it"), features
