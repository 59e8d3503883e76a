"""The page's parts on the tests: statistics by group, motif ratios, and the pairs that differ."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from graphon_dask.methods.groups.result import GroupTestResult
from graphon_dask.methods.inference.many_pairs_result import ManyPairsResult
from graphon_dask.methods.inference.motif_comparison import MotifRatio
from graphon_dask.methods.inference.motif_evidence import LEVEL
from graphon_dask.methods.inference.two_sample_result import TwoSampleResult
from graphon_dask.methods.metrics import histogram_metric_named
from graphon_dask.report.colours import colour
from graphon_dask.report.findings import largest_groups, shown_clusters, tested_groups
from graphon_dask.report.page.charts import Axis, Box, Heatmap, axis_for, box_of, difference_map, histogram_map
from graphon_dask.report.wording import format_number, format_pvalue

MOST_GROUPS = 20
# Tests of single pairs beyond the newest this many get only a line each.
MOST_PAIRS = 10
NULL_BARS = 50
# The axis of motif ratios ends at the first of these that holds them all, or else at the last.
RATIO_LIMITS = (1.1, 1.25, 1.5, 2, 4, 10, 100, 1000)
MOTIF_TITLES = {
    "edge": "density",
    "wedge": "wedges (hubs)",
    "triangle": "triangles",
    "path": "3-paths",
    "square": "4-cycles",
}


class GroupBox(NamedTuple):
    level: str
    colour: str
    box: Box


@dataclass(frozen=True)
class Panel:
    """One statistic, with a box for each group. `evidence` is empty if the statistic was not tested."""

    name: str
    evidence: str
    differs: bool
    axis: Axis
    boxes: list[GroupBox]


@dataclass(frozen=True)
class GroupChart:
    """The statistics of a test's groups. `levels` names the largest of its `n_groups`, which are those shown."""

    levels: list[str]
    n_groups: int
    panels: list[Panel]


def group_chart(test: GroupTestResult) -> GroupChart:
    """Make a panel for each statistic, the strongest first, but none for one that hardly varies."""
    groups = tested_groups(test)
    # The map chooses and colours groups in the same way.
    shown = largest_groups(groups.codes, MOST_GROUPS)
    outcomes = {outcome["name"]: outcome for outcome in test.details.statistics}
    panels = []
    for name in outcomes or test.tested.statistics:
        values = test.tested.statistics.get(name)
        if values is None:
            continue
        boxes = [
            GroupBox(groups.levels[code], colour(index), box_of(values[groups.codes == code]))
            for index, code in enumerate(shown)
        ]
        panel = _panel(name, boxes, outcomes.get(name))
        if panel.differs or panel.axis.low < panel.axis.high:
            panels.append(panel)
    return GroupChart([groups.levels[code] for code in shown], len(groups.levels), panels)


def _panel(name: str, boxes: list[GroupBox], outcome: dict[str, Any] | None) -> Panel:
    """Make a statistic's panel. `outcome` is its entry in `GroupComparison.statistics`, if it was tested."""
    axis = axis_for([group.box for group in boxes])
    if outcome is None:
        return Panel(name, evidence="", differs=False, axis=axis, boxes=boxes)
    if outcome["cohens_d"] is None:
        effect = f"R² = {outcome['r_squared']:.2g}"
    else:
        effect = f"d = {abs(outcome['cohens_d']):.2f}"
    pvalue = outcome["adjusted_pvalue"]
    return Panel(name, evidence=f"{format_pvalue(pvalue)}, {effect}", differs=pvalue <= LEVEL, axis=axis, boxes=boxes)


@dataclass(frozen=True)
class RatioRow:
    """One motif's ratio. `at` is its position on the axis and `span` its interval's, or None where it is unknown."""

    name: str
    text: str
    differs: bool
    span: tuple[float, float] | None
    at: float | None


