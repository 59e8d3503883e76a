"""The options of the commands that group graphs and find similar ones."""

from dataclasses import dataclass

from graphon_dask.options.collection import (
    CollectionOptions,
    id_column_option,
    inputs_option,
    label_column_option,
    only_option,
    out_option,
    seed_option,
    store_option,
)
from graphon_dask.options.declaration import InMemoryTable, group, option
from graphon_dask.options.descriptors import DistanceChoice, HistogramSettings
from graphon_dask.options.reading import ReadOptions
from graphon_dask.options.runtime import Runtime

K_HELP = "the number of clusters; best finds two or more, and auto gives one unless they are far apart"


@dataclass(frozen=True)
class ClusterMethod:
    """How graphs are grouped, and into how many clusters."""

    k: int | str = option("auto", K_HELP, int, least=1, words=("auto", "best"))
    method: str | None = option(
        None, "the method (default: dsc, or modularity with -k best)", words=("dsc", "ssdp", "modularity")
    )
    max_k: int = option(12, "the most clusters that -k auto and -k best consider", int, least=2)
    solver: str | None = option(None, "SSDP's solver (default: auto)", words=("auto", "cvxpy", "lowrank"))
    neighbors: int | None = option(None, "which neighbour sets SSDP's scale (default: 5, or m / 20)", int, least=1)
    seed: int = seed_option()

    @property
    def used_method(self) -> str:
        """The method that was given, or else the default for this k."""
        if self.method:
            return self.method
        return "modularity" if self.k == "best" else "dsc"

    @property
    def method_name(self) -> str:
        """The method as a sentence spells it."""
        return "modularity" if self.used_method == "modularity" else self.used_method.upper()


@dataclass(frozen=True)
class AnalyzeMethod(ClusterMethod):
    """`ClusterMethod` with the defaults of `analyze`."""

    k: int | str = option("best", K_HELP, int, least=1, words=("best", "auto"))
    method: str | None = option("modularity", "the method", words=("modularity", "dsc", "ssdp"))


@dataclass(frozen=True)
class Truth:
    """Known labels of the graphs, with which a result is compared."""

    truth: str | InMemoryTable | None = option(
        None,
        "a table of names and known labels, or `folders` for each graph's top folder",
        str,
        words=("folders",),
        metavar="FILE",
        is_path=True,
        is_table=True,
    )
    by: str | None = label_column_option()
    id_column: str | None = id_column_option()

    @property
    def path(self) -> str | None:
        """The table's file, which may lie among the graphs and is none of them."""
        return self.truth if isinstance(self.truth, str) else None


@dataclass(frozen=True)
class ClusterOptions:
    clustering: ClusterMethod = group(ClusterMethod)
    known: Truth = group(Truth)
    out: str | None = out_option("a CSV or Parquet file for the labels")
    only: str | None = only_option()
    distance: DistanceChoice = group(DistanceChoice)
    collection: CollectionOptions = group(CollectionOptions)
    runtime: Runtime = group(Runtime)


@dataclass(frozen=True)
class AnalyzeOptions:
    out: str | None = out_option("the folder for the store, the table and the report (default: graphon-analysis)")
    clustering: AnalyzeMethod = group(AnalyzeMethod)
    known: Truth = group(Truth)
    only: str | None = only_option()
    ignore_weights: bool | None = option(None, "take every edge, even of graphs that are nearly complete", bool)
    distance: DistanceChoice = group(DistanceChoice)
    collection: CollectionOptions = group(CollectionOptions)
    runtime: Runtime = group(Runtime)


@dataclass(frozen=True)
class NearestOptions:
    inputs: tuple[str, ...] = inputs_option()
    store: str = store_option()
    n: int = option(5, "matches for each query", int, least=1)
    known: Truth = group(Truth)
    out: str | None = out_option("a CSV or Parquet file for the matches")
    distance: DistanceChoice = group(DistanceChoice)
    histogram_settings: HistogramSettings = group(HistogramSettings)
    reading: ReadOptions = group(ReadOptions)
    runtime: Runtime = group(Runtime)
