"""Edge columns: some rows of a table of edges, as NumPy arrays.

Every kind of table is read into these. Nothing here runs Python for each row.
"""

from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import chain, compress

import numpy as np

from graphon_dask.kernels.edges import count_codes, interleave, order_by_group, rows_of_runs
from graphon_dask.kernels.reading.ids import number_by_arrival
from graphon_dask.readers.sources.names import natural_key
from graphon_dask.readers.sources.text import decode
from graphon_dask.readers.tables.fields import Names, Texts, join
from graphon_dask.readers.tables.plan import ColumnId

# A slice, a mask or indices.
Rows = slice | np.ndarray
# Runs of so many rows are worth handling one by one.
LONG_RUN = 1000
NO_TEXTS = Texts.of([])

# Where rows are in no order, every piece has the same names to sort.
_natural_key = lru_cache(maxsize=2**16)(natural_key)


@dataclass(frozen=True)
class Coded:
    """A column as integers: indices into `texts`, or, if there are no texts, whole numbers that stand for themselves.

    `codes` has shape (n_rows,), or (n_rows, 2) for two columns that share their texts.
    """

    codes: np.ndarray
    texts: Texts | None = None
    # Whether `compacted` would change nothing.
    is_compact: bool = False

    @classmethod
    def constant(cls, text: str, n_rows: int) -> "Coded":
        return cls(np.zeros(n_rows, np.int32), Texts.of([text.encode()]))

    def take(self, rows: Rows) -> "Coded":
        if isinstance(rows, slice):
            return Coded(self.codes[rows], self.texts)
        # Several times as fast as indexing, where a row has two codes.
        return Coded(self.codes.take(rows, axis=0), self.texts)

    def compacted(self) -> "Coded":
        """The column as texts, with only those that it uses, numbered in order of first appearance."""
        if self.is_compact:
            return self
        codes = self.writable_codes()
        used = number_by_arrival(codes.reshape(-1))
        if self.texts is None:
            texts = Texts.of([b"%d" % number for number in used.tolist()])
        else:
            texts = self.texts.take(used)
        return Coded(codes.astype(np.int32, copy=False), texts, is_compact=True)

    def trimmed(self) -> "Coded":
        """The column in few bytes: with short codes, and without unused texts if those may be many."""
        column = self
        if self.texts is not None and 4 * len(self.texts) > self.codes.size:
            column = self.compacted()
        is_short = column.codes.size and column.codes.min() >= 0 and column.codes.max() < 2**16
        return Coded(column.codes.astype(np.uint16), column.texts) if is_short else column

    def writable_codes(self) -> np.ndarray:
        """A copy of the codes, in an integer type that the kernels take."""
        return self.codes.astype(np.promote_types(self.codes.dtype, np.int32))

    def counts(self) -> dict[str, int]:
        """How many rows have each text, of a column that has texts."""
        counts: Counter[str] = Counter()
        names = self.names()
        # Two codes may have one text.
        for name, n_rows in zip(names, count_codes(self.codes, len(names)).tolist(), strict=True):
            if n_rows:
                counts[name] += n_rows
        return counts

    def names(self) -> list[str]:
        """The text of each code, of a column that has texts."""
        assert self.texts is not None
        return [decode(text) for text in self.texts.tolist()]


def share_texts(columns: Sequence[Coded]) -> list[Coded]:
    """Recode some columns so that equal values have equal codes in all of them, and unequal values never do."""
    if all(column.texts is None for column in columns):
        return list(columns)
    names = Names()
    recoded = [_codes_among(names, column) for column in columns]
    texts = names.texts()
    return [Coded(codes, texts) for codes in recoded]


def _codes_among(names: Names, column: Coded) -> np.ndarray:
    """Add a column's texts to some names, and return the number of each row's."""
    if column.texts is None or len(column.texts) > column.codes.size:
        column = column.compacted()
    assert column.texts is not None
    return names.number(column.texts).take(column.codes)


