"""Tables of labels in Parquet or Feather. Arrow and pandas are slow to import, so they load when one is met."""

import posixpath
from typing import Any
from urllib.parse import unquote

from graphon_dask.errors import InputError, abbreviate
from graphon_dask.options.reading import Limits
from graphon_dask.readers.labels.cells import CURE
from graphon_dask.readers.sources.files import File, errors_located_at, library_faults
from graphon_dask.readers.sources.limits import check_unpacked
from graphon_dask.readers.sources.names import is_hidden, natural_key
from graphon_dask.readers.sources.parts import MISSING_KEY
from graphon_dask.readers.sources.streams import read_bytes

FORMAT_OF_MAGIC = {b"PAR1\x15": "Parquet", b"ARROW1\0": "Feather", b"FEA1\0": "Feather"}
# What Dask calls an index that has no name.
DASK_INDEX = "__null_dask_index__"
# The least memory that a cell takes once read, however well it compresses.
BYTES_PER_CELL = 8


def columnar_format(file: File, limits: Limits) -> str | None:
    """Say whether a file is "Parquet" or "Feather" by its first bytes, or None if it is neither."""
    start = read_bytes(file, limits, 8)
    return next((name for magic, name in FORMAT_OF_MAGIC.items() if start.startswith(magic)), None)


def frame_of_arrow(table: Any) -> Any:
    """Convert an Arrow table to a DataFrame, with the index that pandas saved in it."""
    # As floats, long ids beside a missing one would be rounded.
    frame = table.to_pandas(integer_object_nulls=True, use_threads=False)
    if frame.index.name == DASK_INDEX:
        frame.index.name = None
    return frame


def read_frame(file: File, limits: Limits) -> Any:
    """Read a Parquet or Feather file as a DataFrame."""
    import pyarrow as pa
    import pyarrow.parquet as pq
    from pyarrow import feather

    format_name = columnar_format(file, limits) or "Parquet"
    source = pa.BufferReader(read_bytes(file, limits))
    with library_faults(format_name):
        if format_name == "Parquet":
            parquet = pq.ParquetFile(source, page_checksum_verification=True)
            metadata = parquet.metadata
            n_bytes = sum(metadata.row_group(i).total_byte_size for i in range(metadata.num_row_groups))
            check_unpacked(max(n_bytes, BYTES_PER_CELL * metadata.num_rows * metadata.num_columns), file.size, limits)
            table = parquet.read(use_threads=False)
        else:
            table = feather.read_table(source, use_threads=False)
            check_unpacked(table.nbytes, file.size, limits)
        return frame_of_arrow(table)


def read_parts(files: list[tuple[str, File]], limits: Limits) -> tuple[Any, bool]:
    """Read a folder of parts as one DataFrame, and say whether `key=value` folders gave it columns.

    `files` has each file after its path below the folder.
    """
    import pandas as pd

    # Writers leave marks such as _SUCCESS and _metadata beside the parts.
    parts = {path: file for path, file in files if not is_hidden(path) and not posixpath.basename(path).startswith("_")}
    if not parts:
        raise InputError(f"is a folder with no Parquet parts. {CURE}")
    frames: list[Any] = []
    for path in sorted(parts, key=natural_key):
        with errors_located_at(parts[path]):
            frame = _read_part(path, parts[path], limits)
            if frames and set(frame.columns) != set(frames[0].columns):
                raise InputError(
                    f"has the columns {abbreviate(frame.columns)}, but the first part has "
                    f"{abbreviate(frames[0].columns)}. Keep only the parts of one table in the folder."
                )
        frames.append(frame)
    whole = pd.concat(frames)
    if not any(whole.index.names) and whole.index.dtype.kind in "iu" and not whole.index.is_unique:
        # Each part has counted its own rows.
        whole = whole.reset_index(drop=True)
    return whole, any(map(_partition_values, parts))


def _read_part(path: str, file: File, limits: Limits) -> Any:
    """Read one part, with a column for each `key=value` folder above it."""
    if file.size and not read_bytes(file, limits, 4).startswith((b"PAR1", b"ARRO", b"FEA1")):
        raise InputError("is no Parquet or Feather part. Give the table's own file, or a folder of its parts alone.")
    # As objects, since joining whole numbers with floats would round them.
    frame = read_frame(file, limits).astype(object)
    for title, value in _partition_values(path).items():
        if title not in frame.columns:
            frame[title] = value
    return frame


def _partition_values(path: str) -> dict[str, str | None]:
    """The value of each `key=value` folder in a path."""
    values: dict[str, str | None] = {}
    for folder in path.split("/")[:-1]:
        key, equals, value = folder.partition("=")
        if equals:
            values[unquote(key)] = None if value == MISSING_KEY else unquote(value)
    return values