class RatioChart(NamedTuple):
    """The motifs' ratios, on a logarithmic axis whose middle is 1."""

    rows: list[RatioRow]
    axis: Axis


def ratio_chart(motifs: Sequence[MotifRatio]) -> RatioChart:
    values = [value for motif in motifs for value in (motif.ratio, *motif.interval) if 0 < value < math.inf]
    widest = max((max(value, 1 / value) for value in values), default=2)
    limit = next((limit for limit in RATIO_LIMITS if limit >= widest), RATIO_LIMITS[-1])
    axis = Axis(1 / limit, limit, is_log=True)
    return RatioChart([_ratio_row(motif, axis) for motif in motifs], axis)


def _ratio_row(motif: MotifRatio, axis: Axis) -> RatioRow:
    """Describe and position one ratio, which is undefined if graph A lacks the motif."""
    name = MOTIF_TITLES.get(motif.name, motif.name)
    if math.isfinite(motif.ratio):
        ratio_text = format_number(motif.ratio)
        position = axis.at(motif.ratio)
    elif 0 < motif.b < math.inf:
        ratio_text = "only in B"
        position = None
    else:
        return RatioRow(name, "none to compare", differs=False, span=None, at=None)
    low, high = motif.interval
    if not math.isfinite(low):
        low = 0
    if not math.isfinite(high):
        high = math.inf
    high_text = "any" if high == math.inf else format_number(high)
    text = f"{ratio_text} ({format_number(low)} to {high_text})"
    return RatioRow(name, text, differs=not low <= 1 <= high, span=(axis.at(low), axis.at(high)), at=position)


def pair_heatmaps(test: TwoSampleResult) -> dict[str, Heatmap]:
    """Colour the two histograms on one scale, and their difference. They are normalised if the test's were."""
    if test.histograms is None:
        return {}
    a, b = histogram_metric_named("l2", test.normalize).transform(test.histograms)
    return {"A": histogram_map(a, beside=b), "B": histogram_map(b, beside=a), "B less A": difference_map(b - a)}


class NullChart(NamedTuple):
    """A histogram of a test's replicates, on an axis that also holds the observed distance."""

    heights: list[float]
    axis: Axis


def null_chart(test: TwoSampleResult) -> NullChart | None:
    if not len(test.null):
        return None
    axis = Axis(0, 1.1 * max(test.null.max(), test.observed) or 1)
    counts, _ = np.histogram(test.null, NULL_BARS, (axis.low, axis.high))
    return NullChart((100 * counts / counts.max()).round(1).tolist(), axis)


def differing_shares(test: ManyPairsResult, labels: np.ndarray) -> dict[int, list[float | None]]:
    """For each two shown clusters, give the share of their tested pairs that differ, or None if none was tested.

    A cluster with no tested pair at all has no row.
    """
    shown = shown_clusters(labels)
    # An extra last row and column take the other clusters, and the graphs that the report leaves out (index -1).
    side = len(shown) + 1
    row_of_cluster = np.full(labels.max() + 2, side - 1, np.int16)
    row_of_cluster[shown] = np.arange(len(shown))
    row_of_graph = row_of_cluster[np.append(labels, -1)]
    cells = row_of_graph[test.columns["a"]] * side + row_of_graph[test.columns["b"]]
    n_tested = _symmetric_counts(cells, side)
    n_differing = _symmetric_counts(cells[test.is_rejected], side)
    shares = {}
    for label, tested, differing in zip(shown, n_tested, n_differing, strict=True):
        if any(tested):
            shares[label] = [count / total if total else None for count, total in zip(differing, tested, strict=True)]
    return shares


def _symmetric_counts(cells: np.ndarray, side: int) -> list[list[int]]:
    """Count flat indices in a square table, add its transpose, and drop its last row and column."""
    counts = np.bincount(cells, minlength=side**2).reshape(side, side)
    return (counts + counts.T)[:-1, :-1].tolist()