class EndsOfBatches:
    """Puts the sources and the targets of batches side by side. All batches' names are numbered together, and once.

    Up to `expected_rows` of them go straight into one array, which then needs no copy.
    """

    def __init__(self, expected_rows: int = 0) -> None:
        self._names = Names()
        self._room = np.empty((expected_rows, 2), np.int32)
        self._n_rows = 0

    def add(self, source: Coded, target: Coded) -> Coded:
        """The ends of one batch. If they are names, they lack their texts until `concatenate`."""
        start = self._n_rows
        self._n_rows += len(source.codes)
        place = self._room[start : self._n_rows] if self._n_rows <= len(self._room) else None
        if source.texts is None and target.texts is None:
            return Coded(interleave(source.codes, target.codes, place))
        return Coded(interleave(_codes_among(self._names, source), _codes_among(self._names, target), place), NO_TEXTS)

    def concatenate(self, batches: list["EdgeColumns"]) -> "EdgeColumns":
        """Put all the batches whose ends came from `add` one below another, in that order."""
        # One batch of a column of floats may have only whole numbers, where others have names.
        codes = [
            _codes_among(self._names, batch.ends)
            if self._names.count and batch.ends.texts is None
            else batch.ends.codes
            for batch in batches
        ]
        if all(of_batch.base is self._room for of_batch in codes):
            all_codes = self._room[: self._n_rows]
        else:
            all_codes = join(codes)
        return concatenate(batches, Coded(all_codes, self._names.texts() if self._names.count else None))


def graph_names_column(columns: Sequence[Coded]) -> Coded:
    """The column of graphs' names that some columns give together, as in 'sub-01/rest'."""
    combined = columns[0] if columns[0].texts is not None else columns[0].compacted()
    for column in columns[1:]:
        column = column.compacted()
        left, right = combined.names(), column.names()
        codes = combined.codes.astype(np.int64) * len(right) + column.codes
        used = number_by_arrival(codes).tolist()
        texts = [f"{left[code // len(right)]}/{right[code % len(right)]}".encode() for code in used]
        combined = Coded(codes.astype(np.int32), Texts.of(texts))
    return combined


@dataclass(frozen=True)
class EdgeColumns:
    """Some rows of a table of edges, in the table's order and with each edge's direction."""

    # The source and the target, of shape (n_rows, 2).
    ends: Coded
    weights: np.ndarray | None = None
    # The name of each row's graph, in a table of several.
    graph: Coded | None = None
    # The further columns that the plan asks for, such as types and times.
    extras: dict[ColumnId, Coded] = field(default_factory=dict)
    # Marks the rows that come from a table of nodes. Both ends of such a row are that node.
    declares_node: np.ndarray | None = None
    notes: dict[str, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.ends.codes)

    @property
    def n_bytes(self) -> int:
        """About how much memory the rows take."""
        columns = [self.ends, *self.extras.values(), *filter(None, [self.graph])]
        n_bytes = sum(column.codes.nbytes + (column.texts.n_bytes if column.texts else 0) for column in columns)
        return n_bytes + (0 if self.weights is None else self.weights.nbytes)

    def take(self, rows: Rows) -> "EdgeColumns":
        """The rows at a slice, a mask or some indices."""
        if isinstance(rows, np.ndarray) and rows.dtype == bool:
            rows = np.flatnonzero(rows)
        return EdgeColumns(
            ends=self.ends.take(rows),
            weights=None if self.weights is None else self.weights[rows],
            graph=None if self.graph is None else self.graph.take(rows),
            extras={column: values.take(rows) for column, values in self.extras.items()},
            declares_node=None if self.declares_node is None else self.declares_node[rows],
            notes=self.notes,
        )

    def trimmed(self) -> "EdgeColumns":
        """The same rows in few bytes, to be sent to another worker."""
        extras = {column: values.trimmed() for column, values in self.extras.items()}
        return replace(self, ends=self.ends.trimmed(), extras=extras)

    def grouped(self, wanted: Container[str] | None = None) -> "GroupedRows":
        """Bring together the rows of each graph, or of each that is `wanted`, in their order."""
        assert self.graph is not None
        name_of_code = self.graph.names()
        names = sorted({name for name in name_of_code if wanted is None or name in wanted}, key=_natural_key)
        place = {name: index for index, name in enumerate(names)}
        place_of_code = np.array([place.get(name, -1) for name in name_of_code], np.int32)
        order, bounds = order_by_group(self.graph.codes, place_of_code, len(names))
        rows = replace(self, graph=None)
        if order is not None:
            rows = rows.take(order)
        # A dictionary may hold names that no row has.
        return GroupedRows(rows, list(compress(names, np.diff(bounds) > 0)), np.unique(bounds))


