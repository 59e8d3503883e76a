"""The page's parts on the clusters: their cards, their tree, and the warnings about them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from graphon_dask.methods.descriptors.profile_blocks import STATISTICS
from graphon_dask.methods.explain.descriptions import ClusterDescription, describe_clusters, size_explains
from graphon_dask.methods.layout.dendrogram import average_linkage, leaf_order
from graphon_dask.report.colours import colour
from graphon_dask.report.findings import Findings, shown_clusters
from graphon_dask.report.page.charts import Axis, Box, Heatmap, Sketch, axis_for, box_of, histogram_map, sketch_of
from graphon_dask.report.wording import format_number


@dataclass(frozen=True)
class Contrast:
    """One statistic in a cluster and in all the other graphs. `is_feature` if the cluster's description names it."""

    name: str
    inside: Box
    outside: Box | None
    axis: Axis
    is_feature: bool


@dataclass(frozen=True)
class Card:
    """What the page shows of one cluster.

    `gist` is the description without its numbers. `drawn_name` is that of the graph in the `sketch`.
    """

    label: int
    colour: str
    size: int
    gist: str
    description: str
    stands_apart: bool
    medoid_name: str
    drawn_name: str | None
    sketch: Sketch | None
    histogram: Heatmap
    contrasts: list[Contrast]


def cluster_cards(findings: Findings) -> list[Card]:
    """Make a card for each of the largest clusters."""
    clustering = findings.clustering
    descriptions = _descriptions(findings)
    contrasts = _contrasts(findings, descriptions)
    # If all the clusters are clear, the headline says so and no card need.
    apart = []
    if clustering.separation and clustering.verdict == "overlapping":
        apart = clustering.separation.apart
    cards = []
    for label in shown_clusters(findings.labels):
        sentence = descriptions[label].sentence
        drawn_name, drawing = findings.drawings.get(label, (None, None))
        cards.append(
            Card(
                label=label,
                colour=colour(label),
                size=descriptions[label].size,
                gist=_gist(findings, descriptions[label]),
                description=f"{sentence[0].upper()}{sentence[1:]}." if sentence else "",
                stands_apart=label in apart,
                medoid_name=findings.names[clustering.medoids[label]],
                drawn_name=drawn_name,
                sketch=sketch_of(drawing) if drawing else None,
                histogram=histogram_map(findings.geometry.mean_histograms[label]),
                contrasts=contrasts[label],
            )
        )
    return cards


def _contrasts(findings: Findings, descriptions: Sequence[ClusterDescription]) -> dict[int, list[Contrast]]:
    """Compare each shown cluster with the rest in every statistic. All the cards share a statistic's axis."""
    labels = findings.labels
    contrasts: dict[int, list[Contrast]] = {label: [] for label in shown_clusters(labels)}
    # Beside the full set, density would only repeat the nodes and edges.
    names = STATISTICS if _has_all_statistics(findings) else list(findings.statistics)
    for name in names:
        values = findings.statistics[name]
        boxes = {label: box_of(values[labels == label]) for label in contrasts}
        axis = axis_for(list(boxes.values()), least_span=0.1)
        for label, inside in boxes.items():
            outside = box_of(values[labels != label]) if findings.n_clusters > 1 else None
            is_feature = any(feature.statistic == name for feature in descriptions[label].features)
            contrasts[label].append(Contrast(name, inside, outside, axis, is_feature))
    return contrasts


def _has_all_statistics(findings: Findings) -> bool:
    return findings.statistics.keys() >= set(STATISTICS)


def _statistics_table(findings: Findings) -> np.ndarray:
    """Stack the statistics as columns. One that is lacking is 1 for all graphs, and so never sets a cluster apart."""
    ones = np.ones(len(findings.labels))
    return np.column_stack([findings.statistics.get(name, ones) for name in STATISTICS])


def _descriptions(findings: Findings) -> Sequence[ClusterDescription]:
    """Return the clustering's descriptions, or make them from the statistics at hand. A sentence may be empty."""
    if findings.n_clusters == 1:
        return [ClusterDescription(cluster=0, size=len(findings.labels), sentence="", features=(), medians={})]
    if findings.clustering.explanation:
        return findings.clustering.explanation.descriptions
    descriptions = describe_clusters(_statistics_table(findings), findings.labels)
    if _has_all_statistics(findings):
        return descriptions
    # The sentence on a cluster with no feature would quote statistics that are lacking.
    return [description if description.features else replace(description, sentence="") for description in descriptions]


def _gist(findings: Findings, description: ClusterDescription) -> str:
    """Describe a cluster in a few words: by its features, or failing those by what is usual in it."""
    if description.features:
        return "; ".join(feature.phrase().split(" (")[0] for feature in description.features)
    if findings.is_weighted:
        mean_weight = findings.geometry.mean_histograms[description.cluster].mean()
        return f"a mean weight of {format_number(mean_weight)} over all pairs of nodes"
    if findings.n_clusters > 1:
        return "no one statistic stands out"
    n_nodes = np.median(findings.statistics["nodes"])
    mean_degree = np.median(findings.statistics["mean_degree"])
    return f"typically {n_nodes:,.0f} nodes of mean degree {format_number(mean_degree)}"


def cluster_warnings(findings: Findings) -> list[str]:
    """List the reasons to doubt the clusters."""
    size_warning = _size_warning(findings)
    warnings = [size_warning] if size_warning else []
    solver_report = findings.clustering.solver_report
    if solver_report and not solver_report.converged:
        warnings.append("The solver did not converge, so the clusters may be inexact.")
    return warnings


def _size_warning(findings: Findings) -> str | None:
    """Warn if the clusters merely follow the graphs' sizes."""
    if findings.clustering.explanation:
        return findings.clustering.explanation.size_warning
    warning = size_explains(_statistics_table(findings), findings.labels).sentence
    if not warning or findings.metric.normalize:
        return warning
    return f"{warning} Larger networks are often sparser; --normalize density compares their shapes instead."


@dataclass(frozen=True)
class Tree:
    """A dendrogram. `path` is in SVG, with the root on the left, the leaves at x = 100, and a unit of y for each."""

    leaves: list[Card]
    path: str


def cluster_tree(cards: list[Card], centres: dict[int, np.ndarray]) -> Tree | None:
    """Join the clusters' centres by average linkage. Two clusters have no tree worth showing."""
    if len(cards) < 3:
        return None
    merges = average_linkage(np.stack([centres[card.label] for card in cards]))
    order = leaf_order(merges)
    root_height = merges[-1].height or 1
    node_xy = [(100.0, order.index(leaf) + 0.5) for leaf in range(len(cards))]
    path = ""
    for first, second, height in merges:
        x1, y1 = node_xy[first]
        x2, y2 = node_xy[second]
        x = 100 - 98 * height / root_height
        path += f"M{x1:.1f} {y1:.3f}H{x:.1f}V{y2:.3f}H{x2:.1f}"
        node_xy.append((x, (y1 + y2) / 2))
    return Tree([cards[leaf] for leaf in order], path)
