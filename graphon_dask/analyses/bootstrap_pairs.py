"""Bootstrap tests of many pairs. Each graph's null model is fitted once, and its draws serve all of its pairs."""

import json
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from graphon_dask.analyses.motif_pairs import pair_places
from graphon_dask.collection.ingest.read_tasks import ReadJob, as_stored, batches
from graphon_dask.collection.ingest.stored_graphs import fetched_jobs, reread, stored_jobs
from graphon_dask.collection.stored import Compared
from graphon_dask.collection.tiling import distances_from, tiling_of
from graphon_dask.methods.inference.multiple_testing import size_grid, undecided
from graphon_dask.methods.inference.null_model import SAMPLER_VERSION, NullModel, fit_null_model
from graphon_dask.methods.inference.two_sample import Comparison, bonferroni, count_at_least, null_distances
from graphon_dask.options.inference import PairDesign
from graphon_dask.options.reading import ReadOptions
from graphon_dask.runtime.workers import Future, Workers
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.results import StoredResult, result_key, result_keys, with_result
from graphon_dask.store.schema import ArraySpec
from graphon_dask.store.snapshot import Snapshot

FIRST_REPLICATES = 199
UNFINISHED = "unfinished-test-pairs"


@dataclass(frozen=True)
class Round:
    """One round of draws, whose counts are saved in the array at `path`."""

    store: Snapshot
    path: str
    replicates: int
    comparison: Comparison
    device: str


def fit_models(
    jobs: list[ReadJob], names: set[str], options: ReadOptions, comparison: Comparison
) -> dict[str, NullModel]:
    graphs = (graph for job in fetched_jobs(jobs) for graph in reread(job, options) if graph.name in names)
    return {graph.name: fit_null_model(graph, comparison.n0, comparison.seed) for graph in graphs}


def count_exceedances(this: Round, task: int, grid: np.ndarray, asked: list[tuple], *fitted: dict) -> np.ndarray:
    """For each (model, partner's size, distance), how many null distances are as large. Saved, then returned.

    Partners are drawn at the sizes of a grid. One that lies between two takes the larger of the two counts.
    """
    counts = []
    for name, sizes, observed in asked:
        model = next(models[name] for models in fitted if name in models)
        around = np.stack([np.searchsorted(grid, sizes, side="right") - 1, np.searchsorted(grid, sizes)])
        needed = np.unique(around)
        found = np.zeros(len(sizes), np.int64)
        nulls = null_distances(model, grid[needed].tolist(), range(this.replicates), this.comparison, this.device)
        for step, null in zip(needed, nulls, strict=True):
            served = (around == step).any(axis=0)
            found[served] = np.maximum(found[served], count_at_least(null, observed[served]))
        counts += found.tolist()
    this.store.write_chunk(this.path, np.array([json.dumps(counts)], object), task)
    return np.array(counts, np.int64)


def _checkpoint_settings(settings: dict[str, Any]) -> dict[str, Any]:
    """Saved counts serve only the sampler that drew them. A finished result stays, whichever did."""
    return settings | {"kind": UNFINISHED, "sampler": SAMPLER_VERSION}


def drop_checkpoints(store: OpenStore, settings: dict[str, Any]) -> None:
    """Those of the finished test with these settings, and those from other graphs or another sampler."""
    own, entries = result_key(_checkpoint_settings(settings)), store.attributes.results

    def is_stale(saved: dict[str, Any]) -> bool:
        return saved["data"] != settings["data"] or saved.get("sampler") != SAMPLER_VERSION

    keys = result_keys(store.snapshot, UNFINISHED)
    store.drop_results([key for key in keys if key == own or is_stale(entries[key].settings)])


