"""GraphML and GEXF, of any version. A dynamic graph is its union over time, with each edge's largest weight."""

from collections.abc import Iterator
from xml.parsers import expat

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.builder import GraphBuilder, weight_of
from graphon_dask.readers.notes import DIRECTED
from graphon_dask.readers.sources.files import File, LineError
from graphon_dask.readers.sources.limits import check_depth
from graphon_dask.readers.sources.text import decode, text_blocks


def read_xml(file: File, options: ReadOptions) -> Iterator[Graph]:
    parser = expat.ParserCreate()
    document, is_at_end = _Document(parser, options), False
    try:
        # Given as text, so that a declaration left over from another encoding is ignored.
        for number, block in enumerate(text_blocks(file, options.limits, whole_lines=False)):
            parser.Parse(decode(block if number else block.lstrip()), False)
            yield from document.graphs
            document.graphs.clear()
        is_at_end = True
        parser.Parse("", True)
    except expat.ExpatError as error:
        cut = "; it may be truncated" * is_at_end
        cause = f"is not well-formed XML ({expat.ErrorString(error.code)}){cut}. Export it again."
        raise LineError(error.lineno, cause) from None
    yield from document.graphs


class _Document:
    def __init__(self, parser: expat.XMLParserType, options: ReadOptions) -> None:
        self.parser, self.options = parser, options
        self.graphs: list[Graph] = []
        self.builder = GraphBuilder(options)
        self.path: list[str] = []
        # The names of the edges' attributes that hold weights, by their ids; and the defaults, by name.
        self.weight_keys: dict[str | None, str] = {}
        self.defaults: dict[str, str] = {}
        # In GEXF, nodes and edges number their attributes apart.
        self.of_edges = True
        # The weight that is being declared or given.
        self.name: str | None = None
        self.edge: tuple[str, str] | None = None
        self.own: dict[str, str] = {}
        self.values: dict[str, list[str]] = {}
        self.text: list[str] | None = None
        parser.StartElementHandler, parser.EndElementHandler = self.start, self.end
        parser.CharacterDataHandler, parser.EntityDeclHandler = self.characters, self.refuse_entity

    def refuse_entity(self, *_: object) -> None:
        raise InputError("declares an XML entity, and those are never expanded. Export it again without one.")

    def needed(self, tag: str, attributes: dict[str, str], name: str) -> str:
        if name not in attributes:
            raise LineError(self.parser.CurrentLineNumber, f"<{tag}> has no {name}. Fix the element.")
        return attributes[name]

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, parent = tag.rpartition(":")[2], self.path[-1] if self.path else ""
        self.path.append(tag)
        check_depth(len(self.path), self.options.limits)
        if tag == "edge" and parent in ("graph", "edges"):
            self.edge = self.needed(tag, attributes, "source"), self.needed(tag, attributes, "target")
            self.own, self.values = attributes, {}
            if attributes.get("directed") == "true" or attributes.get("type") == "directed":
                self.builder.notes[DIRECTED] = 0
        elif tag == "graph" and "directed" in (attributes.get("edgedefault"), attributes.get("defaultedgetype")):
            self.builder.notes[DIRECTED] = 0
        elif tag == "attributes":
            self.of_edges = attributes.get("class", "edge") == "edge"
        elif tag == "node" and parent in ("graph", "nodes"):
            self.builder.node(self.needed(tag, attributes, "id"))
        elif tag in ("key", "attribute"):
            name = attributes.get("attr.name") or attributes.get("title") or attributes.get("id", "")
            is_weight = name.lower() in self.builder.weight_names and attributes.get("for", "all") in ("edge", "all")
            self.name = name.lower() if is_weight and self.of_edges else None
            if self.name:
                self.weight_keys[attributes.get("id")] = self.name
        elif tag == "attvalue" and self.edge:
            key = attributes.get("for", attributes.get("id", ""))
            # Gephi writes a dynamic weight under this id without declaring it.
            if (name := self.weight_keys.get(key, key)) in self.builder.weight_names and "value" in attributes:
                self.values.setdefault(name, []).append(attributes["value"])
        elif tag == "data" and self.edge and parent == "edge" and attributes.get("key") in self.weight_keys:
            self.name, self.text = self.weight_keys[attributes.get("key")], []
        elif tag == "default" and self.name and parent in ("key", "attribute"):
            self.text = []
        elif tag == "hyperedge":
            raise LineError(self.parser.CurrentLineNumber, "has a hyperedge. Export it with plain edges.")

    def weight(self) -> object:
        """`weight` outranks `value`, wherever each is given."""
        given: dict[str, object] = {**self.defaults, **{name.lower(): text for name, text in self.own.items() if text}}
        for name, values in self.values.items():
            given[name] = values[0]
            if len(values) > 1 and self.options.reads_weights:
                given[name] = max(map(weight_of, values))
                self.builder.notes["an edge whose weight changes over time given its largest"] = 0
        return self.builder.weight_in(given)

    def characters(self, text: str) -> None:
        if self.text is not None:
            self.text.append(text)

    def end(self, _: str) -> None:
        tag = self.path.pop()
        if self.text is not None:
            if self.edge:
                self.values.setdefault(str(self.name), []).append("".join(self.text))
            else:
                self.defaults[str(self.name)] = "".join(self.text)
            self.text = None
        elif tag == "edge" and self.edge:
            self.builder.edge(*self.edge, self.weight())
            self.edge = None
        elif tag == "graph" and "graph" in self.path:
            self.builder.notes["nested graphs flattened"] = 0
        elif tag == "graph":
            self.graphs.append(self.builder.graph())
            self.builder = GraphBuilder(self.options)
