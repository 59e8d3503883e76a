"""`report`: gather what a store holds into findings, with two passes over the histograms on the workers."""

import shlex
from typing import Any

import numpy as np
from distributed import Client
from matplotlib.figure import Figure

from graphon_dask.commands.cluster import stored_clustering
from graphon_dask.methods.clustering.cluster_count import choose_k
from graphon_dask.methods.descriptors.distance import distance_tile, transformed
from graphon_dask.options.commands import SHAPING, command_settings, flag
from graphon_dask.report.advice import ignored_weights
from graphon_dask.report.figures import draw_all
from graphon_dask.report.findings import Findings, headline
from graphon_dask.report.outputs import check_output, output_file
from graphon_dask.report.page import render_page
from graphon_dask.runtime.workers import Session
from graphon_dask.stages.distances import fill_distances
from graphon_dask.stages.ingest.ingestion import stored_skips
from graphon_dask.stages.stored_distances import stored_distances
from graphon_dask.store.results import Result, load_result, result_keys
from graphon_dask.store.rows import read_histograms
from graphon_dask.store.snapshot import Store

MOST_SHOWN = 500
# Beyond this many graphs, the evidence for K is shown only if the clustering already has it.
EVIDENCE_GRAPHS = 10_000


def report(session: Session) -> dict[str, Any]:
    check_output(session.settings)
    findings = gather(session)
    page = render_page(findings)
    with output_file(str(session.settings.out)) as stream:
        stream.write(page)
    return {"out": session.settings.out, "graphs": len(findings.names), "finding": headline(findings)}


def figures(store: Any, *, client: Client | None = None) -> dict[str, Figure]:
    """The report's figures: "distances", "map", "means", "sizes"; and perhaps "differences", "k", "test-1", ..."""
    with Session(command_settings("distances", {"store": store}), client, may_spawn=False) as session:
        return draw_all(gather(session))


def gather(session: Session) -> Findings:
    fill_distances(session)
    result = _latest_clustering(session) or stored_clustering(session)
    store, labels = session.store, result.arrays["label"]
    clustering = result.settings | result.summary | {"given_k": result.settings["k"] != "auto"}
    if "k_evidence" not in clustering and store.graphs <= EVIDENCE_GRAPHS:
        clustering["k_evidence"] = choose_k(stored_distances(session), session.settings.max_k)
    order = np.lexsort((-result.arrays["silhouette"], labels))
    shown = order[np.linspace(0, store.graphs - 1, min(store.graphs, MOST_SHOWN)).round().astype(int)]
    geometry = _geometry(session, labels, shown)
    # Within a cluster, the map's long axis puts like graphs side by side.
    order = np.lexsort((geometry["positions"][shown, 0], labels[shown]))
    shown, geometry["distances"] = shown[order], geometry["distances"][np.ix_(order, order)]
    tests, outdated = _tests(session, shown)
    settings = {name: store.attributes[name] for name in (*SHAPING, "metric", "normalize")}
    return Findings(
        names=session.names,
        n_nodes=np.array([record.n_nodes for record in session.records]),
        n_edges=np.array([record.n_edges for record in session.records]),
        labels=labels,
        silhouettes=result.arrays["silhouette"],
        shown=shown,
        clustering=clustering,
        tests=tests,
        outdated=outdated,
        skipped=stored_skips(store),
        settings=settings,
        command=_command(session, settings, result.settings),
        caution=ignored_weights(session.records),
        **geometry,
    )


def _latest_clustering(session: Session) -> Result | None:
    made_from = session.made_from().items()
    for key in reversed(result_keys(session.store, "cluster")):
        if (result := load_result(session.store, key)) and made_from <= result.settings.items():
            return result
    return None


def _seen(store: Store, stack: np.ndarray) -> np.ndarray:
    return transformed(stack, store.attributes["metric"], store.attributes["normalize"])


def block_sums(
    store: Store, rows: range, labels: np.ndarray, k: int, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each cluster's sum of histograms, as stored and as the distance sees them; and the `wanted` rows."""
    stack = read_histograms(store, rows)
    seen, member = _seen(store, stack), (labels == np.arange(k)[:, None]).astype(float)
    return np.stack([np.tensordot(member, values, 1) for values in (stack, seen)]), seen[wanted]


def block_places(store: Store, rows: range, labels: np.ndarray, centres: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """Each graph's two coordinates on the map, and its distance from its cluster's mean."""
    points = _seen(store, read_histograms(store, rows)).reshape(len(rows), -1) / store.n0
    return np.column_stack([points @ axes.T, np.linalg.norm(points - centres[labels], axis=1)])


def _geometry(session: Session, labels: np.ndarray, shown: np.ndarray) -> dict[str, Any]:
    store, sizes, ascending = session.store, np.bincount(labels), np.sort(shown)
    blocks = store.blocks("distance")
    wanted = [ascending[(ascending >= rows.start) & (ascending < rows.stop)] - rows.start for rows in blocks]
    calls = [(store, rows, labels[rows], len(sizes), some) for rows, some in zip(blocks, wanted, strict=True)]
    sums, samples = zip(*session.map(block_sums, calls), strict=True)
    means, centres = np.sum(sums, axis=0) / sizes[:, None, None]
    sample = np.concatenate(samples)[np.searchsorted(ascending, shown)]
    # The distance is Euclidean, so the principal axes give the best flat map of it.
    points = sample.reshape(len(sample), -1) / store.n0
    _, spread, directions = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    axes = np.vstack([directions[:2], np.zeros_like(directions[:1])])[:2]
    centres = centres.reshape(len(sizes), -1) / store.n0
    places = np.vstack(session.map(block_places, [(store, rows, labels[rows], centres, axes) for rows in blocks]))
    return {
        "means": means,
        "distances": distance_tile(sample),
        "positions": places[:, :2] - places[:, :2].mean(axis=0),
        "from_centre": places[:, 2],
        "explained": float((spread[:2] ** 2).sum() / (spread**2).sum()) if spread.any() else 1.0,
    }


def _tests(session: Session, shown: np.ndarray) -> tuple[list[dict[str, Any]], int]:
    """The stored tests that still hold, and how many do not."""
    store, data = session.store, session.made_from()["data"]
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


def _command(session: Session, stored: dict[str, Any], made: dict[str, Any]) -> str:
    options = {name: value for name, value in stored.items() if value not in (None, SHAPING.get(name))}
    options |= {name: made[name] for name in ("method", "k", "max_k", "solver", "neighbors", "seed") if name in made}
    parsing = session.records[0].parsing
    options |= {
        name: value for name, value in parsing.items() if all(r.parsing.get(name) == value for r in session.records)
    }
    options |= {"on_error": "skip"} if stored_skips(session.store) else {}
    words = ["graphon-dask", "cluster", *session.store.attributes["inputs"], "--store", "new.zarr"]
    for name, value in options.items():
        words += [flag(name)] if value is True else [flag(name), str(value)]
    return shlex.join(words)
