"""Files that lie beside graphs and are not graphs."""

import os
import re
from collections import Counter, defaultdict
from itertools import compress

from graphon_dask.errors import InputError
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.ambiguity import SideTable
from graphon_dask.readers.detect import detect_format
from graphon_dask.readers.label_ids import id_forms
from graphon_dask.readers.sources.files import File
from graphon_dask.readers.sources.remote import concurrently
from graphon_dask.readers.tables.head import read_head
from graphon_dask.readers.tables.kinds import plan_of_top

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
    r"\.(csv|tsv|txt|xlsx|json)(\.gz)?|(meta|ent)\.[\w.-]+|gprops\.csv|(.*[_-])?features\.json",
    re.I,
)
# What neuroimaging pipelines write beside their matrices, by the endings that BIDS gives them.
DERIVED_NAMES = re.compile(
    r".*_(stat-(coverage|alff|reho)\w*|coverage|timeseries|motion|outliers|design|confounds|regressors|events|scans"
    r"|sessions|qc|dseg|morph|reho|alff|nodeindices)\.(tsv|csv|json|1D)(\.gz)?|.*\.(nii|gii|mgz|tck|trk)(\.gz)?",
    re.I,
)
MOST_SERIES = 60


def is_hidden(path: str) -> bool:
    return any((part.startswith(".") and part not in (".", "..")) or part == "__MACOSX" for part in path.split("/"))


def find_sidecars(files: dict[str, File], names: dict[str, str], own: set[str], options: ReadOptions) -> set[str]:
    """The paths in `files` of hidden files, documents, side tables, and the run's `own` files."""
    beside, stems = set(), Counter(names.values())
    for path, file in files.items():
        base = os.path.basename(path)
        by_name = any(kind.fullmatch(base) for kind in (DOCUMENT_NAMES, DOCUMENT_TYPES, TABLE_NAMES))
        by_name = by_name or (base.startswith(("sub-", "atlas-", "tpl-")) and bool(DERIVED_NAMES.fullmatch(base)))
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
    lists = concurrently(lambda path: _lists_graphs(files[path], ids), odd[:200], lambda path: files[path].url)
    beside |= set(compress(odd, lists))
    return beside | _side_tables({path: files[path] for path in shapes if path not in beside}, options)


def _side_tables(files: dict[str, File], options: ReadOptions) -> set[str]:
    """Tables of nodes and time series, where other files hold graphs. A series is judged by three of its files."""
    parsing = options.parsing
    # These options say that tables are graphs, whatever they look like.
    if parsing.triangle or parsing.two_mode or parsing.source_column or parsing.format:
        return set()
    series = defaultdict(list)
    for path in files:
        # A subject's own label, as in 'sub-NDAR7K_coords', does not start another series.
        series[re.sub(r"\d+|(?<=sub-)[^_/]+", "0", path)].append(path)
    if len(series) < 2:
        return set()
    # Where every name is different, those whose last word others share are a series too.
    endings: dict[str, list[str]] = defaultdict(list)
    for shape, paths in series.items():
        endings[shape if len(paths) > 1 else re.split(r"[_/-]", shape)[-1]] += paths

    def is_beside(paths: list[str]) -> bool:
        judged = dict.fromkeys([paths[0], paths[len(paths) // 2], paths[-1]])
        return all(_is_side_table(files[path], options) for path in judged)

    # The longest series first, and then the smallest files, since each look costs the driver a read.
    largest = sorted(endings.values(), key=lambda paths: (-len(paths), files[paths[0]].size))[:MOST_SERIES]
    verdicts = concurrently(is_beside, largest, lambda paths: files[paths[0]].url)
    found = {path for paths in compress(largest, verdicts) for path in paths}
    return found if len(found) < len(files) else set()


def _is_side_table(file: File, options: ReadOptions) -> bool:
    # Options that name the graphs' columns would not fit a side table.
    plain = ReadOptions(limits=options.limits)
    try:
        if detect_format(file, plain.limits) == "table":
            plan_of_top(file, read_head(file, plain), plain)
    except SideTable:
        return True
    except InputError:
        pass
    return False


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
