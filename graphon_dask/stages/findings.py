"""Gathers what a store holds into a report's findings, with two passes over the rows on the workers."""

import shlex
from typing import Any

import numpy as np

from graphon_dask.methods.clustering.cluster_count import choose_k
from graphon_dask.methods.descriptors.distance import euclidean_tile
from graphon_dask.options.clustering import ClusterMethod
from graphon_dask.options.declaration import flag
from graphon_dask.report.advice import ignored_weights
from graphon_dask.report.findings import Findings, headline
from graphon_dask.report.outputs import output_file
from graphon_dask.report.page import render_page
from graphon_dask.runtime.workers import Workers
from graphon_dask.stages.points import Distance, Rows
from graphon_dask.stages.preparation import Compared
from graphon_dask.stages.stored_distances import Tiling, distances_of, tiling_of
from graphon_dask.store.absent import skipped_graphs
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.results import Result, load_result, result_keys
from graphon_dask.store.rows import read_rows
from graphon_dask.store.schema import Attributes
from graphon_dask.store.snapshot import Snapshot

MOST_SHOWN = 500
# Beyond this many graphs, the evidence for K is shown only if the clustering already has it.
EVIDENCE_GRAPHS = 10_000


def write_report(store: OpenStore, workers: Workers, compared: Compared, result: Result, path: str) -> str:
    """Returns the page's headline."""
    findings = gather(store, workers, compared, result)
    page = render_page(findings)
    with output_file(path) as stream:
        stream.write(page)
    return headline(findings)


def gather(store: OpenStore, workers: Workers, compared: Compared, result: Result) -> Findings:
    graphs, labels, tiling = compared.graphs, result.arrays["label"], tiling_of(store.for_tasks(), compared)
    clustering = result.settings | result.summary | {"given_k": result.settings["k"] != "auto"}
    if (
        "k_evidence" not in clustering
        and "verdict" not in clustering
        and compared.may_store
        and len(graphs) <= EVIDENCE_GRAPHS
    ):
        clustering["k_evidence"] = choose_k(distances_of(workers, tiling), ClusterMethod.max_k)
    order = np.lexsort((-result.arrays["silhouette"], labels))
    shown = order[np.linspace(0, len(graphs) - 1, min(len(graphs), MOST_SHOWN)).round().astype(int)]
    geometry = _geometry(workers, tiling, labels, shown)
    # Within a cluster, the map's long axis puts like graphs side by side.
    order = np.lexsort((geometry["positions"][shown, 0], labels[shown]))
    shown, geometry["distances"] = shown[order], geometry["distances"][np.ix_(order, order)]
    tests, outdated = _tests(store, np.asarray(graphs.rows)[shown])
    settings = store.attributes.shaping() | {
        "metric": compared.distance.metric,
        "normalize": compared.distance.normalize,
    }
    return Findings(
        names=graphs.names,
        n_nodes=np.array([record.n_nodes for record in graphs.records]),
        n_edges=np.array([record.n_edges for record in graphs.records]),
        labels=labels,
        silhouettes=result.arrays["silhouette"],
        shown=shown,
        clustering=clustering,
        tests=tests,
        outdated=outdated,
        skipped=[vars(entry) for entry in skipped_graphs(store.snapshot)],
        settings=settings,
        command=_command(store, settings, result.settings),
        caution=ignored_weights(graphs.records),
        **geometry,
    )


def block_sums(
    store: Snapshot, distance: Distance, rows: Rows, labels: np.ndarray, k: int, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each cluster's sum of histograms and of points; and the `wanted` points."""
    points, member = distance.read_points(store, rows), (labels == np.arange(k)[:, None]).astype(float)
    return np.tensordot(member, read_rows(store, "histogram", rows), 1), member @ points, points[wanted]


def block_places(
    store: Snapshot, distance: Distance, rows: Rows, labels: np.ndarray, centres: np.ndarray, axes: np.ndarray
) -> np.ndarray:
    """Each graph's two coordinates on the map, and its distance from its cluster's mean."""
    points = distance.read_points(store, rows)
    return np.column_stack([points @ axes.T, np.linalg.norm(points - centres[labels], axis=1)])


def _geometry(workers: Workers, tiling: Tiling, labels: np.ndarray, shown: np.ndarray) -> dict[str, Any]:
    sizes, ascending, strips = np.bincount(labels), np.sort(shown), tiling.strips
    blocks = [(tiling.store, tiling.distance, tiling.rows[strip], labels[strip]) for strip in strips]
    wanted = [ascending[(ascending >= strip.start) & (ascending < strip.stop)] - strip.start for strip in strips]
    calls = [(*block, len(sizes), some) for block, some in zip(blocks, wanted, strict=True)]
    histograms, sums, samples = zip(*workers.map(block_sums, calls), strict=True)
    points = np.concatenate(samples)[np.searchsorted(ascending, shown)]
    # The distance is Euclidean, so the principal axes give the best flat map of it.
    _, spread, directions = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    axes = np.vstack([directions[:2], np.zeros_like(directions[:1])])[:2]
    centres = np.sum(sums, axis=0) / sizes[:, None]
    places = np.vstack(workers.map(block_places, [(*block, centres, axes) for block in blocks]))
    return {
        "means": np.sum(histograms, axis=0) / sizes[:, None, None],
        "distances": euclidean_tile(points),
        "positions": places[:, :2] - places[:, :2].mean(axis=0),
        "from_centre": places[:, 2],
        "explained": float((spread[:2] ** 2).sum() / (spread**2).sum()) if spread.any() else 1.0,
    }


def _tests(opened: OpenStore, shown: np.ndarray) -> tuple[list[dict[str, Any]], int]:
    """The stored tests that still hold, and how many do not."""
    store, data = opened.snapshot, opened.version
    keys = [key for kind in ("test-groups", "test-pairs", "test") for key in result_keys(store, kind)]
    place = np.full(store.graphs, -1)
    place[shown] = np.arange(len(shown))
    tests = []
    for result in filter(None, (load_result(store, key) for key in keys)):
        if result.settings["data"] == data:
            tests.append(result.settings | result.summary)
            if "null" in result.arrays:
                tests[-1]["null"] = result.arrays["null"]
            if "adjusted_pvalue" in result.arrays:
                # The last row and column, at index -1, take the graphs that are not shown.
                matrix, a, b = (
                    np.full((len(shown) + 1,) * 2, np.nan),
                    place[result.arrays["a"]],
                    place[result.arrays["b"]],
                )
                matrix[a, b] = matrix[b, a] = result.arrays["adjusted_pvalue"]
                tests[-1]["matrix"] = matrix[:-1, :-1]
    return tests, len(keys) - len(tests)


def _command(store: OpenStore, stored: dict[str, Any], made: dict[str, Any]) -> str:
    options = {name: value for name, value in stored.items() if value not in (None, getattr(Attributes, name, None))}
    options |= {name: made[name] for name in (*vars(ClusterMethod()), "only") if made.get(name) is not None}
    parsing = store.records[0].parsing
    options |= {
        name: value for name, value in parsing.items() if all(r.parsing.get(name) == value for r in store.records)
    }
    options |= {"on_error": "skip"} if skipped_graphs(store.snapshot) else {}
    words = ["graphon-dask", "cluster", *store.attributes.inputs, "--store", "new.zarr"]
    for name, value in options.items():
        words += [flag(name)] if value is True else [flag(name), str(value)]
    return shlex.join(words)
