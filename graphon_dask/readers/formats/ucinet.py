"""UCINET's DL: a header of keywords, and then matrices, node lists or edge lists, of one mode or two."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph, from_incidence, from_matrix
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.builder import GraphBuilder
from graphon_dask.readers.sources.files import File, LineError
from graphon_dask.readers.sources.limits import check_nodes
from graphon_dask.readers.sources.text import read_text
from graphon_dask.readers.tables.rows import as_number, is_number

FIELD = re.compile(r'"([^"\n]*+)"|([^\s,"]++)')
DATA = re.compile(r"\bdata[ \t]*+:", re.I)
BARE_DATA = re.compile(r"^[ \t]*+data[ \t]*+$", re.I | re.M)
LABELS = re.compile(r"\b(?:(row|col|column|matrix|level)[ \t]++)?labels?\b([ \t]++embedded)?[ \t]*+:?", re.I)
SHORT_FORMS = {"fm": "fullmatrix", "uh": "upperhalf", "lh": "lowerhalf", "edgelist": "edgelist1", "el1": "edgelist1"}
SHORT_FORMS |= {"el2": "edgelist2", "nodelist": "nodelist1", "nl1": "nodelist1", "nl2": "nodelist2"}
MATRICES, LISTS = ("fullmatrix", "upperhalf", "lowerhalf"), ("edgelist1", "edgelist2", "nodelist1", "nodelist2")


@dataclass
class _Header:
    form: str
    rows: int
    columns: int
    matrices: int
    two_mode: bool
    has_diagonal: bool
    # For rows and for columns: the labels that the header lists, and whether the data has labels in it.
    labels: tuple[list[str], list[str]]
    embedded: tuple[bool, bool]


def _fields(text: str) -> list[str]:
    return [quoted or bare for quoted, bare in FIELD.findall(text)]


def read_ucinet(file: File, options: ReadOptions) -> Iterator[Graph]:
    text = read_text(file, options.limits)
    if not (mark := DATA.search(text) or BARE_DATA.search(text)):
        raise InputError("is a UCINET DL file with no 'DATA:'. Put its data in the file itself.")
    header, data = _header(text[: mark.start()], options), text[mark.end() :]
    if header.form in MATRICES:
        return _matrices(_fields(data), header, options)
    return _lists(data, text.count("\n", 0, mark.end()) + 1, header, options)


def _header(text: str, options: ReadOptions) -> _Header:
    settings = re.findall(r"\b(n|nr|nc|nm|format|diagonal)(?:\s*+=\s*+|[ \t,]++)(\w++)", text, re.I)
    given = {key.lower(): value.lower() for key, value in reversed(settings)}
    counts = {key: int(value) for key, value in given.items() if value.isdecimal() and len(value) < 30}
    form = SHORT_FORMS.get(given.get("format", "fm"), given.get("format", ""))
    if form not in (*MATRICES, *LISTS):
        raise InputError(f"is UCINET DL in the format {form[:40]!r}, which is not read. Export it as a full matrix.")
    if "n" not in counts and not counts.keys() >= {"nr", "nc"}:
        raise InputError("is a UCINET DL file that gives neither N, nor NR and NC. Add the number of nodes.")
    rows, columns = (check_nodes(counts.get(key, counts.get("n", 0)), options.limits) for key in ("nr", "nc"))
    labels: tuple[list[str], list[str]] = [], []
    embedded = [False, False]
    pieces = LABELS.split(re.sub(r"\b(n|nr|nc|nm|format|diagonal)\s*+=\s*+\w++", "", text, flags=re.I))
    for kind, is_embedded, listed in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
        for side in {"": (0, 1), "row": (0,), "col": (1,), "column": (1,)}.get((kind or "").lower(), ()):
            embedded[side] |= bool(is_embedded)
            labels[side].extend([] if is_embedded else [label.lower() for label in _fields(listed)])
    apart = all(labels) and set(labels[0]).isdisjoint(labels[1])
    two_mode = form.endswith("2") or rows != columns or apart or bool(options.parsing.two_mode)
    diagonal = given.get("diagonal") != "absent"
    return _Header(form, rows, columns, counts.get("nm", 1), two_mode, diagonal, labels, (embedded[0], embedded[1]))


def _matrices(fields: list[str], header: _Header, options: ReadOptions) -> Iterator[Graph]:
    n, gap = header.rows, not header.has_diagonal
    cells = n * header.columns - gap * n if header.form == "fullmatrix" else n * (n + 1) // 2 - gap * n
    each = cells + n * header.embedded[0] + header.columns * header.embedded[1]
    if len(fields) != each * header.matrices or not each or (header.two_mode and (gap or header.form != "fullmatrix")):
        raise InputError(
            f"is a UCINET DL file whose header calls for {each * header.matrices:,} values, and it has "
            f"{len(fields):,}. Fix the header, or copy the file again."
        )
    stream = iter(fields)
    for _ in range(header.matrices):
        tops = [next(stream).lower() for _ in range(header.columns * header.embedded[1])] or header.labels[1]
        sides, matrix = [], np.zeros((n, header.columns))
        for i in range(n):
            sides += [next(stream).lower()] if header.embedded[0] else []
            first, last = (
                i if header.form == "upperhalf" else 0,
                i + 1 if header.form == "lowerhalf" else len(matrix[i]),
            )
            places = [j for j in range(first, last) if not (gap and j == i)]
            matrix[i, places] = [_cell(next(stream)) for _ in places]
        sides = sides or header.labels[0]
        if header.two_mode or (sides and tops and set(sides).isdisjoint(tops) and (matrix != matrix.T).any()):
            yield from_incidence(matrix, options.reads_weights)
            continue
        if sides != tops and sorted(sides) == sorted(set(tops)) and len(tops) == n:
            matrix = matrix[:, [tops.index(label) for label in sides]]
        yield from_matrix(matrix if header.form == "fullmatrix" else matrix + matrix.T, options.reads_weights)


def _cell(field: str) -> float:
    # UCINET writes a missing value as a word, a full stop, or a huge number.
    if field.lower() in (".", "na"):
        return 0
    if not is_number(field):
        raise InputError(f"has {field[:40]!r} where its UCINET DL header calls for a number. Fix the file.")
    return value if (value := as_number(field)) < 1e37 else 0


def _lists(data: str, first_line: int, header: _Header, options: ReadOptions) -> Iterator[Graph]:
    """Several relations are set apart by a line with '!'."""
    rows = {label: i for i, label in enumerate(header.labels[0])}
    known = rows, {label: i for i, label in enumerate(header.labels[1])} if header.two_mode else rows
    sizes, n = (header.rows, header.columns), header.rows + header.columns * header.two_mode

    def node(field: str, side: int, line: int) -> int:
        if header.embedded[side] or not (field.isdecimal() and len(field) < 19):
            number = known[side].setdefault(field.lower(), len(known[side]))
        else:
            number = int(field) - 1
        if not 0 <= number < sizes[side]:
            raise LineError(line, f"{field[:40]!r} is beyond the {sizes[side]} nodes declared. Fix it or the count.")
        return number + header.rows * (side and header.two_mode)

    builder, done, begun = GraphBuilder(options), 0, False
    for line, text in enumerate(data.split("\n"), first_line):
        fields = _fields(text)
        if fields in (["!"], ["|"]):
            yield builder.graph(n)
            builder, done, begun = GraphBuilder(options), done + 1, False
        elif fields:
            source, begun = node(fields[0], 0, line), True
            weight = fields[2] if header.form.startswith("edge") and len(fields) > 2 else None
            if weight is not None and not is_number(weight):
                raise LineError(line, f"expected a weight, found {weight[:40]!r}. Put quotes around names with spaces.")
            for target in [node(field, 1, line) for field in fields[1 : 2 if header.form.startswith("edge") else None]]:
                if weight is None or _cell(weight):
                    builder.numbered_edge(source, target, weight)
    if begun or done < header.matrices:
        yield builder.graph(n)
