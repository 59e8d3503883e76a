"""What an analysis may ask of a collection, without knowing whether it is in memory or in a store."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any, Protocol

import numpy as np

from graphon_dask.collection.arrays import ArrayReader, Rows, read_inputs, read_rows_parallel
from graphon_dask.errors import abbreviate
from graphon_dask.graphs.graph import Graph
from graphon_dask.methods.descriptors.profile_scales import MAX_FIT_GRAPHS
from graphon_dask.methods.metrics import Metric
from graphon_dask.methods.runner import Future, TaskRunner
from graphon_dask.methods.seeds import fixed_sample
from graphon_dask.methods.versions import changed_recipes
from graphon_dask.options.reading import ReadOptions
from graphon_dask.store.record import Record, Treatment
from graphon_dask.store.record_columns import Records
from graphon_dask.store.results import StoredResult

log = logging.getLogger("graphon_dask")

# A result's `kind`, the `data` and `versions` that made it, and its options.
Settings = dict[str, Any]


class GraphBatch(Protocol):
    """Some of a collection's graphs, for one task, which gets them by iterating."""

    @property
    def names(self) -> Iterable[str]: ...

    def __iter__(self) -> Iterator[Graph]: ...


class Checkpoint:
    """Where tasks save the counts of an unfinished test, for a rerun to find. This one forgets them."""

    def load(self, stage: str, task: int) -> list[int] | None:
        return None

    def save(self, stage: str, task: int, counts: list[int]) -> None:
        pass


class Collection(ABC):
    """Named graphs, with a row for each in some arrays, and the results that were made from them."""

    # Where the graphs are, for messages.
    location: str
    # They run the tasks that read `arrays`.
    workers: TaskRunner
    # How its graphs are read from files, and weighed.
    read_options: ReadOptions
    # How many distances were computed since it was opened.
    distances_computed = 0

    # The graphs and their arrays.

    @property
    @abstractmethod
    def records(self) -> Records:
        """What is known of each row."""

    @property
    @abstractmethod
    def histogram_settings(self) -> dict[str, Any]:
        """The options that shaped every histogram, such as `n0`."""

    @property
    @abstractmethod
    def arrays(self) -> ArrayReader:
        """The reader that tasks are given."""

    @property
    def inputs(self) -> list[str]:
        """The paths that the graphs were read from."""
        return []

    @property
    def names(self) -> list[str]:
        return list(self.records.names)

    def has(self, record: Treatment, arrays: Iterable[str]) -> bool:
        """Say whether a graph has rows in these arrays that this version may compare with its own."""
        return record.has(arrays)

    def rows_with(self, arrays: Iterable[str]) -> np.ndarray:
        """Return a mask of the graphs that have such rows."""
        return self.records.where(lambda treatment: self.has(treatment, arrays))

    def read(self, array: str, rows: Rows) -> np.ndarray:
        """Bring some rows of an array to the driver."""
        reader = self.arrays
        return read_rows_parallel(self.workers, partial(reader.read, array), rows, reader.rows_a_task)

    @abstractmethod
    def add_descriptors(self, rows: Sequence[int], descriptors: tuple[str, ...]) -> None:
        """Compute descriptors of a few graphs that lack them."""

    @abstractmethod
    def load_graph(self, row: int) -> Future:
        """Have one graph, with its edges, held by a worker."""

    @abstractmethod
    def graph_batches(self, records: Iterable[Record], best_effort: bool = False) -> Sequence[GraphBatch]:
        """Divide graphs among tasks that need their edges. `best_effort` leaves out any that cannot be had."""

    def unreadable_sources(self, records: Iterable[Record]) -> set[str]:
        """Name the sources of these graphs whose files are gone or have changed."""
        return set()

    # Metrics and distances.

    def fit_metric(self, metric: Metric, rows: Rows) -> Metric:
        """Return the metric in the units that a sample of these graphs sets."""
        if not metric.needs_fit:
            return metric
        return self.workers.result(self.workers.submit(_fit_to_sample, self.arrays, metric, rows))

    @abstractmethod
    def fill_matrix(self, metric: Metric) -> None:
        """Compute the distances between all the graphs that are not yet known, for `arrays.read_tile`."""

    def suggest_metric(self, metric: Metric) -> None:  # noqa: B027
        """Make this the metric of later commands, unless the collection has one."""

    # Results, and lists of JSON entries that outlive the graphs.

    @abstractmethod
    def list_results(self, kind: str) -> list[Settings]:
        """List the settings of the results of one kind, oldest first."""

    @abstractmethod
    def load_result(self, settings: Settings, arrays: Sequence[str] | None = None) -> StoredResult | None:
        """Return the result that has these settings, with all its arrays or some; or None if it is absent."""

    @abstractmethod
    def save_result(self, result: StoredResult) -> None:
        """Keep a result, as the newest."""

    def drop_results(self, dropped: list[Settings]) -> None:  # noqa: B027
        """Forget the checkpoints that have these settings."""

    def checkpoint(self, settings: Settings, stages: list[str], n_tasks: int) -> Checkpoint:
        """Make room for the counts of each task at each stage of a test, or find the room that was made before."""
        return Checkpoint()

    @abstractmethod
    def entries(self, kind: str) -> Iterator[Any]:
        """Read a list."""

    @abstractmethod
    def keep_entries(self, kind: str, entries: Iterable[Any]) -> None:
        """Replace a list."""

    def find_result(self, settings: Settings) -> StoredResult | None:
        """Return the result that has these settings, or None with a notice if only another version has made it."""
        result = self.load_result(settings)
        if result is not None:
            return result
        for other in self.list_results(settings["kind"]):
            recipes = changed_recipes(other["versions"])
            if recipes and _question(other) == _question(settings):
                log.warning(
                    "The stored result of `%s` is from another version of %s, so it is made again.",
                    settings["kind"],
                    abbreviate(recipes),
                )
                break
        return None

    def make_newest(self, result: StoredResult) -> None:
        """Keep a result as the newest of its kind, which is the one that a report leads with."""
        if self.list_results(result.settings["kind"])[-1:] != [result.settings]:
            self.save_result(result)

    def current_settings(self, kind: str) -> list[Settings]:
        """List the settings of those results of one kind that this version made from the graphs as they are."""
        listed = self.list_results(kind)
        data = self.records.data_version() if listed else None
        return [
            settings for settings in listed if settings["data"] == data and not changed_recipes(settings["versions"])
        ]


def _fit_to_sample(reader: ArrayReader, metric: Metric, rows: Rows) -> Metric:
    sample = np.asarray(rows)[fixed_sample(len(rows), MAX_FIT_GRAPHS)]
    return metric.fit(read_inputs(reader, metric, sample))


def _question(settings: Settings) -> Settings:
    """Return what a result was asked, without the versions and the data that answered it."""
    return {key: value for key, value in settings.items() if key not in ("versions", "scales", "data")}
