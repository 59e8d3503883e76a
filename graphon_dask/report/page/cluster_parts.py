"""The page's parts on the clusters: their cards, their tree, the known labels and the odd ones out."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.cluster import hierarchy

from graphon_dask.methods.descriptors.profile_blocks import STATISTICS
from graphon_dask.methods.explain.descriptions import describe_clusters, size_explains
from graphon_dask.methods.explain.features import Feature
from graphon_dask.methods.explain.outliers import OUTLIER_THRESHOLD
from graphon_dask.report.colours import colour
from graphon_dask.report.conclusions import figure
from graphon_dask.report.findings import Findings, shown_clusters
from graphon_dask.report.page.charts import Axis, Box, Heatmap, Sketch, axis_for, box_of, histogram_map, sketch_of

MOST_LABELS = 30
MOST_ODD = 10


@dataclass(frozen=True)
class Contrast:
    """One statistic in a cluster and in all the other graphs. `is_telling` if the description names it."""

    name: str
    own: Box
    rest: Box | None
    axis: Axis
    is_telling: bool


@dataclass(frozen=True)
class Card:
    """`gist` is the description without its figures. `drawn` names the graph of the `sketch`."""

    label: int
    colour: str
    size: int
    silhouette: float
    gist: str
    description: str
    is_apart: bool
    typical: str
    drawn: str | None
    sketch: Sketch | None
    histogram: Heatmap
    contrasts: list[Contrast]


def cluster_cards(findings: Findings) -> list[Card]:
    labels, shown, told = findings.labels, shown_clusters(findings.labels), _descriptions(findings)
    # Beside the full set, density would only repeat the nodes and edges.
    names = STATISTICS if _has_profile(findings) else list(findings.statistics)
    contrasts: dict[int, list[Contrast]] = {label: [] for label in shown}
    for name in names:
        values = findings.statistics[name]
        own = {label: box_of(values[labels == label]) for label in shown}
        axis = axis_for(list(own.values()), least_span=0.1)
        for label in shown:
            rest = box_of(values[labels != label]) if labels.any() else None
            is_telling = any(feature.statistic == name for feature in told[label][1])
            contrasts[label].append(Contrast(name, own[label], rest, axis, is_telling))
    cards = []
    clustering = findings.clustering
    apart = clustering.separation.apart if clustering.separation else []
    for label in shown:
        sentence, features = told[label]
        drawn, drawing = findings.drawings.get(label, (None, None))
        phrases = [feature.phrase().split(" (")[0] for feature in features]
        cards.append(
            Card(
                label=label,
                colour=colour(label),
                size=int(clustering.sizes[label]),
                silhouette=clustering.mean_silhouettes[label],
                gist="; ".join(phrases) if phrases else _typically(findings, label),
                description=f"{sentence[0].upper()}{sentence[1:]}." if sentence else "",
                is_apart=clustering.verdict == "overlapping" and label in apart,
                typical=clustering.medoid_names[label],
                drawn=drawn,
                sketch=sketch_of(drawing) if drawing else None,
                histogram=histogram_map(findings.geometry.means[label]),
                contrasts=contrasts[label],
            )
        )
    return cards


def _has_profile(findings: Findings) -> bool:
    return findings.statistics.keys() >= set(STATISTICS)


def _stack(findings: Findings) -> np.ndarray:
    """A statistic that the store lacks is the same for all graphs, and so is never named."""
    return np.column_stack([findings.statistics.get(name, np.ones(len(findings.labels))) for name in STATISTICS])


def _descriptions(findings: Findings) -> list[tuple[str, tuple[Feature, ...]]]:
    """Each cluster's sentence and features. A clustering that kept none is described by what the store has."""
    explanation = findings.clustering.explanation
    if not findings.labels.any():
        return [("", ())]
    if explanation:
        return [(each.sentence, each.features) for each in explanation.descriptions]
    described = describe_clusters(_stack(findings), findings.labels)
    return [(each.sentence if each.features or _has_profile(findings) else "", each.features) for each in described]


def _typically(findings: Findings, label: int) -> str:
    """What can be said of a cluster that no statistic sets apart."""
    if findings.is_weighted:
        return f"a mean weight of {figure(findings.geometry.means[label].mean())} over all pairs of nodes"
    if findings.labels.any():
        return "no one statistic stands out"
    nodes, degree = (
        np.median(findings.statistics[name][findings.labels == label]) for name in ("nodes", "mean_degree")
    )
    return f"typically {nodes:,.0f} nodes of mean degree {figure(degree)}"


def size_warning(findings: Findings) -> str | None:
    if findings.clustering.explanation:
        return findings.clustering.explanation.size_warning
    if not (found := size_explains(_stack(findings), findings.labels).sentence) or findings.metric.normalize:
        return found
    return f"{found} Larger networks are often sparser; --normalize density compares their shapes instead."


