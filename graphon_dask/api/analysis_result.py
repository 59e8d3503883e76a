"""What `analyze` returns to Python."""

import html
import os
import shutil
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from tempfile import mkdtemp
from typing import TYPE_CHECKING, Any

from graphon_dask.analyses.analyze import Analysis
from graphon_dask.analyses.reporting.findings import write_report
from graphon_dask.commands.analyze import analysis_lines
from graphon_dask.commands.report import open_clustering
from graphon_dask.errors import InputError, pluralize
from graphon_dask.methods.groups.result import GroupTestResult
from graphon_dask.options.commands import command_options
from graphon_dask.report.outputs import check_output
from graphon_dask.runtime.workers import Workers

if TYPE_CHECKING:
    import pandas as pd


class ScratchFolder:
    """A temporary folder, which is deleted with this object."""

    def __init__(self) -> None:
        self.path = mkdtemp(prefix="graphon-dask-")
        self._remove = weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)

    @contextmanager
    def removed_on_error(self) -> Iterator[None]:
        """Delete it at once if the block fails, since a traceback would keep this object alive."""
        try:
            yield
        except BaseException:
            self._remove()
            raise


@dataclass(frozen=True)
class StoreHandle:
    """The path of a store, with the scratch folder that must live as long: it may hold the store or its graphs."""

    path: str
    scratch: ScratchFolder


class AnalysisResult:
    """What `analyze` found.

    Attributes
    ----------
    names : list of str
    labels : array of shape (m,)
        Each graph's cluster, from 0.
    k : int
    verdict : {"clear", "overlapping", "none"}
    chosen : dict
        The settings that were used.
    ari : float or None
        The agreement with `truth`.
    """

    def __init__(self, analysis: Analysis, store: StoreHandle | Callable[[], StoreHandle]) -> None:
        """An analysis that was made in memory comes with the function that builds its store."""
        self._analysis = analysis
        self._store = store
        clustering = analysis.clustering
        self.names = list(clustering.names)
        self.labels = clustering.labels.copy()
        self.k = clustering.k
        self.verdict = clustering.verdict
        self.chosen = analysis.chosen
        self.ari = clustering.score.ari if clustering.score else None

    @property
    def store(self) -> str:
        """The path of a store with these results. Unless `store` or `out` was given, it is deleted with this object.

        For graphs in memory, it is built when it is first asked for.
        """
        if not isinstance(self._store, StoreHandle):
            self._store = self._store()
        return self._store.path

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each graph: its name, cluster, oddness and statistics."""
        return _data_frame(self._analysis.table)

    @property
    def clusters(self) -> "pd.DataFrame":
        """A row for each cluster: its size, its description, and the medians of its statistics."""
        columns = ("label", "size", "description", "typical", "silhouette")
        clusters = self._analysis.clustering.summary()["clusters"]
        return _data_frame([{key: cluster[key] for key in columns} | cluster["statistics"] for cluster in clusters])

    @property
    def odd_ones(self) -> "pd.DataFrame":
        """The least usual graphs, oddest first, each with its reason."""
        columns = ["name", "label", "oddness", "stands_out", "reason"]
        return _data_frame(self._analysis.clustering.summary()["odd_ones"], columns=columns)

    def save_report(self, path: Any, *, tests: Any = ()) -> None:
        """Write the report, as one HTML file.

        Parameters
        ----------
        path : path or URL
        tests : result of `group_test`, or a list of them
            Tests of the same graphs. The page leads with the first, and its map can be coloured by their tables.
        """
        tests = list(tests) if isinstance(tests, list | tuple) else [tests]
        for test in tests:
            if not isinstance(test, GroupTestResult):
                raise InputError(f"tests takes results of group_test, but got a {type(test).__name__}.")
        if not isinstance(self._store, StoreHandle):
            check_output(os.fspath(path), self._analysis.space.collection.location, [])
            write_report(self._analysis.space, self._analysis.clustering, os.fspath(path), tests)
            return
        # The store may have gained tests since.
        options = command_options("report", {"store": self.store, "out": path})
        check_output(options.out, self.store, [])
        with Workers(options.runtime) as workers, open_clustering(options, workers) as (space, clustering):
            write_report(space, clustering, options.out, tests)

    def __repr__(self) -> str:
        n0 = self.chosen["n0"]
        return "\n".join([f"{pluralize(len(self.names), 'graph')} at n0 = {n0}.", *analysis_lines(self._analysis)])

    def _repr_html_(self) -> str:
        summary = f"{len(self.names):,} graphs, k = {self.k}, verdict: {self.verdict}."
        if self._analysis.why:
            summary += f" Picked {'; '.join(self._analysis.why)}."
        tables = [self.clusters.round(2)]
        outliers = self.odd_ones
        if outliers["stands_out"].any():
            tables.append(outliers[outliers["stands_out"]].round(1))
        return f"<p>{html.escape(summary)}</p>" + "".join(table.to_html(index=False) for table in tables)


def _data_frame(data: Any, **options: Any) -> "pd.DataFrame":
    # Imported here, since pandas is slow to import.
    import pandas as pd

    return pd.DataFrame(data, **options)
