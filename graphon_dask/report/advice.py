"""Notices about settings that may not suit the graphs. They follow from counts alone, so every run can repeat them."""

import numpy as np

from graphon_dask.errors import abbreviate, pluralize
from graphon_dask.methods.metrics import HistogramMetric, Metric
from graphon_dask.store.record_columns import Records

# These are rules of thumb. They decide only whether a notice is given.
# A tiny graph has this many times fewer nodes, or edges, than the median, and lies this many median deviations below.
TINY_NODE_RATIO = 3
TINY_EDGE_RATIO = 10
TINY_DEVIATIONS = 6
# Densities or sizes differ much if one is more than this many times the other.
LARGE_RATIO = 1.5
SPARSE_DENSITY = 0.1
# The fewest graphs among which one can be called tiny, and in which density can be seen to follow size.
LEAST_FOR_TINY = 4
LEAST_FOR_TREND = 8


def ignored_weights(records: Records) -> str | None:
    """Warn of graphs that are nearly complete once their weights are ignored."""
    count = int(records.column("weights_matter").sum())
    if not count:
        return None
    return (
        f"Weights are ignored, which leaves {pluralize(count, 'graph')} nearly complete and much alike. "
        "Pass --keep-density 0.1 or --weighted, with a new --store."
    )


def tiny_graphs(records: Records) -> str | None:
    """Warn of a few graphs far smaller than the rest, such as come from files that were cut short."""
    if len(records) < LEAST_FOR_TINY:
        return None
    has_few_nodes, usual_nodes = _far_below_median(records.n_nodes, TINY_NODE_RATIO)
    has_few_edges, usual_edges = _far_below_median(records.n_edges, TINY_EDGE_RATIO)
    tiny = records.take(np.flatnonzero(has_few_nodes | has_few_edges))
    # More than a tenth of the graphs are a class of their own, and no accident.
    if not 0 < len(tiny) <= max(1, len(records) // 10):
        return None
    smallest = tiny[int(tiny.n_edges.argmin())]
    return (
        f"Far smaller than the rest: {abbreviate(tiny.names)} (down to "
        f"{pluralize(smallest.n_nodes, 'node')} and {pluralize(smallest.n_edges, 'edge')}, where {usual_nodes:,.0f} "
        f"and {usual_edges:,.0f} are usual). If a file was cut short, mend it or drop the graph with `remove`."
    )


def _far_below_median(counts: np.ndarray, ratio: float) -> tuple[np.ndarray, float]:
    """Return a mask of the counts that are far below the median, and that median.

    They must also lie below a jump to at least twice the size. The smallest graphs of one class have no such jump.
    """
    logs = np.log1p(counts)
    median = np.median(logs)
    limit = median - max(np.log(ratio), TINY_DEVIATIONS * np.median(np.abs(logs - median)))
    ordered = np.sort(logs)
    below_jumps = ordered[:-1][(ordered[:-1] < limit) & (np.diff(ordered) >= np.log(2))]
    return logs <= below_jumps.max(initial=-np.inf), np.expm1(median)


def better_distance(records: Records, metric: Metric, was_chosen: bool) -> list[str]:
    """Suggest other options where the plain distance between histograms is apt to mislead."""
    if metric.normalize or not isinstance(metric, HistogramMetric):
        return []
    n_nodes = records.n_nodes
    density = 2 * records.n_edges / n_nodes**2
    density_of_small = np.median(density[n_nodes <= np.quantile(n_nodes, 0.25)])
    density_of_large = np.median(density[n_nodes >= np.quantile(n_nodes, 0.75)])
    advice = []
    if len(records) >= LEAST_FOR_TREND and density_of_small > LARGE_RATIO * density_of_large:
        advice.append(
            "The larger graphs are sparser, so clusters may follow size. Try --normalize density, which compares "
            "shapes alone."
        )
    if np.median(density) < SPARSE_DENSITY and metric.name == "l2" and not was_chosen:
        advice.append(
            f"The graphs are sparse (median density {np.median(density):.2g}), so l2 is ruled by a few dense cells. "
            "Try --metric hellinger --method ssdp."
        )
    return advice


def unequal_densities(nodes: list[int], edges: list[int], method: str, normalize: str | None) -> str | None:
    """Say how a two-sample test is affected if its graphs differ much in density."""
    low, high = sorted(2 * n_edges / n_nodes**2 for n_nodes, n_edges in zip(nodes, edges, strict=True))
    if high <= LARGE_RATIO * low:
        return None
    opening = f"The densities differ ({low:.2g} and {high:.2g})"
    if normalize == "density":
        if method == "split":
            return f"{opening}. The split test can reject for that alone, even with --normalize density."
        if method == "bootstrap":
            return f"{opening}, which makes the normalised bootstrap cautious: it can miss a difference in shape."
        return None
    if max(nodes) <= LARGE_RATIO * min(nodes):
        return None
    notice = f"{opening}. That alone is a difference to this test, even between graphs of one mean degree."
    if method != "split":
        notice += " --method motifs --normalize density compares their shapes."
    return notice
