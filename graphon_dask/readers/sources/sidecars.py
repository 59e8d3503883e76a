"""Sidecars: files that lie beside graphs and are not graphs.

Graphs usually come in a series, which here means files whose paths differ only in their numbers.
"""

import os
import re
from collections import Counter, defaultdict
from itertools import compress

from graphon_dask.errors import InputError
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.ambiguity import SideTableError
from graphon_dask.readers.detect import detect_format
from graphon_dask.readers.label_ids import id_forms
from graphon_dask.readers.sources.files import File
from graphon_dask.readers.sources.names import is_hidden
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
ID_TITLES = re.compile(r"name|graph|file(name)?|network|subject|participant_id")

# Each look at a file's content costs the driver a read, so only so many lone files and series are looked at.
MAX_LONE_FILES = 200
MAX_SERIES = 60


def find_sidecars(files: dict[str, File], names: dict[str, str], excluded: set[str], options: ReadOptions) -> set[str]:
    """The paths in `files` of hidden files, documents, tables of labels or of nodes, and time series.

    `names` has the name that each path would give a graph. The locations in `excluded` count as sidecars too.
    """
    name_counts = Counter(names.values())
    sidecars = set()
    for path, file in files.items():
        base_name = os.path.basename(path)
        # As in BIDS, a JSON file named like another file describes it.
        is_description = path.endswith(".json") and name_counts[names[path]] > 1
        # `analyze` leaves these two together, and its folder may lie among the graphs.
        is_result = base_name == "graphs.csv" and path.removesuffix(base_name) + "report.html" in files
        if _has_sidecar_name(base_name) or is_description or is_result or is_hidden(path) or str(file) in excluded:
            sidecars.add(path)
    sidecars |= _find_label_tables(_without(files, sidecars), names)
    sidecars |= _find_side_tables(_without(files, sidecars), options)
    return sidecars


def _without(files: dict[str, File], paths: set[str]) -> dict[str, File]:
    return {path: file for path, file in files.items() if path not in paths}


def _has_sidecar_name(base_name: str) -> bool:
    if any(pattern.fullmatch(base_name) for pattern in (DOCUMENT_NAMES, DOCUMENT_TYPES, TABLE_NAMES)):
        return True
    return base_name.startswith(("sub-", "atlas-", "tpl-")) and bool(DERIVED_NAMES.fullmatch(base_name))


def _find_label_tables(files: dict[str, File], names: dict[str, str]) -> set[str]:
    """The paths of tables that list the graphs around them. Only files that are in no series are looked at."""
    series_of = {path: re.sub(r"\d+", "0", path) for path in files}
    series_sizes = Counter(series_of.values())
    lone_paths = [path for path, series in series_of.items() if series_sizes[series] == 1]
    if not lone_paths:
        return set()
    # The rarest extensions first.
    extension_counts = Counter(os.path.splitext(path)[1] for path in files)
    lone_paths.sort(key=lambda path: extension_counts[os.path.splitext(path)[1]])
    candidates = lone_paths[:MAX_LONE_FILES]

    ids = {form for path in files for form in id_forms(names[path])}
    verdicts = concurrently(lambda path: _lists_graphs(files[path], ids), candidates, lambda path: files[path].url)
    return {path for path, lists_graphs in zip(candidates, verdicts, strict=True) if lists_graphs}


def _find_side_tables(files: dict[str, File], options: ReadOptions) -> set[str]:
    """The paths of tables of nodes and of time series, provided that other files are left to hold graphs."""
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
    # Files that are in no series are grouped by the last word of their names.
    groups: dict[str, list[str]] = defaultdict(list)
    for key, paths in series.items():
        if len(paths) == 1:
            key = re.split(r"[_/-]", key)[-1]
        groups[key] += paths

    def are_side_tables(paths: list[str]) -> bool:
        first_middle_and_last = dict.fromkeys([paths[0], paths[len(paths) // 2], paths[-1]])
        return all(_is_side_table(files[path], options) for path in first_middle_and_last)

    # The longest series first, and then the smallest files.
    candidates = sorted(groups.values(), key=lambda paths: (-len(paths), files[paths[0]].size))[:MAX_SERIES]
    verdicts = concurrently(are_side_tables, candidates, lambda paths: files[paths[0]].url)
    side_tables = {path for paths in compress(candidates, verdicts) for path in paths}
    if len(side_tables) == len(files):
        return set()
    return side_tables


def _is_side_table(file: File, options: ReadOptions) -> bool:
    """Whether a file's first rows look like properties of nodes or a time series."""
    # Options that name the graphs' columns would not fit a side table.
    default_options = ReadOptions(limits=options.limits)
    try:
        if detect_format(file, default_options.limits) == "table":
            plan_of_top(file, read_head(file, default_options), default_options)
    except SideTableError:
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
    matches = [value for value in column if value in ids or os.path.splitext(value)[0] in ids]
    has_repeats = len(set(matches)) < len(matches)
    if has_repeats or len(matches) < max(2, len(column) / 2):
        return False
    # Short or numeric names could as well be nodes, unless a header says otherwise.
    if ID_TITLES.fullmatch(column[0].lower()):
        return True
    return all(len(value) > 1 and not value.isdecimal() for value in matches)
