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
from graphon_dask.graphs.headers import named_ends
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.formats.edge_arrays import COUNTS, EDGES, FEATURES, WEIGHTS
from graphon_dask.readers.formats.node_link import node_link_graph, record_names
from graphon_dask.readers.sources.files import File, library_faults
from graphon_dask.readers.sources.limits import check_unpacked
from graphon_dask.readers.sources.streams import read_bytes
from graphon_dask.readers.tables.edgelist import planned_graphs
from graphon_dask.readers.tables.listing import Listing, named_listing
from graphon_dask.readers.tables.plan import Plan
from graphon_dask.readers.tables.roles import choose_columns
from graphon_dask.readers.tables.survey import Survey

SURVEYED = 4000


def read_parquet(file: File, options: ReadOptions) -> Iterator[Graph]:
    data = read_bytes(file, options.limits)
    with library_faults("Parquet"):
        opened = pq.ParquetFile(pa.BufferReader(data))
        groups = (opened.metadata.row_group(i) for i in range(opened.num_row_groups))
        check_unpacked(sum(max(g.total_byte_size, 16 * g.num_rows) for g in groups), file.size, options.limits)
        fields = [field for field in opened.schema_arrow if not field.name.startswith("__index_level_")]
        lists = [field.name for field in fields if _is_list(field.type)]
        ends = named_ends(lists)
        if edges := [name for name in lists if EDGES.fullmatch(name)][:1] or [lists[i] for i in ends or ()]:
            return _graph_rows(opened, edges, file, options)
        fields = [field for field in fields if field.name not in lists]
        if lists and not (options.parsing.source_column or named_ends([field.name for field in fields])):
            raise InputError(f"has lists in {abbreviate(lists)}, but no edge_index. Name the column of edges so.")
        if len(fields) < 2:
            raise InputError("has fewer than two plain columns. Save one for each end of the edges, or an edge_index.")
        names = [field.name for field in fields]
        plan = Plan(",", header="names", names=names, two_mode=bool(options.parsing.two_mode))
        count = opened.metadata.num_rows
        top = Survey(_first_rows(data, names, 40), count <= 40)
        choose_columns(
            plan, top, lambda: iter([Survey(_first_rows(data, names, SURVEYED), count <= SURVEYED)]), options
        )
        return planned_graphs(partial(_read, data), plan, options)


def _read(data: bytes, plan: Plan) -> Listing:
    used = [plan.source, plan.target, plan.weight, plan.graph]
    wanted = [None if column is None else plan.names[column] for column in used]
    # As dictionaries, since one long name in many rows takes little room in the file.
    reader = pq.ParquetFile(pa.BufferReader(data), read_dictionary=list(filter(None, wanted)))
    table = reader.read([name for name in wanted if name], use_threads=False)
    return _listing(plan, *(table[name] if name else None for name in wanted))


def _is_list(kind: Any) -> bool:
    return pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind)


def _graph_rows(opened: Any, edges: list[str], file: File, options: ReadOptions) -> Iterator[Graph]:
    """A row for each graph, as Hugging Face's graph data sets have."""
    groups = [opened.metadata.row_group(i) for i in range(opened.num_row_groups)]
    values = sum(group.column(i).num_values for group in groups for i in range(group.num_columns))
    check_unpacked(4 * values, file.size, options.limits)
    names, parsing = opened.schema_arrow.names, options.parsing
    sizes = [name for name in COUNTS if name in names] or [name for name in FEATURES if name in names]
    columns = {*edges, *sizes, *WEIGHTS, parsing.weight_column, parsing.graph_column}
    with library_faults("Parquet"):
        table = opened.read([name for name in names if name in columns], use_threads=False)
        named = table.select([name for name in table.column_names if name == parsing.graph_column])
        titles = iter(record_names(named.to_pylist(), options))
        for batch in table.to_batches(256):
            for record in batch.to_pylist():
                if len(edges) == 2:
                    record["edge_index"] = [record.pop(name) for name in edges]
                yield node_link_graph(record, options).changed(name=next(titles, ""))


def _first_rows(data: bytes, names: list[str], most: int) -> list[list[str]]:
    """Some rows as text, for choosing columns as in any table."""
    batches = pq.ParquetFile(pa.BufferReader(data), read_dictionary=names).iter_batches(most, columns=names)
    if (batch := next(batches, None)) is None:
        return []
    columns = [["" if (value := cell.as_py()) is None else str(value)[:80] for cell in column] for column in batch]
    return [list(row) for row in zip(*columns, strict=True)]


def _is_numeric(kind: Any) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind)


def _coded(column: Any, name: str) -> tuple[np.ndarray, list[bytes]]:
    """Each row's number among the column's distinct values, and those values as text."""
    missing = pc.is_null(column, nan_is_null=True).to_numpy(zero_copy_only=False)
    if missing.any():
        raise InputError(
            f"row {missing.argmax() + 1} has no value in the column {name!r}. Remove the row or fill it in."
        )
    if not len(column):
        return np.empty(0, np.int64), []
    coded = column.dictionary_encode().unify_dictionaries().combine_chunks()
    used, codes = np.unique(coded.indices.to_numpy(), return_inverse=True)
    values = coded.dictionary.take(used).to_pylist()
    return codes, [value if isinstance(value, bytes) else str(value).encode() for value in values]


def _listing(plan: Plan, source: Any, target: Any, weight: Any, graph: Any) -> Listing:
    numbers: dict[bytes, int] = {}
    ends = []
    for column, place in ((source, plan.source), (target, plan.target)):
        codes, values = _coded(column, plan.names[place])
        ends.append(np.array([numbers.setdefault(value, len(numbers)) for value in values], np.int32)[codes])
    weights = None
    if plan.reads_weights or (plan.weight_is_named and _is_numeric(weight.type)):
        weights = weight.cast(pa.float64(), safe=False).to_numpy()
    listing = named_listing(np.column_stack(ends), list(numbers), weights)
    if plan.graph is not None:
        listing.graph_of, listing.graph_names = _coded(graph, plan.names[plan.graph])
    return listing