@dataclass(frozen=True)
class Tree:
    """`path` is in SVG, with the root at x = 0, the leaves at x = 100, and one unit of y for each leaf."""

    leaves: list[Card]
    path: str


def cluster_tree(cards: list[Card], centres: dict[int, np.ndarray]) -> Tree | None:
    """By average linkage of the clusters' centres. Two clusters have no tree worth showing."""
    if len(cards) < 3:
        return None
    joins = hierarchy.linkage(np.stack([centres[card.label] for card in cards]), "average")
    order = hierarchy.leaves_list(joins).tolist()
    at = [(100.0, order.index(leaf) + 0.5) for leaf in range(len(cards))]
    path = ""
    for first, second, height, _ in joins.tolist():
        (x1, y1), (x2, y2) = at[int(first)], at[int(second)]
        x = 100 - 98 * height / (joins[-1, 2] or 1)
        path += f"M{x1:.1f} {y1:.3f}H{x:.1f}V{y2:.3f}H{x2:.1f}"
        at.append((x, (y1 + y2) / 2))
    return Tree([cards[leaf] for leaf in order], path)


@dataclass(frozen=True)
class LabelCounts:
    """`rows` has a label, its count in each cluster that has a card, and its total. `more` labels are not shown."""

    title: str
    rows: list[tuple[str, list[int], int]]
    more: int
    scored: int
    ari: float
    error_rate: float


def label_counts(findings: Findings) -> LabelCounts | None:
    """The clusters against the user's labels, unless there is one cluster or the labels are measurements."""
    table, labels, score = findings.table, findings.labels, findings.clustering.summary().get("score")
    classes: list[dict[str, int]] = score["classes"] if score else []
    if table.label is not None:
        column = table.columns[table.label]
        known = column.codes >= 0
        if len(column.levels) > max(MOST_LABELS, known.sum() / 3):
            return None
        classes = [{} for _ in range(labels.max() + 1)]
        cells, counts = np.unique(labels[known] * len(column.levels) + column.codes[known], return_counts=True)
        for cell, count in zip(cells.tolist(), counts.tolist(), strict=True):
            classes[cell // len(column.levels)][column.levels[cell % len(column.levels)]] = count
        if not score or score["classes"] != classes:
            from graphon_dask.methods.clustering.agreement import agreement

            score = agreement(column.codes[known].tolist(), labels[known].tolist())
    if len(classes) < 2 or not score:
        return None
    shown, rows = shown_clusters(labels), []
    for level in sorted({level for counted in classes for level in counted}):
        counts_in = [classes[label].get(level, 0) for label in shown]
        rows.append((level, counts_in, sum(counted.get(level, 0) for counted in classes)))
    largest = sorted(rows, key=lambda row: -row[2])[:MOST_LABELS]
    # In the order of their main clusters, so that agreement shows as a diagonal.
    largest.sort(key=lambda row: int(np.argmax(row[1])))
    scored = sum(total for _, _, total in rows)
    return LabelCounts(
        table.label or "label",
        largest,
        len(rows) - len(largest),
        scored,
        round(score["ari"], 2) + 0.0,
        score["error_rate"],
    )


def odd_graphs(findings: Findings) -> np.ndarray:
    """A mask. Without an oddness, a graph is odd if it is far from its cluster's mean, by Tukey's outer fence."""
    if findings.outlier_scores is not None:
        return (findings.outlier_scores >= OUTLIER_THRESHOLD) & (len(findings.labels) >= 3)
    is_odd, apart = np.zeros(len(findings.labels), bool), findings.geometry.from_centre
    for label in range(findings.labels.max() + 1):
        inside = findings.labels == label
        low, high = np.quantile(apart[inside], [0.25, 0.75])
        is_odd |= inside & (apart > high + 3 * (high - low) + 1e-9 * high + 1e-12)
    return is_odd


def odd_ones(findings: Findings, is_odd: np.ndarray) -> list[dict[str, Any]]:
    """The oddest few, with `name`, `label`, `oddness` and `reason`. If none stands out, the least usual one."""
    if findings.clustering.explanation:
        told = findings.clustering.summary()["odd_ones"]
        return [odd for odd in told if odd["stands_out"]] or told[:1]
    apart, found = findings.geometry.from_centre, []
    for place in sorted(np.flatnonzero(is_odd).tolist(), key=lambda place: -apart[place])[:MOST_ODD]:
        inside = findings.labels == findings.labels[place]
        counts = {name: findings.statistics[name] for name in ("nodes", "edges")}
        own = " and ".join(f"{values[place]:,.0f} {name}" for name, values in counts.items())
        usual = " and ".join(f"{np.median(values[inside]):,.0f}" for values in counts.values())
        reason = f"far from its cluster's mean histogram. It has {own}, where {usual} are usual there"
        found.append(
            {"name": findings.names[place], "label": findings.labels[place], "oddness": None, "reason": reason}
        )
    return found
