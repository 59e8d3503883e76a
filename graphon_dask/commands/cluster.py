"""`cluster`: group the graphs by DSC or SSDP."""

import logging
from dataclasses import dataclass
from typing import Any

from graphon_dask.errors import counted, tally
from graphon_dask.methods.clustering.clusters import check_request
from graphon_dask.options.clustering import ClusterMethod, ClusterOptions
from graphon_dask.readers.labels import read_label_table
from graphon_dask.report.advice import better_distance
from graphon_dask.report.answers import merged
from graphon_dask.report.outputs import check_output, write_csv
from graphon_dask.runtime.workers import Workers
from graphon_dask.stages.clusters import Score, scored, stored_clustering
from graphon_dask.stages.distances import Filled
from graphon_dask.stages.ingest.ingestion import Ingested
from graphon_dask.stages.preparation import prepare, store_distances
from graphon_dask.store.open_store import OpenStore

log = logging.getLogger("graphon_dask")


@dataclass(frozen=True, kw_only=True)
class Clusters:
    """`details` has the evidence for k and the solver's report, where the method gives them."""

    ingested: Ingested = merged()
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
        lines = [*self.ingested.lines(), *self._evidence()]
        lines.append(f"{counted(len(self.clusters), 'cluster')} by {self.method.upper()} ({self.filled.name}):")
        for cluster in self.clusters:
            lines.append(
                f"  {cluster['label']}: {counted(cluster['size'], 'graph')}, "
                f"mean silhouette {cluster['silhouette']:.2f}, most typical {cluster['typical']}"
            )
            if self.score:
                lines.append(f"     known labels: {tally(self.score.classes[cluster['label']])}")
        if "solver" in self.details:
            lines.append(
                f"Solver {self.details['solver']}: objective {self.details['objective']:.6g}, "
                f"constraint residual {self.details['residual']:.1e}."
            )
        if score := self.score:
            wrong = round(score.error_rate * score.scored)
            lines.append(f"Error rate {score.error_rate:.3f} ({wrong} of {score.scored} wrong), ARI {score.ari:.3f}.")
        return lines

    def _evidence(self) -> list[str]:
        if (evidence := self.details.get("k_evidence")) is None:
            return []
        if not evidence["scores"]:
            return ["No clear structure: too few graphs to choose k."]
        verdict = f"Chose k = {self.k}" if evidence["clear"] else "No clear structure"
        runner_up = f"; the runner-up is k = {evidence['runner_up']}" if evidence["runner_up"] else ""
        scores = ", ".join(f"{entry['k']}: {entry['score']:.1f}" for entry in evidence["scores"])
        return [
            f"{verdict}{runner_up}.",
            f"Eigengap score by k ({evidence['threshold']:g} or more is clear): {scores}.",
        ]


def run(options: ClusterOptions, workers: Workers) -> Clusters:
    collection, method, known = options.collection, options.clustering, options.known
    check_output(options.out, collection.store, [*collection.inputs, known.truth])
    if known.by and not known.truth:
        log.warning("--by names a column of the --truth table, and has no effect without one.")
    if isinstance(method.k, int) and method.max_k != ClusterMethod.max_k:
        log.warning("--max-k has no effect when -k gives a number.")
    table = read_label_table(known.truth, known.by) if known.truth else None
    with OpenStore(collection.store) as store:
        ingested, compared = prepare(
            store, workers, collection, options.distance, only=options.only, own_files=[known.truth, options.out]
        )
        graphs = compared.graphs
        check_request(len(graphs), method.k, method.method, method.solver, method.neighbors)
        truth = graphs.labels(table) if table else None
        filled = store_distances(store, workers, compared)
        result = stored_clustering(store, workers, compared, method)
        score = scored(store, result, truth) if truth else None
    answer = Clusters(
        ingested=ingested,
        filled=filled,
        details={key: value for key, value in result.summary.items() if key not in ("score", "k", "clusters")},
        score=score,
        method=method.method,
        k=result.summary["k"],
        clusters=result.summary["clusters"],
        names=graphs.names,
        labels=result.arrays["label"].tolist(),
        silhouettes=result.arrays["silhouette"].tolist(),
    )
    _advise(answer)
    is_chosen = options.distance.metric is not None or filled.metric != "l2"
    for notice in better_distance(graphs.records, filled.metric if is_chosen else None, filled.normalize):
        log.warning(notice)
    if options.out:
        rows = zip(answer.names, answer.labels, answer.silhouettes, strict=True)
        write_csv(options.out, ["name", "label", "silhouette"], rows)
    return answer


def _advise(answer: Clusters) -> None:
    if len(answer.clusters) < answer.k:
        log.warning("Found only %d of %d clusters: too few of the graphs differ.", len(answer.clusters), answer.k)
    if not answer.details.get("converged", True):
        log.warning(
            "The SSDP solver has not converged, so the clusters may be inexact. Try another --seed or --solver."
        )
    if "k_evidence" in answer.details and not answer.details["k_evidence"]["clear"]:
        log.warning("The graphs show no clear structure, so all are in one cluster. Pass -k N to divide them anyway.")