class PairTests:
    """Rounds of growing replicates. What a round asks follows from the rounds before, so saved answers hold."""

    def __init__(
        self, store: OpenStore, workers: Workers, compared: Compared, design: PairDesign, reading: ReadOptions
    ) -> None:
        self.store, self.workers, self.design = store, workers, design
        self.graphs = compared.graphs
        self.reading = as_stored(reading, store.attributes)
        distance = compared.distance
        self.comparison = Comparison(store.attributes.n0, distance.metric, distance.normalize, design.seed)
        self.sizes = np.array([record.n_nodes for record in self.graphs.records])
        self.step = max(1, min(8, len(self.sizes) // 64))
        self.fitted: dict[str, list[Future]] = defaultdict(list)
        self.pairs, self.distances = self._pairs(compared)

    def _pairs(self, compared: Compared) -> tuple[np.ndarray, np.ndarray]:
        tiling, m = tiling_of(self.store.for_tasks(), compared), len(self.sizes)
        against = None if self.design.against is None else self.graphs.names.index(self.design.against)
        a, b = pair_places(m, against)
        distances = tiling.whole()[a, b] if against is None else distances_from(self.workers, tiling, against)[b]
        return np.column_stack([a, b]), distances

    def run(self, settings: dict[str, Any], motifs: np.ndarray | None) -> dict[str, np.ndarray]:
        """Columns for the pairs of `pair_places`. With `motifs`, their p-values by motifs, the two tests are joined."""
        design = self.design
        rounds = [min(FIRST_REPLICATES, design.replicates)]
        while rounds[-1] < design.replicates:
            rounds.append(min(5 * rounds[-1] + 4, design.replicates))
        checkpoint = StoredResult(_checkpoint_settings(settings))
        spec = ArraySpec("str", ("task",), (-(-len(self.sizes) // self.step),), (1,))
        self.store.commit(with_result(self.store.snapshot, checkpoint, {f"after_{count}": spec for count in rounds}))
        key = result_key(checkpoint.settings)
        counts, spent = np.zeros(self.pairs.shape, np.int64), np.zeros(self.pairs.shape, np.int64)
        asked = np.ones(self.pairs.shape, bool)
        for replicates in rounds:
            path = f"results/{key}/after_{replicates}"
            this = Round(self.store.for_tasks(key), path, replicates, self.comparison, self.workers.device)
            counts[asked], spent[asked] = self._round(this, asked), replicates
            asked = undecided(counts, spent, design.replicates, design.correction, design.alpha, motifs)
            if not asked.any():
                break
        both = (1 + counts) / (1 + spent)
        larger = np.arange(len(both)), both.argmax(axis=1)
        columns = {"distance": self.distances, "pvalue": both[larger], "replicates": spent[larger]}
        if motifs is None:
            return columns
        return columns | {
            "pvalue": bonferroni(both[larger], motifs),
            "bootstrap_pvalue": both[larger],
            "motif_pvalue": motifs,
        }

    def _round(self, this: Round, asked: np.ndarray) -> np.ndarray:
        """The count for each (pair, side) that is asked, in their order."""
        grid = size_grid(self.sizes)
        pair, side = np.nonzero(asked)
        owner, partner = self.pairs[pair, side], self.pairs[pair, 1 - side]
        order = np.argsort(owner, kind="stable")
        tasks: dict[int, list[np.ndarray]] = defaultdict(list)
        for own in np.split(order, np.flatnonzero(np.diff(owner[order])) + 1):
            tasks[int(owner[own[0]]) // self.step].append(own)
        counts, calls, places = np.empty(len(pair), np.int64), [], []
        for task, owns in tasks.items():
            saved = this.store.read_chunk(this.path, task)
            if saved is not None and saved[0]:
                counts[np.concatenate(owns)] = json.loads(saved[0])
                continue
            records = [self.graphs.records[owner[own[0]]] for own in owns]
            questions = [
                (record.name, self.sizes[partner[own]], self.distances[pair[own]])
                for record, own in zip(records, owns, strict=True)
            ]
            fitted = dict.fromkeys(future for record in records for future in self._models(record.source))
            calls.append((this, task, grid, questions, *fitted))
            places.append(np.concatenate(owns))
        for position, found in self.workers.as_finished(count_exceedances, calls, f"{this.replicates:,} replicates"):
            counts[places[position]] = found
        return counts

    def _models(self, source: str) -> list[Future]:
        if not self.fitted:
            names_in: dict[str, list[str]] = defaultdict(list)
            for record in self.graphs.records:
                names_in[record.source].append(record.name)
            jobs = stored_jobs(self.graphs.records)
            runs = batches(jobs, self.workers.threads)
            names = [{name for job in run for name in names_in[job.source.name]} for run in runs]
            calls = [(run, own, self.reading, self.comparison) for run, own in zip(runs, names, strict=True)]
            for run, future in zip(runs, self.workers.submit_all(fit_models, calls), strict=True):
                for job in run:
                    self.fitted[job.source.name].append(future)
        return self.fitted[source]
