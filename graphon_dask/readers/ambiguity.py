"""Files that could be read in several ways, and the refusal that gives the flags and counts of each."""

import shlex
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import numpy as np

from graphon_dask.errors import InputError, pluralize
from graphon_dask.graphs.graph import Graph
from graphon_dask.options.declaration import flag_name
from graphon_dask.options.reading import ReadOptions

MOST_READINGS = 8

Reader = Callable[[ReadOptions], Iterator[Graph]]


@dataclass(frozen=True)
class Interpretation:
    """One way to read a file: what would have to be true of it, and the parsing options that say so."""

    condition: str
    parsing: dict[str, Any]

    @property
    def flags(self) -> str:
        given = (flag_name(k) if v is True else f"{flag_name(k)} {shlex.quote(v)}" for k, v in self.parsing.items())
        return " ".join(given)

    def refined(self, other: "Interpretation") -> "Interpretation":
        implied = self.parsing.items() <= other.parsing.items() or "format" in other.parsing
        condition = other.condition if implied else f"{self.condition}, and {other.condition}"
        return Interpretation(condition, self.parsing | other.parsing)


AS_NEIGHBOURS = Interpretation("each row is a node and its neighbours", {"format": "adjlist"})
AS_TWO_MODE = Interpretation(
    "it is a matrix whose rows and columns are two sets of nodes", {"format": "matrix", "two_mode": True}
)


class AmbiguousLayoutError(InputError):
    """No reading is clearly best. One of the first `likely` is surely right; with none, it may be no graph at all."""

    def __init__(self, cause: str, readings: list[Interpretation], likely: int = 0) -> None:
        super().__init__(cause)
        self.readings, self.likely = readings, likely


class SideTable(AmbiguousLayoutError):
    """A table that seems to hold no graph, but properties of nodes or a time series."""


def read_first_eagerly(graphs: Iterator[Graph]) -> Iterator[Graph]:
    """The same graphs, with the first read now, so that what stands in its way is raised now."""
    return chain(list(islice(graphs, 1)), graphs)


def read_unambiguous(read: Reader, options: ReadOptions) -> Iterator[Graph]:
    try:
        return read_first_eagerly(read(options))
    except AmbiguousLayoutError as undecided:
        return compare_interpretations(undecided, read, options)


def _outline(graph: Graph) -> int:
    """A hash of each edge's weight and the degrees of its ends, which does not depend on how nodes are numbered."""
    degrees = np.sort(np.bincount(graph.edges.ravel())[graph.edges], axis=1)
    codes = np.sort(degrees[:, 0] * graph.n_nodes + degrees[:, 1])
    return hash((codes.tobytes(), None if graph.weights is None else np.sort(graph.weights).tobytes()))


def compare_interpretations(undecided: AmbiguousLayoutError, read: Reader, options: ReadOptions) -> Iterator[Graph]:
    """The graphs, if every likely reading gives the same. A refusal's counts come from reading with its flags."""
    waiting, outlines = undecided.readings[:MOST_READINGS], {}
    lines: dict[str, str] = {}
    faults: list[str] = []
    while waiting and len(lines) + len(faults) < 2 * MOST_READINGS:
        reading = waiting.pop(0)
        try:
            graphs = [(g.n_nodes, g.n_edges, _outline(g)) for g in read(options.parsed_as(**reading.parsing))]
        except AmbiguousLayoutError as further:
            waiting[:0] = [
                reading.refined(each)
                for each in further.readings[:MOST_READINGS]
                if not each.parsing.keys() <= reading.parsing.keys()
            ]
        except InputError as error:
            faults.append(f"With {reading.flags}: {error}")
        else:
            outlines[reading.flags] = tuple(graphs)
            if not any(edges for _, edges, _ in graphs):
                continue
            counts = [pluralize(len(graphs), "graph")] if len(graphs) != 1 else []
            counts += [pluralize(sum(g[0] for g in graphs), "node"), pluralize(sum(g[1] for g in graphs), "edge")]
            lines[reading.flags] = f"\n  {reading.flags}   ({', '.join(counts)}) if {reading.condition}"
    likely = {outlines.get(reading.flags) for reading in undecided.readings[: undecided.likely]}
    if undecided.likely > 1 and len(likely) == 1 and None not in likely:
        return read(options.parsed_as(**undecided.readings[0].parsing))
    if not lines:
        faults += ["No way of reading it gives an edge. Check the file."] * bool(undecided.readings)
        raise InputError(" ".join([str(undecided), *faults[:1]])) from None
    choice = " or ".join(lines)
    cure = f"Pass {choice}, if that fits:" if len(choice) < 45 else "Pass the flags that fit, if any do:"
    raise InputError(f"{undecided} {cure}{''.join(lines.values())}") from None
