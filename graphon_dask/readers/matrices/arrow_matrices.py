"""Matrices that were saved as Parquet, Arrow or ORC tables. They are read as the DataFrames that they were."""

import pyarrow as pa

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph
from graphon_dask.graphs.headers import named_endpoint_columns
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.edges.arrow_parts import ArrowPart
from graphon_dask.readers.edges.arrow_rows import is_numeric
from graphon_dask.readers.matrices.frames import CURE, matrix_graph, with_row_labels

# As in text, a narrower table is a matrix only if its rows are labelled as its columns are.
MIN_WIDTH = 5


def may_be_matrix(part: ArrowPart, options: ReadOptions) -> bool:
    """Whether a table is all numbers but for any labels of its rows, and is square or has a label for each row."""
    parsing = options.parsing
    if parsing.format in ("matrix", "edgelist"):
        return parsing.format == "matrix"
    schema = part.schema()
    if parsing.names_columns or named_endpoint_columns(schema.names) or len(set(schema.names)) < len(schema.names):
        return False
    if any(pa.types.is_nested(field.type) for field in schema):
        return False
    texts = [field.name for field in schema if not is_numeric(field.type)]
    width = len(schema) - len(texts)
    if len(texts) > 1 or width < 2:
        return False
    first_column = [row[0] for row in part.sample(texts or schema.names[:1], len(schema) + 1)]
    if not texts:
        # One column may be an index of numbers.
        return width >= MIN_WIDTH and len(first_column) in (width, width - 1)
    are_labels = len(set(first_column)) == len(first_column)
    return are_labels and (width >= MIN_WIDTH or set(first_column) <= set(schema.names))


def read_arrow_matrix(part: ArrowPart, options: ReadOptions) -> Graph | None:
    """Read a table that `may_be_matrix`. Returns None if it proves to be none, unless the options say that it is."""
    batches = list(part.convert(part.schema().names, None, lambda batch, _: batch))
    if not batches:
        return None
    table = pa.Table.from_batches(batches).replace_schema_metadata(part.schema().metadata)
    frame = with_row_labels(table.to_pandas(use_threads=False))
    graph = matrix_graph(frame, options)
    if graph is None and options.parsing.format == "matrix":
        raise InputError(f"has {len(frame):,} rows and {frame.shape[1]:,} columns that are no matrix. {CURE}")
    return graph and graph.changed(origin={"format": part.format})
