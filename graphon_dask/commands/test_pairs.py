"""`test-pairs`: each graph's null model is fitted once, and its draws serve all of its pairs."""

import json
import logging
from collections import defaultdict
from typing import Any

import numpy as np
import psutil
from distributed import Future

from graphon_dask.errors import InputError, counted
from graphon_dask.methods.inference.multiple_testing import adjusted_pvalues, replicates_needed, size_grid, undecided
from graphon_dask.methods.inference.null_model import NullModel, fit_null_model
from graphon_dask.methods.inference.two_sample import at_least, null_distances
from graphon_dask.options.commands import Settings, unknown
from graphon_dask.report.outputs import check_output, write_csv
from graphon_dask.runtime.workers import Session
from graphon_dask.stages.distances import chosen_distance, distances_to, update_distances
from graphon_dask.stages.ingest.ingestion import update_histograms
from graphon_dask.stages.ingest.reading import Parcel, batches
from graphon_dask.stages.ingest.stored_graphs import reread, stored_job
from graphon_dask.store.results import (
    Result,
    drop_results,
    load_result,
    result_key,
    result_keys,
    save_result,
    with_result,
)
from graphon_dask.store.rows import read_histograms
from graphon_dask.store.schema import ArraySpec
from graphon_dask.store.snapshot import Store
from graphon_dask.store.tiles import read_matrix, with_distance

log = logging.getLogger("graphon_dask")

FIRST_REPLICATES = 199
BYTES_A_PAIR = 300
COLUMNS = ("distance", "pvalue", "adjusted_pvalue", "replicates")


def compare_pairs(session: Session) -> dict[str, Any]:
    settings = session.settings
    check_output(settings)
    report = update_histograms(session, for_distances=settings.against is None)
    _check_possible(session)
    if settings.against is None:
        report |= update_distances(session)
    else:
        session.store = with_distance(session.store, *chosen_distance(session))
    made = {"kind": "test-pairs", **settings.given(("against", "correction", "alpha", "replicates", "seed"))}
    made |= session.made_from()
    result = load_result(session.store, result_key(made))
    if result is None:
        result = _PairTests(session, made).run()
        session.store = save_result(session.store, result)
    session.store = drop_results(session.store, result_keys(session.store, "unfinished-test-pairs"))
    table, names = result.arrays, session.names
    rejected = table["adjusted_pvalue"] <= settings.alpha
    _warn_if_too_few(table["pvalue"], table["replicates"], rejected, settings)
    if settings.out:
        values = zip(table["a"], table["b"], *(table[column] for column in COLUMNS), rejected, strict=True)
        rows = ((names[a], names[b], *(value.item() for value in rest)) for a, b, *rest in values)
        write_csv(settings.out, ["a", "b", *COLUMNS, "rejected"], rows)
    shown = {key: made.get(key) for key in ("against", "correction", "alpha", "replicates", "metric", "normalize")}
    return report | shown | result.summary


def _check_possible(session: Session) -> None:
    m, against = session.store.graphs, session.settings.against
    if m < 2:
        raise InputError(f"{session.url}: holds one graph, so there is no pair to test. Add more as INPUT.")
    if against is not None and against not in session.names:
        raise unknown("stored graph", against, session.names)
    if session.store.attributes["binning"] != "fractional":
        raise InputError(
            f"{session.url}: has floor binning, which depends on node order and has no valid null model. "
            "Use a new --store without --binning floor."
        )
    if session.store.attributes["weighted"]:
        raise InputError(
            f"{session.url}: is weighted, and test-pairs does not support weights. Use a new --store with "
            "--keep-density in place of --weighted; or use test-groups, or `test --method split`."
        )
    needed = m * (m - 1) // 2 * BYTES_A_PAIR
    if against is None and needed > psutil.virtual_memory().total:
        raise InputError(
            f"{session.url}: all pairs of {m:,} graphs need about {needed / 1e9:.0f} GB on the driver, more than "
            "it has. Use --against, test-groups, or a store of fewer graphs."
        )


def _warn_if_too_few(pvalues: np.ndarray, replicates: np.ndarray, rejected: np.ndarray, settings: Settings) -> None:
    at_floor = pvalues == 1 / (1 + replicates)
    needed = replicates_needed(int(at_floor.sum()) or len(pvalues), len(pvalues), settings.correction, settings.alpha)
    if not rejected.any() and needed > settings.replicates:
        log.warning(
            "Too few replicates for anything to be rejected after correction: %s the smallest p-value that the "
            "replicates allow. Pass at least --replicates %d.",
            counted(int(at_floor.sum()), "pair") + " reached",
            needed,
        )


def fit_models(jobs: Parcel, settings: Settings) -> dict[str, NullModel]:
    graphs = (graph for job in jobs.content for graph in reread(job, settings))
    kept = (graph for graph in graphs if graph.n_nodes >= (settings.min_nodes or 0))
    return {graph.name: fit_null_model(graph, int(settings.n0 or 0), settings.seed) for graph in kept}


