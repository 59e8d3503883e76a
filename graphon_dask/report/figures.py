"""The report's figures. They use no pyplot state, so they suit threads and servers."""

from typing import Any

import numpy as np
from matplotlib.colors import LogNorm, PowerNorm
from matplotlib.figure import Figure

from graphon_dask.report.findings import Findings

# Okabe and Ito's palette, which readers with any colour vision can tell apart.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#F0E442")
MOST_MEANS = 24


def colour(label: int) -> str:
    return PALETTE[label % len(PALETTE)]


def draw_all(findings: Findings) -> dict[str, Figure]:
    figures = {"distances": _distances(findings), "map": _map(findings), "means": _means(findings)}
    figures["sizes"] = _sizes(findings)
    if len(findings.means) > 1:
        figures["differences"] = _differences(findings)
    if findings.clustering.get("k_evidence", {}).get("scores"):
        figures["k"] = _evidence(findings.clustering["k_evidence"])
    for number, test in enumerate(findings.tests, 1):
        if "null" in test or "matrix" in test:
            figures[f"test-{number}"] = _null(test) if "null" in test else _pvalues(findings, test)
    return figures


def _axes(width: float, height: float, rows: int = 1, columns: int = 1) -> tuple[Figure, Any]:
    figure = Figure((width, height), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False).ravel()
    for each in axes:
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _by_cluster(findings: Findings, matrix: np.ndarray, label: str, **style: Any) -> Figure:
    figure, (axes,) = _axes(5.6, 4.7)
    figure.colorbar(axes.imshow(matrix, interpolation="nearest", **style), label=label, shrink=0.85)
    clusters, sizes = np.unique(findings.labels[findings.shown], return_counts=True)
    ends = np.cumsum(sizes) - 0.5
    for end in ends[:-1]:
        axes.axhline(end, color="white", linewidth=1)
        axes.axvline(end, color="white", linewidth=1)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(ends - sizes / 2, map(str, clusters))
        axis.set_label_text("networks, by cluster")
    return figure


def _distances(findings: Findings) -> Figure:
    # The zero diagonal, or one far outlier, would leave everything else the same colour.
    apart = findings.distances[findings.distances > 0]
    low, high = np.quantile(apart, [0.01, 0.98]) if len(apart) > 2 else (0, apart.max(initial=0) or 1)
    return _by_cluster(findings, findings.distances, "distance (extremes clipped)", cmap="cividis", vmin=low, vmax=high)


def _pvalues(findings: Findings, test: dict[str, Any]) -> Figure:
    least = min(np.nanmin(test["matrix"], initial=1), test["alpha"] / 2)
    label = f"corrected p-value (the line is at {test['alpha']:g})"
    figure = _by_cluster(findings, test["matrix"], label, cmap="cividis_r", norm=LogNorm(least, 1))
    figure.axes[-1].axhline(test["alpha"], color="black", linewidth=2)
    return figure


def _map(findings: Findings) -> Figure:
    figure, (axes,) = _axes(5.6, 4.7)
    for label in range(len(findings.means)):
        points = findings.positions[findings.labels == label]
        size = 24 if len(findings.labels) < 500 else 4
        axes.scatter(*points.T, s=size, color=colour(label), linewidths=0, label=f"cluster {label}", rasterized=True)
    axes.set(xlabel="first principal axis", ylabel="second principal axis")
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
    return "mean weight" if findings.settings["weighted"] else "edge density"


def _means(findings: Findings) -> Figure:
    scale = PowerNorm(0.5, 0, findings.means.max() or 1)
    return _panels(findings.means, f"{_unit(findings)} (square-root scale)", cmap="cividis", norm=scale)


def _differences(findings: Findings) -> Figure:
    apart = findings.means - findings.means.mean(axis=0)
    most = np.abs(apart).max() or 1
    return _panels(apart, f"difference in {_unit(findings)}", cmap="RdBu_r", vmin=-most, vmax=most)


def _sizes(findings: Findings) -> Figure:
    figure, axes = _axes(9, 3, 1, 2)
    labels = range(len(findings.means))
    for each, values, name in zip(axes, (findings.n_nodes, findings.densities), ("nodes", "density"), strict=True):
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


def _null(test: dict[str, Any]) -> Figure:
    figure, (axes,) = _axes(6, 2.7)
    axes.hist(
        test["null"],
        40,
        range=(0, 1.05 * max(test["null"].max(), test["observed"]) or 1),
        color=PALETTE[0],
        label="null",
    )
    axes.axvline(test["observed"], color=PALETTE[5], linewidth=2, label="observed")
    axes.set(xlabel="distance", ylabel="replicates")
    axes.legend(frameon=False)
    return figure
