"""Pajek: *Vertices, then *Edges, *Arcs, *Edgeslist, *Arcslist or *Matrix sections."""

import re
from collections.abc import Iterator

import numpy as np

from graphon_dask.graphs.graph import Graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.builder import GraphBuilder
from graphon_dask.readers.notes import DIRECTED, doubt
from graphon_dask.readers.sources.files import File, LineError
from graphon_dask.readers.sources.limits import check_nodes
from graphon_dask.readers.sources.text import text_lines
from graphon_dask.readers.tables.rows import is_number, split

LINKS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
# A project file follows each of these with a *Vertices list that is not a network.
OTHERS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


def read_pajek(file: File, options: ReadOptions) -> Iterator[Graph]:
    network, section, line = None, "", 0
    for line, text in text_lines(file, options.limits):
        fields = split(text, " ")
        if not fields or text.lstrip().startswith(("%", "#")):
            continue
        if not text.lstrip().startswith("*"):
            if network and section not in OTHERS:
                network.take(section, fields, line)
            continue
        if network:
            network.end_section(line)
        before, section = section, fields[0].lower()
        if section == "*vertices" and before in OTHERS:
            section = before
        elif section == "*vertices":
            if network:
                yield from network.graphs()
            network = _Network(fields[1:], line, options)
        elif section not in (*LINKS, *OTHERS, "*network") or (section in LINKS and not network):
            raise LineError(line, f"did not expect {fields[0][:40]!r} here. A network starts with '*Vertices N'.")
        elif network and section in LINKS:
            network.start_section(text)
    if network:
        network.end_section(line)
        yield from network.graphs()


class _Network:
    def __init__(self, counts: list[str], line: int, options: ReadOptions) -> None:
        if not counts or not all(count.isdecimal() and len(count) < 30 for count in counts[:2]):
            raise LineError(line, "*Vertices must be followed by the number of nodes. Fix the line.")
        self.n = check_nodes(int(counts[0]), options.limits)
        # A two-mode network gives the size of its first mode, and its matrix has only those rows.
        self.first_mode = min(int(counts[1]), self.n) if len(counts) > 1 else 0
        self.options, self.apart = options, bool(options.parsing.graph_column)
        self.builders = {"": GraphBuilder(options)}
        self.builder = self.builders[""]
        # Each relation's name by its number, and the one that the section is of.
        self.relations: dict[str, str] = {}
        self.relation = ""
        self.labels: dict[str, int] = {}
        self.cells = 0

    def start_section(self, text: str) -> None:
        """As in '*Arcs :2 "business"'."""
        found = re.search(r':\s*(\d+)\s*(?:"([^"]*)"|(\S+))?', text)
        self.relation = found[1] if found else ""
        if found and (name := found[2] or found[3]):
            self.relations[self.relation] = name
        self.use(self.relation)

    def use(self, relation: str) -> None:
        if relation:
            self.relations.setdefault(relation, relation)
        if self.apart:
            if relation not in self.builders:
                self.builders[relation] = GraphBuilder(self.options)
            self.builder = self.builders[relation]

    def graphs(self) -> Iterator[Graph]:
        if not (self.apart and self.relations):
            if len(self.relations) > 1:
                note = f"{len(self.relations)} relations read as one graph; --graph-column relation reads one for each"
                self.builder.notes[doubt(note)] = 0
            yield self.builder.graph(self.n)
            return
        named = len(set(self.relations.values())) == len(self.relations)
        for relation, builder in self.builders.items():
            graph = builder.graph(self.n)
            if relation or graph.n_edges:
                yield graph.changed(name=self.relations[relation] if relation and named else relation or "0")

    def node(self, field: str, line: int) -> int:
        number = field.removeprefix("-")
        if number.isdecimal() and len(number) < 30 and 1 <= int(number) <= self.n:
            return int(number) - 1
        if field not in self.labels:
            raise LineError(line, f"{field[:40]!r} is not one of the nodes 1 to {self.n}. Fix the line or the count.")
        return self.labels[field]

    def take(self, section: str, fields: list[str], line: int) -> None:
        if section in LINKS and (fields[0].endswith(":") or self.apart):
            # An edge of a multi-relational network may start with its relation, as in "2:".
            self.use(fields.pop(0)[:-1] if fields[0].endswith(":") and len(fields) > 1 else self.relation)
        if section.startswith("*arcs"):
            self.builder.notes[DIRECTED] = 0
        if section == "*vertices":
            self.labels[fields[1] if len(fields) > 1 else fields[0]] = self.node(fields[0], line)
        elif section == "*matrix":
            self._take_cells(fields, line)
        elif section.endswith("list"):
            u = self.node(fields[0], line)
            for other in fields[1:]:
                self.builder.numbered_edge(u, self.node(other, line))
        elif section in LINKS:
            if len(fields) < 2:
                raise LineError(line, "expected two nodes. Fix the line.")
            weight = fields[2].replace(",", ".") if len(fields) > 2 and is_number(fields[2]) else None
            self.builder.numbered_edge(self.node(fields[0], line), self.node(fields[1], line), weight)

    def _take_cells(self, fields: list[str], line: int) -> None:
        width = self.n - self.first_mode
        if not all(map(is_number, fields)) or self.cells + len(fields) > (self.first_mode or self.n) * width:
            raise LineError(line, f"expected a matrix of numbers with {width} columns. Fix the line or the count.")
        values = np.array([field.replace(",", ".") for field in fields], float)
        for at in np.flatnonzero(values).tolist():
            row, column = divmod(self.cells + at, width)
            self.builder.numbered_edge(row, self.first_mode + column, None if values[at] == 1 else values[at])
        self.cells += len(fields)

    def end_section(self, line: int) -> None:
        if self.cells not in (0, (self.first_mode or self.n) * (self.n - self.first_mode)):
            raise LineError(line, "the matrix ends early, so the file may be truncated. Copy it again.")
        self.cells = 0
