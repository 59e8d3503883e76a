"""Figures for a paper, by matplotlib. They use no pyplot state, so they suit threads and servers."""

import math
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm, PowerNorm
from matplotlib.figure import Figure

from graphon_dask.methods.inference.many_pairs_result import ManyPairsResult
from graphon_dask.methods.inference.two_sample_result import TwoSampleResult
from graphon_dask.report.colours import PALETTE, colour
from graphon_dask.report.findings import Findings

MOST_HISTOGRAMS = 24
MOST_IN_MATRIX = 500
BLUE = PALETTE[0]
VERMILION = PALETTE[5]


def matrix_order(findings: Findings) -> np.ndarray:
    """Return the indices of the graphs that the matrices show: an even sample, cluster by cluster."""
    labels = findings.labels
    order = np.lexsort((-findings.clustering.silhouettes, labels))
    shown = order[np.linspace(0, len(labels) - 1, min(len(labels), MOST_IN_MATRIX)).round().astype(int)]
    # Within a cluster, the first principal axis puts like graphs side by side.
    return shown[np.lexsort((findings.geometry.principal_xy[shown, 0], labels[shown]))]


def draw_all(findings: Findings, shown: np.ndarray, distances: np.ndarray) -> dict[str, Figure]:
    """Draw every figure that applies, by name. `shown` is the `matrix_order`, and `distances` are among its graphs."""
    geometry = findings.geometry
    labels = findings.labels
    figures = {
        "distances": _draw_distances(labels[shown], distances),
        "map": _draw_map(geometry.principal_xy, labels, "first principal axis", "second principal axis"),
        "means": _draw_means(findings),
        "sizes": _draw_sizes(findings),
    }
    if findings.clustering.separation and geometry.tsne_xy is not None:
        figures["neighbourhoods"] = _draw_map(geometry.tsne_xy, labels[findings.listed], "t-SNE 1", "t-SNE 2")
    if findings.n_clusters > 1:
        figures["differences"] = _draw_differences(findings)
    k_evidence = findings.clustering.k_evidence
    if k_evidence and k_evidence["scores"]:
        figures["k"] = _draw_k_evidence(k_evidence)
    # Tests of all three types are numbered in one sequence, though a group test has no figure.
    tests = findings.tests
    for number, many in enumerate(tests.many, 1 + len(tests.groups)):
        figures[f"test-{number}"] = _draw_pvalues(labels, shown, many)
    for number, pair in enumerate(tests.pairs, 1 + len(tests.groups) + len(tests.many)):
        if len(pair.null):
            figures[f"test-{number}"] = _draw_null(pair)
    return figures


def _new_figure(width: float, height: float, n_rows: int = 1, n_columns: int = 1) -> tuple[Figure, Any]:
    """Return a figure and a flat array of its panels."""
    figure = Figure((width, height), layout="constrained")
    panels = figure.subplots(n_rows, n_columns, squeeze=False).ravel()
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def _draw_matrix(labels: np.ndarray, matrix: np.ndarray, legend: str, **style: Any) -> Figure:
    """Draw a matrix whose graphs are sorted by cluster, with lines between the clusters."""
    figure, (axes,) = _new_figure(5.6, 4.7)
    figure.colorbar(axes.imshow(matrix, interpolation="nearest", **style), label=legend, shrink=0.85)
    clusters, sizes = np.unique(labels, return_counts=True)
    borders = np.cumsum(sizes) - 0.5
    for border in borders[:-1]:
        axes.axhline(border, color="white", linewidth=1)
        axes.axvline(border, color="white", linewidth=1)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(borders - sizes / 2, map(str, clusters))
        axis.set_label_text("networks, by cluster")
    return figure


def _draw_distances(labels: np.ndarray, distances: np.ndarray) -> Figure:
    # The zero diagonal, or one far outlier, would leave everything else the same colour.
    positive = distances[distances > 0]
    if len(positive) > 2:
        low, high = np.quantile(positive, [0.01, 0.98])
    else:
        low = 0
        high = positive.max(initial=0) or 1
    return _draw_matrix(labels, distances, "distance (extremes clipped)", cmap="cividis", vmin=low, vmax=high)


def _draw_pvalues(labels: np.ndarray, shown: np.ndarray, test: ManyPairsResult) -> Figure:
    """Draw the corrected p-values among the `shown` graphs. A pair that was not tested is blank."""
    # Index -1 stands for a graph that is not shown. It falls in an extra last entry, row and column.
    row_of_graph = np.full(len(labels) + 1, -1)
    row_of_graph[shown] = np.arange(len(shown))
    a = row_of_graph[test.columns["a"]]
    b = row_of_graph[test.columns["b"]]
    matrix = np.full((len(shown) + 1, len(shown) + 1), np.nan)
    matrix[a, b] = matrix[b, a] = test.columns["adjusted_pvalue"]
    matrix = np.maximum(matrix[:-1, :-1], 1e-12)
    alpha = test.design.alpha
    scale = LogNorm(min(np.nanmin(matrix, initial=1), alpha / 2), 1)
    legend = f"corrected p-value (the line is at {alpha:g})"
    figure = _draw_matrix(labels[shown], matrix, legend, cmap="cividis_r", norm=scale)
    colour_bar = figure.axes[-1]
    colour_bar.axhline(alpha, color="black", linewidth=2)
    return figure


