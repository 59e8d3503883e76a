"""`cluster`: group the graphs, by default as the paper does."""

import logging
from dataclasses import dataclass
from typing import Any

from graphon_dask.analyses.clusters import Score, scored, stored_clustering
from graphon_dask.analyses.reporting.known_labels import kept_labels
from graphon_dask.collection.ingest.ingestion import IngestSummary
from graphon_dask.collection.matrix import Filled
from graphon_dask.collection.stored import Compared, prepare, store_distances
from graphon_dask.errors import pluralize
from graphon_dask.methods.clustering.clusters import check_request
from graphon_dask.options.clustering import ClusterMethod, ClusterOptions, Truth
from graphon_dask.options.declaration import explicit_options, flag_name
from graphon_dask.readers.labels import LabelTable, read_label_table
from graphon_dask.report import clusters as words
from graphon_dask.report.advice import better_distance
from graphon_dask.report.answers import merged
from graphon_dask.report.outputs import check_output
from graphon_dask.report.tables import write_table
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.results import StoredResult
from graphon_dask.store.tiles import with_distance

log = logging.getLogger("graphon_dask")


@dataclass(frozen=True, kw_only=True)
class Clusters:
    """`details` has what only some methods give: the evidence for k, a verdict, reasons and the solver's report."""

    ingested: IngestSummary = merged()
    filled: Filled = merged()
    details: dict[str, Any] = merged()
    score: Score | None = merged()
    method: str
    k: int
    clusters: list[dict[str, Any]]
    names: list[str]
    labels: list[int]
    silhouettes: list[float]

    def lines(self) -> list[str]:
        details, lines = self.details, self.ingested.lines()
        if "k_evidence" in details:
            lines += words.evidence_lines(self.k, details["k_evidence"])
        method = ClusterMethod(method=self.method).method_name
        lines.append(f"{pluralize(len(self.clusters), 'cluster')} by {method} ({self.filled.name}):")
        lines += words.cluster_lines(self.clusters, self.score.classes if self.score else None)
        if "verdict" in details:
            lines.append(words.verdict_line(details["verdict"], len(self.clusters), details["apart"]))
        lines += words.odd_lines(details.get("odd_ones", []))
        if "solver" in details:
            lines.append(
                f"Solver {details['solver']}: objective {details['objective']:.6g}, "
                f"constraint residual {details['residual']:.1e}."
            )
        if score := self.score:
            wrong = round(score.error_rate * score.scored)
            lines.append(f"Error rate {score.error_rate:.3f} ({wrong} of {score.scored} wrong), ARI {score.ari:.3f}.")
        return lines


def run(options: ClusterOptions, workers: Workers) -> Clusters:
    collection, method, known = options.collection, options.clustering, options.known
    check_output(options.out, collection.store, [*collection.inputs, known.truth])
    if isinstance(method.k, int) and method.max_k != ClusterMethod.max_k:
        log.warning("--max-k has no effect when -k gives a number.")
    table = known_labels(known)
    with OpenStore(collection.store) as store:
        ingested, compared = prepare(
            store, workers, collection, options.distance, only=options.only, own_files=[known.truth, options.out]
        )
        truth = kept_labels(store, compared.graphs, table) if table else None
        answer, _ = cluster_graphs(store, workers, ingested, compared, method, truth)
    if not (distance := compared.distance).is_profile:
        is_chosen = options.distance.metric is not None or distance.metric != "l2"
        for notice in better_distance(
            compared.graphs.records, distance.metric if is_chosen else None, distance.normalize
        ):
            log.warning(notice)
    if options.out:
        rows = zip(answer.names, answer.labels, answer.silhouettes, strict=True)
        write_table(options.out, ["name", "label", "silhouette"], rows)
    return answer


def known_labels(known: Truth) -> LabelTable | None:
    if known.truth:
        return read_label_table(known.truth, known.by, known.id_column)
    for name in explicit_options(known):
        log.warning("%s names a column of the --truth table, and has no effect without one.", flag_name(name))
    return None


def cluster_graphs(
    store: OpenStore,
    workers: Workers,
    ingested: IngestSummary,
    compared: Compared,
    method: ClusterMethod,
    truth: list[str | None] | None,
    with_reasons: bool = False,
) -> tuple[Clusters, StoredResult]:
    """The answer, and the result as the store keeps it."""
    check_request(len(compared.graphs), method.k, method.used_method, method.solver, method.neighbors)
    filled = store_distances(store, workers, compared)
    if store.attributes.metric is None and compared.graphs.is_whole:
        # With no matrix to say so, the store still names its distance for the commands that follow.
        store.snapshot = with_distance(store.snapshot, filled.metric, filled.normalize)
    result = stored_clustering(store, workers, compared, method, with_reasons)
    answer = Clusters(
        ingested=ingested,
        filled=filled,
        details={key: value for key, value in result.summary.items() if key not in ("score", "k", "clusters")},
        score=scored(store, result, truth) if truth else None,
        method=method.used_method,
        k=result.summary["k"],
        clusters=result.summary["clusters"],
        names=compared.graphs.names,
        labels=result.arrays["label"].tolist(),
        silhouettes=result.arrays["silhouette"].tolist(),
    )
    _advise(answer)
    return answer, result


def _advise(answer: Clusters) -> None:
    if len(answer.clusters) < answer.k:
        log.warning("Found only %d of %d clusters: too few of the graphs differ.", len(answer.clusters), answer.k)
    if not answer.details.get("converged", True):
        log.warning(
            "The SSDP solver has not converged, so the clusters may be inexact. Try another --seed or --solver."
        )
    if "k_evidence" in answer.details and not answer.details["k_evidence"]["clear"]:
        log.warning(
            "The graphs show no clear structure, so all are in one cluster. `graphon-dask analyze` sees more kinds of "
            "difference and says what they are; or pass -k best or -k N to divide them anyway."
        )
    if warning := answer.details.get("size_warning"):
        log.warning(warning)
