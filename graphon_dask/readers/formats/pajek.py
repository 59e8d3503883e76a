"""Pajek: *Vertices, then *Edges, *Arcs, *Edgeslist, *Arcslist or *Matrix sections."""

import re
from collections.abc import Iterator

import numpy as np

from graphon_dask.graphs.graph import UNCOUNTED, Graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.builder import GraphBuilder
from graphon_dask.readers.formats.integers import MAX_COUNT_DIGITS, is_count
from graphon_dask.readers.notes import DIRECTED, doubt
from graphon_dask.readers.sources.files import File, LineError
from graphon_dask.readers.sources.limits import check_nodes
from graphon_dask.readers.sources.text import text_lines
from graphon_dask.readers.tables.rows import is_number, split

EDGE_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
# A project file follows each of these with a *Vertices list that is not a network.
IGNORED_SECTIONS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
KNOWN_SECTIONS = (*EDGE_SECTIONS, *IGNORED_SECTIONS, "*network")
# As in '*Arcs :2 "business"'.
RELATION = re.compile(r':\s*(?P<number>\d+)\s*(?:"(?P<quoted>[^"]*)"|(?P<bare>\S+))?')


def read_pajek(file: File, options: ReadOptions) -> Iterator[Graph]:
    """Read each network of a .net file or a .paj project."""
    network = None
    section = ""
    line = 0
    for line, text in text_lines(file, options.limits):
        fields = split(text, " ")
        if not fields or text.lstrip().startswith(("%", "#")):
            continue
        if not text.lstrip().startswith("*"):
            if network and section not in IGNORED_SECTIONS:
                network.add_row(section, fields, line)
            continue
        if network:
            network.end_section(line)
        keyword = fields[0].lower()
        if keyword == "*vertices" and section in IGNORED_SECTIONS:
            continue
        section = keyword
        if section == "*vertices":
            if network:
                yield from network.graphs()
            network = _Network(fields[1:], line, options)
        elif section not in KNOWN_SECTIONS or (section in EDGE_SECTIONS and not network):
            raise LineError(line, f"did not expect {fields[0][:40]!r} here. A network starts with '*Vertices N'.")
        elif network and section in EDGE_SECTIONS:
            network.start_section(text)
    if network:
        network.end_section(line)
        yield from network.graphs()


