"""The options of the commands that group graphs and find similar ones."""

from dataclasses import dataclass

from graphon_dask.options.collection import (
    Collection,
    by_option,
    inputs_option,
    only_option,
    out_option,
    seed_option,
    store_option,
)
from graphon_dask.options.declaration import group, option
from graphon_dask.options.descriptors import DistanceChoice, Shaping
from graphon_dask.options.reading import ReadOptions
from graphon_dask.options.runtime import Runtime


@dataclass(frozen=True)
class ClusterMethod:
    k: int | str = option("auto", "the number of clusters", int, least=1, words=("auto", "best"))
    method: str = option("dsc", "the method", words=("dsc", "ssdp", "modularity"))
    max_k: int = option(12, "the most clusters that -k auto and -k best consider", int, least=2)
    solver: str | None = option(None, "SSDP's solver (default: auto)", words=("auto", "cvxpy", "lowrank"))
    neighbors: int | None = option(None, "which neighbour sets SSDP's scale (default: 5, or m / 20)", int, least=1)
    seed: int = seed_option()


@dataclass(frozen=True)
class Truth:
    truth: str | None = option(
        None, "a table of names and known labels to score against", str, metavar="FILE", is_path=True
    )
    by: str | None = by_option()


@dataclass(frozen=True)
class ClusterOptions:
    clustering: ClusterMethod = group(ClusterMethod)
    known: Truth = group(Truth)
    out: str | None = out_option()
    only: str | None = only_option()
    distance: DistanceChoice = group(DistanceChoice)
    collection: Collection = group(Collection)
    runtime: Runtime = group(Runtime)


@dataclass(frozen=True)
class NearestOptions:
    inputs: tuple[str, ...] = inputs_option()
    store: str = store_option()
    n: int = option(5, "matches for each query", int, least=1)
    distance: DistanceChoice = group(DistanceChoice)
    shaping: Shaping = group(Shaping)
    reading: ReadOptions = group(ReadOptions)
    runtime: Runtime = group(Runtime)
