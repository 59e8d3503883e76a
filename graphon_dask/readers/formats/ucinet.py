"""UCINET's DL: a header of keywords, and then matrices, node lists or edge lists, of one mode or two."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph, from_incidence, from_matrix
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.builder import GraphBuilder
from graphon_dask.readers.formats.integers import MAX_ID_DIGITS, is_count
from graphon_dask.readers.sources.files import File, LineError
from graphon_dask.readers.sources.limits import check_nodes
from graphon_dask.readers.sources.text import read_text
from graphon_dask.readers.tables.rows import as_number, is_number

FIELD = re.compile(r'"([^"\n]*+)"|([^\s,"]++)')
DATA = re.compile(r"\bdata[ \t]*+:", re.I)
BARE_DATA = re.compile(r"^[ \t]*+data[ \t]*+$", re.I | re.M)
# A setting's key and value are parted by an equals sign, or only by blanks or commas.
SETTING = re.compile(r"\b(n|nr|nc|nm|format|diagonal)(?:\s*+=\s*+|[ \t,]++)(\w++)", re.I)
SETTING_WITH_EQUALS = re.compile(r"\b(n|nr|nc|nm|format|diagonal)\s*+=\s*+\w++", re.I)
LABELS = re.compile(r"\b(?:(row|col|column|matrix|level)[ \t]++)?labels?\b([ \t]++embedded)?[ \t]*+:?", re.I)
MATRIX_FORMATS = ("fullmatrix", "upperhalf", "lowerhalf")
LIST_FORMATS = ("edgelist1", "edgelist2", "nodelist1", "nodelist2")
FORMAT_ALIASES = {
    "fm": "fullmatrix",
    "uh": "upperhalf",
    "lh": "lowerhalf",
    "edgelist": "edgelist1",
    "el1": "edgelist1",
    "el2": "edgelist2",
    "nodelist": "nodelist1",
    "nl1": "nodelist1",
    "nl2": "nodelist2",
}
# UCINET writes a missing value as a word, a full stop, or a huge number.
MISSING_WORDS = (".", "na")
MISSING_FROM = 1e37


@dataclass
class _Axis:
    """What the header says of the rows, or of the columns."""

    size: int
    labels: list[str]
    has_embedded_labels: bool = False  # whether labels stand in the data itself


@dataclass
class _Header:
    """What a DL file declares before its data."""

    format: str
    rows: _Axis
    columns: _Axis
    n_matrices: int
    two_mode: bool
    has_diagonal: bool


def _split_fields(text: str) -> list[str]:
    return [quoted or bare for quoted, bare in FIELD.findall(text)]


def read_ucinet(file: File, options: ReadOptions) -> Iterator[Graph]:
    """Read a graph from each matrix or relation of a DL file."""
    text = read_text(file, options.limits)
    data_keyword = DATA.search(text) or BARE_DATA.search(text)
    if not data_keyword:
        raise InputError("is a UCINET DL file with no 'DATA:'. Put its data in the file itself.")
    header = _parse_header(text[: data_keyword.start()], options)
    data = text[data_keyword.end() :]
    if header.format in MATRIX_FORMATS:
        return _read_matrices(_split_fields(data), header, options)
    first_line = text.count("\n", 0, data_keyword.end()) + 1
    return _read_lists(data, first_line, header, options)


def _parse_header(text: str, options: ReadOptions) -> _Header:
    """Parse the settings and labels. If a setting is repeated, its first value counts."""
    settings: dict[str, str] = {}
    for key, value in SETTING.findall(text):
        settings.setdefault(key.lower(), value.lower())
    counts = {key: int(value) for key, value in settings.items() if is_count(value)}
    data_format = settings.get("format", "fullmatrix")
    data_format = FORMAT_ALIASES.get(data_format, data_format)
    if data_format not in (*MATRIX_FORMATS, *LIST_FORMATS):
        raise InputError(
            f"is UCINET DL in the format {data_format[:40]!r}, which is not read. Export it as a full matrix."
        )
    if "n" not in counts and not ("nr" in counts and "nc" in counts):
        raise InputError("is a UCINET DL file that gives neither N, nor NR and NC. Add the number of nodes.")
    default_size = counts.get("n", 0)
    rows = _Axis(check_nodes(counts.get("nr", default_size), options.limits), labels=[])
    columns = _Axis(check_nodes(counts.get("nc", default_size), options.limits), labels=[])
    _add_labels(SETTING_WITH_EQUALS.sub("", text), rows, columns)
    two_mode = (
        data_format.endswith("2")
        or rows.size != columns.size
        or _share_no_label(rows.labels, columns.labels)
        or bool(options.parsing.two_mode)
    )
    has_diagonal = settings.get("diagonal") != "absent"
    return _Header(data_format, rows, columns, counts.get("nm", 1), two_mode, has_diagonal)


def _add_labels(text: str, rows: _Axis, columns: _Axis) -> None:
    """Apply clauses such as 'ROW LABELS: a b c' and 'LABELS EMBEDDED' to the axes that they name."""
    axes_by_qualifier = {"": [rows, columns], "row": [rows], "col": [columns], "column": [columns]}
    # After the text before the first clause, each clause gives the pattern's two groups and the text that follows.
    pieces = LABELS.split(text)
    for qualifier, embedded, labels in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
        for axis in axes_by_qualifier.get((qualifier or "").lower(), []):
            if embedded:
                axis.has_embedded_labels = True
            else:
                axis.labels += [label.lower() for label in _split_fields(labels)]


def _share_no_label(row_labels: list[str], column_labels: list[str]) -> bool:
    """Whether rows and columns are both labelled, and with nothing in common."""
    return bool(row_labels and column_labels) and set(row_labels).isdisjoint(column_labels)


def _fields_per_matrix(header: _Header) -> int:
    """How many cells and embedded labels one matrix has."""
    n = header.rows.size
    n_fields = n * header.columns.size if header.format == "fullmatrix" else n * (n + 1) // 2
    if not header.has_diagonal:
        n_fields -= n
    for axis in (header.rows, header.columns):
        if axis.has_embedded_labels:
            n_fields += axis.size
    return n_fields


def _read_matrices(fields: list[str], header: _Header, options: ReadOptions) -> Iterator[Graph]:
    """Build a graph from each full or half matrix in the data."""
    n_expected = _fields_per_matrix(header) * header.n_matrices
    is_whole_rectangle = header.format == "fullmatrix" and header.has_diagonal
    if len(fields) != n_expected or not _fields_per_matrix(header) or (header.two_mode and not is_whole_rectangle):
        raise InputError(
            f"is a UCINET DL file whose header calls for {n_expected:,} values, and it has "
            f"{len(fields):,}. Fix the header, or copy the file again."
        )
    stream = iter(fields)
    for _ in range(header.n_matrices):
        matrix, row_labels, column_labels = _next_matrix(stream, header)
        if header.two_mode or (_share_no_label(row_labels, column_labels) and (matrix != matrix.T).any()):
            yield from_incidence(matrix, options.reads_weights)
            continue
        is_permuted = row_labels != column_labels and sorted(row_labels) == sorted(set(column_labels))
        if is_permuted and len(column_labels) == header.rows.size:
            matrix = matrix[:, [column_labels.index(label) for label in row_labels]]
        if header.format != "fullmatrix":
            matrix = matrix + matrix.T
        yield from_matrix(matrix, options.reads_weights)


def _next_matrix(stream: Iterator[str], header: _Header) -> tuple[np.ndarray, list[str], list[str]]:
    """Consume one matrix, and return it with the labels of its rows and of its columns."""
    column_labels = []
    if header.columns.has_embedded_labels:
        column_labels = [next(stream).lower() for _ in range(header.columns.size)]
    row_labels = []
    matrix = np.zeros((header.rows.size, header.columns.size))
    for row in range(header.rows.size):
        if header.rows.has_embedded_labels:
            row_labels.append(next(stream).lower())
        start = row if header.format == "upperhalf" else 0
        stop = row + 1 if header.format == "lowerhalf" else header.columns.size
        columns = [column for column in range(start, stop) if header.has_diagonal or column != row]
        matrix[row, columns] = [_cell_value(next(stream)) for _ in columns]
    return matrix, row_labels or header.rows.labels, column_labels or header.columns.labels


def _cell_value(field: str) -> float:
    """The number in a cell, or 0 if it is missing."""
    if field.lower() in MISSING_WORDS:
        return 0
    if not is_number(field):
        raise InputError(f"has {field[:40]!r} where its UCINET DL header calls for a number. Fix the file.")
    value = as_number(field)
    return value if value < MISSING_FROM else 0


def _index_on_axis(field: str, axis: _Axis, index_of_label: dict[str, int], line: int) -> int:
    """The index, from 0, of a node that is written as its number or its label. A new label gets the next index."""
    is_numbered = not axis.has_embedded_labels and field.isdecimal() and len(field) <= MAX_ID_DIGITS
    index = int(field) - 1 if is_numbered else index_of_label.setdefault(field.lower(), len(index_of_label))
    if not 0 <= index < axis.size:
        raise LineError(line, f"{field[:40]!r} is beyond the {axis.size} nodes declared. Fix it or the count.")
    return index


def _read_lists(data: str, first_line: int, header: _Header, options: ReadOptions) -> Iterator[Graph]:
    """Build a graph from each edge list or node list in the data. A line with '!' or '|' ends one."""
    row_of_label = {label: i for i, label in enumerate(header.rows.labels)}
    if header.two_mode:
        column_of_label = {label: i for i, label in enumerate(header.columns.labels)}
        first_column_node = header.rows.size
        n_nodes = header.rows.size + header.columns.size
    else:
        column_of_label = row_of_label
        first_column_node = 0
        n_nodes = header.rows.size
    is_edge_list = header.format.startswith("edge")

    builder = GraphBuilder(options)
    n_finished = 0
    has_rows = False
    for line, text in enumerate(data.split("\n"), first_line):
        fields = _split_fields(text)
        if not fields:
            continue
        if fields in (["!"], ["|"]):
            yield builder.graph(n_nodes)
            builder = GraphBuilder(options)
            n_finished += 1
            has_rows = False
            continue
        has_rows = True
        source = _index_on_axis(fields[0], header.rows, row_of_label, line)
        weight = fields[2] if is_edge_list and len(fields) > 2 else None
        if weight is not None and not is_number(weight):
            raise LineError(line, f"expected a weight, found {weight[:40]!r}. Put quotes around names with spaces.")
        targets = fields[1:2] if is_edge_list else fields[1:]
        for target in targets:
            column = _index_on_axis(target, header.columns, column_of_label, line)
            if weight is None or _cell_value(weight):
                builder.numbered_edge(source, first_column_node + column, weight)
    if has_rows or n_finished < header.n_matrices:
        yield builder.graph(n_nodes)
