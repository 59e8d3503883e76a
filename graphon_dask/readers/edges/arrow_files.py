"""Parquet, Arrow (Feather) and ORC files behind one interface: a schema, and groups of rows that can be read alone."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from graphon_dask.options.reading import Limits
from graphon_dask.readers.edges.arrow_rows import text_lengths
from graphon_dask.readers.sources.files import File, errors_located_at, library_faults
from graphon_dask.readers.sources.limits import check_unpacked
from graphon_dask.readers.sources.streams import is_on_disk, is_stored_plain, open_file, read_bytes

FORMAT_TITLES = {"parquet": "Parquet", "arrow": "Arrow", "orc": "ORC"}
# The least memory that a row takes once read, however well it compresses.
BYTES_PER_ROW = 16
# From so many rows, it pays to choose how a Parquet column of text is read.
MANY_ROWS = 2**16
# An index into a Parquet dictionary seldom takes more bytes than this.
MOST_INDEX_BYTES = 3
# Texts of up to so many bytes may be repeated in every row of a batch.
SHORT_TEXT = 64
# Arrow cannot read text in these encodings as a dictionary. Spark and Trino use them for version 2 of the format.
DELTA_ENCODINGS = {"DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"}
# Such text may repeat a long name in no room at all, so its size is checked after every so many rows.
ROWS_A_CHECK = 1024


class ArrowFile:
    """An open table. `group_rows` has about how many rows each group has."""

    schema: Any
    group_rows: list[int]
    writer = ""

    def batches(self, columns: list[str], groups: range, most_rows: int) -> Iterator[Any]:
        """Yield some columns of some groups of rows. A format that can keeps each batch within `most_rows`."""
        raise NotImplementedError


class ParquetFile(ArrowFile):
    """Its groups are row groups. A page that has a checksum is checked against it."""

    def __init__(self, stream: Any, size: int, limits: Limits) -> None:
        self._stream = stream
        self._size = size
        self._limits = limits
        self.reader = pq.ParquetFile(stream, page_checksum_verification=True)
        self.schema = self.reader.schema_arrow
        self.writer = self.reader.metadata.created_by or ""
        self.groups = [self.reader.metadata.row_group(i) for i in range(self.reader.num_row_groups)]
        self.group_rows = [group.num_rows for group in self.groups]
        unpacked = sum(max(group.total_byte_size, BYTES_PER_ROW * group.num_rows) for group in self.groups)
        check_unpacked(unpacked, size, limits)

    def batches(self, columns: list[str], groups: range, most_rows: int) -> Iterator[Any]:
        plain = [name for name in columns if not pa.types.is_nested(self.schema.field(name).type)]
        # Text is read as a dictionary, since one long name in many rows takes little room in the file.
        coded_reader = self._reader_with_dictionaries(plain)
        # One group at a time, so that no more than that is fetched ahead.
        for group in groups:
            if not self.group_rows[group]:
                continue
            if any(DELTA_ENCODINGS & set(chunk.encodings) for chunk in self._chunks(group, plain)):
                yield from self._checked_batches(group, columns, most_rows)
                continue
            reader = coded_reader
            if most_rows >= MANY_ROWS and (spelt_out := self._short_spelt_out_texts(coded_reader, group, plain)):
                reader = self._reader_with_dictionaries([name for name in plain if name not in spelt_out])
            yield from reader.iter_batches(most_rows, row_groups=[group], columns=columns, use_threads=False)

    def _chunks(self, group: int, columns: list[str]) -> list[Any]:
        """The metadata of these columns in one group."""
        chunks = map(self.groups[group].column, range(self.groups[group].num_columns))
        return [chunk for chunk in chunks if chunk.path_in_schema in columns]

    def _checked_batches(self, group: int, columns: list[str], most_rows: int) -> Iterator[Any]:
        """Yield a group's batches with their text spelt out, and refuse a group that grows beyond the limit."""
        step = min(most_rows, ROWS_A_CHECK)
        unpacked = 0
        waiting = []
        for batch in self.reader.iter_batches(step, row_groups=[group], columns=columns, use_threads=False):
            unpacked += batch.nbytes
            check_unpacked(unpacked, self._size, self._limits)
            waiting.append(batch)
            if (len(waiting) + 1) * step > most_rows:
                yield from pa.Table.from_batches(waiting).combine_chunks().to_batches()
                waiting = []
        if waiting:
            yield from pa.Table.from_batches(waiting).combine_chunks().to_batches()

    def _reader_with_dictionaries(self, columns: list[str]) -> Any:
        return pq.ParquetFile(
            self._stream,
            metadata=self.reader.metadata,
            read_dictionary=columns,
            page_checksum_verification=True,
            # Fetching ahead, on another thread, only slows the reading of a local file.
            pre_buffer=not is_on_disk(self._stream),
        )

    def _short_spelt_out_texts(self, coded_reader: Any, group: int, columns: list[str]) -> list[str]:
        """The columns of text that a group mostly spells out, and that cannot grow much when they are read as such.

        Writers give up a dictionary that grows large, and Arrow is slow to make one again.
        """
        # Elsewhere, the look at the dictionary would fetch the column twice.
        if self.group_rows[group] < MANY_ROWS or not is_on_disk(self._stream):
            return []
        names = [chunk.path_in_schema for chunk in self._chunks(group, columns) if _is_spelt_out(chunk)]
        names = [name for name in names if self.schema.field(name).type in (pa.string(), pa.large_string())]
        if not names:
            return []
        # The first row comes with all of the file's own dictionary, whose texts are those that many rows can share.
        first = next(coded_reader.iter_batches(1, row_groups=[group], columns=names, use_threads=False))
        return [name for name in names if text_lengths(first.column(name).dictionary).max(initial=0) <= SHORT_TEXT]


