"""How one of the familiar statistics sets some graphs apart, and the words for it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from graphon_dask.methods.descriptors.profile_blocks import STATISTICS

# Counts are raised to this before their logarithm is taken.
MIN_COUNT = 0.1
# The most features that a description names.
MAX_FEATURES = 3


@dataclass(frozen=True, kw_only=True)
class Wording:
    """How to describe one statistic."""

    # Words for a value that is high or low in itself: at least `high_from`, or at most `low_to`.
    high: str
    low: str
    high_from: float = -math.inf
    low_to: float = math.inf
    # Words for one that is only higher or lower than elsewhere.
    higher: str
    lower: str
    # The smallest difference of note: of logarithms for a count, and otherwise of the values.
    min_difference: float
    is_count: bool = False
    # What is printed before the value.
    prefix: str = ""


# The thresholds are tuned, not derived.
WORDINGS = {
    "nodes": Wording(
        high="many nodes", low="few nodes", higher="more nodes", lower="fewer nodes", min_difference=0.15, is_count=True
    ),
    "edges": Wording(
        high="many edges", low="few edges", higher="more edges", lower="fewer edges", min_difference=0.15, is_count=True
    ),
    "mean_degree": Wording(
        high="high degrees",
        low="low degrees",
        high_from=8,
        low_to=5,
        higher="higher degrees",
        lower="lower degrees",
        min_difference=0.08,
        is_count=True,
        prefix="mean ",
    ),
    "degree_spread": Wording(
        high="strong hubs",
        low="few hubs",
        high_from=0.8,
        low_to=0.6,
        higher="more uneven degrees",
        lower="more even degrees",
        min_difference=0.05,
        prefix="degree spread ",
    ),
    "clustering_coefficient": Wording(
        high="many triangles",
        low="few triangles",
        high_from=0.15,
        low_to=0.1,
        higher="more triangles",
        lower="fewer triangles",
        min_difference=0.02,
        prefix="clustering ",
    ),
    "assortativity": Wording(
        high="nodes joined to others of like degree",
        low="high degrees joined to low ones",
        high_from=0.15,
        low_to=-0.15,
        higher="higher assortativity",
        lower="lower assortativity",
        min_difference=0.05,
        prefix="r = ",
    ),
    "components": Wording(
        high="many components",
        low="few components",
        high_from=5,
        higher="more components",
        lower="fewer components",
        min_difference=0.3,
        is_count=True,
    ),
    "community_strength": Wording(
        high="strong communities",
        low="weak communities",
        high_from=0.7,
        low_to=0.6,
        higher="stronger communities",
        lower="weaker communities",
        min_difference=0.04,
    ),
}
MIN_DIFFERENCES = np.array([WORDINGS[name].min_difference for name in STATISTICS])
IS_COUNT = np.array([WORDINGS[name].is_count for name in STATISTICS])
# Any two of these give the third.
SIZE_STATISTICS = {"nodes", "edges", "mean_degree"}


@dataclass(frozen=True)
class Feature:
    """A statistic in which some graphs differ from others.

    `value` is their median and `elsewhere` the others'. `effect` is signed, and larger the better it separates them.
    """

    statistic: str
    value: float
    elsewhere: float
    effect: float

    def phrase(self, where: str = "") -> str:
        """The feature in words, as "many triangles (clustering 0.41 against 0.05)". `where` ends the bracket."""
        wording = WORDINGS[self.statistic]
        # Digits are added until the two numbers look different.
        for digits in range(2, 7):
            value = _format_number(self.value, wording.is_count, digits)
            elsewhere = _format_number(self.elsewhere, wording.is_count, digits)
            if value != elsewhere:
                break
        return f"{self._words(wording)} ({wording.prefix}{value} against {elsewhere}{where})"

    def _words(self, wording: Wording) -> str:
        """Choose between "many", "more", "fewer" and "few", or the like."""
        if wording.is_count:
            difference = abs(math.log(max(self.value, MIN_COUNT) / max(self.elsewhere, MIN_COUNT)))
        else:
            difference = abs(self.value - self.elsewhere)
        is_large = difference >= 2 * wording.min_difference
        # A large difference is not enough: twice next to nothing is still not "many".
        if self.value > self.elsewhere:
            return wording.high if is_large and self.value >= wording.high_from else wording.higher
        return wording.low if is_large and self.value <= wording.low_to else wording.lower


def log_counts(statistics: np.ndarray) -> np.ndarray:
    """Replace the statistics that are counts by their logarithms, so that their differences are ratios."""
    return np.where(IS_COUNT, np.log(np.maximum(statistics, MIN_COUNT)), statistics)


def strongest_features(features: Sequence[Feature]) -> tuple[Feature, ...]:
    """The few features with the largest effects, without a measure of size that only repeats another."""
    chosen: list[Feature] = []
    for feature in sorted(features, key=lambda feature: -round(abs(feature.effect), 9)):
        sizes = {other.statistic for other in [*chosen, feature]} & SIZE_STATISTICS
        is_redundant = "edges" in sizes and len(sizes) > 1
        if not is_redundant:
            chosen.append(feature)
    return tuple(chosen[:MAX_FEATURES])


def join_phrases(features: Sequence[Feature], where: str) -> str:
    """List the features in words. Only the first says `where` the other value is from."""
    first, *others = features
    phrases = [first.phrase(f" {where}"), *(feature.phrase() for feature in others)]
    if len(phrases) == 1:
        return phrases[0]
    return f"{', '.join(phrases[:-1])} and {phrases[-1]}"


def _format_number(number: float, is_count: bool, digits: int) -> str:
    if not is_count:
        # Adding 0.0 turns -0.0 into 0.0.
        return f"{round(number, digits) + 0.0:.{digits}f}"
    if number >= 10**digits:
        return f"{number:,.0f}"
    return f"{number:.{digits + 1}g}"
