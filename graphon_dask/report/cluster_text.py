"""A clustering, in words for the terminal."""

from collections.abc import Iterator
from typing import Any

from graphon_dask.errors import format_counts, pluralize
from graphon_dask.methods.clustering.result import Clustering, Explanation, Separation
from graphon_dask.methods.metrics import Metric

VERDICTS = {
    "clear": "The groups are clear: they stand apart from one another.",
    "overlapping": "The groups overlap: they are real tendencies, but some graphs lie between them.",
    "none": "No real groups: this division is no more than graphs of one kind would give.",
}
MOST_OUTLIERS = 5


def clustering_lines(clustering: Clustering, metric: Metric) -> Iterator[str]:
    """Describe the clusters, and then whichever other parts the clustering has."""
    n_clusters = len(clustering.medoids)
    if clustering.k_evidence:
        yield from _evidence_lines(clustering.k, clustering.k_evidence)
    yield f"{pluralize(n_clusters, 'cluster')} by {clustering.options.method_name} ({metric}):"
    yield from _cluster_lines(clustering)
    if clustering.separation:
        yield _verdict_line(clustering.separation, n_clusters)
    if clustering.explanation:
        yield from _outlier_lines(clustering, clustering.explanation)
    if report := clustering.solver_report:
        yield f"Solver {report.solver}: objective {report.objective:.6g}, constraint residual {report.residual:.1e}."
    if score := clustering.score:
        n_wrong = round(score.error_rate * score.scored)
        yield f"Error rate {score.error_rate:.3f} ({n_wrong} of {score.scored} wrong), ARI {score.ari:.3f}."


def _evidence_lines(k: int, evidence: dict[str, Any]) -> list[str]:
    if not evidence["scores"]:
        return ["No clear structure: too few graphs to choose k."]
    verdict = f"Chose k = {k}" if evidence["clear"] else "No clear structure"
    runner_up = f"; the runner-up is k = {evidence['runner_up']}" if evidence["runner_up"] else ""
    scores = ", ".join(f"{entry['k']}: {entry['score']:.1f}" for entry in evidence["scores"])
    return [f"{verdict}{runner_up}.", f"Eigengap score by k ({evidence['threshold']:g} or more is clear): {scores}."]


def _cluster_lines(clustering: Clustering) -> Iterator[str]:
    columns = zip(clustering.sizes.tolist(), clustering.mean_silhouettes, clustering.medoid_names, strict=True)
    for label, (size, silhouette, medoid) in enumerate(columns):
        yield f"  {label}: {pluralize(size, 'graph')}, mean silhouette {silhouette:.2f}, most typical {medoid}"
        if clustering.explanation:
            yield f"     {clustering.explanation.descriptions[label].sentence}"
        if clustering.score:
            yield f"     known labels: {format_counts(clustering.score.classes[label])}"


def _verdict_line(separation: Separation, n_clusters: int) -> str:
    if n_clusters == 1:
        return "There is one cluster, so there are no groups to judge."
    sentence = VERDICTS[separation.verdict]
    if separation.verdict != "overlapping" or not separation.apart:
        return sentence
    if len(separation.apart) == 1:
        return f"{sentence} Cluster {separation.apart[0]} stands apart."
    return f"{sentence} Clusters {', '.join(map(str, separation.apart))} stand apart."


def _outlier_lines(clustering: Clustering, explanation: Explanation) -> Iterator[str]:
    if not explanation.outliers:
        return
    standing_out = [outlier for outlier in explanation.outliers if outlier.stands_out]
    yield "Odd ones out:" if standing_out else "No graph stands out. The least usual:"
    for outlier in standing_out[:MOST_OUTLIERS] or explanation.outliers[:1]:
        name = clustering.names[outlier.index]
        yield f"  {name}, {outlier.oddness:.1f} times as far from its neighbours as is usual: {outlier.reason}"
    if len(standing_out) > MOST_OUTLIERS:
        yield "  and more; the table's column `oddness` ranks them all."
