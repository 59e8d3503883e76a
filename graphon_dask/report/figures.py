"""Figures for a paper, by matplotlib. They use no pyplot state, so they suit threads and servers."""

from typing import Any

import numpy as np
from matplotlib.colors import LogNorm, PowerNorm
from matplotlib.figure import Figure

from graphon_dask.methods.inference.many_pairs_result import ManyPairsResult
from graphon_dask.report.colours import PALETTE, colour
from graphon_dask.report.findings import Findings

MOST_MEANS = 24
MOST_IN_MATRIX = 500


def matrix_order(findings: Findings) -> np.ndarray:
    """The places of the graphs that the matrices show: an even sample, cluster by cluster."""
    labels = findings.labels
    order = np.lexsort((-findings.clustering.silhouettes, labels))
    shown = order[np.linspace(0, len(labels) - 1, min(len(labels), MOST_IN_MATRIX)).round().astype(int)]
    # Within a cluster, the first principal axis puts like graphs side by side.
    return shown[np.lexsort((findings.geometry.positions[shown, 0], labels[shown]))]


def draw_all(findings: Findings, shown: np.ndarray, distances: np.ndarray) -> dict[str, Figure]:
    """`distances` are those among the graphs `shown`."""
    geometry, labels, tests = findings.geometry, findings.labels, findings.tests
    figures = {
        "distances": _distances(labels[shown], distances),
        "map": _map(geometry.positions, labels, "first principal axis", "second principal axis"),
        "means": _means(findings),
        "sizes": _sizes(findings),
    }
    if findings.clustering.separation and geometry.places is not None:
        figures["neighbourhoods"] = _map(geometry.places, labels[findings.listed], "t-SNE 1", "t-SNE 2")
    if len(geometry.means) > 1:
        figures["differences"] = _differences(findings)
    evidence = findings.clustering.k_evidence
    if evidence and evidence["scores"]:
        figures["k"] = _evidence(evidence)
    # Tests are numbered through the three kinds, though a group test has no figure.
    for number, many in enumerate(tests.many, 1 + len(tests.groups)):
        figures[f"test-{number}"] = _pvalues(labels, shown, many)
    for number, pair in enumerate(tests.pairs, 1 + len(tests.groups) + len(tests.many)):
        if len(pair.null):
            figures[f"test-{number}"] = _null(pair.null, pair.observed)
    return figures


def _axes(width: float, height: float, rows: int = 1, columns: int = 1) -> tuple[Figure, Any]:
    figure = Figure((width, height), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False).ravel()
    for each in axes:
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _by_cluster(labels: np.ndarray, matrix: np.ndarray, label: str, **style: Any) -> Figure:
    figure, (axes,) = _axes(5.6, 4.7)
    figure.colorbar(axes.imshow(matrix, interpolation="nearest", **style), label=label, shrink=0.85)
    clusters, sizes = np.unique(labels, return_counts=True)
    ends = np.cumsum(sizes) - 0.5
    for end in ends[:-1]:
        axes.axhline(end, color="white", linewidth=1)
        axes.axvline(end, color="white", linewidth=1)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(ends - sizes / 2, map(str, clusters))
        axis.set_label_text("networks, by cluster")
    return figure


def _distances(labels: np.ndarray, distances: np.ndarray) -> Figure:
    # The zero diagonal, or one far outlier, would leave everything else the same colour.
    apart = distances[distances > 0]
    low, high = np.quantile(apart, [0.01, 0.98]) if len(apart) > 2 else (0, apart.max(initial=0) or 1)
    return _by_cluster(labels, distances, "distance (extremes clipped)", cmap="cividis", vmin=low, vmax=high)


def _pvalues(labels: np.ndarray, shown: np.ndarray, test: ManyPairsResult) -> Figure:
    # The last entry, and the last row and column, take the graphs that are not shown.
    place, matrix = np.full(len(labels) + 1, -1), np.full((len(shown) + 1,) * 2, np.nan)
    place[shown] = np.arange(len(shown))
    a, b, alpha = place[test.columns["a"]], place[test.columns["b"]], test.design.alpha
    matrix[a, b] = matrix[b, a] = test.columns["adjusted_pvalue"]
    matrix = np.maximum(matrix[:-1, :-1], 1e-12)
    scale = LogNorm(min(np.nanmin(matrix, initial=1), alpha / 2), 1)
    label = f"corrected p-value (the line is at {alpha:g})"
    figure = _by_cluster(labels[shown], matrix, label, cmap="cividis_r", norm=scale)
    figure.axes[-1].axhline(alpha, color="black", linewidth=2)
    return figure