def _draw_map(xy: np.ndarray, labels: np.ndarray, xlabel: str, ylabel: str) -> Figure:
    figure, (axes,) = _new_figure(5.6, 4.7)
    dot_size = 24 if len(labels) < 500 else 4
    for label in range(labels.max() + 1):
        x, y = xy[labels == label].T
        axes.scatter(x, y, s=dot_size, color=colour(label), linewidths=0, label=f"cluster {label}", rasterized=True)
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.set_aspect("equal", "datalim")
    axes.legend(frameon=False)
    return figure


def _draw_histograms(histograms: np.ndarray, legend: str, **style: Any) -> Figure:
    """Draw a panel for each cluster's histogram, under one colour bar."""
    histograms = histograms[:MOST_HISTOGRAMS]
    n_columns = min(len(histograms), 4)
    n_rows = math.ceil(len(histograms) / n_columns)
    figure, panels = _new_figure(2.6 * n_columns + 1.2, 2.8 * n_rows, n_rows, n_columns)
    for cluster, histogram in enumerate(histograms):
        axes = panels[cluster]
        image = axes.imshow(histogram, origin="lower", extent=(0, 100, 0, 100), **style)
        axes.set(title=f"cluster {cluster}", xlabel="degree percentile", xticks=(0, 50, 100), yticks=(0, 50, 100))
        if cluster % n_columns == 0:
            axes.set_ylabel("degree percentile")
    for axes in panels[len(histograms) :]:
        axes.set_axis_off()
    figure.colorbar(image, ax=panels, label=legend, shrink=0.85)
    return figure


def _cell_unit(findings: Findings) -> str:
    return "mean weight" if findings.is_weighted else "edge density"


def _draw_means(findings: Findings) -> Figure:
    means = findings.geometry.mean_histograms
    scale = PowerNorm(0.5, 0, means.max() or 1)
    return _draw_histograms(means, f"{_cell_unit(findings)} (square-root scale)", cmap="cividis", norm=scale)


def _draw_differences(findings: Findings) -> Figure:
    means = findings.geometry.mean_histograms
    differences = means - means.mean(axis=0)
    limit = np.abs(differences).max() or 1
    return _draw_histograms(
        differences, f"difference in {_cell_unit(findings)}", cmap="RdBu_r", vmin=-limit, vmax=limit
    )


def _draw_sizes(findings: Findings) -> Figure:
    """Draw box plots of the nodes and the density, by cluster."""
    figure, panels = _new_figure(9, 3, n_columns=2)
    clusters = range(findings.n_clusters)
    for axes, name in zip(panels, ("nodes", "density"), strict=True):
        values = findings.statistics[name]
        plot = axes.boxplot(
            [values[findings.labels == label] for label in clusters],
            positions=clusters,
            patch_artist=True,
            medianprops={"color": "black"},
            flierprops={"marker": ".", "markersize": 3},
        )
        for label, box in enumerate(plot["boxes"]):
            box.set(facecolor=colour(label), alpha=0.75)
        axes.set(xlabel="cluster", ylabel=name)
        if 0 < 20 * values.min() < values.max():
            axes.set_yscale("log")
        else:
            axes.set_ylim(0, 1.1 * values.max() or 1)
    return figure


def _draw_k_evidence(evidence: dict[str, Any]) -> Figure:
    figure, (axes,) = _new_figure(6, 2.7)
    ks = [entry["k"] for entry in evidence["scores"]]
    scores = [entry["score"] for entry in evidence["scores"]]
    axes.bar(ks, scores, color=BLUE)
    axes.axhline(evidence["threshold"], color=VERMILION, linestyle="--", label="clear above this line")
    axes.set(xlabel="number of clusters", ylabel="eigengap score", xticks=ks)
    axes.set_ylim(0, 1.25 * max(*scores, evidence["threshold"]))
    axes.legend(frameon=False, loc="upper right")
    return figure


def _draw_null(test: TwoSampleResult) -> Figure:
    figure, (axes,) = _new_figure(6, 2.7)
    limit = 1.05 * max(test.null.max(), test.observed) or 1
    axes.hist(test.null, 40, range=(0, limit), color=BLUE, label="null")
    axes.axvline(test.observed, color=VERMILION, linewidth=2, label="observed")
    axes.set(xlabel="distance", ylabel="replicates")
    axes.legend(frameon=False)
    return figure
