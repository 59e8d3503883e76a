"""Parquet tables with a row for each edge, or for each graph."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from graphon_dask.errors import InputError, abbreviate
from graphon_dask.graphs.graph import Graph
from graphon_dask.graphs.headers import named_endpoint_columns
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.formats.edge_arrays import EDGE_ARRAY_NAME, FEATURE_KEYS, NODE_COUNT_KEYS, WEIGHT_KEYS
from graphon_dask.readers.formats.node_link import node_link_graph, record_names
from graphon_dask.readers.sources.files import File, library_faults
from graphon_dask.readers.sources.limits import check_unpacked
from graphon_dask.readers.sources.streams import read_bytes
from graphon_dask.readers.tables.edgelist import planned_graphs
from graphon_dask.readers.tables.listing import Listing, listing_from_names
from graphon_dask.readers.tables.plan import Plan
from graphon_dask.readers.tables.roles import choose_columns
from graphon_dask.readers.tables.survey import ColumnSample

# How many rows are looked at to choose the columns: at first, and if those leave a doubt. Rules of thumb.
HEAD_ROWS = 40
SAMPLE_ROWS = 4000
GRAPHS_PER_BATCH = 256
# The least memory that a row or a value takes once read, however well it compresses.
BYTES_PER_ROW = 16
BYTES_PER_VALUE = 4


def read_parquet(file: File, options: ReadOptions) -> Iterator[Graph]:
    """Read a graph from each row if some column holds lists of edges. Otherwise each row is an edge."""
    data = read_bytes(file, options.limits)
    with library_faults("Parquet"):
        parquet = pq.ParquetFile(pa.BufferReader(data))
        sizes = [max(group.total_byte_size, BYTES_PER_ROW * group.num_rows) for group in _row_groups(parquet)]
        check_unpacked(sum(sizes), file.size, options.limits)
        fields = [field for field in parquet.schema_arrow if not field.name.startswith("__index_level_")]
        list_columns = [field.name for field in fields if _is_list(field.type)]
        if edge_columns := _edge_list_columns(list_columns):
            return _read_graph_rows(parquet, edge_columns, file, options)
        plain_columns = [field.name for field in fields if field.name not in list_columns]
        if list_columns and not (options.parsing.source_column or named_endpoint_columns(plain_columns)):
            raise InputError(
                f"has lists in {abbreviate(list_columns)}, but no edge_index. Name the column of edges so."
            )
        if len(plain_columns) < 2:
            raise InputError("has fewer than two plain columns. Save one for each end of the edges, or an edge_index.")
        plan = _edge_table_plan(data, plain_columns, parquet.metadata.num_rows, options)
        return planned_graphs(partial(_read_edge_table, data), plan, options)


def _row_groups(parquet: Any) -> list[Any]:
    return [parquet.metadata.row_group(i) for i in range(parquet.num_row_groups)]


def _is_list(dtype: Any) -> bool:
    return pa.types.is_list(dtype) or pa.types.is_large_list(dtype) or pa.types.is_fixed_size_list(dtype)


def _is_numeric(dtype: Any) -> bool:
    return pa.types.is_integer(dtype) or pa.types.is_floating(dtype) or pa.types.is_boolean(dtype)


def _edge_list_columns(list_columns: list[str]) -> list[str]:
    """The one column of edges, or the two of sources and targets, or none."""
    for name in list_columns:
        if EDGE_ARRAY_NAME.fullmatch(name):
            return [name]
    return [list_columns[i] for i in named_endpoint_columns(list_columns) or ()]


def _read_graph_rows(parquet: Any, edge_columns: list[str], file: File, options: ReadOptions) -> Iterator[Graph]:
    """Read a graph from each row, as Hugging Face's graph data sets store them."""
    n_values = sum(group.column(i).num_values for group in _row_groups(parquet) for i in range(group.num_columns))
    check_unpacked(BYTES_PER_VALUE * n_values, file.size, options.limits)
    parsing = options.parsing
    columns = parquet.schema_arrow.names
    # Node features are read only if no column states the number of nodes.
    size_columns = [name for name in NODE_COUNT_KEYS if name in columns] or FEATURE_KEYS
    needed = {*edge_columns, *size_columns, *WEIGHT_KEYS, parsing.weight_column, parsing.graph_column}
    with library_faults("Parquet"):
        table = parquet.read([name for name in columns if name in needed], use_threads=False)
        name_table = table.select([name for name in table.column_names if name == parsing.graph_column])
        graph_names = iter(record_names(name_table.to_pylist(), options))
        for batch in table.to_batches(GRAPHS_PER_BATCH):
            for record in batch.to_pylist():
                if len(edge_columns) == 2:
                    record["edge_index"] = [record.pop(name) for name in edge_columns]
                yield node_link_graph(record, options).changed(name=next(graph_names, ""))