class _Network:
    """Collects the sections below one *Vertices line. With --graph-column, each relation becomes a graph."""

    def __init__(self, counts: list[str], line: int, options: ReadOptions) -> None:
        if not counts or not all(map(is_count, counts[:2])):
            raise LineError(line, "*Vertices must be followed by the number of nodes. Fix the line.")
        self.options = options
        self.n_nodes = check_nodes(int(counts[0]), options.limits)
        self.node_of_label: dict[str, int] = {}

        # A two-mode network gives the size of its first mode, and its matrix has only those rows.
        self.first_mode_size = min(int(counts[1]), self.n_nodes) if len(counts) > 1 else 0
        self.matrix_width = self.n_nodes - self.first_mode_size
        self.matrix_cells = (self.first_mode_size or self.n_nodes) * self.matrix_width
        self.cells_read = 0

        # A relation is known by its number, as text. Edges that name none have the relation "".
        self.splits_relations = bool(options.parsing.graph_column)
        self.relation_names: dict[str, str] = {}
        self.section_relation = ""
        self.builder = GraphBuilder(options)
        self.builders = {"": self.builder}

    def start_section(self, text: str) -> None:
        """Take the relation, if any, from the line that opens a section of edges."""
        self.section_relation = ""
        if match := RELATION.search(text):
            self.section_relation = match["number"]
            if name := match["quoted"] or match["bare"]:
                self.relation_names[self.section_relation] = name
        self._select_relation(self.section_relation)

    def _select_relation(self, relation: str) -> None:
        """Make the edges that follow belong to this relation."""
        if relation:
            self.relation_names.setdefault(relation, relation)
        if self.splits_relations:
            if relation not in self.builders:
                self.builders[relation] = GraphBuilder(self.options)
            self.builder = self.builders[relation]

    def graphs(self) -> Iterator[Graph]:
        """Yield the network as one graph, or as one for each relation.

        A graph takes its relation's name, or its number if names repeat. Edges with no relation form the graph "0".
        """
        n_relations = len(self.relation_names)
        if not (self.splits_relations and n_relations):
            if n_relations > 1:
                note = f"{n_relations} relations read as one graph; --graph-column relation reads one for each"
                self.builder.notes[doubt(note)] = UNCOUNTED
            yield self.builder.graph(self.n_nodes)
            return
        names_are_distinct = len(set(self.relation_names.values())) == n_relations
        for relation, builder in self.builders.items():
            graph = builder.graph(self.n_nodes)
            if relation:
                yield graph.changed(name=self.relation_names[relation] if names_are_distinct else relation)
            elif graph.n_edges:
                yield graph.changed(name="0")

    def _node_index(self, field: str, line: int) -> int:
        """The index, from 0, of a node that is written as its number or its label."""
        number = field.removeprefix("-")
        if number.isdecimal() and len(number) <= MAX_COUNT_DIGITS and 1 <= int(number) <= self.n_nodes:
            return int(number) - 1
        if field not in self.node_of_label:
            raise LineError(
                line, f"{field[:40]!r} is not one of the nodes 1 to {self.n_nodes}. Fix the line or the count."
            )
        return self.node_of_label[field]

    def add_row(self, section: str, fields: list[str], line: int) -> None:
        """Take in one line of data from a section."""
        if section == "*vertices":
            label = fields[1] if len(fields) > 1 else fields[0]
            self.node_of_label[label] = self._node_index(fields[0], line)
            return
        if section not in EDGE_SECTIONS:
            return
        # An edge of a multi-relational network may start with its relation, as in "2:".
        if fields[0].endswith(":") and len(fields) > 1:
            self._select_relation(fields[0].removesuffix(":"))
            fields = fields[1:]
        elif self.splits_relations:
            self._select_relation(self.section_relation)
        if section.startswith("*arcs"):
            self.builder.notes[DIRECTED] = UNCOUNTED
        if section == "*matrix":
            self._add_cells(fields, line)
        elif section.endswith("list"):
            source = self._node_index(fields[0], line)
            for target in fields[1:]:
                self.builder.numbered_edge(source, self._node_index(target, line))
        else:
            self._add_edge(fields, line)

    def _add_edge(self, fields: list[str], line: int) -> None:
        if len(fields) < 2:
            raise LineError(line, "expected two nodes. Fix the line.")
        weight = None
        if len(fields) > 2 and is_number(fields[2]):
            weight = fields[2].replace(",", ".")
        self.builder.numbered_edge(self._node_index(fields[0], line), self._node_index(fields[1], line), weight)

    def _add_cells(self, fields: list[str], line: int) -> None:
        """Take in the next cells of a matrix, whose rows may wrap over lines."""
        if not all(map(is_number, fields)) or self.cells_read + len(fields) > self.matrix_cells:
            raise LineError(
                line, f"expected a matrix of numbers with {self.matrix_width} columns. Fix the line or the count."
            )
        values = np.array([field.replace(",", ".") for field in fields], float)
        for index in np.flatnonzero(values).tolist():
            row, column = divmod(self.cells_read + index, self.matrix_width)
            weight = None if values[index] == 1 else values[index]
            self.builder.numbered_edge(row, self.first_mode_size + column, weight)
        self.cells_read += len(fields)

    def end_section(self, line: int) -> None:
        """Check that a matrix, if one was begun, is whole."""
        if self.cells_read not in (0, self.matrix_cells):
            raise LineError(line, "the matrix ends early, so the file may be truncated. Copy it again.")
        self.cells_read = 0
