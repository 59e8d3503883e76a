"""How files are read."""

from dataclasses import dataclass, replace
from typing import Any

from graphon_dask.options.declaration import group, option

# Each format's reader, as "module:function". It is imported when the format is met, since some need large libraries.
# A format with no reader here is read as a table, or is a set of files.
FORMATS: dict[str, str | None] = {
    "edgelist": None,
    "matrix": None,
    "mtx": "formats.matrix_market:read_matrix_market",
    "npy": "formats.numpy_files:read_npy",
    "npz": "formats.numpy_files:read_npz",
    "mat": "formats.matlab:read_matlab",
    "graphml": "formats.xml_graphs:read_xml",
    "gml": "formats.gml:read_gml",
    "gexf": "formats.xml_graphs:read_xml",
    "pajek": "formats.pajek:read_pajek",
    "graph6": "formats.graph6:read_graph6",
    "sparse6": "formats.graph6:read_graph6",
    "json": "formats.json_documents:read_json",
    "parquet": None,
    "arrow": None,
    "orc": None,
    "excel": "tables.table:read_workbook",
    "sif": "formats.neighbour_lists:read_sif",
    "adjlist": "formats.neighbour_lists:read_adjacency_list",
    "lgl": "formats.neighbour_lists:read_lgl",
    "dot": "formats.dot:read_dot",
    "dl": "formats.ucinet:read_ucinet",
    "dimacs": "formats.dimacs:read_dimacs",
    "metis": "formats.numbered_lists:read_metis",
    "dgcnn": "formats.numbered_lists:read_dgcnn",
    "tu": None,
}
# The formats of tables that Arrow reads. "arrow" is its own, which is also called Feather.
ARROW_FORMATS = ("parquet", "arrow", "orc")


def _column_option(what: str) -> Any:
    return option(None, f"the name or number of {what}", str, metavar="COLUMN")


@dataclass(frozen=True)
class Parsing:
    """How a file is parsed. The store keeps these for each graph, and a change makes it read the file again."""

    format: str | None = option(
        None, f"instead of detecting it: {', '.join(FORMATS)}", words=tuple(FORMATS), metavar="FORMAT"
    )
    header: str | None = option(
        None, "what a table's first row is: column names, a size line, or data", words=("names", "size", "none")
    )
    delimiter: str | None = option(
        None, "what separates a table's fields", words=("blank", "tab", "comma", "semicolon", "pipe")
    )
    source_column: str | None = _column_option("the first node's column")
    target_column: str | None = _column_option("the second node's column")
    weight_column: str | None = _column_option("the weights' column")
    graph_column: str | None = _column_option("a column that says which graph; several with commas between; or none")
    graph_per_column: bool | None = option(None, "each row is an edge, and each column of weights is a graph", bool)
    repeats: str | None = option(
        None, "the weight of an edge that is listed again (default: max)", words=("max", "sum", "count")
    )
    variable: str | None = option(None, "the array or sheet to read; * matches several", str, metavar="NAME")
    two_mode: bool | None = option(None, "rows and columns, or the two ends, are separate sets of nodes", bool)
    triangle: str | None = option(
        None,
        "each row is a graph: this triangle of its matrix, row by row",
        words=("lower", "upper", "lower-diagonal", "upper-diagonal"),
    )
    hash_names: bool | None = option(None, "a line that starts with # or % and no blank is a row, not a comment", bool)

    @property
    def names_columns(self) -> bool:
        """Whether the user has said what any column is."""
        names_graphs = self.graph_column not in (None, "none") or self.graph_per_column
        return bool(self.source_column or self.target_column or self.weight_column or names_graphs)


@dataclass(frozen=True)
class Limits:
    """What keeps a small bad file from taking all of a worker's memory or time."""

    max_nodes: int = option(50_000_000, "refuse a graph with more nodes", int, least=1, most=2**31 - 1)
    max_line_bytes: int = option(2**24, "refuse a longer line", int, least=1)
    max_depth: int = option(100, "refuse deeper nesting", int, least=1, most=10_000)
    max_bytes: int | None = option(
        None, "refuse a file that unpacks to more (default: 256 MiB, or 200 times its size)", int, least=1
    )


@dataclass(frozen=True)
class WeightOptions:
    """What becomes of weights. A store keeps these once, and refuses a change."""

    weighted: bool | None = option(None, "sort nodes by strength and average the weights", bool)
    keep_density: float | None = option(
        None, "keep the strongest share P of all node pairs", float, least=1e-12, most=1, metavar="P"
    )
    negative_weights: str | None = option(
        None, "what to do about negative weights that would be used (default: stop)", words=("stop", "drop", "absolute")
    )

    @property
    def reads_weights(self) -> bool:
        return bool(self.weighted) or self.keep_density is not None


@dataclass(frozen=True)
class ReadOptions:
    """Everything that bears on turning a file into graphs."""

    weight_options: WeightOptions = group(WeightOptions)
    parsing: Parsing = group(Parsing)
    limits: Limits = group(Limits)
    parts: str | None = option(
        None, "whether a folder's files are parts of one table (default: by their names)", words=("join", "separate")
    )
    on_error: str = option("stop", "what to do about a bad file", words=("stop", "skip"))
    read_afresh: bool | None = option(None, "read new files without the options that the store's were read with", bool)

    @property
    def reads_weights(self) -> bool:
        return self.weight_options.reads_weights

    @property
    def repeats(self) -> str:
        """How the weights of a repeated edge are merged. Without weights, nothing is added up or counted."""
        if not self.reads_weights:
            return "max"
        return self.parsing.repeats or "max"

    def with_parsing(self, **parsing: Any) -> "ReadOptions":
        """These options, with some fields of `Parsing` replaced."""
        if not parsing:
            return self
        return replace(self, parsing=replace(self.parsing, **parsing))