def count_exceedances(
    store: Store, place: tuple[str, int], questions: Parcel, replicates: int, settings: Settings, *fitted: dict
) -> np.ndarray:
    """For each (model, partner's size, distance), how many null distances are as large. Saved, then returned.

    Partners are drawn at the sizes of a grid. One that lies between two takes the larger of the two counts.
    """
    grid, asked = questions.content
    counts = []
    for name, sizes, observed in asked:
        model = next(models[name] for models in fitted if name in models)
        around = np.stack([np.searchsorted(grid, sizes, side="right") - 1, np.searchsorted(grid, sizes)])
        needed = np.unique(around)
        found = np.zeros(len(sizes), np.int64)
        nulls = null_distances(model, grid[needed].tolist(), range(replicates), settings)
        for step, null in zip(needed, nulls, strict=True):
            served = (around == step).any(axis=0)
            found[served] = np.maximum(found[served], at_least(null, observed[served]))
        counts += found.tolist()
    store.write_chunk(place[0], np.array([json.dumps(counts)], object), place[1])
    return np.array(counts, np.int64)


class _PairTests:
    """Rounds of growing replicates. What a round asks follows from the rounds before, so saved answers hold."""

    def __init__(self, session: Session, made: dict[str, Any]) -> None:
        self.session, self.made = session, made
        self.settings = session.reading_settings()
        self.sizes = np.array([record.n_nodes for record in session.records])
        self.step = max(1, min(8, len(self.sizes) // 32))
        self.fitted: dict[str, list[Future]] = defaultdict(list)
        self.pairs, self.distances = self._pairs()

    def _pairs(self) -> tuple[np.ndarray, np.ndarray]:
        store, m = self.session.store, len(self.sizes)
        if self.settings.against is None:
            a, b = np.triu_indices(m, 1)
            return np.column_stack([a, b]), read_matrix(store)[a, b]
        row = self.session.names.index(self.settings.against)
        others = np.delete(np.arange(m), row)
        distances = distances_to(self.session, read_histograms(store, range(row, row + 1)))[0]
        return np.column_stack([np.full(m - 1, row), others]), distances[others]

    def run(self) -> Result:
        session, settings = self.session, self.settings
        rounds = [min(FIRST_REPLICATES, settings.replicates)]
        while rounds[-1] < settings.replicates:
            rounds.append(min(5 * rounds[-1] + 4, settings.replicates))
        checkpoint = Result(self.made | {"kind": "unfinished-test-pairs"})
        spec = ArraySpec("str", ("task",), (-(-len(self.sizes) // self.step),), (1,))
        session.store = with_result(session.store, checkpoint, {f"after_{count}": spec for count in rounds}).commit()
        counts, spent = np.zeros(self.pairs.shape, np.int64), np.zeros(self.pairs.shape, np.int64)
        asked = np.ones(self.pairs.shape, bool)
        for replicates in rounds:
            path = f"results/{result_key(checkpoint.settings)}/after_{replicates}"
            counts[asked], spent[asked] = self._round(asked, replicates, path), replicates
            asked = undecided(counts, spent, settings.replicates, settings.correction, settings.alpha)
            if not asked.any():
                break
        both = (1 + counts) / (1 + spent)
        larger = np.arange(len(both)), both.argmax(axis=1)
        adjusted = adjusted_pvalues(both[larger], settings.correction)
        columns = dict(zip(COLUMNS, (self.distances, both[larger], adjusted, spent[larger]), strict=True))
        summary = {"pairs": len(both), "rejected": int((adjusted <= settings.alpha).sum())}
        return Result(self.made, summary, {"a": self.pairs[:, 0], "b": self.pairs[:, 1], **columns})

    def _round(self, asked: np.ndarray, replicates: int, path: str) -> np.ndarray:
        """The count for each (pair, side) that is asked, in their order."""
        session, grid = self.session, size_grid(self.sizes)
        pair, side = np.nonzero(asked)
        owner, partner = self.pairs[pair, side], self.pairs[pair, 1 - side]
        order = np.argsort(owner, kind="stable")
        tasks: dict[int, list[np.ndarray]] = defaultdict(list)
        for own in np.split(order, np.flatnonzero(np.diff(owner[order])) + 1):
            tasks[int(owner[own[0]]) // self.step].append(own)
        counts, calls, places = np.empty(len(pair), np.int64), [], []
        for task, owns in tasks.items():
            saved = session.store.read_chunk(path, task)
            if saved is not None and saved[0]:
                counts[np.concatenate(owns)] = json.loads(saved[0])
                continue
            records = [session.records[owner[own[0]]] for own in owns]
            questions = [
                (record.name, self.sizes[partner[own]], self.distances[pair[own]])
                for record, own in zip(records, owns, strict=True)
            ]
            fitted = dict.fromkeys(future for record in records for future in self._models(record.source))
            calls.append((session.store, (path, task), Parcel((grid, questions)), replicates, self.settings, *fitted))
            places.append(np.concatenate(owns))
        for position, found in session.stream(count_exceedances, calls, f"{replicates:,} replicates"):
            counts[places[position]] = found
        return counts

    def _models(self, source: str) -> list[Future]:
        if not self.fitted:
            session = self.session
            jobs = [stored_job(record) for record in {record.source: record for record in session.records}.values()]
            for run in batches(jobs, session.threads):
                future = session.submit(fit_models, Parcel(run), self.settings)
                for job in run:
                    self.fitted[job.source.name].append(future)
        return self.fitted[source]
