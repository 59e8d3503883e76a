"""`test A B`: the graphs stay on the workers, and replicates are dealt out in batches."""

import logging
import os
from dataclasses import dataclass
from itertools import islice

import numpy as np

from graphon_dask.errors import InputError, counted, some
from graphon_dask.graph import Graph
from graphon_dask.methods.descriptors.histogram import default_n0
from graphon_dask.methods.inference.null_model import check_unweighted, fit_null_model
from graphon_dask.methods.inference.two_sample import Comparison, TwoSampleResult, conclude, null_distances, split_test
from graphon_dask.options.declaration import given
from graphon_dask.options.inference import PairOptions
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.collection import find_sources
from graphon_dask.readers.labels import id_forms
from graphon_dask.readers.notes import Notes
from graphon_dask.report.advice import unequal_densities
from graphon_dask.report.answers import as_json, optional
from graphon_dask.runtime.workers import Future, Workers
from graphon_dask.stages.ingest.opening import open_stored
from graphon_dask.stages.ingest.reading import ReadJob, as_stored
from graphon_dask.stages.ingest.stored_graphs import reread, stored_job
from graphon_dask.stages.points import Distance, chosen_distance
from graphon_dask.stages.preflight import can_read
from graphon_dask.store.open_store import OpenStore, refuse_conflicts
from graphon_dask.store.results import Result
from graphon_dask.store.schema import Attributes, Record

log = logging.getLogger("graphon_dask")

# The edges that one task draws at most: a few seconds' work.
TASK_EDGES = 10**8


@dataclass(frozen=True)
class PairTest:
    statistic: float
    pvalue: float
    interval: tuple[float, float]
    method: str
    replicates: int
    n0: int
    seed: int
    observed: float
    names: list[str]
    n_nodes: list[int]
    n_edges: list[int]
    metric: str
    normalize: str | None
    store_n0: int | None = optional()

    def lines(self) -> list[str]:
        (a, b), (low, high) = self.names, self.interval
        distance = Distance(self.metric, self.normalize)
        lines = [
            f"{a} against {b}: distance {self.statistic:.4g} ({distance}, n0 = {self.n0}).",
            f"p = {self.pvalue:.3g} (95% Monte Carlo interval {low:.2g} to {high:.2g}; "
            f"{self.method}, {counted(self.replicates, 'replicate')}).",
        ]
        if self.pvalue <= 0.05:
            lines.append(
                "At level 0.05 the graphs are farther apart than two from one graphon would be; this does not say "
                "how they differ, or that the difference is large."
            )
        else:
            lines.append(
                "At level 0.05 the test finds no difference; this does not show that the graphs share a graphon."
            )
        if self.store_n0 not in (None, self.n0):
            lines.append(
                f"The test takes n0 from its own two graphs, so this distance is not the stored one, whose n0 is "
                f"{self.store_n0}. --n0 {self.store_n0} makes them equal."
            )
        return lines


def run(options: PairOptions, workers: Workers) -> PairTest:
    if len(options.inputs) != 2:
        raise InputError(f"test compares two graphs, but got {len(options.inputs)}. For many, use test-pairs.")
    if not options.store:
        return _test(options, workers, None, [])[0]
    with OpenStore(options.store) as store:
        open_stored(store, workers)
        refuse_conflicts(store.snapshot, given(options.reading.weighing))
        answer, null = _test(options, workers, store.attributes, store.records)
        summary = as_json(answer)
        settings = {key: summary[key] for key in ("names", "method", "replicates", "n0", "seed", "metric", "normalize")}
        store.save_result(Result(settings | {"kind": "test", "data": store.version}, summary, {"null": null}))
    return answer


def _test(
    options: PairOptions, workers: Workers, stored: Attributes | None, records: list[Record]
) -> tuple[PairTest, np.ndarray]:
    """The answer, and the null distribution."""
    distance = chosen_distance(options.distance, stored, for_bootstrap=True)
    reading = as_stored(options.reading, stored) if stored else options.reading
    check_unweighted(bool(reading.weighing.weighted) and options.method != "split")
    located = [_locate(wanted, records, reading) for wanted in options.inputs]
    workers.require(can_read([job.source for job, _ in located]))
    graphs = [workers.submit(load_graph, job, name, reading) for job, name in located]
    facts = workers.map(facts_of, [(graph,) for graph in graphs])
    notes = Notes()
    for name, _, _, noted in facts:
        notes.add(name, noted)
    notes.report()
    names, sizes, edges, _ = map(list, zip(*facts, strict=True))
    comparison = Comparison(options.n0 or default_n0([min(sizes)]), distance.metric, distance.normalize, options.seed)
    if notice := unequal_densities(sizes, edges, options.method, distance.normalize):
        log.warning(notice)
    if options.method == "split":
        result = workers.result(workers.submit(split_test, *graphs, comparison, options.replicates))
    else:
        result = _bootstrap(workers, graphs, sizes, edges, comparison, options.replicates)
    answer = PairTest(
        **{key: value for key, value in vars(result).items() if key != "null"},
        names=names,
        n_nodes=sizes,
        n_edges=edges,
        metric=distance.metric,
        normalize=distance.normalize,
        store_n0=stored.n0 if stored else None,
    )
    return answer, result.null


def _locate(wanted: str, records: list[Record], reading: ReadOptions) -> tuple[ReadJob, str | None]:
    """How to read a stored graph of this name, or else the one graph in this file."""
    stored = [record for record in records if record.name == wanted]
    if not stored and not os.path.lexists(wanted):
        stored = [record for record in records if wanted in id_forms(record.name)]
    if len(stored) > 1:
        raise InputError(f"{wanted!r} could mean {some(record.name for record in stored)}. Give the full name.")
    if stored:
        return stored_job(stored[0]), stored[0].name
    sources = find_sources([wanted], reading)
    if len(sources) > 1:
        raise _several(wanted, [source.name for source in sources])
    return ReadJob(sources[0], given(reading.parsing)), None


def _several(place: str, names: list[str]) -> InputError:
    return InputError(
        f"{place}: holds several graphs, such as {some(names[:2])}. Give one file; or read them into a store "
        "with `histograms`, and give their names and --store."
    )


def load_graph(job: ReadJob, name: str | None, reading: ReadOptions) -> Graph:
    graphs = list(islice((graph for graph in reread(job, reading) if name in (None, graph.name)), 2))
    if len(graphs) > 1:
        raise _several(job.source.location, [graph.name for graph in graphs])
    if not graphs:
        raise InputError(f"{job.source.location}: no longer gives {name!r}. Give it as INPUT to `histograms` again.")
    return graphs[0]


def facts_of(graph: Graph) -> tuple[str, int, int, dict[str, int]]:
    return graph.name, graph.n_nodes, graph.n_edges, graph.notes


def _bootstrap(
    workers: Workers, graphs: list[Future], sizes: list[int], edges: list[int], comparison: Comparison, replicates: int
) -> TwoSampleResult:
    pending = workers.submit(Comparison.distance, comparison, *graphs)
    models = [workers.submit(fit_null_model, graph, comparison.n0, comparison.seed) for graph in graphs]
    spans = workers.spans(replicates, longest=TASK_EDGES // max(*edges, 1))
    calls = [
        (model, [other], span, comparison, workers.device)
        for model, other in zip(models, sizes[::-1], strict=True)
        for span in spans
    ]
    nulls = np.concatenate(workers.map(null_distances, calls, "Replicates", "batches"), axis=1).reshape(2, -1)
    statistic = workers.result(pending)
    return conclude("bootstrap", statistic, statistic, list(nulls), comparison)