def _map(places: np.ndarray, labels: np.ndarray, across: str, up: str) -> Figure:
    figure, (axes,) = _axes(5.6, 4.7)
    for label in range(labels.max() + 1):
        points, size = places[labels == label], 24 if len(labels) < 500 else 4
        axes.scatter(*points.T, s=size, color=colour(label), linewidths=0, label=f"cluster {label}", rasterized=True)
    axes.set(xlabel=across, ylabel=up)
    axes.set_aspect("equal", "datalim")
    axes.legend(frameon=False)
    return figure


def _panels(stack: np.ndarray, label: str, **style: Any) -> Figure:
    stack = stack[:MOST_MEANS]
    columns = min(len(stack), 4)
    rows = -(-len(stack) // columns)
    figure, axes = _axes(2.6 * columns + 1.2, 2.8 * rows, rows, columns)
    for cluster, (each, cells) in enumerate(zip(axes, stack, strict=False)):
        image = each.imshow(cells, origin="lower", extent=(0, 100, 0, 100), **style)
        each.set(title=f"cluster {cluster}", xlabel="degree percentile", xticks=(0, 50, 100), yticks=(0, 50, 100))
        each.set_ylabel("degree percentile" if cluster % columns == 0 else "")
    for each in axes[len(stack) :]:
        each.set_axis_off()
    figure.colorbar(image, ax=axes, label=label, shrink=0.85)
    return figure


def _unit(findings: Findings) -> str:
    return "mean weight" if findings.is_weighted else "edge density"


def _means(findings: Findings) -> Figure:
    scale = PowerNorm(0.5, 0, findings.geometry.means.max() or 1)
    return _panels(findings.geometry.means, f"{_unit(findings)} (square-root scale)", cmap="cividis", norm=scale)


def _differences(findings: Findings) -> Figure:
    apart = findings.geometry.means - findings.geometry.means.mean(axis=0)
    most = np.abs(apart).max() or 1
    return _panels(apart, f"difference in {_unit(findings)}", cmap="RdBu_r", vmin=-most, vmax=most)


def _sizes(findings: Findings) -> Figure:
    figure, axes = _axes(9, 3, 1, 2)
    labels = range(len(findings.geometry.means))
    for each, name in zip(axes, ("nodes", "density"), strict=True):
        values = findings.statistics[name]
        style = {
            "patch_artist": True,
            "medianprops": {"color": "black"},
            "flierprops": {"marker": ".", "markersize": 3},
        }
        boxes = each.boxplot([values[findings.labels == label] for label in labels], positions=labels, **style)
        for label, box in enumerate(boxes["boxes"]):
            box.set(facecolor=colour(label), alpha=0.75)
        scale = {"yscale": "log"} if 0 < 20 * values.min() < values.max() else {"ylim": (0, 1.1 * values.max() or 1)}
        each.set(xlabel="cluster", ylabel=name, **scale)
    return figure


def _evidence(evidence: dict[str, Any]) -> Figure:
    figure, (axes,) = _axes(6, 2.7)
    ks, scores = ([entry[key] for entry in evidence["scores"]] for key in ("k", "score"))
    axes.bar(ks, scores, color=PALETTE[0])
    axes.axhline(evidence["threshold"], color=PALETTE[5], linestyle="--", label="clear above this line")
    axes.set(xlabel="number of clusters", ylabel="eigengap score", xticks=ks)
    axes.set_ylim(0, 1.25 * max(*scores, evidence["threshold"]))
    axes.legend(frameon=False, loc="upper right")
    return figure


def _null(null: np.ndarray, observed: float) -> Figure:
    figure, (axes,) = _axes(6, 2.7)
    axes.hist(null, 40, range=(0, 1.05 * max(null.max(), observed) or 1), color=PALETTE[0], label="null")
    axes.axvline(observed, color=PALETTE[5], linewidth=2, label="observed")
    axes.set(xlabel="distance", ylabel="replicates")
    axes.legend(frameon=False)
    return figure
