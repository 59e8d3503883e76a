"""About how much memory reading a source takes, judged from its size and its first bytes."""

from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.detect import source_format
from graphon_dask.readers.edges.pieces import SelectedGraphs
from graphon_dask.readers.sources.bundles import bundle_format
from graphon_dask.readers.sources.files import Source
from graphon_dask.readers.sources.streams import unpacked_start

BYTES_A_NODE = 30
# What an edge takes while it is sorted, and what its weight adds.
BYTES_AN_EDGE = 12
BYTES_A_WEIGHT = 16
# Peak memory for each byte of the unpacked file. These err low: a false refusal has no cure but more memory.
EXPANSION = {
    "json": 8,
    "gml": 2,
    "dot": 2,
    "dl": 4,
    "graph6": 8,
    "npy": 2,
    "npz": 4,
    "mat": 4,
    "parquet": 6,
    "orc": 6,
    "arrow": 1,
    "excel": 6,
}


def memory_needed(source: Source, options: ReadOptions, parts: int = 1) -> int:
    """Estimate the peak bytes needed to read a source, or one of `parts` equal parts of it."""
    if isinstance(source, SelectedGraphs):
        return sum(source.n_rows.values()) * _bytes_an_edge(options)
    file = source.files[0]
    start, unpacked_size = unpacked_start(file, options.limits)
    if file.table:
        unpacked_size = unpacked_size * source.size // max(file.size, 1)
    format_name = bundle_format(source) or source_format(source, options)
    if format_name in EXPANSION:
        return EXPANSION[format_name] * unpacked_size

    n_lines_in_start = max(start.count(b"\n"), start.count(b"\r"), 1)
    n_lines = n_lines_in_start * unpacked_size // max(len(start), 1)
    as_edge_list = n_lines * _bytes_an_edge(options)
    # A matrix takes about its size as text. Half of that errs low, as EXPANSION does.
    as_matrix = unpacked_size // 2
    return max(as_edge_list, as_matrix) // parts


def _bytes_an_edge(options: ReadOptions) -> int:
    return BYTES_AN_EDGE + (BYTES_A_WEIGHT if options.reads_weights else 0)
