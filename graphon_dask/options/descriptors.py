"""What is computed from each graph, and how two graphs are compared."""

from dataclasses import dataclass
from typing import Any

from graphon_dask.options.declaration import option


def n0_option() -> Any:
    return option(None, "bins a side (default: from the graphs' sizes)", int, least=1, most=1024)


@dataclass(frozen=True)
class HistogramSettings:
    """What shapes every histogram. A store keeps these once, and refuses a change."""

    n0: int | None = n0_option()
    binning: str | None = option(None, "how nodes fill bins (default: fractional)", words=("fractional", "floor"))
    min_nodes: int | None = option(None, "leave out graphs with fewer nodes", int)


@dataclass(frozen=True)
class DistanceChoice:
    """Which distance compares two graphs, and whether its matrix is stored."""

    metric: str | None = option(
        None,
        "the distance (default: the store's, or else l2; for analyze, profile)",
        words=("l2", "hellinger", "profile"),
    )
    normalize: str | None = option(
        None, "divide each histogram by its mean, to compare shapes and not densities", words=("density", "none")
    )
    no_matrix: bool | None = option(None, "never store the m x m matrix; large collections are then sampled", bool)
