"""Each command's result as text."""

import re
from collections.abc import Callable
from typing import Any

from graphon_dask.errors import counted, tally

Report = dict[str, Any]


def printable(text: str) -> str:
    """Names come from files, and must not be able to steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def _histograms(report: Report) -> list[str]:
    return [
        f"{counted(report['graphs'], 'graph')} at n0 = {report['n0']}: "
        f"{report['computed']:,} computed, {report['reused']:,} reused, {report['skipped']:,} skipped."
    ]


def _distance_name(report: Report) -> str:
    return report["metric"] + (", normalised by density" if report["normalize"] else "")


def _distances(report: Report) -> list[str]:
    return [*_histograms(report), f"Distances ({_distance_name(report)}): {report['distances_computed']:,} computed."]


def _evidence(report: Report) -> list[str]:
    evidence = report["k_evidence"]
    if not evidence["scores"]:
        return ["No clear structure: too few graphs to choose k."]
    verdict = f"Chose k = {report['k']}" if evidence["clear"] else "No clear structure"
    runner_up = f"; the runner-up is k = {evidence['runner_up']}" if evidence["runner_up"] else ""
    scores = ", ".join(f"{entry['k']}: {entry['score']:.1f}" for entry in evidence["scores"])
    return [f"{verdict}{runner_up}.", f"Eigengap score by k ({evidence['threshold']:g} or more is clear): {scores}."]


def _cluster(report: Report) -> list[str]:
    lines = [*_histograms(report), *(_evidence(report) if "k_evidence" in report else [])]
    lines.append(
        f"{counted(len(report['clusters']), 'cluster')} by {report['method'].upper()} ({_distance_name(report)}):"
    )
    for cluster in report["clusters"]:
        size = counted(cluster["size"], "graph")
        lines.append(
            f"  {cluster['label']}: {size}, mean silhouette {cluster['silhouette']:.2f}, "
            f"most typical {cluster['typical']}"
        )
        if "classes" in report:
            lines.append(f"     known labels: {tally(report['classes'][cluster['label']])}")
    if "solver" in report:
        lines.append(
            f"Solver {report['solver']}: objective {report['objective']:.6g}, "
            f"constraint residual {report['residual']:.1e}."
        )
    if "error_rate" in report:
        wrong = round(report["error_rate"] * report["scored"])
        lines.append(
            f"Error rate {report['error_rate']:.3f} ({wrong} of {report['scored']} wrong), ARI {report['ari']:.3f}."
        )
    return lines


def _test(report: Report) -> list[str]:
    (a, b), (low, high) = report["names"], report["interval"]
    if report["pvalue"] <= 0.05:
        meaning = (
            "At level 0.05 the graphs are farther apart than two from one graphon would be; this does not say "
            "how they differ, or that the difference is large."
        )
    else:
        meaning = "At level 0.05 the test finds no difference; this does not show that the graphs share a graphon."
    return [
        f"{a} against {b}: distance {report['statistic']:.4g} ({_distance_name(report)}, n0 = {report['n0']}).",
        f"p = {report['pvalue']:.3g} (95% Monte Carlo interval {low:.2g} to {high:.2g}; "
        f"{report['method']}, {counted(report['replicates'], 'replicate')}).",
        meaning,
    ]


def _test_pairs(report: Report) -> list[str]:
    rate = (
        "a false discovery rate (Benjamini-Hochberg)" if report["correction"] == "bh" else "a family-wise error (Holm)"
    )
    outcome = f"{report['rejected']:,} of {counted(report['pairs'], 'pair')} differ, at {rate} of {report['alpha']}."
    return [*_histograms(report), outcome]


def _test_groups(report: Report) -> list[str]:
    return [
        *_histograms(report),
        "Groups: " + ", ".join(f"{group} ({size})" for group, size in report["groups"].items()) + ".",
        f"PERMANOVA ({_distance_name(report)}): pseudo-F = {report['statistic']:.4g}, p = {report['pvalue']:.3g} "
        f"from {counted(report['replicates'], 'permutation')}.",
        f"The groups account for {report['r_squared']:.1%} of the variation. Unequal spread can also make p small.",
    ]


def _nearest(report: Report) -> list[str]:
    rows = (f"{match['query']}\t{match['name']}\t{match['distance']:.6g}" for match in report["matches"])
    return ["query\tname\tdistance", *rows]


def _inspect(report: Report) -> list[str]:
    lines = []
    for graph in report["read"]:
        lines.append(
            f"{graph['name']}: {graph['format']}, {counted(graph['nodes'], 'node')}, {counted(graph['edges'], 'edge')}"
        )
        if graph["columns"]:
            named = ((role, name if name.isdecimal() else repr(name)) for role, name in graph["columns"].items())
            lines.append("  " + ", ".join(f"{role} from column {name}" for role, name in named))
        lines += [f"  {note}: {count:,}" if count else f"  {note}" for note, count in graph["notes"].items()]
    if report["graphs"] != 1:
        lines.append(f"In all: {report['graphs']:,} graphs, {report['nodes']:,} nodes, {report['edges']:,} edges.")
    return lines


def _info(report: Report) -> list[str]:
    done, tiles = report["distance_tiles_done"], report["distance_tiles"]
    lines = [
        f"{counted(report['graphs'], 'graph')}, {report['nodes']:,} nodes, {report['edges']:,} edges "
        f"(format version {report['format_version']}).",
        f"Histograms: n0 = {report['n0']}, {report['binning']} binning"
        + (f", density {report['keep_density']} kept" if report["keep_density"] else "")
        + (", weighted." if report["weighted"] else "."),
        f"Distances ({_distance_name(report)}): {'complete' if done == tiles else f'{done} of {tiles} tiles done'}."
        if report["metric"]
        else "Distances: none yet.",
    ]
    for result in report["results"]:
        settings = ", ".join(
            f"{k} = {v}" for k, v in result.items() if k not in ("path", "current", "kind", "data") and v is not None
        )
        lines.append(f"{result['path']}: {settings}{'' if result['current'] else ' (the graphs have changed since)'}")
    lines += [f"Not all read yet: {path}" for path in report["unfinished_inputs"]]
    if report["skipped_graphs"]:
        lines.append(f"Skipped: {counted(len(report['skipped_graphs']), 'graph')}; --json gives the reasons.")
    if report["damaged"]:
        lines.append(f"Damaged: {', '.join(report['damaged'])}. Run `graphon-dask distances` on the store to rebuild.")
    return lines


def _simulate(report: Report) -> list[str]:
    return [f"Wrote {counted(report['graphs'], 'graph')} to {report['out']}, and their labels to {report['truth']}."]


def _submit(report: Report) -> list[str]:
    name, where = report["name"], f"-n {report['namespace']}"
    return [
        f"Submitted {name}.",
        f"Its log: kubectl logs -f {name}-runner {where}",
        f"To remove it: kubectl delete daskjob {name} {where}",
    ]


RENDERERS: dict[str, Callable[[Report], list[str]]] = {
    "histograms": _histograms,
    "distances": _distances,
    "cluster": _cluster,
    "test": _test,
    "test-pairs": _test_pairs,
    "test-groups": _test_groups,
    "nearest": _nearest,
    "inspect": _inspect,
    "report": lambda report: [report["finding"], f"Wrote {report['out']}."],
    "info": _info,
    "submit": _submit,
    "simulate": _simulate,
}


def render(command: str, report: Report) -> str:
    return printable("\n".join(RENDERERS[command](report)))
