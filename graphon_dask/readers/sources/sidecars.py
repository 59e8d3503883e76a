"""Files that lie beside graphs and are not graphs."""

import os
import re
from collections import Counter

from graphon_dask.errors import InputError
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.labels import id_forms
from graphon_dask.readers.sources.files import File
from graphon_dask.readers.tables.edgelist import read_head

DOCUMENT_NAMES = re.compile(
    r"(read_?me|licen[cs]e|copying|changelog|md5sums?|sha\d+sums?|checksums?)([._-].*)?"
    r"|(notes?|makefile|citation|changes|dataset_description)(\.txt|\.json)?|thumbs\.db|~\$.*",
    re.I,
)
DOCUMENT_TYPES = re.compile(
    r".*\.(md|rst|pdf|docx?|html?|png|jpe?g|gif|svg|py|ipynb|r|m|sh|toml|ya?ml|log|bib|tex|md5|sha256|cff|ini)", re.I
)
TABLE_NAMES = re.compile(
    r"(.*[_-])?(labels?|participants|truth|metadata|groups|classes|subjects|phenotypes?|demographics|nodes|vertices)"
    r"\.(csv|tsv|txt|xlsx|json)(\.gz)?|(meta|ent)\.[\w.-]+",
    re.I,
)


def is_hidden(path: str) -> bool:
    return any((part.startswith(".") and part not in (".", "..")) or part == "__MACOSX" for part in path.split("/"))


def find_sidecars(files: dict[str, File], names: dict[str, str], own: set[str]) -> set[str]:
    """The paths in `files` of hidden files, documents, tables of labels, and the run's `own` files."""
    beside, stems = set(), Counter(names.values())
    for path, file in files.items():
        base = os.path.basename(path)
        by_name = any(kind.fullmatch(base) for kind in (DOCUMENT_NAMES, DOCUMENT_TYPES, TABLE_NAMES))
        # As in BIDS, a JSON file named like another file describes it.
        describes = path.endswith(".json") and stems[names[path]] > 1
        # `analyze` leaves these two together, and its folder may lie among the graphs.
        is_result = base == "graphs.csv" and path.removesuffix(base) + "report.html" in files
        if by_name or describes or is_result or is_hidden(path) or str(file) in own:
            beside.add(path)
    # Graphs come in series, so a table is looked for only among files whose names fit no series.
    shapes = {path: re.sub(r"\d+", "0", path) for path in files if path not in beside}
    series = Counter(shapes.values())
    odd = [path for path, shape in shapes.items() if series[shape] == 1]
    types = Counter(os.path.splitext(path)[1] for path in shapes)
    odd.sort(key=lambda path: types[os.path.splitext(path)[1]])
    ids = {form for path in shapes for form in id_forms(names[path])} if odd else set()
    return beside | {path for path in odd[:200] if _lists_graphs(files[path], ids)}


def _lists_graphs(file: File, ids: set[str]) -> bool:
    """Whether the file's first column names the graphs around it, one a row."""
    try:
        rows = read_head(file, ReadOptions()).rows
    except InputError:
        return False
    column = [row[0] for row in rows if row]
    named = [value for value in column if value in ids or os.path.splitext(value)[0] in ids]
    # Short or numeric names could as well be nodes, unless a header says otherwise.
    headed = bool(column) and re.fullmatch(r"name|graph|file(name)?|network|subject|participant_id", column[0].lower())
    distinctive = all(len(value) > 1 and not value.isdecimal() for value in named)
    return len(set(named)) == len(named) >= max(2, len(column) / 2) and bool(headed or distinctive)
