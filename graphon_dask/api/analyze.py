"""`analyze` as a Python call, on files or on graphs in memory."""

import logging
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from graphon_dask.analyses import analyze as analysis
from graphon_dask.api.analysis_result import AnalysisResult, ScratchFolder, StoreHandle
from graphon_dask.api.graph_inputs import (
    apply_options,
    convert_with_weights,
    name_by_keys,
    name_uniquely,
    save_as_sources,
    split_with_weights,
    without_weights,
)
from graphon_dask.collection.describe import RowSettings, densities_if_weighted
from graphon_dask.collection.memory import InMemoryCollection
from graphon_dask.collection.tables.dask_frames import save_as_source
from graphon_dask.collection.tables.grouping import find_sources_for_store
from graphon_dask.commands.analyze import OutputFiles, analyze_sources
from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph
from graphon_dask.methods.descriptors.histogram import default_n0
from graphon_dask.options.clustering import AnalyzeOptions
from graphon_dask.options.commands import command_options
from graphon_dask.options.descriptors import HistogramSettings
from graphon_dask.options.reading import Parsing
from graphon_dask.options.runtime import Runtime
from graphon_dask.readers.labels import LabelTable, read_label_table
from graphon_dask.readers.objects import is_dask_frame, is_frame, report_doubts
from graphon_dask.report.advice import tiny_graphs
from graphon_dask.runtime.workers import Workers, current_client

if TYPE_CHECKING:
    from distributed import Client

log = logging.getLogger("graphon_dask")


