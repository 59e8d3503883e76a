"""Notices about settings that may not suit the graphs. They follow from counts alone, so every run can repeat them."""

import numpy as np

from graphon_dask.errors import abbreviate, pluralize
from graphon_dask.methods.metrics import HistogramMetric, Metric
from graphon_dask.store.record import Record


def ignored_weights(records: list[Record]) -> str | None:
    if not (count := sum(record.weights_matter for record in records)):
        return None
    return (
        f"Weights are ignored, which leaves {pluralize(count, 'graph')} nearly complete and much alike. "
        "Pass --keep-density 0.1 or --weighted, with a new --store."
    )


def tiny_graphs(records: list[Record]) -> str | None:
    """Graphs far smaller than the rest, as a file that was cut short gives."""
    if len(records) < 4:
        return None
    sizes = np.log1p([(record.n_nodes, record.n_edges) for record in records])
    usual = np.median(sizes, axis=0)
    limits = usual - np.maximum(np.log([3, 10]), 6 * np.median(np.abs(sizes - usual), axis=0))
    rows = np.flatnonzero(_below_a_gap(sizes[:, 0], limits[0]) | _below_a_gap(sizes[:, 1], limits[1]))
    # More than a few are a kind of their own, and no accident.
    if not 0 < len(rows) <= max(1, len(records) // 10):
        return None
    smallest = min((records[row] for row in rows), key=lambda record: record.n_edges)
    nodes, edges = np.expm1(usual)
    return (
        f"Far smaller than the rest: {abbreviate(records[row].name for row in rows)} (down to "
        f"{pluralize(smallest.n_nodes, 'node')} and {pluralize(smallest.n_edges, 'edge')}, where {nodes:,.0f} and "
        f"{edges:,.0f} are usual). If a file was cut short, mend it or drop the graph with `remove`."
    )


def _below_a_gap(logs: np.ndarray, limit: float) -> np.ndarray:
    """Those under the limit that are at most half the next larger. The small end of a kind has no such gap."""
    ordered = np.sort(logs)
    tops = ordered[:-1][(ordered[:-1] < limit) & (np.diff(ordered) >= np.log(2))]
    return logs <= tops.max(initial=-np.inf)


def better_distance(records: list[Record], metric: Metric, was_chosen: bool) -> list[str]:
    """Suggest other options where the plain distance between histograms is apt to mislead."""
    if metric.normalize or not isinstance(metric, HistogramMetric):
        return []
    nodes = np.array([record.n_nodes for record in records])
    density = 2 * np.array([record.n_edges for record in records]) / nodes**2
    advice = []
    small, large = nodes <= np.quantile(nodes, 0.25), nodes >= np.quantile(nodes, 0.75)
    if len(records) >= 8 and np.median(density[small]) > 1.5 * np.median(density[large]):
        advice.append(
            "The larger graphs are sparser, so clusters may follow size. Try --normalize density, which compares "
            "shapes alone."
        )
    if np.median(density) < 0.1 and metric.name == "l2" and not was_chosen:
        advice.append(
            f"The graphs are sparse (median density {np.median(density):.2g}), so l2 is ruled by a few dense cells. "
            "Try --metric hellinger --method ssdp."
        )
    return advice


def unequal_densities(nodes: list[int], edges: list[int], method: str, normalize: str | None) -> str | None:
    """What a two-sample test makes of a pair that differ much in density."""
    low, high = sorted(2 * count / n**2 for n, count in zip(nodes, edges, strict=True))
    if high <= 1.5 * low or (method == "motifs" and normalize == "density"):
        return None
    densities = f"The densities differ ({low:.2g} and {high:.2g})"
    if normalize == "density":
        if method == "both":
            return None
        if method == "split":
            return f"{densities}. The split test can reject for that alone, even with --normalize density."
        return f"{densities}, which makes the normalised bootstrap cautious: it can miss a difference in shape."
    if max(nodes) > 1.5 * min(nodes):
        cure = "" if method == "split" else " --method motifs --normalize density compares their shapes."
        return f"{densities}. That alone is a difference to this test, even between graphs of one mean degree.{cure}"
    return None
