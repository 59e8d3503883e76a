"""Files that could be read in several ways. Each way is tried, and the error lists its flags and what it gives."""

import shlex
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from graphon_dask.errors import InputError, pluralize
from graphon_dask.graphs.graph import Graph
from graphon_dask.options.declaration import flag_name
from graphon_dask.options.reading import ReadOptions

# Trying an interpretation reads the whole file, so only the first few are tried.
MAX_INTERPRETATIONS = 8
# Flags of this many characters or more are listed, but not repeated in the sentence above the list.
MAX_INLINE_FLAGS = 45

# In a graph's origin, the value of --graph-column that would divide it into several.
DIVIDED_BY = "divided_by"

Reader = Callable[[ReadOptions], Iterator[Graph]]


@dataclass(frozen=True)
class Interpretation:
    """One way to read a file: what would have to be true of it, and the parsing options that say so."""

    condition: str
    parsing: dict[str, Any]

    @property
    def flags(self) -> str:
        """The parsing options as they are typed on the command line."""
        flags = []
        for name, value in self.parsing.items():
            flags.append(flag_name(name))
            if value is not True:
                flags.append(shlex.quote(value))
        return " ".join(flags)

    def refine(self, other: "Interpretation") -> "Interpretation":
        """Combine this interpretation with one that settles a further question about the file."""
        parsing = self.parsing | other.parsing
        other_says_it_all = self.parsing.items() <= other.parsing.items() or "format" in other.parsing
        if other_says_it_all:
            return Interpretation(other.condition, parsing)
        return Interpretation(f"{self.condition}, and {other.condition}", parsing)


AS_NEIGHBOURS = Interpretation("each row is a node and its neighbours", {"format": "adjlist"})
AS_ONE_GRAPH = Interpretation("all its rows are one graph", {"graph_column": "none"})
AS_TWO_MODE = Interpretation(
    "it is a matrix whose rows and columns are two sets of nodes", {"format": "matrix", "two_mode": True}
)


class AmbiguousLayoutError(InputError):
    """A file has several interpretations, and none is clearly best.

    One of the first `likely` interpretations is surely right. If `likely` is 0, the file may hold no graph at all.
    """

    def __init__(self, cause: str, interpretations: list[Interpretation], likely: int = 0) -> None:
        super().__init__(cause)
        self.interpretations = interpretations
        self.likely = likely


class SideTableError(AmbiguousLayoutError):
    """A table that seems to hold no graph, but properties of nodes or a time series."""


def read_first_eagerly(graphs: Iterator[Graph]) -> Iterator[Graph]:
    """Read the first graph now, so that any error in it is raised now, and return an iterator over all the graphs."""
    return chain(list(islice(graphs, 1)), graphs)


def read_unambiguous(read: Reader, options: ReadOptions) -> Iterator[Graph]:
    """Read a file's graphs. If its layout is ambiguous, `compare_interpretations` settles or refuses it."""
    try:
        return read_first_eagerly(read(options))
    except AmbiguousLayoutError as ambiguity:
        return compare_interpretations(ambiguity, read, options)


class _Summary(NamedTuple):
    """Enough of a graph to tell whether two interpretations agree, however they number the nodes."""

    n_nodes: int
    n_edges: int
    structure_hash: int


def _summarize(graph: Graph) -> _Summary:
    """The graph's size, and a hash of its sorted weights and the sorted degree pairs of its edges."""
    endpoint_degrees = np.sort(np.bincount(graph.edges.ravel())[graph.edges], axis=1)
    degree_pairs = np.sort(endpoint_degrees[:, 0] * graph.n_nodes + endpoint_degrees[:, 1])
    weights = None if graph.weights is None else np.sort(graph.weights).tobytes()
    return _Summary(graph.n_nodes, graph.n_edges, hash((degree_pairs.tobytes(), weights)))


def compare_interpretations(ambiguity: AmbiguousLayoutError, read: Reader, options: ReadOptions) -> Iterator[Graph]:
    """Read a file under each interpretation, and return its graphs if all the likely ones agree.

    Otherwise raise an InputError that lists each interpretation's flags, and the nodes and edges that it gives.
    """
    pending = ambiguity.interpretations[:MAX_INTERPRETATIONS]
    # Both are keyed by an interpretation's flags.
    summaries: dict[str, tuple[_Summary, ...]] = {}
    suggestions: dict[str, str] = {}
    failures: list[str] = []
    while pending and len(suggestions) + len(failures) < 2 * MAX_INTERPRETATIONS:
        interpretation = pending.pop(0)
        try:
            graphs, division = _try_reading(read, options.with_parsing(**interpretation.parsing))
        except AmbiguousLayoutError as further_ambiguity:
            pending = _refinements(interpretation, further_ambiguity) + pending
        except InputError as error:
            failures.append(f"With {interpretation.flags}: {error}")
        else:
            summaries[interpretation.flags] = graphs
            if division and "graph_column" not in interpretation.parsing:
                pending.insert(0, interpretation.refine(division))
            if any(graph.n_edges for graph in graphs):
                suggestions[interpretation.flags] = _suggestion(interpretation, graphs)

    likely = ambiguity.interpretations[: ambiguity.likely]
    outcomes = {summaries.get(interpretation.flags) for interpretation in likely}
    if ambiguity.likely > 1 and len(outcomes) == 1 and None not in outcomes:
        return read(options.with_parsing(**likely[0].parsing))
    raise InputError(_refusal_message(ambiguity, suggestions, failures)) from None


def _try_reading(read: Reader, options: ReadOptions) -> tuple[tuple[_Summary, ...], Interpretation | None]:
    """Summarize the graphs that some options give. Also return any further option that would divide them."""
    summaries = []
    division = None
    for graph in read(options):
        summaries.append(_summarize(graph))
        if column := graph.origin.get(DIVIDED_BY):
            division = Interpretation(f"column {column} says which graph", {"graph_column": column})
    return tuple(summaries), division


def _refinements(interpretation: Interpretation, ambiguity: AmbiguousLayoutError) -> list[Interpretation]:
    """Combine an interpretation that proved ambiguous itself with each further one that sets a new option."""
    return [
        interpretation.refine(further)
        for further in ambiguity.interpretations[:MAX_INTERPRETATIONS]
        if not further.parsing.keys() <= interpretation.parsing.keys()
    ]


def _suggestion(interpretation: Interpretation, graphs: tuple[_Summary, ...]) -> str:
    """One line of the error message: the flags, what they give, and when they are right."""
    counts = []
    if len(graphs) != 1:
        counts.append(pluralize(len(graphs), "graph"))
    counts.append(pluralize(sum(graph.n_nodes for graph in graphs), "node"))
    counts.append(pluralize(sum(graph.n_edges for graph in graphs), "edge"))
    return f"  {interpretation.flags}   ({', '.join(counts)}) if {interpretation.condition}"


def _refusal_message(ambiguity: AmbiguousLayoutError, suggestions: dict[str, str], failures: list[str]) -> str:
    """The ambiguity, followed by the flags to choose from, or else by why no interpretation worked."""
    if suggestions:
        choices = " or ".join(suggestions)
        cure = "Pass the flags that fit, if any do:"
        if len(choices) < MAX_INLINE_FLAGS:
            cure = f"Pass {choices}, if that fits:"
        return "\n".join([f"{ambiguity} {cure}", *suggestions.values()])
    if failures:
        return f"{ambiguity} {failures[0]}"
    if ambiguity.interpretations:
        return f"{ambiguity} No way of reading it gives an edge. Check the file."
    return str(ambiguity)
