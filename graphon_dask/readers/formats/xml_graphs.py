"""GraphML and GEXF, of any version. A dynamic graph is its union over time, with each edge's largest weight."""

from collections.abc import Iterator
from xml.parsers import expat

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import UNCOUNTED, Graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.builder import GraphBuilder, parse_weight
from graphon_dask.readers.notes import DIRECTED
from graphon_dask.readers.sources.files import File, LineError
from graphon_dask.readers.sources.limits import check_depth
from graphon_dask.readers.sources.text import decode, text_blocks


def read_xml(file: File, options: ReadOptions) -> Iterator[Graph]:
    """Parse the file block by block, and yield each top-level <graph> once it is closed."""
    parser = expat.ParserCreate()
    handler = _Handler(parser, options)
    is_at_end = False
    try:
        for index, block in enumerate(text_blocks(file, options.limits, whole_lines=False)):
            if index == 0:
                block = block.lstrip()
            # Expat gets text and not bytes, so that a declaration left over from another encoding is ignored.
            parser.Parse(decode(block), False)
            yield from handler.graphs
            handler.graphs.clear()
        is_at_end = True
        parser.Parse("", True)
    except expat.ExpatError as error:
        hint = "; it may be truncated" if is_at_end else ""
        cause = f"is not well-formed XML ({expat.ErrorString(error.code)}){hint}. Export it again."
        raise LineError(error.lineno, cause) from None
    yield from handler.graphs


class _Handler:
    """Receives expat's events for either format, and collects the finished graphs in `graphs`."""

    def __init__(self, parser: expat.XMLParserType, options: ReadOptions) -> None:
        self.parser = parser
        self.options = options
        self.graphs: list[Graph] = []
        self.builder = GraphBuilder(options)
        self.open_tags: list[str] = []

        # What the file declares about the attributes that hold weights.
        self.weight_name_of_id: dict[str | None, str] = {}
        self.default_weights: dict[str, str] = {}
        self.declares_edge_attributes = True  # in GEXF, nodes and edges number their attributes apart

        # The open edge: its nodes, its XML attributes, and the weights in its child elements, by name.
        self.edge: tuple[str, str] | None = None
        self.edge_attributes: dict[str, str] = {}
        self.edge_weights: dict[str, list[str]] = {}

        # The weight that is being declared or read, and its text so far.
        self.weight_name: str | None = None
        self.weight_text: list[str] | None = None

        parser.StartElementHandler = self.start_element
        parser.EndElementHandler = self.end_element
        parser.CharacterDataHandler = self.add_text
        parser.EntityDeclHandler = self.refuse_entity

    def refuse_entity(self, *_: object) -> None:
        raise InputError("declares an XML entity, and those are never expanded. Export it again without one.")

    def start_element(self, tag: str, attributes: dict[str, str]) -> None:
        """Handle an opening tag, whatever its namespace prefix."""
        tag = tag.rpartition(":")[2]
        parent = self.open_tags[-1] if self.open_tags else ""
        self.open_tags.append(tag)
        check_depth(len(self.open_tags), self.options.limits)
        if tag == "edge" and parent in ("graph", "edges"):
            self._start_edge(attributes)
        elif tag == "graph" and "directed" in (attributes.get("edgedefault"), attributes.get("defaultedgetype")):
            self.builder.notes[DIRECTED] = UNCOUNTED
        elif tag == "attributes":
            self.declares_edge_attributes = attributes.get("class", "edge") == "edge"
        elif tag == "node" and parent in ("graph", "nodes"):
            self.builder.node(self._require(tag, attributes, "id"))
        elif tag in ("key", "attribute"):
            self._declare_attribute(attributes)
        elif tag == "attvalue" and self.edge:
            self._add_gexf_value(attributes)
        elif tag == "data" and self.edge and parent == "edge" and attributes.get("key") in self.weight_name_of_id:
            self.weight_name = self.weight_name_of_id[attributes.get("key")]
            self.weight_text = []
        elif tag == "default" and self.weight_name and parent in ("key", "attribute"):
            self.weight_text = []
        elif tag == "hyperedge":
            raise LineError(self.parser.CurrentLineNumber, "has a hyperedge. Export it with plain edges.")

    def add_text(self, text: str) -> None:
        if self.weight_text is not None:
            self.weight_text.append(text)

    def end_element(self, _: str) -> None:
        """Finish the weight, edge or graph that a closing tag ends."""
        tag = self.open_tags.pop()
        if self.weight_text is not None:
            name = str(self.weight_name)
            text = "".join(self.weight_text)
            if self.edge:
                self.edge_weights.setdefault(name, []).append(text)
            else:
                self.default_weights[name] = text
            self.weight_text = None
        elif tag == "edge" and self.edge:
            self.builder.edge(*self.edge, self._edge_weight())
            self.edge = None
        elif tag == "graph" and "graph" in self.open_tags:
            self.builder.notes["nested graphs flattened"] = UNCOUNTED
        elif tag == "graph":
            self.graphs.append(self.builder.graph())
            self.builder = GraphBuilder(self.options)

    def _require(self, tag: str, attributes: dict[str, str], name: str) -> str:
        """The value of an XML attribute that must be there."""
        if name not in attributes:
            raise LineError(self.parser.CurrentLineNumber, f"<{tag}> has no {name}. Fix the element.")
        return attributes[name]

    def _start_edge(self, attributes: dict[str, str]) -> None:
        self.edge = (self._require("edge", attributes, "source"), self._require("edge", attributes, "target"))
        self.edge_attributes = attributes
        self.edge_weights = {}
        if attributes.get("directed") == "true" or attributes.get("type") == "directed":
            self.builder.notes[DIRECTED] = UNCOUNTED

    def _declare_attribute(self, attributes: dict[str, str]) -> None:
        """Remember GraphML's <key> or GEXF's <attribute> if it declares the edges' weights."""
        name = (attributes.get("attr.name") or attributes.get("title") or attributes.get("id", "")).lower()
        is_for_edges = self.declares_edge_attributes and attributes.get("for", "all") in ("edge", "all")
        self.weight_name = None
        if is_for_edges and name in self.builder.weight_names:
            self.weight_name = name
            self.weight_name_of_id[attributes.get("id")] = name

    def _add_gexf_value(self, attributes: dict[str, str]) -> None:
        """Keep an <attvalue> of the open edge if it is a weight."""
        attribute_id = attributes.get("for", attributes.get("id", ""))
        # Gephi writes a dynamic weight under the id "weight" without declaring it.
        name = self.weight_name_of_id.get(attribute_id, attribute_id)
        if name in self.builder.weight_names and "value" in attributes:
            self.edge_weights.setdefault(name, []).append(attributes["value"])

    def _edge_weight(self) -> object:
        """The open edge's weight, or None.

        Child elements override XML attributes, which override defaults. Even so, `weight` outranks `value`.
        """
        by_name: dict[str, object] = dict(self.default_weights)
        by_name |= {name.lower(): text for name, text in self.edge_attributes.items() if text}
        for name, values in self.edge_weights.items():
            by_name[name] = values[0]
            if len(values) > 1 and self.options.reads_weights:
                by_name[name] = max(map(parse_weight, values))
                self.builder.notes["an edge whose weight changes over time given its largest"] = UNCOUNTED
        return self.builder.weight_in(by_name)
