"""The group test on graphs in memory, with no store and no workers."""

import secrets
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from graphon_dask.analyses.studies import label_column, study_from
from graphon_dask.graphs.graph import Graph
from graphon_dask.methods.descriptors.distance import histogram_points, transform_histograms
from graphon_dask.methods.descriptors.histogram import as_graphs, histograms
from graphon_dask.methods.descriptors.profile import features_and_statistics
from graphon_dask.methods.descriptors.profile_blocks import STATISTICS
from graphon_dask.methods.descriptors.profile_scales import SAMPLE, fit_scales, profile_points, within_scales
from graphon_dask.methods.inference.design import Design
from graphon_dask.methods.inference.group_comparison import GroupComparison, compare_groups, plan_group_test
from graphon_dask.methods.inference.group_findings import group_sentences
from graphon_dask.methods.inference.notebook import result_html
from graphon_dask.methods.inference.permanova import Squares, sums_of_squares
from graphon_dask.methods.inference.study import Study
from graphon_dask.options.declaration import build_options, check_options
from graphon_dask.options.inference import GroupOptions, StudyColumns
from graphon_dask.readers.inputs import read_graphs
from graphon_dask.readers.labels import read_label_table

if TYPE_CHECKING:
    import pandas as pd

PAIRWISE_COLUMNS = ("a", "b", "statistic", "r_squared", "adjusted_r_squared", "pvalue", "adjusted_pvalue")


@dataclass(frozen=True)
class Tested:
    """What a report needs of a test's graphs. `statistics` are of those in the `study`, and all else of every one."""

    names: list[str]
    n_nodes: np.ndarray
    n_edges: np.ndarray
    columns: dict[str, list[str | None]]
    study: Study
    statistics: dict[str, np.ndarray]


@dataclass(frozen=True)
class GroupTestResult:
    """`statistic` is pseudo-F. `dispersion_pvalue` tests for unequal spread, and is None if a group is too small."""

    statistic: float
    pvalue: float
    r_squared: float
    adjusted_r_squared: float
    dispersion_pvalue: float | None
    groups: dict[str, int]
    metric: str
    replicates: int
    seed: int
    details: GroupComparison = field(repr=False)
    tested: Tested = field(repr=False, compare=False)

    @property
    def finding(self) -> str:
        """The design and the outcome, in words."""
        return " ".join(group_sentences(self.details, self.metric))

    @property
    def statistics(self) -> "pd.DataFrame":
        """A row for each familiar statistic, the strongest first: its effect sizes, p-values and group means."""
        import pandas as pd

        rows = [
            {key: np.nan if value is None else value for key, value in row.items() if key != "means"}
            | {f"mean in {group}": mean for group, mean in row["means"].items()}
            for row in self.details.statistics
        ]
        return pd.DataFrame(rows)

    @property
    def pairwise(self) -> "pd.DataFrame":
        """A row for each pair of groups, if `pairwise` was asked for."""
        import pandas as pd

        return pd.DataFrame(self.details.pairwise, columns=list(PAIRWISE_COLUMNS))

    def _repr_html_(self) -> str:
        tables = {"Pairs of groups": self.pairwise, "Familiar statistics, corrected together": self.statistics}
        return result_html(f"Group test of {self.details.predictor}: p = {self.pvalue:.3g}", [self.finding], tables)


def group_test(
    graphs: Any,
    groups: Any,
    *,
    by: str | None = None,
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
    graphs : iterable of graphs, dict of graphs by name, or path
    groups : sequence, dict, Series, DataFrame or path
        A label for each graph in order, or a table with a row for each, matched by name where it names them.
    by : str, optional
        The table's column to test.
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
    check_options(GroupOptions, pairwise=pairwise, metric=metric, replicates=replicates, seed=seed)
    named = {"adjust": _listed(adjust), "within": within, "numeric": _listed(numeric)}
    columns = build_options(StudyColumns, named, "group_test")
    table = read_label_table(groups, label_column(by, columns))
    names, held = _named_graphs(graphs)
    seed = secrets.randbits(32) if seed is None else int(seed)
    matched = table.matched(names)
    study = study_from(matched, range(len(held)), columns)
    plan = plan_group_test(study, bool(pairwise), replicates, seed)
    points, statistics = _described(held, plan.design, metric)

    def squares_of(designs: list[Design]) -> list[Squares]:
        return [sums_of_squares(design, design.by_unit(points), replicates, seed) for design in designs]

    found = compare_groups(plan, squares_of, statistics)
    outcome = (found.statistic, found.pvalue, found.r_squared, found.adjusted_r_squared, found.dispersion_pvalue)
    n_nodes, n_edges = np.array([(graph.n_nodes, graph.n_edges) for graph in held]).T
    tested = Tested(names, n_nodes, n_edges, matched.columns, study, statistics)
    return GroupTestResult(*outcome, found.groups, metric, replicates, seed, found, tested)


def _listed(names: Any) -> Any:
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str) else names


def _named_graphs(graphs: Any) -> tuple[list[str], list[Graph]]:
    if isinstance(graphs, Mapping):
        return [str(name) for name in graphs], as_graphs(graphs.values())
    held = as_graphs(read_graphs(graphs) if isinstance(graphs, str) or hasattr(graphs, "__fspath__") else graphs)
    return [graph.name for graph in held], held


def _described(graphs: list[Graph], design: Design, metric: str) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """A point for every graph, and the statistics of those in the study."""
    views, statistics = map(np.stack, zip(*map(features_and_statistics, graphs), strict=True))
    stack = histograms(graphs, None, "fractional")
    if metric == "profile" and design.is_within:
        places, subjects = design.repeated_visits(SAMPLE)
        points = profile_points(stack, views, within_scales(stack[places], views[places], subjects))
    elif metric == "profile":
        points = profile_points(stack, views, fit_scales(stack, views))
    else:
        points = histogram_points(transform_histograms(stack, metric, None))
    return points, dict(zip(STATISTICS, statistics[design.places].T, strict=True))
