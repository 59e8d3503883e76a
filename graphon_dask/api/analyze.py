"""`analyze` as a Python call, on files or on graphs in memory."""

import html
import os
import shutil
import weakref
from collections.abc import Mapping
from dataclasses import replace
from tempfile import mkdtemp
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from graphon_dask.api.group_test import GroupTestResult
from graphon_dask.commands import analyze as command
from graphon_dask.commands import report as report_command
from graphon_dask.errors import InputError
from graphon_dask.graphs.frames import to_graph
from graphon_dask.graphs.graph import IGNORED_WEIGHTS, Graph
from graphon_dask.options.clustering import AnalyzeOptions
from graphon_dask.options.commands import command_options
from graphon_dask.readers.inputs import find_sources
from graphon_dask.readers.labels import LabelTable, MatchedTable, read_label_table
from graphon_dask.readers.sources.files import Source, stat_file
from graphon_dask.runtime.workers import Client, Workers

if TYPE_CHECKING:
    import pandas as pd


class Found:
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
    store : str
        Where the results are. Unless `store` or `out` was given, it is deleted with this object.
    """

    def __init__(self, analysis: command.Analysis, scratch: str) -> None:
        weakref.finalize(self, shutil.rmtree, scratch, ignore_errors=True)
        self._analysis = analysis
        clusters = analysis.clusters
        self.names, self.labels, self.k = clusters.names, np.array(clusters.labels), clusters.k
        self.verdict: str = clusters.details["verdict"]
        self.chosen, self.store = analysis.chosen, analysis.store
        self.ari = clusters.score.ari if clusters.score else None

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each graph: its name, cluster, oddness and statistics."""
        return _frame(self._analysis.columns)

    @property
    def clusters(self) -> "pd.DataFrame":
        """A row for each cluster: its size, its description, and the medians of its statistics."""
        kept = ("label", "size", "description", "typical", "silhouette")
        return _frame(
            [{key: each[key] for key in kept} | each["statistics"] for each in self._analysis.clusters.clusters]
        )

    @property
    def odd_ones(self) -> "pd.DataFrame":
        """The least usual graphs, oddest first, each with its reason."""
        columns = ["name", "label", "oddness", "stands_out", "reason"]
        return _frame(self._analysis.clusters.details["odd_ones"], columns=columns)

    def save_report(self, path: Any, *, tests: Any = ()) -> None:
        """Write the report, as one HTML file.

        Parameters
        ----------
        path : path or URL
        tests : result of `group_test`, or a list of them
            Tests of the same graphs. The page leads with the first, and its map can be coloured by their tables.
        """
        listed = list(tests) if isinstance(tests, list | tuple) else [tests]
        if others := [test for test in listed if not isinstance(test, GroupTestResult)]:
            raise InputError(f"tests takes results of group_test, but got a {type(others[0]).__name__}.")
        options = command_options("report", {"store": self.store, "out": path})
        with Workers(options.runtime) as workers:
            report_command.run(options, workers, listed)

    def __repr__(self) -> str:
        return "\n".join(self._analysis.findings())

    def _repr_html_(self) -> str:
        summary = f"{len(self.names):,} graphs, k = {self.k}, verdict: {self.verdict}."
        picked = f" Picked {'; '.join(self._analysis.why)}." if self._analysis.why else ""
        odd = self.odd_ones
        tables = [self.clusters.round(2), *([odd[odd["stands_out"]].round(1)] if odd["stands_out"].any() else [])]
        return f"<p>{html.escape(summary + picked)}</p>" + "".join(table.to_html(index=False) for table in tables)


def _frame(data: Any, **options: Any) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(data, **options)


