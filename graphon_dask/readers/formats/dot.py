"""Graphviz's DOT. pydot takes over a second for each thousand edges, so the language is parsed here."""

import re
from collections.abc import Iterator
from itertools import pairwise

from graphon_dask.graphs.graph import Graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.builder import GraphBuilder
from graphon_dask.readers.notes import DIRECTED
from graphon_dask.readers.sources.files import File, LineError
from graphon_dask.readers.sources.limits import check_depth, check_unpacked
from graphon_dask.readers.sources.text import read_text

GAP = r"(?:\s++|//[^\n]*+|/\*.*?(?:\*/|\Z)|(?<![^\n])[ \t]*+#[^\n]*+|#[^\n]*+)*+"
TOKEN = re.compile(
    rf'{GAP}(?:"(?P<quoted>(?:[^"\\]++|\\.)*+)"|(?P<mark>--|->|[][{{}};,=:+<])'
    r"|(?P<name>-?(?:\.\d++|\d++(?:\.\d*+)?)(?!\w)|[\w\x80-\U0010ffff]++)|(?P<end>\Z)|(?P<other>.))",
    re.S,
)
ANGLE = re.compile("[<>]")
KEYWORDS = {"strict", "graph", "digraph", "subgraph", "node", "edge"}


def read_dot(file: File, options: ReadOptions) -> Iterator[Graph]:
    parser = _Parser(read_text(file, options.limits, whole_lines=False), file, options)
    try:
        while parser.kind != "end":
            yield parser.graph()
    except RecursionError:
        raise parser.fault("its subgraphs are nested too deeply") from None


class _Parser:
    """`kind` is the next token's: a mark, a keyword, "id" or "end"."""

    def __init__(self, text: str, file: File, options: ReadOptions) -> None:
        self.text, self.file, self.options = text, file, options
        self.builder, self.at, self.edges = GraphBuilder(options), 0, 0
        self.kind = self.value = ""
        self.advance()

    def fault(self, cause: str) -> LineError:
        line = self.text.count("\n", 0, max(self.at - 1, 0)) + 1
        return LineError(line, f"{cause}. Fix the DOT file, or export it again.")

    def advance(self) -> str:
        """Move on, and return the value of the token that is left."""
        match, left = TOKEN.match(self.text, self.at), self.value
        if not (match and match.lastgroup):
            raise self.fault("expected a name or a mark")
        self.at, self.value, self.kind = match.end(), match[match.lastgroup], match.lastgroup
        if self.kind == "quoted":
            self.kind, self.value = "id", self.value.replace("\\\n", "").replace('\\"', '"')
        elif self.kind == "name":
            self.kind = self.value.lower() if self.value.lower() in KEYWORDS else "id"
        elif self.value == "<":
            self.kind, self.value = "id", self._html()
        elif self.kind == "mark":
            self.kind = self.value
        return left

    def _html(self) -> str:
        depth, start = 1, self.at
        for angle in ANGLE.finditer(self.text, start):
            depth += 1 if angle[0] == "<" else -1
            if not depth:
                self.at = angle.end()
                return self.text[start : angle.start()]
        raise self.fault("a < is never closed")

    def takes(self, *kinds: str) -> bool:
        if found := self.kind in kinds:
            self.advance()
        return found

    def expect(self, kind: str) -> str:
        if self.kind == "end":
            raise self.fault("the file ends inside a graph, so it is truncated")
        if self.kind != kind:
            raise self.fault(f"expected {'a name' if kind == 'id' else repr(kind)}, found {self.value[:40]!r}")
        return self.advance()

    def name(self) -> str:
        pieces = [self.expect("id")]
        while self.takes("+"):
            pieces.append(self.expect("id"))
        return "".join(pieces)

    def graph(self) -> Graph:
        self.builder = GraphBuilder(self.options)
        self.takes("strict")
        if self.takes("digraph"):
            self.builder.notes[DIRECTED] = 0
        else:
            self.expect("graph")
        if self.kind == "id":
            self.name()
        self.block({}, 1)
        self.takes(";")
        return self.builder.graph()

    def block(self, inherited: dict[str, str], depth: int) -> list[str]:
        """The statements between braces. Returns the nodes that they name."""
        check_depth(depth, self.options.limits)
        self.expect("{")
        defaults, nodes = dict(inherited), []
        while not self.takes("}"):
            if self.takes("edge"):
                defaults |= self.attributes()
            elif self.takes("graph", "node"):
                self.attributes()
            elif not self.takes(";", ","):
                nodes += self.statement(defaults, depth)
        return list(dict.fromkeys(nodes))

    def statement(self, defaults: dict[str, str], depth: int) -> list[str]:
        sides = [self.side(defaults, depth)]
        while self.takes("--", "->"):
            sides.append(self.side(defaults, depth))
        weight = self.builder.weight_in(defaults | self.attributes())
        for sources, targets in pairwise(sides):
            # Two short lists of nodes can stand for very many edges.
            self.edges += len(sources) * len(targets)
            check_unpacked(16 * self.edges, self.file.size, self.options.limits)
            for source in sources:
                for target in targets:
                    self.builder.edge(source, target, weight)
        return [node for side in sides for node in side]

    def side(self, defaults: dict[str, str], depth: int) -> list[str]:
        """One end of an edge: nodes, less any ports, or a subgraph. A graph's own attribute gives none."""
        if self.takes("subgraph"):
            if self.kind == "id":
                self.name()
            return self.block(defaults, depth + 1)
        if self.kind == "{":
            return self.block(defaults, depth + 1)
        nodes: list[str] = []
        while not nodes or (self.takes(",") and self.kind == "id"):
            name = self.name()
            if self.takes("="):
                self.name()
                break
            while self.takes(":"):
                self.name()
            self.builder.node(name)
            nodes.append(name)
        return nodes

    def attributes(self) -> dict[str, str]:
        found = {}
        while self.takes("["):
            while not self.takes("]"):
                key = self.name()
                found[key] = self.name() if self.takes("=") else "true"
                self.takes(",", ";")
        return found
