"""GraphML and GEXF, of any version. Dynamic graphs are read as their union over time."""

from collections.abc import Iterator
from xml.parsers import expat

from graphon_dask.errors import InputError
from graphon_dask.graph import Graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.builder import GraphBuilder
from graphon_dask.readers.sources.files import File, LineError
from graphon_dask.readers.sources.limits import check_depth
from graphon_dask.readers.sources.text import decode, text_blocks


def read_xml(file: File, options: ReadOptions) -> Iterator[Graph]:
    parser = expat.ParserCreate()
    document = _Document(parser, options)
    try:
        # Given as text, so that a declaration left over from another encoding is ignored.
        for number, block in enumerate(text_blocks(file, options.limits, whole_lines=False)):
            parser.Parse(decode(block if number else block.lstrip()), False)
            yield from document.graphs
            document.graphs.clear()
        parser.Parse("", True)
    except expat.ExpatError as error:
        cause = f"is not well-formed XML ({expat.ErrorString(error.code)}); it may be truncated. Export it again."
        raise LineError(error.lineno, cause) from None
    yield from document.graphs


class _Document:
    def __init__(self, parser: expat.XMLParserType, options: ReadOptions) -> None:
        self.parser, self.options = parser, options
        self.graphs: list[Graph] = []
        self.builder = GraphBuilder(options)
        self.path: list[str] = []
        # The ids of the attributes that hold weights, with their defaults.
        self.weight_keys: dict[str | None, str | None] = {}
        self.key: str | None = None
        self.edge: list[str | None] = []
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
            weight = self.builder.weight_in(attributes) or next(iter(self.weight_keys.values()), None)
            self.edge = [self.needed(tag, attributes, "source"), self.needed(tag, attributes, "target"), weight]
        elif tag == "node" and parent in ("graph", "nodes"):
            self.builder.node(self.needed(tag, attributes, "id"))
        elif tag in ("key", "attribute"):
            name = attributes.get("attr.name") or attributes.get("title") or attributes.get("id", "")
            self.key = attributes.get("id")
            if name.lower() in self.builder.weight_names and attributes.get("for", "all") in ("edge", "all"):
                self.weight_keys[self.key] = None
        elif tag == "attvalue" and self.edge and attributes.get("for", attributes.get("id")) in self.weight_keys:
            self.edge[2] = attributes.get("value")
        elif (tag == "data" and self.edge and attributes.get("key") in self.weight_keys) or (
            tag == "default" and self.key in self.weight_keys
        ):
            self.text = []
        elif tag == "hyperedge":
            raise LineError(self.parser.CurrentLineNumber, "has a hyperedge. Export it with plain edges.")

    def characters(self, text: str) -> None:
        if self.text is not None:
            self.text.append(text)

    def end(self, _: str) -> None:
        tag = self.path.pop()
        if self.text is not None:
            if self.edge:
                self.edge[2] = "".join(self.text)
            else:
                self.weight_keys[self.key] = "".join(self.text)
            self.text = None
        elif tag == "edge" and self.edge:
            self.builder.edge(*self.edge)
            self.edge = []
        elif tag == "graph" and "graph" in self.path:
            self.builder.notes["nested graphs flattened"] = 0
        elif tag == "graph":
            self.graphs.append(self.builder.graph())
            self.builder = GraphBuilder(self.options)
