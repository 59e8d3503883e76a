"""Parquet tables of edges."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from graphon_dask.errors import InputError
from graphon_dask.graph import Graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.sources.files import File, library_faults
from graphon_dask.readers.sources.limits import check_unpacked
from graphon_dask.readers.sources.streams import read_bytes
from graphon_dask.readers.tables.edgelist import listed_graphs
from graphon_dask.readers.tables.layout import Layout, choose_columns
from graphon_dask.readers.tables.listing import Listing, named_listing


def read_parquet(file: File, options: ReadOptions) -> Iterator[Graph]:
    data = read_bytes(file, options.limits)
    with library_faults("Parquet"):
        opened = pq.ParquetFile(pa.BufferReader(data))
        groups = (opened.metadata.row_group(i) for i in range(opened.num_row_groups))
        check_unpacked(sum(max(g.total_byte_size, 16 * g.num_rows) for g in groups), file.size, options.limits)
        fields = [field for field in opened.schema_arrow if not field.name.startswith("__index_level_")]
        if len(fields) < 2:
            raise InputError("has fewer than two columns. Save a column for each end of the edges.")
        layout = Layout(" ", names=[field.name for field in fields])
        choose_columns(layout, [["0" if _is_numeric(field.type) else "text" for field in fields]], options)
        used = [layout.source, layout.target, layout.weight, layout.graph]
        names = [None if column is None else layout.names[column] for column in used]
        # As dictionaries, since one long name in many rows takes little room in the file.
        reader = pq.ParquetFile(pa.BufferReader(data), read_dictionary=list(filter(None, names)))
        table = reader.read([name for name in names if name], use_threads=False)
        listing = _listing(layout, *(table[name] if name else None for name in names))
    return listed_graphs(listing, layout, options)


def _is_numeric(kind: Any) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind)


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


def _listing(layout: Layout, source: Any, target: Any, weight: Any, graph: Any) -> Listing:
    numbers: dict[bytes, int] = {}
    ends = []
    for column, place in ((source, layout.source), (target, layout.target)):
        codes, values = _coded(column, layout.names[place])
        ends.append(np.array([numbers.setdefault(value, len(numbers)) for value in values], np.int32)[codes])
    weights = None
    if layout.reads_weights or (layout.weight_is_named and _is_numeric(weight.type)):
        weights = weight.cast(pa.float64(), safe=False).to_numpy()
    listing = named_listing(np.column_stack(ends), list(numbers), weights)
    if layout.graph is not None:
        listing.graph_of, listing.graph_names = _coded(graph, layout.names[layout.graph])
    return listing
