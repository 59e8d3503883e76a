"""The test of groups, on graphs in memory."""

import os
import secrets
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from graphon_dask.analyses.group_test import compare_populations
from graphon_dask.analyses.studies import label_column
from graphon_dask.api.graph_inputs import name_by_keys
from graphon_dask.collection.describe import RowSettings
from graphon_dask.collection.memory import InMemoryCollection
from graphon_dask.collection.space import metric_space
from graphon_dask.graphs.graph import Graph
from graphon_dask.methods.descriptors.histogram import as_graphs, default_n0
from graphon_dask.methods.groups.result import GroupTestResult
from graphon_dask.methods.metrics import metric_named
from graphon_dask.options.declaration import build_options
from graphon_dask.options.inference import GroupOptions
from graphon_dask.readers.inputs import read_graphs
from graphon_dask.readers.labels import read_label_table
from graphon_dask.readers.objects import is_frame


def group_test(
    graphs: Any,
    groups: Any,
    *,
    by: str | None = None,
    id_column: str | None = None,
    adjust: str | Sequence[str] = (),
    within: str | None = None,
    numeric: str | Sequence[str] = (),
    pairwise: bool = False,
    metric: str = "profile",
    replicates: int = 999,
    seed: int | None = None,
) -> GroupTestResult:
    """Test whether populations of graphs differ (PERMANOVA), and in which familiar statistics.

    Parameters
    ----------
    graphs : iterable of graphs, dict or Series of graphs by name, or path
    groups : sequence, dict, Series, DataFrame or path
        A label for each graph in order, or a table with a row for each, matched by key where both have keys.
    by : str, optional
        The table's column to test.
    id_column : str, optional
        The table's column of graph names, or several with commas between. By default it is found.
    adjust : str or sequence of str
        Columns to adjust for. One is numeric if all its values are numbers and many are distinct.
    within : str, optional
        The column of subjects, for paired and repeated measures.
    numeric : str or sequence of str
        Columns of `by` and `adjust` to take as numbers.
    pairwise : bool
        Also test each pair of groups, corrected by Holm's method.
    metric : {"profile", "l2", "hellinger"}
        Where the label varies within subjects, the profile takes its units from the variation within them.
    replicates : int
        Permutations.
    seed : int, optional

    Returns
    -------
    result
        With `statistic`, `pvalue`, `r_squared`, `adjusted_r_squared`, `dispersion_pvalue` and `finding`, and the
        DataFrames `statistics` and `pairwise`.

    Examples
    --------
    >>> from graphon_dask import sample_graph
    >>> labels = ["W1", "W4"] * 10
    >>> graphs = [sample_graph(name, 60, seed=i) for i, name in enumerate(labels)]
    >>> group_test(graphs, labels, replicates=99, seed=0).pvalue
    0.01
    """
    if seed is None:
        seed = secrets.randbits(32)
    settings = {"by": by, "id_column": id_column, "adjust": _as_list(adjust), "within": within}
    settings |= {"numeric": _as_list(numeric)}
    settings |= {"pairwise": pairwise, "metric": metric, "replicates": replicates, "seed": seed}
    options = build_options(GroupOptions, settings, "group_test")
    table = read_label_table(groups, label_column(options.by, options.columns), options.id_column)
    named, table = name_by_keys(_convert_graphs(graphs), None if is_frame(graphs) else graphs, table)
    n0 = default_n0(graph.n_nodes for graph in named)
    collection = InMemoryCollection(named, RowSettings(n0, descriptors=("profile",)))
    space = metric_space(collection, metric_named(metric), with_matrix=False)
    return compare_populations(space, table, options)


def _as_list(columns: Any) -> Any:
    return list(columns) if isinstance(columns, Iterable) and not isinstance(columns, str) else columns


def _convert_graphs(graphs: Any) -> list[Graph]:
    """Read the graphs at a path, or convert those of a dict or another collection."""
    if isinstance(graphs, Mapping):
        return as_graphs(graphs.values())
    return as_graphs(read_graphs(graphs) if isinstance(graphs, str | os.PathLike) else graphs)
