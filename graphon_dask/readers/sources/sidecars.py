"""Sidecars: files that lie beside graphs and are not graphs.

Graphs usually come in a series, which here means files whose paths differ only in their numbers.
"""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import compress

from graphon_dask.errors import InputError
from graphon_dask.graphs.headers import KEY, NAME, endpoint_column_pairs, entity_columns, normalize_name
from graphon_dask.options.reading import ARROW_FORMATS, ReadOptions
from graphon_dask.readers.ambiguity import SideTableError
from graphon_dask.readers.detect import detect_format
from graphon_dask.readers.formats.edge_arrays import EDGE_ARRAY_NAME
from graphon_dask.readers.label_ids import id_forms
from graphon_dask.readers.sources.files import File
from graphon_dask.readers.sources.names import EXTENSIONS, is_hidden, strip_extensions
from graphon_dask.readers.sources.node_files import (
    EXTENSION,
    ROLE_WORD,
    SEPARATORS,
    TABLE_EXTENSION,
    find_node_tables,
    names_node_table,
    parse_table_name,
    strip_compression,
)
from graphon_dask.readers.sources.peek import column_names, is_arrow_side_table
from graphon_dask.readers.sources.remote import concurrently
from graphon_dask.readers.sources.shapes import PathShapes
from graphon_dask.readers.sources.text import decode
from graphon_dask.readers.tables.head import Head, read_head
from graphon_dask.readers.tables.kinds import plan_of_top
from graphon_dask.readers.tables.rows import split