def analyze(
    graphs_or_path: Any,
    *,
    k: int | None = None,
    truth: Any = None,
    seed: int = 0,
    client: Client | None = None,
    **flags: Any,
) -> Found:
    """Find groups of similar networks, and what sets them apart. No store is needed.

    Parameters
    ----------
    graphs_or_path : path, list of paths, list of graphs, or dict of name to graph
        A graph is a `Graph`, a matrix, a DataFrame, or a networkx or igraph graph.
    k : int, optional
        The number of clusters. By default it is chosen.
    truth : path, "folders", DataFrame, Series, dict or list, optional
        Known labels to score against.
    seed : int
    client : distributed.Client, optional
        If its workers are on other machines, give paths and a `store` that they can see.
    **flags
        The other flags of `graphon-dask analyze`, with underscores. Files are kept only if `out` or `store` is given.

    Returns
    -------
    result
        With `labels`, `k`, `verdict`; the DataFrames `table`, `clusters` and `odd_ones`; and `save_report(path)`.

    Examples
    --------
    >>> import graphon_dask as gd
    >>> graphs = [gd.sample_graph(name, 80, seed=seed) for name in ("W1", "two-blocks") for seed in range(6)]
    >>> analyze(graphs).labels
    array([0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1])
    """
    scratch = mkdtemp(prefix="graphon-dask-")
    try:
        return Found(_analysis(graphs_or_path, truth, client, scratch, {"k": k, "seed": seed, **flags}), scratch)
    except BaseException:
        shutil.rmtree(scratch, ignore_errors=True)
        raise


def _analysis(given: Any, truth: Any, client: Client | None, scratch: str, flags: dict[str, Any]) -> command.Analysis:
    is_path = isinstance(given, str | os.PathLike)
    if not is_path and (not np.iterable(given) or hasattr(given, "adj") or getattr(given, "ndim", 3) == 2):
        raise InputError(f"analyze takes a path or a list of graphs, but got one {type(given).__name__}.")
    items = [given] if is_path else list(given.values() if isinstance(given, Mapping) else given)
    if not items:
        raise InputError("expected at least one graph, but got none.")
    in_files = all(isinstance(item, str | os.PathLike) for item in items)
    options: AnalyzeOptions = command_options("analyze", flags | ({"inputs": items} if in_files else {}))
    labels = None if truth is None else read_label_table(truth, options.known.by, options.known.id_column)
    store, table, report = command.files_in(options.out or scratch)
    collection = replace(options.collection, store=options.collection.store or store)
    if in_files:
        own_files = [table, report, os.fspath(truth) if isinstance(truth, str | os.PathLike) else None]
        sources = find_sources(collection.inputs, collection.reading, own_files)
    else:
        reading, graphs = collection.reading, [_with_weights(item) for item in items]
        # A `Graph` that was made with its weights is weighted wherever it is used.
        if not reading.reads_weights and all(isinstance(item, Graph) and item.weights is not None for item in items):
            reading = replace(
                reading, weight_options=replace(reading.weight_options, weighted=not options.ignore_weights or None)
            )
        own_names = [str(name) for name in given] if isinstance(given, Mapping) else [graph.name for graph in graphs]
        is_named = all(own_names) and len(set(own_names)) == len(graphs)
        names = own_names if is_named else [str(place) for place in range(len(graphs))]
        if labels is not None and not is_named:
            # These numbers are ours, so a column of numbers in the table must not be matched with them.
            labels = _by_these_names(labels.matched([""] * len(names)), names)
        collection, sources = replace(collection, reading=reading), _saved(graphs, names, scratch)
    with Workers(options.runtime, client) as workers:
        options = replace(options, collection=collection)
        return command.analyze(options, workers, sources, labels, table, report if options.out else None)


def _by_these_names(matched: MatchedTable, names: list[str]) -> LabelTable:
    """The table, with all its columns, and a first one that names the graphs."""
    columns = matched.columns | {matched.label_column: matched.labels}
    cells = zip(names, *columns.values(), strict=True)
    rows = [(line, [cell or "" for cell in row]) for line, row in enumerate(cells, 1)]
    own = "graph"
    while own in columns:
        own += "'"
    return LabelTable(matched.place, rows, by=matched.label_column, id_column=own, header=[own, *columns])


def _with_weights(item: Any) -> Graph:
    """With its weights, if a sparse matrix can hold them, so that it is weighed as a file would be."""
    graph = to_graph(item)
    if isinstance(item, Graph) or IGNORED_WEIGHTS not in graph.notes:
        return graph
    try:
        weighted = to_graph(item, weighted=True)
    except (ValueError, TypeError):
        return graph
    return weighted if weighted.weights is not None and weighted.weights.all() else graph


def _saved(graphs: list[Graph], names: list[str], folder: str) -> list[Source]:
    sources = []
    for place, (graph, name) in enumerate(zip(graphs, names, strict=True)):
        path = os.path.join(folder, f"{place}.npz")
        sparse.save_npz(path, graph.adjacency(), compressed=False)
        sources.append(Source(name, (stat_file(path),)))
    return sources