def analyze(
    graphs_or_path: Any,
    *,
    k: int | None = None,
    truth: Any = None,
    seed: int = 0,
    client: "Client | None" = None,
    **flags: Any,
) -> AnalysisResult:
    """Find groups of similar networks, and what sets them apart. No store is needed.

    Parameters
    ----------
    graphs_or_path : path, list of paths, list of graphs, dict or Series of graphs by name, or DataFrame
        A graph is a `Graph`, a matrix, a DataFrame, or a networkx, igraph or PyG graph. One DataFrame of pandas,
        polars or Dask may hold the edges of them all, with `graph_column` to say which is which.
    k : int, optional
        The number of clusters. By default it is chosen.
    truth : path, "folders", DataFrame, Series, dict or list, optional
        Known labels to score against, matched by key where the graphs have keys too.
    seed : int
    client : distributed.Client, optional
        If its workers are on other machines, they must see any paths that are given, and then a `store` too.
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
    items = [graphs_or_path] if is_frame(graphs_or_path) else _list_inputs(graphs_or_path)
    are_paths = all(isinstance(item, str | os.PathLike) for item in items)
    settings = {"k": k, "seed": seed, **flags}
    if are_paths:
        settings["inputs"] = items
    options: AnalyzeOptions = command_options("analyze", settings)
    table = None if truth is None else read_label_table(truth, options.known.by, options.known.id_column)
    if are_paths:
        return _analyze_paths(options, client, table, truth if isinstance(truth, str | os.PathLike) else None)

    if is_dask_frame(graphs_or_path):
        return _analyze_dask_frame(graphs_or_path, options, client, table)

    reading = options.collection.reading
    if is_frame(graphs_or_path):
        graphs = split_with_weights(graphs_or_path, reading)
    else:
        graphs, table = name_by_keys([convert_with_weights(item, reading) for item in items], graphs_or_path, table)
    if not all(isinstance(item, Graph) for item in items):
        report_doubts(graphs)
    graphs, table = name_uniquely(graphs, table)
    # A `Graph` that was made with its weights is weighted wherever it is used.
    are_weighted = all(isinstance(item, Graph) and item.weights is not None for item in items)
    if are_weighted and not (options.collection.reading.reads_weights or options.ignore_weights):
        options = command_options("analyze", settings | {"weighted": True})
    if options.out or options.collection.store:
        return AnalysisResult(*_analyze_in_store(graphs, options, client, table))
    return _analyze_in_memory(graphs, options, client, table)


def _list_inputs(graphs_or_path: Any) -> list[Any]:
    if isinstance(graphs_or_path, str | os.PathLike):
        return [graphs_or_path]
    is_one_graph = hasattr(graphs_or_path, "adj") or getattr(graphs_or_path, "ndim", None) == 2
    if is_one_graph or not np.iterable(graphs_or_path):
        raise InputError(f"analyze takes a path or a list of graphs, but got one {type(graphs_or_path).__name__}.")
    items = list(graphs_or_path.values() if isinstance(graphs_or_path, Mapping) else graphs_or_path)
    if not items:
        raise InputError("expected at least one graph, but got none.")
    return items


def _output_files(options: AnalyzeOptions, scratch: ScratchFolder) -> OutputFiles:
    files = OutputFiles.in_folder(options.out or scratch.path, options.collection.store)
    return files if options.out else replace(files, report=None)


def _analyze_paths(
    options: AnalyzeOptions, client: "Client | None", truth: LabelTable | None, truth_path: Any
) -> AnalysisResult:
    scratch = ScratchFolder()
    files = _output_files(options, scratch)
    own_files = [files.table, files.report, truth_path and os.fspath(truth_path)]
    with scratch.removed_on_error(), Workers(options.runtime, client) as workers:
        sources = find_sources_for_store(replace(options.collection, store=files.store), own_files)
        _, result = analyze_sources(options, workers, sources, truth, files)
    return AnalysisResult(result, StoreHandle(files.store, scratch))


def _analyze_dask_frame(
    frame: Any, options: AnalyzeOptions, client: "Client | None", truth: LabelTable | None
) -> AnalysisResult:
    """Have the workers save a Dask frame beside the store, and analyze it as any table in parts."""
    scratch = ScratchFolder()
    files = _output_files(options, scratch)
    # A frame that was persisted lives on the workers of the current client.
    client = client or (None if options.runtime.scheduler or options.runtime.workers else current_client())
    with scratch.removed_on_error(), Workers(options.runtime, client) as workers:
        source = save_as_source(frame, workers, f"{files.store.rstrip('/')}.edges")
        _, result = analyze_sources(options, workers, [source], truth, files)
    return AnalysisResult(result, StoreHandle(files.store, scratch))


def _analyze_in_memory(
    graphs: list[Graph], options: AnalyzeOptions, client: "Client | None", truth: LabelTable | None
) -> AnalysisResult:
    """Analyze graphs with no store and no files. The workers only compute each graph's rows."""
    density = analysis.pick_density(options, lambda: densities_if_weighted(map(without_weights, graphs)))
    options = analysis.with_density(options, density)
    reading = options.collection.reading
    weighed, skipped = apply_options(graphs, reading)
    asked = options.collection.histogram_settings
    min_nodes = asked.min_nodes or 0
    n0 = asked.n0 or default_n0([graph.n_nodes for graph in graphs if graph.n_nodes >= min_nodes] or [2])
    descriptors = tuple(dict.fromkeys(analysis.DESCRIPTORS + analysis.pick_metric(options.distance).descriptors))
    with Workers(options.runtime, client) as workers:
        rows = RowSettings(n0, asked.binning or "fractional", min_nodes, descriptors, workers.device, reading.on_error)
        collection = InMemoryCollection(weighed, rows, reading, workers, skipped)
    if notice := tiny_graphs(collection.records):
        log.warning(notice)
    result = analysis.analyze(collection, options, truth, density)
    collection.forget_matrix()

    # A store that is asked for later must make the choices that were made here.
    as_chosen = replace(options.collection, histogram_settings=HistogramSettings(n0, asked.binning, asked.min_nodes))
    options = replace(options, collection=as_chosen, runtime=Runtime(), ignore_weights=not reading.reads_weights)
    return AnalysisResult(result, lambda: _analyze_in_store(graphs, options, None, truth)[1])


def _analyze_in_store(
    graphs: list[Graph], options: AnalyzeOptions, client: "Client | None", truth: LabelTable | None
) -> tuple[analysis.Analysis, StoreHandle]:
    """Analyze graphs into a store. It keeps no edges, so they go to files, from which a later test can read them."""
    scratch = ScratchFolder()
    files = _output_files(options, scratch)
    # The options that named a DataFrame's columns say nothing of these files.
    reading = replace(options.collection.reading, parsing=Parsing())
    options = replace(options, collection=replace(options.collection, reading=reading))
    with scratch.removed_on_error(), Workers(options.runtime, client) as workers:
        _, result = analyze_sources(options, workers, save_as_sources(graphs, scratch.path), truth, files)
    return result, StoreHandle(files.store, scratch)
