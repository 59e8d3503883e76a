"""The result of a test of groups, from which the text, the JSON, the report and the notebook all draw."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from graphon_dask.methods.groups.comparison import GroupComparison
from graphon_dask.methods.groups.findings import group_sentences
from graphon_dask.methods.metrics import metric_named
from graphon_dask.methods.notebook import result_html

if TYPE_CHECKING:
    import pandas as pd

PAIRWISE_COLUMNS = ("a", "b", "statistic", "r_squared", "adjusted_r_squared", "pvalue", "adjusted_pvalue")


@dataclass(frozen=True)
class TestedGraphs:
    """The graphs of a collection that took part in a test, as a report's pictures need them.

    Each has one of `rows`, one of `values`, which is its group's index or its number, and a value of each statistic.
    `names`, `n_nodes`, `n_edges` and the user's `columns` cover the whole collection, and let a report on the same
    graphs match its own to them.
    """

    rows: np.ndarray
    values: np.ndarray
    statistics: Mapping[str, np.ndarray]
    names: list[str] = field(default_factory=list)
    n_nodes: list[int] = field(default_factory=list)
    n_edges: list[int] = field(default_factory=list)
    columns: Mapping[str, list[str | None]] = field(default_factory=dict)


@dataclass(frozen=True, repr=False)
class GroupTestResult:
    """Whether groups of graphs differ, and in what. `only` is the glob that chose the graphs, if one did."""

    details: GroupComparison
    metric: str
    normalize: str | None
    seed: int
    only: str | None
    tested: TestedGraphs = field(compare=False)

    @property
    def statistic(self) -> float:
        """Pseudo-F."""
        return self.details.statistic

    @property
    def pvalue(self) -> float:
        return self.details.pvalue

    @property
    def r_squared(self) -> float:
        return self.details.r_squared

    @property
    def adjusted_r_squared(self) -> float:
        return self.details.adjusted_r_squared

    @property
    def dispersion_pvalue(self) -> float | None:
        """The p-value of the test for unequal spread, or None if a group is too small."""
        return self.details.dispersion_pvalue

    @property
    def groups(self) -> dict[str, int]:
        """Each group's size."""
        return self.details.groups

    @property
    def replicates(self) -> int:
        return self.details.replicates

    @property
    def finding(self) -> str:
        """The design and the outcome, in words."""
        return " ".join(group_sentences(self.details, metric_named(self.metric, self.normalize)))

    @property
    def statistics(self) -> "pd.DataFrame":
        """A row for each familiar statistic, the strongest first: its effect sizes, p-values and group means."""
        import pandas as pd

        rows = []
        for statistic in self.details.statistics:
            row = {key: np.nan if value is None else value for key, value in statistic.items() if key != "means"}
            rows.append(row | {f"mean in {group}": mean for group, mean in statistic["means"].items()})
        return pd.DataFrame(rows)

    @property
    def pairwise(self) -> "pd.DataFrame":
        """A row for each pair of groups, if `pairwise` was asked for."""
        import pandas as pd

        return pd.DataFrame(self.details.pairwise, columns=list(PAIRWISE_COLUMNS))

    def __repr__(self) -> str:
        shown = ("statistic", "pvalue", "r_squared", "adjusted_r_squared", "dispersion_pvalue", "groups")
        names = (*shown, "metric", "replicates", "seed")
        return f"GroupTestResult({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    def _repr_html_(self) -> str:
        tables = {"Pairs of groups": self.pairwise, "Familiar statistics, corrected together": self.statistics}
        return result_html(f"Group test of {self.details.predictor}: p = {self.pvalue:.3g}", [self.finding], tables)


def stored_comparison(settings: Mapping[str, Any], summary: Mapping[str, Any]) -> GroupComparison:
    """Rebuild a comparison from a store. Format 1 has only the main test of a plain design, and the rest follows."""
    if "statistics" in summary:
        return GroupComparison(**summary)
    n_graphs = sum(summary["groups"].values())
    n_groups = len(summary["groups"])
    predictor = settings.get("by", "group")
    return GroupComparison(
        **summary,
        adjusted_r_squared=1 - (1 - summary["r_squared"]) * (n_graphs - 1) / (n_graphs - n_groups),
        degrees_of_freedom=[n_groups - 1, n_graphs - n_groups],
        dispersion_statistic=None,
        dispersion_pvalue=None,
        tested_graphs=n_graphs,
        predictor=predictor,
        adjust=[],
        within=None,
        taken_as={predictor: "categorical"},
        permuted="graphs",
        strata=[],
        pairwise=[],
        statistics=[],
    )
