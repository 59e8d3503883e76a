"""Where the graphs lie, from two passes over their rows on the workers."""

import numpy as np

from graphon_dask.collection.tiling import Tiling
from graphon_dask.methods.layout.maps import LEAST_POINTS, placed_among, principal_axes, tsne
from graphon_dask.methods.runner import TaskRunner
from graphon_dask.methods.seeds import fixed_sample
from graphon_dask.report.findings import Geometry, shown_clusters

# t-SNE lays out about this many graphs, and the others are placed among them.
ANCHORS = 2000
LEAST_A_CLUSTER = 10


def geometry_of(workers: TaskRunner, tiling: Tiling, labels: np.ndarray, listed: np.ndarray) -> Geometry:
    """`listed` are the places, ascending, of the graphs that the map of neighbourhoods shows."""
    sizes, strips, anchors = np.bincount(labels), tiling.strips, _anchors(labels, listed)
    blocks = [(tiling.part(strip), labels[strip]) for strip in strips]
    calls = [(*block, len(sizes), _within(anchors, strip)) for block, strip in zip(blocks, strips, strict=True)]
    histograms, sums, samples = zip(*workers.map(block_sums, calls), strict=True)
    points = np.concatenate(samples)
    axes, explained = principal_axes(points)

    has_map = len(anchors) >= LEAST_POINTS and bool(np.ptp(points, axis=0).any())
    shared = workers.share(points)
    anchor_places = workers.submit(tsne, shared, points @ axes.T) if has_map else None
    others = np.setdiff1d(listed, anchors) if has_map else listed[:0]
    frame = workers.share((np.sum(sums, axis=0) / sizes[:, None], axes))
    placings = [
        (*block, frame, _within(others, strip), (shared, anchor_places) if len(others) else None)
        for block, strip in zip(blocks, strips, strict=True)
    ]
    measured, placed = (np.concatenate(parts) for parts in zip(*workers.map(block_places, placings), strict=True))
    places = None
    if anchor_places is not None:
        places = np.empty((len(labels), 2))
        places[anchors], places[others] = workers.result(anchor_places), placed
    return Geometry(
        means=np.sum(histograms, axis=0) / sizes[:, None, None],
        # Medians, so that one damaged file does not move a cluster in the tree.
        centres={label: np.median(points[labels[anchors] == label], axis=0) for label in shown_clusters(labels)},
        positions=measured[:, :2] - measured[:, :2].mean(axis=0),
        explained=explained,
        from_centre=measured[:, 2],
        places=None if places is None else places[listed],
        anchors=len(anchors),
    )


def _anchors(labels: np.ndarray, listed: np.ndarray) -> np.ndarray:
    """A sample of the listed graphs, with some of every cluster that has a card."""
    members = (listed[labels[listed] == label] for label in shown_clusters(labels))
    of_clusters = [each[fixed_sample(len(each), LEAST_A_CLUSTER)] for each in members]
    return np.unique(np.concatenate([listed[fixed_sample(len(listed), ANCHORS)], *of_clusters]))


def _within(places: np.ndarray, strip: slice) -> np.ndarray:
    return places[slice(*np.searchsorted(places, [strip.start, strip.stop]))] - strip.start


def block_sums(
    block: Tiling, labels: np.ndarray, k: int, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each cluster's sum of histograms and of points; and the `wanted` points."""
    points, member = block.points(), (labels == np.arange(k)[:, None]).astype(float)
    return np.tensordot(member, block.arrays.read("histogram", block.rows), 1), member @ points, points[wanted]


def block_places(
    block: Tiling,
    labels: np.ndarray,
    frame: tuple[np.ndarray, np.ndarray],
    wanted: np.ndarray,
    anchors: tuple[np.ndarray, np.ndarray] | None,
) -> tuple[np.ndarray, np.ndarray]:
    """Each graph's two principal coordinates and its distance from its cluster's mean; and the places of `wanted`.

    `frame` has the clusters' means and the principal axes, and `anchors` their points and their places on the map.
    """
    points, (means, axes) = block.points(), frame
    measured = np.column_stack([points @ axes.T, np.linalg.norm(points - means[labels], axis=1)])
    return measured, placed_among(points[wanted], *anchors) if anchors and len(wanted) else np.empty((0, 2))
