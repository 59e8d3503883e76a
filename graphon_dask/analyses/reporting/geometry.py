"""Where the graphs lie, from two passes over their rows on the workers."""

from typing import NamedTuple

import numpy as np

from graphon_dask.analyses.reporting.listing import sample_of_clusters
from graphon_dask.collection.tiling import Tiling
from graphon_dask.methods.layout.maps import LEAST_POINTS, placed_among, principal_axes, tsne
from graphon_dask.methods.runner import TaskRunner
from graphon_dask.methods.seeds import fixed_sample
from graphon_dask.report.findings import Geometry, shown_clusters

# t-SNE lays out about this many graphs, the anchors, and the others are placed among them.
ANCHORS = 2000
LEAST_ANCHORS_PER_CLUSTER = 10


class BlockSums(NamedTuple):
    """A block's sums of histograms and of points for each cluster, and the points of its anchors."""

    histograms: np.ndarray
    points: np.ndarray
    anchor_points: np.ndarray


class BlockCoordinates(NamedTuple):
    """Where a block's graphs lie. `tsne_xy` covers only those that were to be placed among the anchors."""

    principal_xy: np.ndarray
    distances_from_mean: np.ndarray
    tsne_xy: np.ndarray


def geometry_of(workers: TaskRunner, tiling: Tiling, labels: np.ndarray, listed: np.ndarray) -> Geometry:
    """Compute the clusters' means and both maps. `listed` are the ascending indices of the graphs on the t-SNE map.

    The first pass sums each cluster and fetches the anchors' points, which give the principal axes and the t-SNE.
    The second pass locates every graph by those.
    """
    sizes = np.bincount(labels)
    anchors = _choose_anchors(labels, listed)
    calls = [(tiling.part(strip), labels[strip], len(sizes), _within(anchors, strip)) for strip in tiling.strips]
    sums = list(workers.map(block_sums, calls))
    mean_points = np.sum([block.points for block in sums], axis=0) / sizes[:, None]
    anchor_points = np.concatenate([block.anchor_points for block in sums])
    axes, explained_share = principal_axes(anchor_points)

    has_tsne = len(anchors) >= LEAST_POINTS and bool(np.ptp(anchor_points, axis=0).any())
    shared_points = workers.share(anchor_points)
    anchor_xy = None
    others = np.empty(0, int)
    if has_tsne:
        anchor_xy = workers.submit(tsne, shared_points, anchor_points @ axes.T)
        others = np.setdiff1d(listed, anchors)
    # With no graph to place among the anchors, the second pass need not wait for the t-SNE.
    anchor_map = (shared_points, anchor_xy) if len(others) else None
    means_and_axes = workers.share((mean_points, axes))
    second_calls = [
        (tiling.part(strip), labels[strip], means_and_axes, _within(others, strip), anchor_map)
        for strip in tiling.strips
    ]
    coordinates = list(workers.map(block_coordinates, second_calls))

    tsne_xy = None
    if anchor_xy is not None:
        xy_of_graph = np.empty((len(labels), 2))
        xy_of_graph[anchors] = workers.result(anchor_xy)
        xy_of_graph[others] = np.concatenate([block.tsne_xy for block in coordinates])
        tsne_xy = xy_of_graph[listed]
    principal_xy = np.concatenate([block.principal_xy for block in coordinates])
    return Geometry(
        mean_histograms=np.sum([block.histograms for block in sums], axis=0) / sizes[:, None, None],
        # Medians, so that one damaged file does not move a cluster in the tree.
        centres={label: np.median(anchor_points[labels[anchors] == label], axis=0) for label in shown_clusters(labels)},
        principal_xy=principal_xy - principal_xy.mean(axis=0),
        explained_share=explained_share,
        distances_from_mean=np.concatenate([block.distances_from_mean for block in coordinates]),
        tsne_xy=tsne_xy,
        n_anchors=len(anchors),
    )


def _choose_anchors(labels: np.ndarray, listed: np.ndarray) -> np.ndarray:
    """Sample the listed graphs, with some of every cluster that has a card."""
    sample = listed[fixed_sample(len(listed), ANCHORS)]
    return np.union1d(sample, sample_of_clusters(labels, listed, LEAST_ANCHORS_PER_CLUSTER))


def _within(indices: np.ndarray, strip: slice) -> np.ndarray:
    """Return those of the ascending indices that fall in a strip, counted from its start."""
    start, stop = np.searchsorted(indices, [strip.start, strip.stop])
    return indices[start:stop] - strip.start


def block_sums(block: Tiling, labels: np.ndarray, n_clusters: int, anchors: np.ndarray) -> BlockSums:
    points = block.points()
    histograms = block.arrays.read("histogram", block.rows)
    membership = (labels == np.arange(n_clusters)[:, None]).astype(float)
    return BlockSums(np.tensordot(membership, histograms, 1), membership @ points, points[anchors])


def block_coordinates(
    block: Tiling,
    labels: np.ndarray,
    means_and_axes: tuple[np.ndarray, np.ndarray],
    to_place: np.ndarray,
    anchor_map: tuple[np.ndarray, np.ndarray] | None,
) -> BlockCoordinates:
    """Project a block's graphs on the principal axes, and put those `to_place` on the t-SNE map.

    `means_and_axes` has the clusters' mean points and the axes. `anchor_map` has the anchors' points and their xy.
    """
    points = block.points()
    mean_points, axes = means_and_axes
    tsne_xy = np.empty((0, 2))
    if anchor_map and len(to_place):
        tsne_xy = placed_among(points[to_place], *anchor_map)
    return BlockCoordinates(points @ axes.T, np.linalg.norm(points - mean_points[labels], axis=1), tsne_xy)
