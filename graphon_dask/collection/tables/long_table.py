"""A long table as the driver knows it: which graphs it has, and how many rows of each lie in each piece."""

import base64
import zlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import xxhash

from graphon_dask.errors import InputError
from graphon_dask.options.reading import ReadOptions, WeightOptions
from graphon_dask.readers.edges.pieces import Piece, Position, SelectedGraphs, Stretch, planning_source
from graphon_dask.readers.edges.table import Span
from graphon_dask.readers.sources.files import File, Source, errors_located_at, stat_file
from graphon_dask.readers.sources.names import graph_name, natural_key
from graphon_dask.readers.sources.remote import concurrently
from graphon_dask.store.record import Record

# A record from a long table has, in place of a hash of its files, a stamp that starts so.
STAMP_PREFIX = "parts:"


def is_from_long_table(record: Record) -> bool:
    """Whether a graph was read from its pieces. Its record then lists only the first file that has rows of it."""
    return record.file_hash.startswith(STAMP_PREFIX)


@dataclass(frozen=True)
class PieceCounts:
    """A piece, with the indices of the graphs that have rows in it, and how many each has."""

    piece: Piece
    graphs: np.ndarray
    n_rows: np.ndarray


@dataclass(frozen=True)
class HeldRows:
    """Rows that the workers kept from the scan, as futures of deliveries, and the options that they were read with."""

    options: ReadOptions | None = None
    future_at: dict[Position, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class LongTable(Source):
    """A source that was scanned under the options `parsing`. A graph is known by its index in `values`."""

    parsing: dict[str, Any] = field(default_factory=dict)
    # The values of the graph column, in natural order.
    values: list[str] = field(default_factory=list)
    # In the order of the table.
    counts: list[PieceCounts] = field(default_factory=list)
    held: HeldRows = field(default_factory=HeldRows)

    @classmethod
    def of(
        cls, source: Source, parsing: dict[str, Any], scans: list[tuple[list[str], list[PieceCounts]]]
    ) -> "LongTable":
        """Put together the counts of several scans, each of which indexes a list of values of its own."""
        present: set[str] = set()
        for values, counts in scans:
            has_rows = np.zeros(len(values), bool)
            for each in counts:
                has_rows[each.graphs] = True
            present.update(compress(values, has_rows))
        all_values = sorted(present, key=natural_key)
        index_of = {value: index for index, value in enumerate(all_values)}
        all_counts = []
        for values, counts in scans:
            new_index = np.array([index_of.get(value, -1) for value in values], np.int32)
            all_counts += [replace(each, graphs=new_index[each.graphs]) for each in counts]
        all_counts.sort(key=lambda each: each.piece.position)
        return cls(source.name, source.files, parsing=parsing, values=all_values, counts=all_counts)

    @cached_property
    def graph_names(self) -> list[str]:
        return [graph_name(self.name, value) for value in self.values]

    @cached_property
    def index_of(self) -> dict[str, int]:
        """Each graph's index, by its name."""
        return {name: index for index, name in enumerate(self.graph_names)}

    @cached_property
    def graph_rows(self) -> np.ndarray:
        """The number of rows of each graph."""
        n_rows = np.zeros(len(self.values), np.int64)
        for each in self.counts:
            n_rows[each.graphs] += each.n_rows
        return n_rows

    @cached_property
    def piece_rows(self) -> np.ndarray:
        """The number of rows in each piece."""
        return np.array([each.n_rows.sum() for each in self.counts], np.int64)

    @cached_property
    def first_pieces(self) -> np.ndarray:
        """The index of the first piece that has rows of each graph."""
        pieces, bounds = self._pieces_by_graph
        return pieces[bounds[:-1]]

    @cached_property
    def stamps(self) -> list[str]:
        """For each graph, a text that changes when a file with rows of it is added, changed, moved or removed."""
        sums = np.zeros((len(self.values), 2), np.uint64)
        for each in self.counts:
            file = each.piece.stretch.file
            digest = xxhash.xxh3_128_digest(repr((file.facts(), each.piece.position[1:])).encode())
            sums[each.graphs] += np.frombuffer(digest, "<u8")
        return [f"{STAMP_PREFIX}{high:016x}{low:016x}" for high, low in sums.tolist()]

    def record_fields(self, name: str) -> dict[str, Any]:
        """What a graph's record says of the table."""
        index = self.index_of[name]
        file = self.counts[self.first_pieces[index]].piece.stretch.file
        if file.lists_nodes:
            file = self.files[0]
        return {"files": [file.facts()], "file_hash": self.stamps[index], "n_graphs_in_source": len(self.values)}

    @cached_property
    def _pieces_by_graph(self) -> tuple[np.ndarray, np.ndarray]:
        """The indices of each graph's pieces, one graph after another, and the bounds of each graph's among them."""
        n_pieces = np.zeros(len(self.values), np.int64)
        for each in self.counts:
            n_pieces[each.graphs] += 1
        bounds = np.concatenate([[0], np.cumsum(n_pieces)])
        pieces = np.empty(bounds[-1], np.int32)
        next_place = bounds[:-1].copy()
        for index, each in enumerate(self.counts):
            pieces[next_place[each.graphs]] = index
            next_place[each.graphs] += 1
        return pieces, bounds

    def pieces_with(self, graphs: np.ndarray) -> np.ndarray:
        """The indices of the pieces that have rows of any of these graphs."""
        pieces, bounds = self._pieces_by_graph
        has_rows = np.zeros(len(self.counts), bool)
        for graph in graphs.tolist():
            has_rows[pieces[bounds[graph] : bounds[graph + 1]]] = True
        return np.flatnonzero(has_rows)

    def unread_pieces(self, graphs: np.ndarray, options: ReadOptions) -> list[int]:
        """The indices of the pieces that must be read for these graphs, since no worker holds their rows."""
        held = self._held_under(options)
        return [index for index in self.pieces_with(graphs).tolist() if self.counts[index].piece.position not in held]

    def _held_under(self, options: ReadOptions) -> dict[Position, Any]:
        return self.held.future_at if self.held.options == rows_options(options, self.parsing) else {}

    def select(self, graphs: np.ndarray, options: ReadOptions) -> SelectedGraphs:
        """The source that gives these graphs alone, when it is read with these options."""
        held = self._held_under(options)
        pieces = [self.counts[index].piece for index in self.pieces_with(graphs)]
        return SelectedGraphs(
            self.name,
            planning_source(self).files,
            n_rows={self.values[index]: int(self.graph_rows[index]) for index in graphs},
            pieces=[piece for piece in pieces if piece.position not in held],
            deliveries=list(dict.fromkeys(held[piece.position] for piece in pieces if piece.position in held)),
        )

    def check_unchanged(self) -> None:
        """Raise InputError if a file is gone, or has another size. A graph's hash shows any other change."""

        def check(file: File) -> None:
            with errors_located_at(file):
                if file.member is None and stat_file(file.url).size != file.size:
                    raise InputError("has changed since it was stored. Give its table as INPUT to read it again.")

        list(concurrently(check, self.files, lambda file: file.url))

    def as_json(self) -> dict[str, Any]:
        """The table as a store keeps it."""
        pieces = [
            [
                each.piece.stretch.place,
                each.piece.stretch.span,
                each.piece.number,
                _packed(each.graphs),
                _packed(each.n_rows),
            ]
            for each in self.counts
        ]
        files = [file.facts() for file in self.files]
        return {"source": self.name, "files": files, "parsing": self.parsing, "values": self.values, "pieces": pieces}

    @classmethod
    def from_json(cls, entry: dict[str, Any]) -> "LongTable":
        files = tuple(File(**facts) for facts in entry["files"])
        counts = []
        for place, span, number, graphs, n_rows in entry["pieces"]:
            piece = Piece(Stretch(place, files[place], span and Span(*span)), number)
            counts.append(PieceCounts(piece, _unpacked(graphs), _unpacked(n_rows)))
        return cls(entry["source"], files, parsing=entry["parsing"], values=entry["values"], counts=counts)


def rows_options(options: ReadOptions, parsing: dict[str, Any]) -> ReadOptions:
    """Those of a run's options that bear on the rows which a piece gives."""
    return ReadOptions(
        weight_options=WeightOptions(weighted=options.reads_weights),
        parsing=options.with_parsing(**parsing).parsing,
        limits=options.limits,
    )


def _packed(numbers: np.ndarray) -> str:
    """Write whole numbers as text: their differences as 32-bit integers, deflated, in base 64."""
    return base64.b64encode(zlib.compress(np.diff(numbers, prepend=0).astype("<i4").tobytes(), level=1)).decode()


def _unpacked(text: str) -> np.ndarray:
    return np.cumsum(np.frombuffer(zlib.decompress(base64.b64decode(text)), "<i4"), dtype=np.int32)
