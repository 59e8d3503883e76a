"""About how much memory reading a source takes, judged from its size and its first bytes."""

from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.detect import detect_format
from graphon_dask.readers.sources.bundles import bundle_format
from graphon_dask.readers.sources.files import Source
from graphon_dask.readers.sources.streams import unpacked_start

BYTES_A_NODE = 30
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
    "excel": 6,
}


def memory_needed(source: Source, options: ReadOptions, parts: int = 1) -> int:
    start, size = unpacked_start(source.files[0], options.limits)
    name = bundle_format(source) or options.parsing.format or detect_format(source.files[0], options.limits)
    if name in EXPANSION:
        return EXPANSION[name] * size
    lines = max(start.count(b"\n"), start.count(b"\r"), 1) * size // max(len(start), 1)
    # An edge takes 12 bytes while it is sorted and 16 more with a weight; a matrix, about its size as text.
    return max(lines * (12 + 16 * options.reads_weights), size // 2) // parts
