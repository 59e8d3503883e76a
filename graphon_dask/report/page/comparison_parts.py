"""The page's parts on the tests: statistics by group, motif ratios, and the pairs that differ."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from graphon_dask.methods.inference.group_result import GroupTestResult
from graphon_dask.methods.inference.many_pairs_result import ManyPairsResult
from graphon_dask.methods.inference.two_sample_result import TwoSampleResult
from graphon_dask.methods.metrics import histogram_metric_named
from graphon_dask.report.colours import colour
from graphon_dask.report.conclusions import LEVEL, figure, pvalue_text
from graphon_dask.report.findings import shown_clusters, tested_groups
from graphon_dask.report.page.charts import Axis, Box, Heatmap, axis_for, box_of, difference_map, histogram_map

MOST_GROUPS = 20
# Older tests of single pairs get a line each.
MOST_PAIRS = 10
MOTIF_WORDS = {
    "edge": "density",
    "wedge": "wedges (hubs)",
    "triangle": "triangles",
    "path": "3-paths",
    "square": "4-cycles",
}


@dataclass(frozen=True)
class Panel:
    """One statistic, with each group's name, colour and box. `evidence` is empty if it was not tested."""

    name: str
    evidence: str
    differs: bool
    axis: Axis
    boxes: list[tuple[str, str, Box]]


def shown_groups(test: GroupTestResult) -> dict[int, str]:
    """The largest groups in their order, each with its colour. The map gives them the same."""
    sizes = np.bincount(tested_groups(test).codes)
    largest = sorted(np.argsort(-sizes, kind="stable")[:MOST_GROUPS].tolist())
    return {code: colour(place) for place, code in enumerate(largest)}


def group_panels(test: GroupTestResult) -> list[Panel]:
    """The strongest first. A statistic that hardly varies has no panel."""
    tested = {row["name"]: row for row in test.details.statistics}
    groups, panels = tested_groups(test), []
    for name in tested or test.tested.statistics:
        if (values := test.tested.statistics.get(name)) is None:
            continue
        boxes = [
            (groups.levels[code], tint, box_of(values[groups.codes == code]))
            for code, tint in shown_groups(test).items()
        ]
        evidence, differs = "", False
        if row := tested.get(name):
            effect = f"R² = {row['r_squared']:.2g}" if row["cohens_d"] is None else f"d = {abs(row['cohens_d']):.2f}"
            evidence, differs = f"{pvalue_text(row['adjusted_pvalue'])}, {effect}", row["adjusted_pvalue"] <= LEVEL
        axis = axis_for([box for _, _, box in boxes])
        if differs or axis.low < axis.high:
            panels.append(Panel(name, evidence, differs, axis, boxes))
    return panels


@dataclass(frozen=True)
class Ratio:
    """`span` and `at` are positions on an axis whose middle is a ratio of 1, or None where nothing is known."""

    name: str
    text: str
    differs: bool
    span: tuple[float, float] | None
    at: float | None


def motif_ratios(motifs: list[dict[str, Any]]) -> tuple[list[Ratio], Axis]:
    finite = [value for motif in motifs for value in (motif["ratio"], *motif["interval"]) if value]
    widest = max((max(value, 1 / value) for value in finite), default=2)
    reach = next((end for end in (1.1, 1.25, 1.5, 2, 4, 10, 100) if end >= widest), 1000)
    axis, ratios = Axis(1 / reach, reach, is_log=True), []
    for motif in motifs:
        name, ratio, (low, high) = MOTIF_WORDS.get(motif["name"], motif["name"]), motif["ratio"], motif["interval"]
        if ratio is None and not motif["b"]:
            ratios.append(Ratio(name, "none to compare", False, None, None))
            continue
        low, high = low or 0, np.inf if high is None else high
        interval = f"{figure(low)} to {'any' if high == np.inf else figure(high)}"
        text = f"{'only in B' if ratio is None else figure(ratio)} ({interval})"
        at = None if ratio is None else axis.at(ratio)
        ratios.append(Ratio(name, text, not low <= 1 <= high, (axis.at(low), axis.at(high)), at))
    return ratios, axis


def pair_histograms(test: TwoSampleResult) -> list[tuple[str, Heatmap]]:
    """A's and B's on one scale, and their difference. If the test divided them by their means, so are these."""
    if test.histograms is None:
        return []
    a, b = histogram_metric_named("l2", test.normalize).transform(test.histograms)
    return [("A", histogram_map(a, beside=b)), ("B", histogram_map(b, beside=a)), ("B less A", difference_map(b - a))]


def null_bars(test: TwoSampleResult) -> tuple[list[float], Axis] | None:
    """The heights of a histogram of the replicates, on an axis that also holds the observed distance."""
    if not len(test.null):
        return None
    axis = Axis(0, 1.1 * max(test.null.max(), test.observed) or 1)
    counts = np.histogram(test.null, 50, (axis.low, axis.high))[0]
    return (100 * counts / counts.max()).round(1).tolist(), axis


def differing_shares(test: ManyPairsResult, labels: np.ndarray) -> list[tuple[int, list[float | None]]]:
    """For each two clusters, the share of their tested pairs that differ. A cluster with no such pair has no row."""
    shown = shown_clusters(labels)
    side = len(shown) + 1
    # The last place takes other clusters, and graphs that the report leaves out.
    place = np.full(labels.max() + 2, len(shown), np.int16)
    place[shown] = np.arange(len(shown))
    of_graph = place[np.append(labels, -1)]
    cells = of_graph[test.columns["a"]] * side + of_graph[test.columns["b"]]
    chosen = (cells, cells[test.is_rejected])
    counts = np.stack([np.bincount(each, minlength=side**2).reshape(side, side) for each in chosen])
    pairs, differing = (counts + counts.transpose(0, 2, 1))[:, :-1, :-1].tolist()
    return [
        (label, [count / total if total else None for count, total in zip(differing[row], pairs[row], strict=True)])
        for row, label in enumerate(shown)
        if any(pairs[row])
    ]
