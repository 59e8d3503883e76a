"""A collection whose graphs and arrays this process holds. Nothing is written anywhere."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any

from graphon_dask.collection.arrays import InMemoryArrays, in_blocks, read_points
from graphon_dask.collection.base import Collection, Settings
from graphon_dask.collection.describe import RowSettings, describe_each
from graphon_dask.collection.ingest.notices import report_skipped
from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph
from graphon_dask.methods.descriptors.distance import euclidean_tile
from graphon_dask.methods.descriptors.registry import stack_rows
from graphon_dask.methods.metrics import Metric
from graphon_dask.methods.runner import INLINE, Future, TaskRunner
from graphon_dask.options.reading import ReadOptions
from graphon_dask.store.excluded import Skip
from graphon_dask.store.record import Record
from graphon_dask.store.record_columns import Records
from graphon_dask.store.results import StoredResult


class GraphList(list[Graph]):
    """A batch of graphs that are already in memory."""

    @property
    def names(self) -> list[str]:
        return [graph.name for graph in self]


class InMemoryCollection(Collection):
    """Graphs in memory. Its analyses run in this process, since its arrays are too large to send with each task."""

    location = "the graphs in memory"
    workers = INLINE

    def __init__(
        self,
        graphs: Sequence[Graph],
        settings: RowSettings,
        read_options: ReadOptions | None = None,
        describers: TaskRunner = INLINE,
        skipped: dict[str, str] | None = None,
    ) -> None:
        """Compute the rows of the graphs, on `describers`. The graphs must already be weighed by `read_options`.

        `skipped` says why any others were left out before.
        """
        self.read_options = read_options or ReadOptions()
        self._results: list[StoredResult] = []
        self._lists: dict[str, list[Any]] = {}
        self._matrix_key: dict[str, Any] | None = None
        self._settings = settings
        reasons = (skipped or {}) | self._describe(graphs, describers)
        skips = [Skip(name, name, reason) for name, reason in reasons.items()]
        report_skipped(skips, is_stored=False)
        if not self.graphs:
            raise InputError("every graph was skipped. Mend the graphs or the options.")
        self.keep_entries("skipped", [asdict(skip) for skip in skips])

    def _describe(self, graphs: Sequence[Graph], describers: TaskRunner) -> dict[str, str]:
        """Set the graphs, records and arrays. Returns why the settings left any graph out."""
        spans = describers.spans(len(graphs))
        calls = [(graphs[span.start : span.stop], self._settings, self.location) for span in spans]
        batches = describers.map(describe_each, calls, "Describing", "batches")
        skipped = {name: reason for batch in batches for name, reason in batch.skipped.items()}
        rows = [values for batch in batches for values in batch.values]
        self.graphs = [graph for graph in graphs if graph.name not in skipped]
        self._records = Records(Record(**fields) for batch in batches for fields in batch.fields)
        self._arrays = InMemoryArrays(stack_rows(rows) if rows else {})
        return skipped

    @property
    def records(self) -> Records:
        return self._records

    @property
    def histogram_settings(self) -> dict[str, Any]:
        weights = self.read_options.weight_options
        return {
            "n0": self._settings.n0,
            "binning": self._settings.binning,
            "min_nodes": self._settings.min_nodes,
            "weighted": bool(weights.weighted),
            "keep_density": weights.keep_density,
            "negative_weights": weights.negative_weights or "stop",
        }

    @property
    def arrays(self) -> InMemoryArrays:
        return self._arrays

    def add_descriptors(self, rows: Sequence[int], descriptors: tuple[str, ...]) -> None:
        # An array in memory has no gaps, so all the graphs get them.
        self._settings = replace(self._settings, descriptors=self._settings.descriptors + descriptors)
        self._describe(self.graphs, INLINE)
        self._matrix_key = None

    def load_graph(self, row: int) -> Future:
        return self.graphs[row]

    def graph_batches(self, records: Iterable[Record], best_effort: bool = False) -> list[GraphList]:
        names = {record.name for record in records}
        return [GraphList(graph for graph in self.graphs if graph.name in names)]

    def fill_matrix(self, metric: Metric) -> None:
        if self._matrix_key == metric.key():
            return
        n_graphs = len(self.records)
        blocks = [read_points(self.arrays, metric, rows) for rows in in_blocks(range(n_graphs), self.arrays.tile_size)]
        for i, points in enumerate(blocks):
            self.arrays.tiles[i, i] = euclidean_tile(points)
            for j in range(i + 1, len(blocks)):
                self.arrays.tiles[i, j] = euclidean_tile(points, blocks[j])
        self._matrix_key = metric.key()
        self.distances_computed += n_graphs * (n_graphs - 1) // 2

    def forget_matrix(self) -> None:
        """Free the distances, which take far more memory than all else."""
        self.arrays.tiles.clear()
        self._matrix_key = None

    def list_results(self, kind: str) -> list[Settings]:
        return [result.settings for result in self._results if result.settings["kind"] == kind]

    def load_result(self, settings: Settings, arrays: Sequence[str] | None = None) -> StoredResult | None:
        return next((result for result in self._results if result.settings == settings), None)

    def save_result(self, result: StoredResult) -> None:
        self._results = [other for other in self._results if other.settings != result.settings]
        self._results.append(result)

    def entries(self, kind: str) -> Iterator[Any]:
        return iter(self._lists.get(kind, ()))

    def keep_entries(self, kind: str, entries: Iterable[Any]) -> None:
        self._lists[kind] = list(entries)
