"""The steps of `bootstrap_test`, arranged for many pairs.

Each graph's null model is fitted once, and its draws serve all of its pairs. Replicates come in growing rounds, and a
pair takes part in the next only if more of them could change its decision.
"""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from graphon_dask.analyses.motif_pairs import pair_indices
from graphon_dask.collection.base import Checkpoint, Collection, GraphBatch, Settings
from graphon_dask.collection.space import MetricSpace
from graphon_dask.collection.tiling import Tiling
from graphon_dask.methods.descriptors.distance import euclidean_tile
from graphon_dask.methods.inference.bootstrap import PairSettings, null_distances
from graphon_dask.methods.inference.monte_carlo import bonferroni, count_at_least
from graphon_dask.methods.inference.multiple_testing import needs_more_replicates, size_grid
from graphon_dask.methods.inference.null_model import SAMPLER_VERSION, NullModel, fit_null_model
from graphon_dask.methods.runner import Future
from graphon_dask.methods.versions import changed_recipes
from graphon_dask.options.inference import PairDesign

FIRST_REPLICATES = 199
# Each round has this many times the draws of the last, counting the observed distance as one.
ROUND_GROWTH = 5
# A task draws from up to MODELS_A_TASK models, as long as that leaves LEAST_TASKS tasks.
MODELS_A_TASK = 8
LEAST_TASKS = 64
UNFINISHED = "unfinished-test-pairs"


@dataclass(frozen=True)
class Round:
    """What every task of one round needs. Partners are drawn only at the sizes of the `grid`."""

    replicates: int
    pair_settings: PairSettings
    grid: np.ndarray
    checkpoint: Checkpoint
    device: str

    @property
    def stage(self) -> str:
        return _stage(self.replicates)


@dataclass(frozen=True)
class Question:
    """How often do draws from the model of this graph lie as far apart as it lies from each of some partners?"""

    name: str
    partner_sizes: np.ndarray
    distances: np.ndarray


