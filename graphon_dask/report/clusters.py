"""The answer of `cluster` and `analyze`, in words."""

from collections.abc import Iterator
from typing import Any

from graphon_dask.errors import format_counts, pluralize

VERDICTS = {
    "clear": "The groups are clear: they stand apart from one another.",
    "overlapping": "The groups overlap: they are real tendencies, but some graphs lie between them.",
    "none": "No real groups: this division is no more than graphs of one kind would give.",
}
MOST_ODD = 5


def evidence_lines(k: int, evidence: dict[str, Any]) -> list[str]:
    if not evidence["scores"]:
        return ["No clear structure: too few graphs to choose k."]
    verdict = f"Chose k = {k}" if evidence["clear"] else "No clear structure"
    runner_up = f"; the runner-up is k = {evidence['runner_up']}" if evidence["runner_up"] else ""
    scores = ", ".join(f"{entry['k']}: {entry['score']:.1f}" for entry in evidence["scores"])
    return [f"{verdict}{runner_up}.", f"Eigengap score by k ({evidence['threshold']:g} or more is clear): {scores}."]


def cluster_lines(clusters: list[dict[str, Any]], classes: list[dict[str, int]] | None) -> Iterator[str]:
    for cluster in clusters:
        yield (
            f"  {cluster['label']}: {pluralize(cluster['size'], 'graph')}, "
            f"mean silhouette {cluster['silhouette']:.2f}, most typical {cluster['typical']}"
        )
        if "description" in cluster:
            yield f"     {cluster['description']}"
        if classes:
            yield f"     known labels: {format_counts(classes[cluster['label']])}"


def verdict_line(verdict: str, k: int, apart: list[int]) -> str:
    if k == 1:
        return "There is one cluster, so there are no groups to judge."
    if verdict == "overlapping" and apart:
        which = f"Cluster {apart[0]} stands" if len(apart) == 1 else f"Clusters {', '.join(map(str, apart))} stand"
        return f"{VERDICTS[verdict]} {which} apart."
    return VERDICTS[verdict]


def odd_lines(odd_ones: list[dict[str, Any]]) -> Iterator[str]:
    standing = [odd for odd in odd_ones if odd["stands_out"]]
    if odd_ones:
        yield "Odd ones out:" if standing else "No graph stands out. The least usual:"
    for odd in standing[:MOST_ODD] or odd_ones[:1]:
        yield f"  {odd['name']}, {odd['oddness']:.1f} times as far from its neighbours as is usual: {odd['reason']}"
    if len(standing) > MOST_ODD:
        yield "  and more; the table's column `oddness` ranks them all."