def _edge_table_plan(data: bytes, columns: list[str], n_rows: int, options: ReadOptions) -> Plan:
    """Choose the columns of sources, targets, weights and graphs, by the same rules as in a text table."""

    def sample(max_rows: int) -> ColumnSample:
        return ColumnSample(_first_rows(data, columns, max_rows), n_rows <= max_rows)

    plan = Plan(",", header="names", names=columns, two_mode=bool(options.parsing.two_mode))
    choose_columns(plan, sample(HEAD_ROWS), lambda: iter([sample(SAMPLE_ROWS)]), options)
    return plan


def _first_rows(data: bytes, columns: list[str], max_rows: int) -> list[list[str]]:
    """The first rows of a table, as text."""
    parquet = pq.ParquetFile(pa.BufferReader(data), read_dictionary=columns)
    batch = next(parquet.iter_batches(max_rows, columns=columns), None)
    if batch is None:
        return []
    texts = [[_cell_text(cell.as_py()) for cell in column] for column in batch]
    return [list(row) for row in zip(*texts, strict=True)]


def _cell_text(value: Any) -> str:
    return "" if value is None else str(value)[:80]


def _read_edge_table(data: bytes, plan: Plan) -> Listing:
    """Read the columns that the plan has chosen."""
    chosen = (plan.source, plan.target, plan.weight, plan.graph)
    names = [plan.names[index] for index in chosen if index is not None and plan.names[index]]
    # As dictionaries, since one long name in many rows takes little room in the file.
    table = pq.ParquetFile(pa.BufferReader(data), read_dictionary=names).read(names, use_threads=False)
    columns = {name: table[name] for name in names}

    node_numbers: dict[bytes, int] = {}
    endpoints = []
    for name in (plan.names[plan.source], plan.names[plan.target]):
        codes, values = _factorize(columns.get(name), name)
        number_of_code = np.array([node_numbers.setdefault(value, len(node_numbers)) for value in values], np.int32)
        endpoints.append(number_of_code[codes])
    weights = None
    weight_column: Any = None if plan.weight is None else columns.get(plan.names[plan.weight])
    if plan.reads_weights or (plan.weight_is_named and _is_numeric(weight_column.type)):
        weights = weight_column.cast(pa.float64(), safe=False).to_numpy()
    listing = listing_from_names(np.column_stack(endpoints), list(node_numbers), weights)
    if plan.graph is not None:
        name = plan.names[plan.graph]
        listing.graph_of, listing.graph_names = _factorize(columns.get(name), name)
    return listing


def _factorize(column: Any, name: str) -> tuple[np.ndarray, list[bytes]]:
    """Each row's index among the column's distinct values, and those values as text."""
    is_missing = pc.is_null(column, nan_is_null=True).to_numpy(zero_copy_only=False)
    if is_missing.any():
        raise InputError(
            f"row {is_missing.argmax() + 1} has no value in the column {name!r}. Remove the row or fill it in."
        )
    if not len(column):
        return np.empty(0, np.int64), []
    encoded = column.dictionary_encode().unify_dictionaries().combine_chunks()
    used_indices, codes = np.unique(encoded.indices.to_numpy(), return_inverse=True)
    values = encoded.dictionary.take(used_indices).to_pylist()
    return codes, [value if isinstance(value, bytes) else str(value).encode() for value in values]