DOCUMENT_NAMES = re.compile(
    r"(read_?me|licen[cs]e|copying|changelog|md5sums?|sha\d+sums?|checksums?)([._-].*)?"
    r"|(notes?|makefile|citation|changes|dataset_description)(\.txt|\.json)?|thumbs\.db|~\$.*",
    re.I,
)
DOCUMENT_TYPES = re.compile(
    r".*\.(md|rst|pdf|docx?|html?|png|jpe?g|gif|svg|py|ipynb|r|m|sh|toml|ya?ml|log|bib|tex|md5|sha256|cff|ini)", re.I
)
_TABLE_WORD = "labels?|participants|truth|metadata|groups|classes|subjects|phenotypes?|demographics|nodes|vertices"
TABLE_NAMES = re.compile(
    rf"(.*[_-])?({_TABLE_WORD})"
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

# Words for what is said of nodes, edges or graphs in a file beside them.
_PROPERTY_WORD = (
    rf"{_TABLE_WORD}|(ego)?feat(ures?|s|names)?|attr(ibute)?s?|properties|types|circles|cmty|communit(y|ies)"
    "|clusters?|clu|vec|partition|membership|coord(inate)?s?|xyz?|pos(itions)?|names|mapping|idx|info|meta|node"
)
PROPERTY_EXTENSION = re.compile(rf"\.([a-z]+_)?({_PROPERTY_WORD})$", re.I)
PROPERTY_ENDING = re.compile(rf"(?<![a-z])({_PROPERTY_WORD}|graphs)$", re.I)
# Extensions that say that a file is a graph, as those of tables, arrays and documents do not.
GRAPH_EXTENSION = re.compile(
    r"\.(e|edges?|edgelist|el|links|ncol|cites|adj|adjlist|sif|mtx|graph|metis|gr|graphml|gml|gexf|net|paj)$", re.I
)
COLUMNAR_EXTENSION = re.compile(r"\.(parquet|pq|feather|arrow)$", re.I)
# The normalised title of a column that says what each row is about.
KEY_TITLE = re.compile(
    rf"(node|vertex|graph|network|subject|participant|sample|file|region|roi)({KEY}|{NAME})?|id|name"
)

# A table of text is judged by this many rows. A rule of thumb.
SAMPLE_ROWS = 4000
# In a tree, at least about this share of the nodes are parents. Classes of nodes are fewer. A rule of thumb.
MIN_PARENT_SHARE = 0.25
# A first look takes so many lines, if that leaves the table far taller than wide. Rules of thumb.
SCREENING_LINES = 200
MAX_SCREENED_WIDTH = 50
# A Parquet file of up to this size is opened to see whether its first rows list the graphs.
MAX_LISTING_BYTES = 2**20
LISTING_ROWS = 40

# Each look at a file's content costs the driver a read, so only so many lone files and series are looked at.
MAX_LONE_FILES = 200
MAX_SERIES = 60


def find_sidecars(files: Mapping[str, File], paths: PathShapes, excluded: set[str], options: ReadOptions) -> set[str]:
    """The paths in `files` of hidden files, documents, tables of labels or of nodes, and time series.

    `paths` are the keys of `files`. Those in `excluded` count as sidecars too.
    """
    sidecars = excluded | set(paths.where(lambda path: _has_sidecar_name(os.path.basename(path)) or is_hidden(path)))
    sidecars |= _find_descriptions(paths)
    # `analyze` leaves these two together, and its folder may lie among the graphs.
    tables = paths.where(lambda path: os.path.basename(path) == "graphs.csv")
    sidecars |= {path for path in tables if path.removesuffix("graphs.csv") + "report.html" in files}
    if any(map(names_node_table, paths.distinct)):
        sidecars |= find_node_tables(files)
    sidecars |= _find_property_files(files, paths.without(sidecars), options)
    sidecars |= _find_label_tables(files, paths.without(sidecars))
    sidecars |= _find_side_tables(files, paths.without(sidecars), options)
    return sidecars


def _name_of(path: str) -> str:
    """The name that a path would give a graph. A table in parts may have a slash at its end."""
    return strip_extensions(path.rstrip("/"))


def _find_descriptions(paths: PathShapes) -> set[str]:
    """The paths of JSON files that are named like another file, and so describe it, as in BIDS."""
    documents = paths.where(lambda path: path.endswith(".json"))
    if not documents:
        return set()
    name_counts = Counter(map(_name_of, paths.paths))
    return {path for path in documents if name_counts[_name_of(path)] > 1}


def _has_sidecar_name(base_name: str) -> bool:
    if any(pattern.fullmatch(base_name) for pattern in (DOCUMENT_NAMES, DOCUMENT_TYPES, TABLE_NAMES)):
        return True
    return base_name.startswith(("sub-", "atlas-", "tpl-")) and bool(DERIVED_NAMES.fullmatch(base_name))


def _find_property_files(files: Mapping[str, File], paths: PathShapes, options: ReadOptions) -> set[str]:
    """The paths of files that describe the nodes, edges or labels of the graphs beside them.

    An extension such as .feat decides if a graph has the same stem. Any other name only gives a reason to look inside.
    """
    has_graph_stems = any(_graph_stem(shape) is not None for shape in paths.distinct)
    doubtful_paths = paths.where(lambda path: _may_hold_properties(strip_compression(path), has_graph_stems))
    if not doubtful_paths:
        return set()
    graph_stems = {stem for path in paths.paths if (stem := _graph_stem(path)) is not None}
    table_stems = {TABLE_EXTENSION.sub("", strip_compression(path)) for path in paths.paths}
    property_files = set()
    suspects = defaultdict(list)
    for path in doubtful_paths:
        name = strip_compression(path)
        extension = PROPERTY_EXTENSION.search(name)
        stem = name[: extension.start()] if extension else None
        if stem in graph_stems or stem in table_stems:
            property_files.add(path)
        elif ending := _suspect_ending(name, graph_stems):
            suspects[re.sub(r"\d+", "0", ending)].append(path)

    def hold_properties(paths: list[str]) -> bool:
        sample = _first_middle_and_last(paths)
        return 2 * sum(_holds_properties(files[path], options) for path in sample) > len(sample)

    candidates = sorted(suspects.values(), key=len, reverse=True)[:MAX_LONE_FILES]
    verdicts = concurrently(hold_properties, candidates, lambda paths: files[paths[0]].url)
    return property_files | {path for paths in compress(candidates, verdicts) for path in paths}


def _may_hold_properties(name: str, has_graph_stems: bool) -> bool:
    """Whether a name could be that of a file of properties, whatever the stems of the graphs beside it are."""
    if PROPERTY_EXTENSION.search(name):
        return True
    if has_graph_stems:
        return not GRAPH_EXTENSION.search(name)
    return _suspect_ending(name, set()) is not None


def _graph_stem(path: str) -> str | None:
    """What comes before the extension or last word that says that a file is a graph: 'a' of 'a.gml' or 'a_edges.csv'.

    It is None if the name does not say so.
    """
    name = strip_compression(path)
    if extension := GRAPH_EXTENSION.search(name):
        return name[: extension.start()]
    table = parse_table_name(path)
    if table and table.role == "edges":
        return table.graph
    return None


def _suspect_ending(name: str, graph_stems: set[str]) -> str | None:
    """The end of a path from where it suggests a side file, or None if it does not. Like files have like endings."""
    if GRAPH_EXTENSION.search(name) or not (graph_stems or COLUMNAR_EXTENSION.search(name)):
        return None
    folder, slash, base_name = name.rpartition("/")
    folder += slash
    stem = TABLE_EXTENSION.sub("", base_name)
    property_word = PROPERTY_ENDING.search(stem)
    if property_word and (COLUMNAR_EXTENSION.search(name) or folder in graph_stems):
        return base_name[property_word.start() :]
    if not graph_stems:
        return None

    extension = EXTENSION.search(base_name)
    has_known_extension = stem != base_name or (extension and extension[0].lower() in EXTENSIONS)
    for end, character in enumerate(base_name):
        is_named_after_graph = character in SEPARATORS and folder + base_name[:end] in graph_stems
        if is_named_after_graph and (property_word or not has_known_extension):
            return base_name[end:]
    words = list(ROLE_WORD.finditer(stem))
    if words and not any(word["edges"] for word in words):
        return base_name[words[0].start() :]
    return None


def _first_middle_and_last(paths: list[str]) -> list[str]:
    return list(dict.fromkeys([paths[0], paths[len(paths) // 2], paths[-1]]))


def _holds_properties(file: File, options: ReadOptions) -> bool:
    """Whether a file is a table with a row for each node or graph, and no edges."""
    try:
        if COLUMNAR_EXTENSION.search(str(file)):
            titles = column_names(file, options)
            return any(map(_is_key_title, titles)) and not _may_name_edges(titles)
        # Under these options, a graph has a row for each node or subject too.
        if options.parsing.two_mode or options.parsing.triangle:
            return False
        if detect_format(file, options.limits) != "table":
            return False
        return _is_property_text(read_head(file, ReadOptions(limits=options.limits)))
    except InputError:
        return False


def _is_key_title(title: str) -> bool:
    return bool(KEY_TITLE.fullmatch(normalize_name(title)))


def _may_name_edges(titles: list[str]) -> bool:
    """Whether the titles suggest two columns of nodes, or one that holds lists of edges."""
    if any(pair.certain for pair in endpoint_column_pairs(titles)) or any(map(EDGE_ARRAY_NAME.fullmatch, titles)):
        return True
    # 'node_id' and 'node_name' are one thing, but 'user' and 'movie' are two.
    things = {re.sub(rf"({KEY}|{NAME})$", "", normalize_name(titles[i])) for i in entity_columns(titles)}
    return len(things) > 1


def _is_property_text(head: Head) -> bool:
    """Whether a table of text has one row for each node, and beside it values that are not nodes."""
    if head.width < 2:
        return True
    titles = head.rows[0]
    if _may_name_edges(titles):
        return False
    lines = decode(head.block).split("\n", SAMPLE_ROWS)[:-1]
    rows = [split(line, head.delimiter) for line in lines if not head.is_comment(line)]
    pairs = [(row[0], row[1]) for row in rows if len(row) > 1]
    nodes = {node for node, _ in pairs}
    values = {value for _, value in pairs}
    # The head of a large matrix has fewer rows than columns.
    may_be_square = abs(len(pairs) - head.width) <= 1 or (not head.whole and len(pairs) < head.width)
    if len(nodes) < len(pairs) or (may_be_square and head.width > 3):
        return False
    if _is_key_title(titles[0]) and len(nodes & values) <= len(nodes) / 2 and not entity_columns(titles[1:2]):
        return True
    # Trees, rings and stars have one row for each node too, but no row that joins a node to itself.
    if any(node == value for node, value in pairs):
        return True
    is_star = len(values) == 1 and head.width == 2
    return not is_star and len(nodes & values) < MIN_PARENT_SHARE * len(nodes)


def _find_label_tables(files: Mapping[str, File], paths: PathShapes) -> set[str]:
    """The paths of tables that list the graphs around them. Only files that are in no series are looked at."""
    series_of = {shape: re.sub(r"\d+", "0", shape) for shape in paths.distinct}
    series_sizes: Counter[str] = Counter()
    for shape, count in Counter(paths.shapes).items():
        series_sizes[series_of[shape]] += count
    lone_paths = paths.where(lambda shape: series_sizes[series_of[shape]] == 1)
    if not lone_paths:
        return set()
    # The rarest extensions first.
    extension_counts = Counter(os.path.splitext(path)[1] for path in paths.paths)
    lone_paths.sort(key=lambda path: extension_counts[os.path.splitext(path)[1]])
    candidates = lone_paths[:MAX_LONE_FILES]

    ids = {form for path in paths.paths for form in id_forms(_name_of(path))}
    verdicts = concurrently(lambda path: _lists_graphs(files[path], ids), candidates, lambda path: files[path].url)
    return {path for path, lists_graphs in zip(candidates, verdicts, strict=True) if lists_graphs}


def _find_side_tables(files: Mapping[str, File], paths: PathShapes, options: ReadOptions) -> set[str]:
    """The paths of tables of nodes and of time series, provided that other files are left to hold graphs."""
    parsing = options.parsing
    # These options say that tables are graphs, whatever they look like.
    if parsing.triangle or parsing.two_mode or parsing.source_column or parsing.format:
        return set()
    # A subject's own label, as in 'sub-NDAR7K_coords', does not start another series.
    series_of = {shape: re.sub(r"\d+|(?<=sub-)[^_/]+", "0", shape) for shape in paths.distinct}
    if len(set(series_of.values())) < 2:
        return set()
    series = defaultdict(list)
    for path, shape in zip(paths.paths, paths.shapes, strict=True):
        series[series_of[shape]].append(path)
    # Files that are in no series are grouped by the last word of their names.
    groups: dict[str, list[str]] = defaultdict(list)
    for key, members in series.items():
        if len(members) == 1:
            key = re.split(r"[_/-]", key)[-1]
        groups[key] += members

    def are_side_tables(paths: list[str]) -> bool:
        return all(_is_side_table(files[path], options) for path in _first_middle_and_last(paths))

    # The longest series first, and then the smallest files.
    candidates = sorted(groups.values(), key=lambda paths: (-len(paths), files[paths[0]].size))[:MAX_SERIES]
    verdicts = concurrently(are_side_tables, candidates, lambda paths: files[paths[0]].url)
    side_tables = {path for paths in compress(candidates, verdicts) for path in paths}
    if len(side_tables) == len(paths.paths):
        return set()
    return side_tables


def _is_side_table(file: File, options: ReadOptions) -> bool:
    """Whether a file's first rows look like properties of nodes or a time series."""
    # Options that name the graphs' columns would not fit a side table.
    default_options = ReadOptions(limits=options.limits)
    try:
        format_name = detect_format(file, default_options.limits)
        if format_name in ARROW_FORMATS:
            return is_arrow_side_table(file, format_name, default_options)
        if format_name != "table":
            return False
        head = read_head(file, default_options)
    except InputError:
        return False
    # Planning is slow on prose and logs, which a few lines are enough to rule out.
    *first_lines, rest = head.block.split(b"\n", SCREENING_LINES)
    if rest and head.width <= MAX_SCREENED_WIDTH and len(head.comments) < SCREENING_LINES / 2:
        top = Head(b"\n".join([*first_lines, b""]), default_options.parsing)
        if not _plans_as_side_table(file, top, default_options):
            return False
    return _plans_as_side_table(file, head, default_options)


def _plans_as_side_table(file: File, head: Head, options: ReadOptions) -> bool:
    try:
        plan_of_top(file, head, options)
    except SideTableError:
        return True
    except InputError:
        pass
    return False


def _lists_graphs(file: File, ids: set[str]) -> bool:
    """Whether the file's first column names the graphs around it, one a row."""
    try:
        column = _first_column(file)
    except InputError:
        return False
    matches = [value for value in column if value in ids or os.path.splitext(value)[0] in ids]
    has_repeats = len(set(matches)) < len(matches)
    if has_repeats or len(matches) < max(2, len(column) / 2):
        return False
    # Short or numeric names could as well be nodes, unless a header says otherwise.
    if ID_TITLES.fullmatch(column[0].lower()):
        return True
    return all(len(value) > 1 and not value.isdecimal() for value in matches)


def _first_column(file: File) -> list[str]:
    """The top of a table's first column, with its title. It is empty for a large Parquet or Feather file."""
    options = ReadOptions()
    if not COLUMNAR_EXTENSION.search(str(file)):
        return [row[0] for row in read_head(file, options).rows if row]
    if file.size > MAX_LISTING_BYTES or (format_name := detect_format(file, options.limits)) not in ARROW_FORMATS:
        return []
    from graphon_dask.readers.edges.arrow_parts import ArrowPart

    titles = column_names(file, options)
    if not titles or _may_name_edges(titles):
        return []
    rows = ArrowPart(file, format_name, options.limits).sample(titles[:1], LISTING_ROWS)
    return [titles[0], *(row[0] for row in rows)]
