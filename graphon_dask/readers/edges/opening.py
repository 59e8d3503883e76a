"""Opening a source as a table of edges, whichever format its parts have."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph
from graphon_dask.options.reading import ARROW_FORMATS, ReadOptions
from graphon_dask.readers.detect import source_format
from graphon_dask.readers.edges.graphs import table_graphs
from graphon_dask.readers.edges.node_tables import with_node_table
from graphon_dask.readers.edges.table import EdgeTable
from graphon_dask.readers.edges.text_parts import starting_below_header, text_parts, top_of_parts
from graphon_dask.readers.sources.files import File, Source
from graphon_dask.readers.tables.head import Head, read_head
from graphon_dask.readers.tables.kinds import plan_table
from graphon_dask.readers.tables.plan import Plan

# A table is planned from its first parts: as many as hold so many bytes, and at most so many.
PLANNING_BYTES = 2**20
MOST_PLANNING_PARTS = 32


def planning_parts(files: Sequence[File]) -> list[File]:
    """The first parts of a table, from which it is planned. Two at least show whether each has a header."""
    parts: list[File] = []
    size = 0
    for file in files:
        if len(parts) == MOST_PLANNING_PARTS or (size >= PLANNING_BYTES and len(parts) > 1):
            break
        if file.size:
            parts.append(file)
            size += file.size
    return parts or list(files[:1])


def refuse_several_parts(source: Source, kind: str) -> None:
    """Refuse to read parts of this kind as one, which only tables of edges can be."""
    if len(source.edge_files) > 1:
        raise InputError(
            f"has parts {kind}, which cannot be joined. Write it as a table of edges in Parquet or CSV; or, if each "
            "file is a graph, pass --parts separate."
        )


def text_table(source: Source, head: Head, plan: Plan, options: ReadOptions) -> EdgeTable:
    """The table of a source of text, whose `plan` was made from this `head`."""
    if len(source.edge_files) > 1:
        plan = replace(plan, declared_nodes=(), declared_edges=None, doubtful_size=())
    table = EdgeTable(starting_below_header(plan, head), text_parts(source.edge_files, head, plan, options))
    return with_node_table(table, source.node_files, options)


def arrow_table(source: Source, format_name: str, options: ReadOptions) -> EdgeTable:
    """The table of a source in a format that Arrow reads."""
    # Arrow takes a while to import, and text does not need it.
    from graphon_dask.readers.edges.arrow_parts import ArrowPart, plan_arrow_table

    first_parts = [ArrowPart(file, format_name, options.limits) for file in planning_parts(source.edge_files)]
    plan = plan_arrow_table(first_parts, options)
    table = EdgeTable(plan, [first_parts[0].at(file) for file in source.edge_files])
    return with_node_table(table, source.node_files, options)


def read_arrow(source: Source, format_name: str, options: ReadOptions) -> Iterator[Graph]:
    """Read a table that Arrow reads. Its rows may be graphs, those of a matrix, or edges."""
    from graphon_dask.readers.edges.arrow_parts import ArrowPart
    from graphon_dask.readers.formats.graph_rows import has_graph_rows, read_graph_rows
    from graphon_dask.readers.matrices.arrow_matrices import may_be_matrix, read_arrow_matrix

    first = planning_parts(source.edge_files)[0]
    if has_graph_rows(first, format_name, options.limits):
        return read_graph_rows(source.edge_files, format_name, options)
    part = ArrowPart(first, format_name, options.limits)
    if may_be_matrix(part, options) and (graph := read_arrow_matrix(part, options)):
        refuse_several_parts(source, "that look like matrices")
        return iter([graph])
    return table_graphs(arrow_table(source, format_name, options), options)


def open_long_table(source: Source, options: ReadOptions) -> EdgeTable:
    """Open a source as a table with a graph column, of which pieces can be read alone. Refuses any other source."""
    format_name = source_format(source, options)
    table = None
    if format_name in ARROW_FORMATS:
        table = arrow_table(source, format_name, options)
    elif format_name in ("table", "edgelist"):
        top, options = top_of_parts(planning_parts(source.edge_files), options)
        head = read_head(top, options)
        plan = plan_table(top, head, options)
        if isinstance(plan, Plan):
            table = text_table(source, head, plan, options)
    if table is None or not table.plan.graph:
        raise InputError("is not a table with a column that says which graph. Give it as INPUT to read it again.")
    return table.with_extras()
