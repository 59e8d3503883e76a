"""The third stage: clusters from the stored distances."""

import logging
from collections import Counter
from dataclasses import replace
from typing import Any

from graphon_dask.methods.clustering.clusters import check_request, find_clusters
from graphon_dask.options.commands import Settings
from graphon_dask.readers.labels import read_label_table
from graphon_dask.report.advice import better_distance
from graphon_dask.report.outputs import check_output, write_csv
from graphon_dask.runtime.workers import Session
from graphon_dask.stages.distances import update_distances
from graphon_dask.stages.ingest.ingestion import update_histograms
from graphon_dask.stages.stored_distances import stored_distances
from graphon_dask.store.results import Result, load_result, result_key, result_keys, save_result

log = logging.getLogger("graphon_dask")


def cluster(session: Session) -> dict[str, Any]:
    settings = session.settings
    check_output(settings)
    if settings.by and not settings.truth:
        log.warning("--by names a column of the --truth table, and has no effect without one.")
    if settings.k != "auto" and settings.max_k != Settings.max_k:
        log.warning("--max-k has no effect when -k gives a number.")
    table = read_label_table(settings.truth, settings.by) if settings.truth else None
    report = update_histograms(session, for_distances=True)
    check_request(settings, session.store.graphs)
    truth = table.labels(session.names) if table else None
    report |= update_distances(session)
    result = stored_clustering(session)
    labels, silhouettes = result.arrays["label"].tolist(), result.arrays["silhouette"].tolist()
    report |= {
        "method": result.settings["method"],
        **{key: value for key, value in result.summary.items() if key != "score"},
        "names": session.names,
        "labels": labels,
        "silhouettes": silhouettes,
    }
    _advise(session, report)
    if truth:
        report |= _score(session, result, truth)
    if settings.out:
        write_csv(settings.out, ["name", "label", "silhouette"], zip(session.names, labels, silhouettes, strict=True))
    return report


def stored_clustering(session: Session) -> Result:
    """The clustering for these settings, computed if need be, and made the newest, which a report shows."""
    settings, method = session.settings, session.settings.method or "dsc"
    made = {"kind": "cluster", "method": method, **settings.given(("k", "solver", "neighbors", "seed"))}
    made |= ({"max_k": settings.max_k} if settings.k == "auto" else {}) | session.made_from()
    result = load_result(session.store, result_key(made))
    if result is None or result_keys(session.store, "cluster")[-1] != result_key(made):
        result = result or _clusters(session, made)
        session.store = save_result(session.store, result)
    return result


def _clusters(session: Session, made: dict[str, Any]) -> Result:
    log.info("Clustering by %s.", made["method"].upper())
    found = find_clusters(stored_distances(session), session.settings)
    clusters = [
        {
            "label": label,
            "size": int((found.labels == label).sum()),
            "typical": session.records[row].name,
            "silhouette": float(found.silhouettes[found.labels == label].mean()),
        }
        for label, row in enumerate(found.typical)
    ]
    return Result(
        made, found.details | {"clusters": clusters}, {"label": found.labels, "silhouette": found.silhouettes}
    )


def _advise(session: Session, report: dict[str, Any]) -> None:
    if len(report["clusters"]) < report["k"]:
        log.warning("Found only %d of %d clusters: too few of the graphs differ.", len(report["clusters"]), report["k"])
    if not report.get("converged", True):
        log.warning(
            "The SSDP solver has not converged, so the clusters may be inexact. Try another --seed or --solver."
        )
    if "k_evidence" in report and not report["k_evidence"]["clear"]:
        log.warning("The graphs show no clear structure, so all are in one cluster. Pass -k N to divide them anyway.")
    chosen = session.settings.metric or ("hellinger" if report["metric"] == "hellinger" else None)
    for notice in better_distance(session.records, chosen, report["normalize"]):
        log.warning(notice)


def _score(session: Session, result: Result, truth: list[str | None]) -> dict[str, Any]:
    """How the clusters agree with known labels. It is kept with them, for the report."""
    # Imported here, since scikit-learn would double the start-up of every other run.
    from graphon_dask.methods.clustering.agreement import agreement

    pairs = [(known, label) for known, label in zip(truth, result.arrays["label"].tolist(), strict=True) if known]
    classes: list[dict[str, int]] = [{} for _ in result.summary["clusters"]]
    for (known, label), count in Counter(pairs).most_common():
        classes[label][known] = count
    score: dict[str, Any] = {**agreement(*zip(*pairs, strict=True)), "scored": len(pairs), "classes": classes}
    if result.summary.get("score") != score:
        session.store = save_result(session.store, replace(result, summary=result.summary | {"score": score}))
    return score
