"""Graphviz's DOT. pydot takes over a second for each thousand edges, so the language is parsed here."""

import re
from collections.abc import Iterator
from itertools import pairwise

from graphon_dask.graphs.graph import UNCOUNTED, Graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.builder import GraphBuilder
from graphon_dask.readers.notes import DIRECTED
from graphon_dask.readers.sources.files import File, LineError
from graphon_dask.readers.sources.limits import check_depth, check_unpacked
from graphon_dask.readers.sources.text import read_text

BLANKS_AND_COMMENTS = r"(?:\s++|//[^\n]*+|/\*.*?(?:\*/|\Z)|(?<![^\n])[ \t]*+#[^\n]*+|#[^\n]*+)*+"
TOKEN = re.compile(
    rf"{BLANKS_AND_COMMENTS}(?:"
    r'"(?P<quoted>(?:[^"\\]++|\\.)*+)"'
    r"|(?P<punctuation>--|->|[][{};,=:+<])"
    r"|(?P<name>-?(?:\.\d++|\d++(?:\.\d*+)?)(?!\w)|[\w\x80-\U0010ffff]++)"
    r"|(?P<end>\Z)"
    r"|(?P<other>.))",
    re.S,
)
ANGLE_BRACKET = re.compile("[<>]")
KEYWORDS = {"strict", "graph", "digraph", "subgraph", "node", "edge"}
BYTES_PER_EDGE = 16  # two 64-bit node numbers


def read_dot(file: File, options: ReadOptions) -> Iterator[Graph]:
    parser = _Parser(read_text(file, options.limits, whole_lines=False), file, options)
    try:
        while parser.kind != "end":
            yield parser.parse_graph()
    except RecursionError:
        raise parser.error("its subgraphs are nested too deeply") from None


class _Parser:
    """A recursive-descent parser that looks one token ahead.

    `kind` and `value` describe that token. Its kind is the punctuation or keyword itself, or "id", "end" or "other".
    """

    def __init__(self, text: str, file: File, options: ReadOptions) -> None:
        self.text = text
        self.file = file
        self.options = options
        self.builder = GraphBuilder(options)
        self.n_edges = 0
        self.offset = 0
        self.kind = ""
        self.value = ""
        self.advance()

    def error(self, cause: str) -> LineError:
        line = self.text.count("\n", 0, max(self.offset - 1, 0)) + 1
        return LineError(line, f"{cause}. Fix the DOT file, or export it again.")

    def advance(self) -> str:
        """Consume the current token, and return its value."""
        consumed = self.value
        match = TOKEN.match(self.text, self.offset)
        if not (match and match.lastgroup):
            raise self.error("expected a name or a mark")
        self.offset = match.end()
        self.kind = match.lastgroup
        self.value = match[match.lastgroup]
        if self.kind == "quoted":
            self.kind = "id"
            self.value = self.value.replace("\\\n", "").replace('\\"', '"')
        elif self.kind == "name":
            self.kind = self.value.lower() if self.value.lower() in KEYWORDS else "id"
        elif self.value == "<":
            self.kind = "id"
            self.value = self._scan_html()
        elif self.kind == "punctuation":
            self.kind = self.value
        return consumed

    def _scan_html(self) -> str:
        """Move past the > that closes an HTML string, and return the text before it."""
        depth = 1
        start = self.offset
        for bracket in ANGLE_BRACKET.finditer(self.text, start):
            depth += 1 if bracket[0] == "<" else -1
            if depth == 0:
                self.offset = bracket.end()
                return self.text[start : bracket.start()]
        raise self.error("a < is never closed")

    def accept(self, *kinds: str) -> bool:
        """Consume the current token if it is of one of these kinds, and say whether it was."""
        if self.kind not in kinds:
            return False
        self.advance()
        return True

    def expect(self, kind: str) -> str:
        """Consume a token that must be of this kind, and return its value."""
        if self.kind == "end":
            raise self.error("the file ends inside a graph, so it is truncated")
        if self.kind != kind:
            expected = "a name" if kind == "id" else repr(kind)
            raise self.error(f"expected {expected}, found {self.value[:40]!r}")
        return self.advance()

    def parse_name(self) -> str:
        """Parse an id, or several that are joined by +."""
        pieces = [self.expect("id")]
        while self.accept("+"):
            pieces.append(self.expect("id"))
        return "".join(pieces)

    def parse_graph(self) -> Graph:
        self.builder = GraphBuilder(self.options)
        self.accept("strict")
        if self.accept("digraph"):
            self.builder.notes[DIRECTED] = UNCOUNTED
        else:
            self.expect("graph")
        if self.kind == "id":
            self.parse_name()
        self.parse_block({}, 1)
        self.accept(";")
        return self.builder.graph()

    def parse_block(self, outer_defaults: dict[str, str], depth: int) -> list[str]:
        """Parse the statements between braces, and return the nodes that they name."""
        check_depth(depth, self.options.limits)
        self.expect("{")
        edge_defaults = dict(outer_defaults)
        nodes = []
        while not self.accept("}"):
            if self.accept("edge"):
                edge_defaults |= self.parse_attributes()
            elif self.accept("graph", "node"):
                self.parse_attributes()
            elif not self.accept(";", ","):
                nodes += self.parse_statement(edge_defaults, depth)
        return list(dict.fromkeys(nodes))

    def parse_statement(self, edge_defaults: dict[str, str], depth: int) -> list[str]:
        """Parse a chain such as 'a -- b -- {c d} [weight=2]', add its edges, and return its nodes."""
        endpoints = [self.parse_endpoint(edge_defaults, depth)]
        while self.accept("--", "->"):
            endpoints.append(self.parse_endpoint(edge_defaults, depth))
        weight = self.builder.weight_in(edge_defaults | self.parse_attributes())
        for sources, targets in pairwise(endpoints):
            # Two short lists of nodes can stand for very many edges.
            self.n_edges += len(sources) * len(targets)
            check_unpacked(BYTES_PER_EDGE * self.n_edges, self.file.size, self.options.limits)
            for source in sources:
                for target in targets:
                    self.builder.edge(source, target, weight)
        return [node for nodes in endpoints for node in nodes]

    def parse_endpoint(self, edge_defaults: dict[str, str], depth: int) -> list[str]:
        """Parse a subgraph or a list of nodes, and return the nodes. Ports, and 'key=value', are passed over."""
        if self.accept("subgraph"):
            if self.kind == "id":
                self.parse_name()
            return self.parse_block(edge_defaults, depth + 1)
        if self.kind == "{":
            return self.parse_block(edge_defaults, depth + 1)
        nodes: list[str] = []
        while not nodes or (self.accept(",") and self.kind == "id"):
            name = self.parse_name()
            if self.accept("="):
                self.parse_name()
                break
            while self.accept(":"):
                self.parse_name()
            self.builder.node(name)
            nodes.append(name)
        return nodes

    def parse_attributes(self) -> dict[str, str]:
        """Parse any number of lists such as '[key=value, flag]'."""
        attributes = {}
        while self.accept("["):
            while not self.accept("]"):
                key = self.parse_name()
                attributes[key] = self.parse_name() if self.accept("=") else "true"
                self.accept(",", ";")
        return attributes
