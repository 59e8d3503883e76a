"""`test A B`: the graphs stay on the workers, and replicates are dealt out in batches."""

import logging
import os
from dataclasses import asdict, replace
from itertools import islice, pairwise
from typing import Any

import numpy as np
from distributed import Future

from graphon_dask.errors import InputError, some
from graphon_dask.graph import Graph
from graphon_dask.methods.descriptors.distance import distance
from graphon_dask.methods.descriptors.histogram import default_n0
from graphon_dask.methods.inference.null_model import check_unweighted, fit_null_model
from graphon_dask.methods.inference.two_sample import TwoSampleResult, conclude, null_distances, split_test
from graphon_dask.options.commands import PARSING, WEIGHING, Settings
from graphon_dask.readers.collection import Notes, find_sources
from graphon_dask.readers.labels import id_forms
from graphon_dask.report.advice import unequal_densities
from graphon_dask.runtime.workers import Session, refuse_conflicts
from graphon_dask.stages.distances import chosen_distance
from graphon_dask.stages.ingest.ingestion import audit_rows
from graphon_dask.stages.ingest.reading import ReadJob
from graphon_dask.stages.ingest.stored_graphs import reread, stored_job
from graphon_dask.store.results import Result, save_result

log = logging.getLogger("graphon_dask")


def compare_pair(session: Session) -> dict[str, Any]:
    settings = session.settings
    if len(settings.inputs) != 2:
        raise InputError(f"test compares two graphs, but got {len(settings.inputs)}. For many, use test-pairs.")
    if settings.store:
        session.open_for_results()
        refuse_conflicts(session.store, replace(settings, n0=None))
        metric, normalize = chosen_distance(session)
        settings = replace(settings, metric=metric, normalize=normalize)
        # New files are weighed as the stored graphs were, or the two could not be compared.
        settings = session.settings = replace(settings, **{name: session.store.attributes[name] for name in WEIGHING})
        audit_rows(session)
    check_unweighted(bool(settings.weighted) and settings.method != "split")
    jobs = [_locate(session, given) for given in settings.inputs]
    session.will_read([job.source for job, *_ in jobs])
    graphs = [session.submit(load_graph, *job) for job in jobs]
    facts = session.map(facts_of, [(graph,) for graph in graphs])
    notes = Notes()
    for name, _, _, noted in facts:
        notes.add(name, noted)
    notes.report()
    names, sizes, edges, _ = map(list, zip(*facts, strict=True))
    settings = replace(settings, n0=settings.n0 or default_n0([min(sizes)]))
    if notice := unequal_densities(sizes, edges, settings):
        log.warning(notice)
    if settings.method == "split":
        result = session.result(session.submit(split_test, *graphs, settings))
    else:
        result = _bootstrap(session, graphs, sizes, settings)
    report = {key: value for key, value in asdict(result).items() if key != "null"}
    report |= {"names": names, "n_nodes": sizes, "n_edges": edges, "interval": list(result.interval)}
    report |= {"metric": settings.metric or "l2", "normalize": "density" if settings.normalize == "density" else None}
    if settings.store:
        made = {key: report[key] for key in ("names", "method", "replicates", "n0", "seed", "metric", "normalize")}
        made |= {"kind": "test", "data": session.made_from()["data"]}
        session.store = save_result(session.store, Result(made, report, {"null": result.null}))
    return report


def _locate(session: Session, given: str) -> tuple[ReadJob, str | None, Settings]:
    """How to read a stored graph of this name, or else the one graph in this file."""
    stored = [record for record in session.records if record.name == given]
    if not stored and not os.path.lexists(given):
        stored = [record for record in session.records if given in id_forms(record.name)]
    if len(stored) > 1:
        raise InputError(f"{given!r} could mean {some(record.name for record in stored)}. Give the full name.")
    if stored:
        return stored_job(stored[0]), stored[0].name, session.settings
    sources = find_sources(replace(session.settings, inputs=(given,)))
    if len(sources) > 1:
        raise _several(given, [source.name for source in sources])
    return ReadJob(sources[0], session.settings.given(PARSING)), None, session.settings


def _several(place: str, names: list[str]) -> InputError:
    return InputError(
        f"{place}: holds several graphs, such as {some(names[:2])}. Give one file; or read them into a store "
        "with `histograms`, and give their names and --store."
    )


def load_graph(job: ReadJob, name: str | None, settings: Settings) -> Graph:
    graphs = list(islice((graph for graph in reread(job, settings) if name in (None, graph.name)), 2))
    if len(graphs) > 1:
        raise _several(job.source.location, [graph.name for graph in graphs])
    return graphs[0]


def facts_of(graph: Graph) -> tuple[str, int, int, dict[str, int]]:
    return graph.name, graph.n_nodes, graph.n_edges, graph.notes


def statistic_of(a: Graph, b: Graph, settings: Settings) -> float:
    return distance(a, b, settings.n0, metric=settings.metric or "l2", normalize=settings.normalize)


def _bootstrap(session: Session, graphs: list[Future], sizes: list[int], settings: Settings) -> TwoSampleResult:
    statistic = session.submit(statistic_of, *graphs, settings)
    models = [session.submit(fit_null_model, graph, settings.n0, settings.seed) for graph in graphs]
    count = min(settings.replicates, 8 * session.threads)
    cuts = [settings.replicates * i // count for i in range(count + 1)]
    calls = [
        (model, [other], range(start, stop), settings)
        for model, other in zip(models, sizes[::-1], strict=True)
        for start, stop in pairwise(cuts)
    ]
    nulls = np.concatenate(session.map(null_distances, calls, "Replicates", "batches"), axis=1).reshape(2, -1)
    return conclude(session.result(statistic), None, list(nulls), settings)