def _is_spelt_out(chunk: Any) -> bool:
    """Whether a Parquet column of one group has pages too large to hold only indices."""
    if chunk.physical_type != "BYTE_ARRAY":
        return False
    dictionary_bytes = chunk.data_page_offset - chunk.dictionary_page_offset if chunk.has_dictionary_page else 0
    return chunk.total_compressed_size - dictionary_bytes > MOST_INDEX_BYTES * chunk.num_values


class _IpcFile(ArrowFile):
    """Arrow's own format. The groups of a file are its batches, and a stream is one group."""

    def __init__(self, stream: Any, size: int, limits: Limits) -> None:
        self._stream = stream
        self._size = size
        self._limits = limits
        self._is_stream = stream.read(6) != b"ARROW1"
        reader = self._open()
        self.schema = reader.schema
        n_groups = 1 if self._is_stream else reader.num_record_batches
        self.group_rows = [size // BYTES_PER_ROW // max(n_groups, 1)] * n_groups

    def _open(self) -> Any:
        self._stream.seek(0)
        options = pa.ipc.IpcReadOptions(use_threads=False)
        return (pa.ipc.open_stream if self._is_stream else pa.ipc.open_file)(self._stream, options=options)

    def batches(self, columns: list[str], groups: range, most_rows: int) -> Iterator[Any]:
        reader = self._open()
        unpacked = 0
        for batch in reader if self._is_stream else map(reader.get_batch, groups):
            batch = batch.select(columns)
            # The file gives the offsets into its own buffers, and the kernels do not check them.
            batch.validate(full=True)
            unpacked += sum(column.nbytes for column in batch.columns if not pa.types.is_dictionary(column.type))
            check_unpacked(unpacked, self._size, self._limits)
            yield batch


class _OrcFile(ArrowFile):
    """Its groups are stripes."""

    def __init__(self, stream: Any, size: int, limits: Limits) -> None:
        from pyarrow import orc

        self._reader = orc.ORCFile(stream)
        self.schema = self._reader.schema
        self.group_rows = [self._reader.nrows // max(self._reader.nstripes, 1)] * self._reader.nstripes
        check_unpacked(BYTES_PER_ROW * self._reader.nrows, size, limits)

    def batches(self, columns: list[str], groups: range, most_rows: int) -> Iterator[Any]:
        for stripe in groups:
            yield self._reader.read_stripe(stripe, columns).select(columns)


FILE_CLASSES = {"parquet": ParquetFile, "arrow": _IpcFile, "orc": _OrcFile}


@contextmanager
def open_arrow_file(file: File, format_name: str, limits: Limits) -> Iterator[ArrowFile]:
    """Open a table. Whatever Arrow raises inside the block becomes an error that names the file."""
    with errors_located_at(file), _open_seekable(file, limits) as stream, library_faults(FORMAT_TITLES[format_name]):
        yield FILE_CLASSES[format_name](stream, file.size, limits)


def _open_seekable(file: File, limits: Limits) -> Any:
    """Open a file so that only what is needed of it is read. One that is packed must be unpacked whole."""
    if not is_stored_plain(file, limits):
        return pa.BufferReader(read_bytes(file, limits))
    return open_file(file, limits)
