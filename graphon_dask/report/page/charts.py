"""The numbers behind the page's small charts. Positions are percentages, and the templates draw them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from graphon_dask.methods.layout.drawing import Drawing
from graphon_dask.report.colours import AMOUNTS, CHANGES, shades
from graphon_dask.report.wording import format_number

# A histogram with more bins than this is averaged into bands.
MOST_BANDS = 12
# Values that span more than this ratio get a logarithmic axis.
LOG_RATIO = 20


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    is_log: bool = False

    def at(self, value: float) -> float:
        """Return a value's position, from 0 to 100. A value beyond an end is put at that end."""
        if self.high <= self.low:
            return 50
        scale = np.log if self.is_log else float
        clipped = min(max(value, self.low), self.high)
        position = 100 * (scale(clipped) - scale(self.low)) / (scale(self.high) - scale(self.low))
        return round(float(position), 1)


class Box(NamedTuple):
    """A box plot, whose whiskers end at the 5th and 95th percentiles."""

    low_whisker: float
    low_quartile: float
    median: float
    high_quartile: float
    high_whisker: float


def box_of(values: np.ndarray) -> Box:
    return Box(*np.quantile(values, [0.05, 0.25, 0.5, 0.75, 0.95]).tolist())


def axis_for(boxes: Sequence[Box], least_span: float = 0) -> Axis:
    """Choose an axis that holds the boxes and their whiskers, but no whisker that would squeeze them into a corner.

    It spans at least `least_span` times its middle value, so that a tiny difference does not fill an unlabelled axis.
    """
    lowest = min(box.low_whisker for box in boxes)
    highest = max(box.high_whisker for box in boxes)
    if lowest > 0 and highest > LOG_RATIO * lowest:
        return Axis(lowest, highest, is_log=True)
    low_quartile = min(box.low_quartile for box in boxes)
    high_quartile = max(box.high_quartile for box in boxes)
    longest_whisker = 1.5 * (high_quartile - low_quartile) or np.inf
    low = max(lowest, low_quartile - longest_whisker)
    high = min(highest, high_quartile + longest_whisker)
    padding = max(least_span * abs(low + high) / 2 - (high - low), 0)
    return Axis(low - padding / 2, high + padding / 2)


class Cell(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    colour: str


@dataclass(frozen=True)
class Heatmap:
    """A histogram in colour. `low` and `high` label the ends of the colour `ramp`."""

    cells: list[Cell]
    ramp: tuple[str, ...]
    low: str
    high: str


def rank_position(share: float) -> float:
    """Return where a share of the nodes, low degrees first, ends on an axis. The top tenth has a third of the axis."""
    return round(100 * (1 - (1 - share) ** 0.5), 1)


def histogram_map(histogram: np.ndarray, beside: np.ndarray | None = None) -> Heatmap:
    """Colour a histogram on a square-root scale.

    The scale is its own, so that a sparse cluster is not blank, or else is shared with the histogram `beside` it.
    """
    bands = _band_means(histogram)
    largest = bands.max()
    if beside is not None:
        largest = max(largest, _band_means(beside).max())
    colours = shades(np.sqrt(bands / (largest or 1)).ravel(), AMOUNTS)
    return Heatmap(_cells(len(histogram), colours), AMOUNTS, "0", format_number(largest))


def difference_map(difference: np.ndarray) -> Heatmap:
    """Colour the difference of two histograms on a scale whose middle is zero."""
    bands = _band_means(difference)
    largest = np.abs(bands).max()
    colours = shades((1 + bands / (largest or 1)).ravel() / 2, CHANGES)
    return Heatmap(_cells(len(difference), colours), CHANGES, format_number(-largest), f"+{format_number(largest)}")


def _band_bounds(n0: int) -> np.ndarray:
    """Return the first bin of each band, and then n0. Bands of low degree take the most bins."""
    if n0 <= MOST_BANDS:
        return np.arange(n0 + 1)
    shares = 1 - np.linspace(0, 1, MOST_BANDS + 1) ** 2
    return np.unique((n0 * shares).round().astype(int))


def _band_means(histogram: np.ndarray) -> np.ndarray:
    bounds = _band_bounds(len(histogram))
    row_sums = np.add.reduceat(histogram, bounds[:-1], axis=0)
    sums = np.add.reduceat(row_sums, bounds[:-1], axis=1)
    widths = np.diff(bounds)
    return sums / np.outer(widths, widths)


def _cells(n0: int, colours: list[str]) -> list[Cell]:
    """Lay out a rectangle for each pair of bands, row by row from the bottom left. In SVG, y runs downwards."""
    positions = [rank_position(bound / n0) for bound in _band_bounds(n0).tolist()]
    rectangles = product(pairwise(positions), repeat=2)
    return [
        Cell(left, round(100 - top, 1), round(right - left, 1), round(top - bottom, 1), colour)
        for ((bottom, top), (left, right)), colour in zip(rectangles, colours, strict=True)
    ]


@dataclass(frozen=True)
class Sketch:
    """A drawing as SVG paths: one of the edges, and one of the nodes of each dot size. `note` says what is left out."""

    edges: str
    opacity: float
    dots: dict[int, str]
    note: str


def sketch_of(drawing: Drawing) -> Sketch:
    """Turn a drawing into paths. The more nodes and edges it has, the smaller its dots and the fainter its lines."""
    points = [f"{x} {y}" for x, y in drawing.places]
    degrees = np.bincount(np.array(drawing.edges, int).ravel(), minlength=len(points))
    usual_size = np.clip(105 / np.sqrt(len(points)), 5, 16)
    relative_degrees = np.clip((degrees + 1) / (degrees.mean() + 1), 0.5, 12)
    sizes = (usual_size * relative_degrees**0.35).round().astype(int)
    # A line of no length is drawn as a dot, given round caps.
    dots = {size: "".join(f"M{points[node]}h0" for node in np.flatnonzero(sizes == size)) for size in np.unique(sizes)}
    edges = "".join(f"M{points[u]} {points[v]}" for u, v in drawing.edges)
    opacity = float(np.clip(9 / np.sqrt(len(drawing.edges) + 1), 0.15, 0.7).round(2))
    return Sketch(edges, opacity, dots, _partial_note(drawing))


def _partial_note(drawing: Drawing) -> str:
    """Say which of a graph's nodes and edges a drawing has, unless it has them all."""
    parts = []
    whose = "its"
    if drawing.part != "all":
        how = "picked at random" if drawing.part == "random" else "near one another"
        parts.append(f"{len(drawing.places):,} of its {drawing.n_nodes:,} nodes, {how}")
        whose = "their"
    n_drawn = len(drawing.edges)
    if n_drawn < drawing.edges_among:
        which = f"the {n_drawn:,} heaviest" if drawing.by_weight else f"a random {n_drawn:,}"
        parts.append(f"{which} of {whose} {drawing.edges_among:,} edges")
    return f"Only a part: {', and '.join(parts)}." if parts else ""
