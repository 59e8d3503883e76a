"""The graphs that are unlike the rest, each with its reason."""

from dataclasses import dataclass

import numpy as np

from graphon_dask.methods.descriptors.profile_blocks import STATISTICS
from graphon_dask.methods.explain.features import LEAST, Feature, comparable, leading, sentence

# The oddness from which a graph stands out, and is not just the last of a crowd.
OUTLIER_THRESHOLD = 3.0


@dataclass(frozen=True)
class Outlier:
    """A feature's `elsewhere` is the median of the graph's neighbours."""

    index: int
    oddness: float
    stands_out: bool
    reason: str
    features: tuple[Feature, ...]


def outlier_scores(gaps: np.ndarray) -> np.ndarray:
    """Each graph's mean distance to its listed neighbours, over the median of that. A usual graph has 1.

    The mean keeps the members of a rare kind from hiding each other, as they would behind the nearest alone.
    """
    if not gaps.any():
        return np.ones(len(gaps))
    reach = gaps.mean(axis=1)
    return reach / (np.median(reach) or np.median(reach[reach > 0]))


def find_outliers(
    statistics: np.ndarray, neighbours: np.ndarray, gaps: np.ndarray, count: int = 10
) -> tuple[Outlier, ...]:
    """The oddest graphs, oddest first. Fewer than three graphs have none, and nor have equal ones.

    `neighbours` and `gaps` come from `nearest_graphs` with `listed_neighbours(m)`, or from the landmarks.
    """
    if len(gaps) < 3 or not gaps.any():
        return ()
    scores = outlier_scores(gaps)
    found = []
    for index in np.argsort(-scores.round(9), kind="stable")[:count].tolist():
        if scores[index] > 0:
            reason, features = describe_differences(statistics[index], statistics[neighbours[index]])
            found.append(
                Outlier(index, float(scores[index]), bool(scores[index] >= OUTLIER_THRESHOLD), reason, features)
            )
    return tuple(found)


def describe_differences(own: np.ndarray, nearest: np.ndarray) -> tuple[str, tuple[Feature, ...]]:
    """How one graph's statistics differ from the rows of those nearest to it: a sentence, and its features."""
    medians = np.median(nearest, axis=0)
    gaps = comparable(own) - comparable(medians)
    spread = 1.48 * np.median(np.abs(comparable(nearest) - comparable(medians)), axis=0)
    effects = gaps / (spread + LEAST)
    worthy = np.flatnonzero(np.abs(effects) >= max(1.5, np.abs(effects).max() / 3))
    features = leading([Feature(STATISTICS[i], float(own[i]), float(medians[i]), float(effects[i])) for i in worthy])
    if not features:
        return "no one statistic stands out; it differs in the finer shape of its degrees, triangles or spectrum", ()
    return sentence(features, "in the graphs nearest to it"), features