@dataclass(frozen=True)
class GroupedRows:
    """Rows by graph. Those of `names[i]` lie from `bounds[i]` to `bounds[i + 1]`. The names are in natural order."""

    rows: EdgeColumns
    names: list[str]
    bounds: np.ndarray

    @property
    def n_rows(self) -> np.ndarray:
        """How many rows each graph has."""
        return np.diff(self.bounds)

    def __iter__(self) -> Iterator[tuple[str, EdgeColumns]]:
        for name, start, stop in zip(self.names, self.bounds, self.bounds[1:], strict=False):
            yield name, self.rows.take(slice(start, stop))

    def counts(self) -> dict[str, int]:
        return dict(zip(self.names, self.n_rows.tolist(), strict=True))

    def of_graphs(self, indices: Sequence[int]) -> "GroupedRows":
        """The rows of the graphs at these indices, which ascend. A run of neighbouring graphs is not copied."""
        n_rows = self.n_rows[list(indices)]
        bounds = np.concatenate([[0], np.cumsum(n_rows)])
        starts = self.bounds[list(indices)]
        if len(indices) and indices[-1] - indices[0] == len(indices) - 1:
            rows = self.rows.take(slice(starts[0], starts[0] + bounds[-1]))
        else:
            rows = self.rows.take(rows_of_runs(starts, n_rows))
        return GroupedRows(rows, [self.names[index] for index in indices], bounds)


def rows_by_graph(pieces: list[GroupedRows]) -> Iterator[tuple[str, EdgeColumns]]:
    """Yield each graph's name and its rows from all these pieces, in their order. The names come in natural order."""
    names = sorted({name for piece in pieces for name in piece.names}, key=_natural_key)
    # A run is the rows of one graph in one piece.
    run_rows = np.concatenate([piece.n_rows for piece in pieces])
    are_numbers = all(piece.rows.ends.texts is None for piece in pieces)
    if len(run_rows) <= 2 * len(names) or (are_numbers and run_rows.mean() >= LONG_RUN):
        # A graph that is joined just before its use is still in the cache then.
        runs = defaultdict(list)
        for name, rows in chain.from_iterable(pieces):
            runs[name].append(rows)
        return ((name, concatenate(runs.pop(name))) for name in names)

    place = {name: index for index, name in enumerate(names)}
    graph_of_run = np.array([place[name] for piece in pieces for name in piece.names])
    order = np.argsort(graph_of_run, kind="stable")
    run_starts = np.cumsum(run_rows) - run_rows
    rows = concatenate([piece.rows for piece in pieces]).take(rows_of_runs(run_starts[order], run_rows[order]))
    bounds = np.concatenate([[0], np.cumsum(np.bincount(graph_of_run, run_rows).astype(np.int64))])
    return iter(GroupedRows(rows, names, bounds))


def concatenate(batches: list[EdgeColumns], ends: Coded | None = None) -> EdgeColumns:
    """Put batches of rows one below another. Those from a table of nodes get weight 1, and 0 in the extra columns.

    `ends` are theirs, if those have been put together already.
    """
    if ends is None:
        ends = stacked([batch.ends for batch in batches])
    if len(batches) == 1:
        return replace(batches[0], ends=ends)
    notes: Counter[str] = Counter()
    for batch in batches:
        notes.update(batch.notes)
    weights = None
    if any(batch.weights is not None for batch in batches):
        weights = join([np.ones(len(batch)) if batch.weights is None else batch.weights for batch in batches])
    declares_node = None
    if any(batch.declares_node is not None for batch in batches):
        masks = [
            np.zeros(len(batch), bool) if batch.declares_node is None else batch.declares_node for batch in batches
        ]
        declares_node = join(masks)
    extras = {}
    for column in dict.fromkeys(column for batch in batches for column in batch.extras):
        extras[column] = stacked(
            [batch.extras.get(column) or Coded(np.zeros(len(batch), np.int32)) for batch in batches]
        )
    graphs = [batch.graph for batch in batches if batch.graph is not None]
    graph = stacked(graphs) if graphs else None
    return EdgeColumns(ends, weights, graph, extras, declares_node, dict(notes))


def stacked(columns: list[Coded]) -> Coded:
    """Put columns one below another."""
    if len(columns) == 1:
        return columns[0]
    columns = share_texts(columns)
    return Coded(join([column.codes for column in columns]), columns[0].texts)