class BootstrapRounds:
    """Runs the rounds. What a round asks follows from the rounds before, so the answers that were saved still hold."""

    def __init__(self, space: MetricSpace, design: PairDesign, against: int | None) -> None:
        self.collection = space.collection
        self.workers = space.collection.workers
        self.design = design
        self.records = space.graphs.records
        self.pair_settings = PairSettings(
            self.collection.histogram_settings["n0"], space.metric.for_bootstrap(), design.seed
        )
        self.sizes = self.records.n_nodes
        self.models_a_task = max(1, min(MODELS_A_TASK, len(self.sizes) // LEAST_TASKS))
        a, b = pair_indices(len(self.sizes), against)
        self.pairs = np.column_stack([a, b])
        self.distances = space.tiling.whole()[a, b] if against is None else _distances_from(space, against)[b]
        self._model_futures: dict[str, list[Future]] = defaultdict(list)

    def run(self, settings: Settings, motif_pvalues: np.ndarray | None) -> dict[str, np.ndarray]:
        """Return the columns of the result with these settings. With `motif_pvalues`, the two tests are joined."""
        design = self.design
        schedule = _replicates_by_round(design.replicates)
        n_tasks = math.ceil(len(self.sizes) / self.models_a_task)
        checkpoint = self.collection.checkpoint(_checkpoint_settings(settings), list(map(_stage, schedule)), n_tasks)
        grid = size_grid(self.sizes)
        # These have a row for each pair, and a column for the model of each of its graphs.
        n_exceeding = np.zeros(self.pairs.shape, np.int64)
        n_drawn = np.zeros(self.pairs.shape, np.int64)
        is_open = np.ones(self.pairs.shape, bool)
        for replicates in schedule:
            this_round = Round(replicates, self.pair_settings, grid, checkpoint, self.workers.device)
            n_exceeding[is_open] = self._count(this_round, is_open)
            n_drawn[is_open] = replicates
            is_open = needs_more_replicates(
                n_exceeding, n_drawn, design.replicates, design.correction, design.alpha, motif_pvalues
            )
            if not is_open.any():
                break
        by_model = (1 + n_exceeding) / (1 + n_drawn)
        larger = np.arange(len(by_model)), by_model.argmax(axis=1)
        columns = {"distance": self.distances, "pvalue": by_model[larger], "replicates": n_drawn[larger]}
        if motif_pvalues is not None:
            columns["bootstrap_pvalue"] = columns["pvalue"]
            columns["motif_pvalue"] = motif_pvalues
            columns["pvalue"] = bonferroni(columns["bootstrap_pvalue"], motif_pvalues)
        return columns

    def _count(self, this_round: Round, is_open: np.ndarray) -> np.ndarray:
        """Count, for each open (pair, model) in order, the draws that lie at least as far apart as the pair."""
        pair, side = np.nonzero(is_open)
        owner = self.pairs[pair, side]
        partner = self.pairs[pair, 1 - side]
        counts = np.empty(len(pair), np.int64)
        calls = []
        entries_of_call = []
        for task, groups in self._by_task(owner).items():
            entries = np.concatenate(groups)
            saved = this_round.checkpoint.load(this_round.stage, task)
            if saved is not None:
                counts[entries] = saved
                continue
            questions = [
                Question(self.records.names[owner[group[0]]], self.sizes[partner[group]], self.distances[pair[group]])
                for group in groups
            ]
            futures = {id(future): future for question in questions for future in self._models_with(question.name)}
            calls.append((this_round, task, questions, list(futures.values())))
            entries_of_call.append(entries)
        label = f"{this_round.replicates:,} replicates"
        for position, of_call in self.workers.as_finished(count_exceedances, calls, label):
            counts[entries_of_call[position]] = of_call
        return counts

    def _by_task(self, owner: np.ndarray) -> dict[int, list[np.ndarray]]:
        """Group the entries by the graph whose model answers them, and those groups by task."""
        order = np.argsort(owner, kind="stable")
        tasks = defaultdict(list)
        for group in np.split(order, np.flatnonzero(np.diff(owner[order])) + 1):
            tasks[int(owner[group[0]]) // self.models_a_task].append(group)
        return tasks

    def _models_with(self, name: str) -> list[Future]:
        """Return the batches of models among which this graph's is. Nothing is fitted until some task needs it."""
        if not self._model_futures:
            batches = self.collection.graph_batches(self.records)
            futures = self.workers.submit_all(fit_models, [(batch, self.pair_settings) for batch in batches])
            for batch, future in zip(batches, futures, strict=True):
                for in_batch in batch.names:
                    self._model_futures[in_batch].append(future)
        return self._model_futures[name]


def fit_models(graphs: GraphBatch, pair_settings: PairSettings) -> dict[str, NullModel]:
    return {graph.name: fit_null_model(graph, pair_settings.n0, pair_settings.seed) for graph in graphs}


def count_exceedances(
    this_round: Round, task: int, questions: list[Question], batches: list[dict[str, NullModel]]
) -> np.ndarray:
    """Answer some questions, and save the answers. A partner between two sizes of the grid takes the larger count."""
    grid = this_round.grid
    answers = []
    for question in questions:
        model = next(models[question.name] for models in batches if question.name in models)
        below = np.searchsorted(grid, question.partner_sizes, side="right") - 1
        above = np.searchsorted(grid, question.partner_sizes)
        steps = np.union1d(below, above)
        replicates = range(this_round.replicates)
        nulls = null_distances(model, grid[steps].tolist(), replicates, this_round.pair_settings, this_round.device)
        counts = np.zeros(len(question.distances), np.int64)
        for step, null in zip(steps, nulls, strict=True):
            is_served = (below == step) | (above == step)
            counts[is_served] = np.maximum(counts[is_served], count_at_least(null, question.distances[is_served]))
        answers += counts.tolist()
    this_round.checkpoint.save(this_round.stage, task, answers)
    return np.array(answers, np.int64)


def _replicates_by_round(most: int) -> list[int]:
    schedule = [min(FIRST_REPLICATES, most)]
    while schedule[-1] < most:
        schedule.append(min(ROUND_GROWTH * (schedule[-1] + 1) - 1, most))
    return schedule


def _stage(replicates: int) -> str:
    return f"after_{replicates}"


def _distances_from(space: MetricSpace, index: int) -> np.ndarray:
    """Compute the distances from one graph to each, without the matrix."""
    tiling = space.tiling
    point = tiling.part(slice(index, index + 1)).points()
    calls = [(point, tiling.part(strip)) for strip in tiling.strips]
    return np.concatenate(space.collection.workers.map(_distances_to_block, calls))


def _distances_to_block(point: np.ndarray, block: Tiling) -> np.ndarray:
    return euclidean_tile(point, block.points())[0]


def _checkpoint_settings(settings: Settings) -> Settings:
    """Saved counts serve only the sampler that drew them. A finished result stays, whichever did."""
    return settings | {"kind": UNFINISHED, "sampler": SAMPLER_VERSION}


def drop_checkpoints(collection: Collection, settings: Settings) -> None:
    """Drop those of the finished test with these settings, and those from other graphs or other versions."""

    def is_needless(saved: Settings) -> bool:
        is_outdated = saved.get("sampler") != SAMPLER_VERSION or bool(changed_recipes(saved["versions"]))
        return is_outdated or saved["data"] != settings["data"] or saved == _checkpoint_settings(settings)

    collection.drop_results([saved for saved in collection.list_results(UNFINISHED) if is_needless(saved)])
