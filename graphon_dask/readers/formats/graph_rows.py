"""Parquet, Arrow and ORC tables with a graph in each row, as Hugging Face's graph data sets store them."""

from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from graphon_dask.graphs.graph import Graph
from graphon_dask.graphs.headers import named_endpoint_columns
from graphon_dask.options.reading import Limits, ReadOptions
from graphon_dask.readers.edges.arrow_files import ArrowFile, ParquetFile, open_arrow_file
from graphon_dask.readers.formats.edge_arrays import EDGE_ARRAY_NAME, FEATURE_KEYS, NODE_COUNT_KEYS, WEIGHT_KEYS
from graphon_dask.readers.formats.node_link import node_link_graph, record_names
from graphon_dask.readers.sources.files import File
from graphon_dask.readers.sources.limits import check_unpacked

GRAPHS_PER_BATCH = 256
# The least memory that a value takes once read, however well it compresses.
BYTES_PER_VALUE = 4


def has_graph_rows(file: File, format_name: str, limits: Limits) -> bool:
    """Whether some column of a table holds lists of edges."""
    with open_arrow_file(file, format_name, limits) as table:
        return bool(_edge_list_columns(table.schema))


def read_graph_rows(files: Sequence[File], format_name: str, options: ReadOptions) -> Iterator[Graph]:
    """Read a graph from each row of each of a table's parts."""
    graph_column = options.parsing.graph_column
    name_records: list[dict[str, Any]] = []
    for file in files if graph_column else ():
        with open_arrow_file(file, format_name, options.limits) as table:
            name_records += _records(table, {graph_column})
    names = iter(record_names(name_records, options))
    for file in files:
        with open_arrow_file(file, format_name, options.limits) as table:
            if isinstance(table, ParquetFile):
                n_values = sum(group.column(i).num_values for group in table.groups for i in range(group.num_columns))
                check_unpacked(BYTES_PER_VALUE * n_values, file.size, options.limits)
            edge_columns = _edge_list_columns(table.schema)
            # Node features are read only if no column states the number of nodes.
            size_columns = [name for name in NODE_COUNT_KEYS if name in table.schema.names] or FEATURE_KEYS
            for record in _records(table, {*edge_columns, *size_columns, *WEIGHT_KEYS, options.parsing.weight_column}):
                if len(edge_columns) == 2:
                    record["edge_index"] = [record.pop(name) for name in edge_columns]
                graph = node_link_graph(record, options)
                yield graph.changed(name=next(names, ""), origin=graph.origin | {"format": format_name})


def _records(table: ArrowFile, wanted: set[str | None]) -> Iterator[dict[str, Any]]:
    """Yield each row, with those of the wanted columns that the table has."""
    columns = [name for name in table.schema.names if name in wanted]
    for batch in table.batches(columns, range(len(table.group_rows)), GRAPHS_PER_BATCH):
        for start in range(0, len(batch), GRAPHS_PER_BATCH):
            yield from batch.slice(start, GRAPHS_PER_BATCH).to_pylist()


def _edge_list_columns(schema: Any) -> list[str]:
    """The one column of edges, or the two of sources and targets, or none."""
    list_columns = [field.name for field in schema if _is_list(field.type)]
    for name in list_columns:
        if EDGE_ARRAY_NAME.fullmatch(name):
            return [name]
    return [list_columns[i] for i in named_endpoint_columns(list_columns) or ()]


def _is_list(dtype: Any) -> bool:
    return pa.types.is_list(dtype) or pa.types.is_large_list(dtype) or pa.types.is_fixed_size_list(dtype)
