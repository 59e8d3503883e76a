"""How one of the familiar statistics sets some graphs apart, and the words for it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from graphon_dask.methods.descriptors.profile_blocks import STATISTICS


@dataclass(frozen=True)
class Wording:
    """The words for a high and a low value: `marked` beyond `high_from` and `low_to`, and otherwise `mild`.

    `least` is the smallest difference of note: of logarithms for a count, else of the values.
    """

    marked: tuple[str, str]
    mild: tuple[str, str]
    least: float
    named: str = ""
    is_count: bool = False
    high_from: float = -math.inf
    low_to: float = math.inf


WORDINGS = {
    "nodes": Wording(("many nodes", "few nodes"), ("more nodes", "fewer nodes"), 0.15, is_count=True),
    "edges": Wording(("many edges", "few edges"), ("more edges", "fewer edges"), 0.15, is_count=True),
    "mean_degree": Wording(
        ("high degrees", "low degrees"), ("higher degrees", "lower degrees"), 0.08, "mean ", True, high_from=8, low_to=5
    ),
    "degree_spread": Wording(
        ("strong hubs", "few hubs"),
        ("more uneven degrees", "more even degrees"),
        0.05,
        "degree spread ",
        high_from=0.8,
        low_to=0.6,
    ),
    "clustering_coefficient": Wording(
        ("many triangles", "few triangles"),
        ("more triangles", "fewer triangles"),
        0.02,
        "clustering ",
        high_from=0.15,
        low_to=0.1,
    ),
    "assortativity": Wording(
        ("nodes joined to others of like degree", "high degrees joined to low ones"),
        ("higher assortativity", "lower assortativity"),
        0.05,
        "r = ",
        high_from=0.15,
        low_to=-0.15,
    ),
    "components": Wording(
        ("many components", "few components"), ("more components", "fewer components"), 0.3, "", True, high_from=5
    ),
    "community_strength": Wording(
        ("strong communities", "weak communities"),
        ("stronger communities", "weaker communities"),
        0.04,
        high_from=0.7,
        low_to=0.6,
    ),
}
LEAST = np.array([WORDINGS[name].least for name in STATISTICS])
IS_COUNT = np.array([WORDINGS[name].is_count for name in STATISTICS])
# Any two of these give the third.
SIZES = ("nodes", "edges", "mean_degree")


@dataclass(frozen=True)
class Feature:
    """`value` and `elsewhere` are medians. `effect` is signed, and larger the better the statistic separates."""

    statistic: str
    value: float
    elsewhere: float
    effect: float

    def phrase(self, where: str = "") -> str:
        wording = WORDINGS[self.statistic]
        higher = self.value > self.elsewhere
        if wording.is_count:
            gap = abs(math.log(max(self.value, 0.1) / max(self.elsewhere, 0.1)))
        else:
            gap = abs(self.value - self.elsewhere)
        # Twice next to nothing is still not many.
        marked = self.value >= wording.high_from if higher else self.value <= wording.low_to
        words = wording.marked if marked and gap >= 2 * wording.least else wording.mild
        digits = 2
        while digits < 6 and len({_figure(x, wording.is_count, digits) for x in (self.value, self.elsewhere)}) == 1:
            digits += 1
        value, elsewhere = (_figure(x, wording.is_count, digits) for x in (self.value, self.elsewhere))
        return f"{words[0] if higher else words[1]} ({wording.named}{value} against {elsewhere}{where})"


def comparable(statistics: np.ndarray) -> np.ndarray:
    """Counts as logarithms, so that differences are ratios."""
    return np.where(IS_COUNT, np.log(np.maximum(statistics, 0.1)), statistics)


def leading(features: Sequence[Feature], count: int = 3) -> tuple[Feature, ...]:
    """The strongest few, without a measure of size that only repeats another."""
    chosen: list[Feature] = []
    for feature in sorted(features, key=lambda feature: -round(abs(feature.effect), 9)):
        sizes = {other.statistic for other in [*chosen, feature]}.intersection(SIZES)
        if len(sizes) < 2 or "edges" not in sizes:
            chosen.append(feature)
    return tuple(chosen[:count])


def sentence(features: Sequence[Feature], where: str) -> str:
    phrases = [feature.phrase(f" {where}" if place == 0 else "") for place, feature in enumerate(features)]
    return phrases[0] if len(phrases) == 1 else f"{', '.join(phrases[:-1])} and {phrases[-1]}"


def _figure(number: float, is_count: bool, digits: int) -> str:
    if not is_count:
        return f"{round(number, digits) + 0.0:.{digits}f}"
    return f"{number:,.0f}" if number >= 10**digits else f"{number:.{digits + 1}g}"
