"""The numbers behind the page's small charts. Positions are percentages, and the templates draw them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from graphon_dask.methods.layout.drawing import Drawing
from graphon_dask.report.colours import AMOUNTS, CHANGES, shades
from graphon_dask.report.conclusions import figure

MOST_BANDS = 12


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    is_log: bool = False

    def at(self, value: float) -> float:
        """A value beyond an end is put at that end."""
        if self.high <= self.low:
            return 50
        scale = np.log if self.is_log else float
        low, high, inside = scale(self.low), scale(self.high), scale(min(max(value, self.low), self.high))
        return round(float(100 * (inside - low) / (high - low)), 1)


@dataclass(frozen=True)
class Box:
    """The 5th, 25th, 50th, 75th and 95th percentiles."""

    values: list[float]

    @property
    def median(self) -> float:
        return self.values[2]


def box_of(values: np.ndarray) -> Box:
    return Box(np.quantile(values, [0.05, 0.25, 0.5, 0.75, 0.95]).tolist())


def axis_for(boxes: Sequence[Box], least_span: float = 0) -> Axis:
    """It holds the whiskers, but none that would squeeze all the boxes into a corner.

    It spans at least `least_span` of its middle value, so that an axis with no numbers magnifies no trifle.
    """
    least, low, _, high, most = np.array([box.values for box in boxes]).T
    if least.min() > 0 and most.max() > 20 * least.min():
        return Axis(least.min(), most.max(), is_log=True)
    reach = 1.5 * (high.max() - low.min()) or np.inf
    start, end = max(least.min(), low.min() - reach), min(most.max(), high.max() + reach)
    lacking = max(least_span * abs(start + end) / 2 - (end - start), 0)
    return Axis(start - lacking / 2, end + lacking / 2)


@dataclass(frozen=True)
class Heatmap:
    """`cells` are (x, y, width, height, colour). `low` and `high` name the ends of the `ramp`."""

    cells: list[tuple[float, float, float, float, str]]
    ramp: tuple[str, ...]
    low: str
    high: str


def rank_position(share: float) -> float:
    """Where a share of the nodes, low degrees first, ends on an axis. The top tenth has a third of it."""
    return round(100 * (1 - (1 - share) ** 0.5), 1)


def histogram_map(histogram: np.ndarray, beside: np.ndarray | None = None) -> Heatmap:
    """On a square-root scale of its own, so that a sparse cluster is not blank; or on one shared with `beside`."""
    ends, cells = _banded(histogram)
    most = max(cells.max(), 0 if beside is None else _banded(beside)[1].max())
    return Heatmap(_cells(ends, shades(np.sqrt(cells / (most or 1)).ravel(), AMOUNTS)), AMOUNTS, "0", figure(most))


def difference_map(difference: np.ndarray) -> Heatmap:
    ends, cells = _banded(difference)
    most = np.abs(cells).max()
    colours = shades((1 + cells / (most or 1)).ravel() / 2, CHANGES)
    return Heatmap(_cells(ends, colours), CHANGES, figure(-most), f"+{figure(most)}")


def _banded(histogram: np.ndarray) -> tuple[list[float], np.ndarray]:
    """The bands' ends and their cells. Many bins are averaged into few bands, those of low degree the most."""
    n0 = len(histogram)
    cuts = np.arange(n0 + 1)
    if n0 > MOST_BANDS:
        cuts = np.unique((n0 * (1 - np.linspace(0, 1, MOST_BANDS + 1) ** 2)).round().astype(int))
    sums = np.add.reduceat(np.add.reduceat(histogram, cuts[:-1], axis=0), cuts[:-1], axis=1)
    return [rank_position(cut / n0) for cut in cuts.tolist()], sums / np.outer(np.diff(cuts), np.diff(cuts))


def _cells(ends: list[float], colours: list[str]) -> list[tuple[float, float, float, float, str]]:
    spans = product(pairwise(ends), repeat=2)
    return [
        (left, round(100 - top, 1), round(right - left, 1), round(top - bottom, 1), colour)
        for ((bottom, top), (left, right)), colour in zip(spans, colours, strict=True)
    ]


@dataclass(frozen=True)
class Sketch:
    """SVG paths: the edges, and the nodes of each dot size. `note` says what is left out."""

    edges: str
    opacity: float
    dots: dict[int, str]
    note: str


def sketch_of(drawing: Drawing) -> Sketch:
    places, count = [f"{x} {y}" for x, y in drawing.places], len(drawing.places)
    degree = np.bincount(np.array(drawing.edges, int).ravel(), minlength=count)
    usual = np.clip(105 / np.sqrt(count), 5, 16)
    sizes = (usual * np.clip((degree + 1) / (degree.mean() + 1), 0.5, 12) ** 0.35).round().astype(int)
    dots = {size: "".join(f"M{places[node]}h0" for node in np.flatnonzero(sizes == size)) for size in np.unique(sizes)}
    edges = "".join(f"M{places[u]} {places[v]}" for u, v in drawing.edges)
    opacity = float(np.clip(9 / np.sqrt(len(drawing.edges) + 1), 0.15, 0.7).round(2))
    return Sketch(edges, opacity, dots, _left_out(drawing))


def _left_out(drawing: Drawing) -> str:
    shown, notes = len(drawing.edges), []
    if drawing.part != "all":
        how = "picked at random" if drawing.part == "random" else "near one another"
        notes.append(f"{len(drawing.places):,} of its {drawing.n_nodes:,} nodes, {how}")
    if shown < drawing.edges_among:
        which = f"the {shown:,} heaviest" if drawing.by_weight else f"a random {shown:,}"
        notes.append(f"{which} of {'their' if notes else 'its'} {drawing.edges_among:,} edges")
    return f"Only a part: {', and '.join(notes)}." if notes else ""
