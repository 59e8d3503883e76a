"""Tables in parts, as Dask, Spark, DuckDB, pyarrow and polars write them.

A writer gives its parts names of its own, and may put them in `key=value` folders, whose keys are columns.
"""

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from urllib.parse import unquote

from graphon_dask.errors import InputError
from graphon_dask.graphs.headers import GRAPH, graph_column_names, normalize_name
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.sources.files import File, Source
from graphon_dask.readers.sources.names import ARCHIVES, is_hidden, natural_key
from graphon_dask.readers.sources.node_files import TABLE_EXTENSION, strip_compression
from graphon_dask.readers.sources.peek import column_names, parquet_writer

_ENDING = (
    r"(\.(snappy|gz|zstd?|lz4(raw|hadoop)?|br|zlib|bz2|xz|c\d+|parquet|pq|orc|arrow|feather|ipc|csv|tsv|txt|json))*"
)
_HEX = r"[0-9a-f]{32}"
_UUID = r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}"
# Names that only a writer of parts gives: Dask's two, Spark's and Hadoop's, pyarrow's, DuckDB's, and Hive's.
PART_NAME = re.compile(
    rf"(part\.\d+|\d+\.part|part-([mr]-)?\d{{5}}(-.*)?|{_HEX}-\d+|data_{_UUID}){_ENDING}|000\d{{3}}_\d(\.gz)?"
)
# Names that a person might give too, by their writers. Those with a number count from 0.
POSSIBLE_PART_NAMES = {
    "pyarrow": re.compile(rf"part-(?P<number>\d+){_ENDING}"),
    "DuckDB": re.compile(rf"(data_(?P<number>\d+)|{_UUID}){_ENDING}"),
    "Polars": re.compile(rf"(?P<number>[0-9a-f]{{8}}){_ENDING}"),
}
# What a writer leaves beside the parts, and the folder in which Spark keeps those that are unfinished.
MARKER = re.compile(r"(.*/)?(_SUCCESS|_(common_)?metadata|_(started|committed)_\w+|\..*\.crc|_temporary/.*)", re.S)
# The logs of tables whose folders also keep parts that were deleted or replaced.
TABLE_LOGS = {
    "Delta Lake": re.compile(r"(?P<table>.*/|)_delta_log/.*", re.S),
    "Iceberg": re.compile(r"(?P<table>.*/|)metadata/[^/]*\.metadata\.json", re.S),
}
KEY_FOLDER = re.compile(r"([^=]+)=(.*)", re.S)
# The value in the folder of the rows that have none for its key.
MISSING_KEY = "__HIVE_DEFAULT_PARTITION__"


def _split_at_keys(folder: str) -> tuple[str, list[tuple[str, str]]]:
    """Split a folder's path into that of its table, and the `key=value` folders at its end."""
    keys: list[tuple[str, str]] = []
    while match := KEY_FOLDER.fullmatch(posixpath.basename(folder)):
        keys.insert(0, (unquote(match[1]), unquote(match[2])))
        folder = posixpath.dirname(folder)
    return folder, keys


def folder_keys(file: File) -> dict[str, str]:
    """The columns that a part's folders give to all its rows. A file that is no part has none."""
    return dict(_split_at_keys(posixpath.dirname(str(file)))[1]) if file.table else {}


def keys_of_source(file: File) -> list[str]:
    """The keys that `split_by_keys` has used to name the source of this part."""
    return [key for key, _ in _split_at_keys(file.table)[1]]


def as_part(file: File) -> File:
    """Mark a file as a part of the table in its folder."""
    return replace(file, table=_split_at_keys(posixpath.dirname(str(file)))[0])


def may_mark_table(shape: str) -> bool:
    """Whether any path of this shape (see `PathShapes`) could be a part of a table, or lie beside the parts."""
    if "=" in shape or any(pattern.fullmatch(shape) for pattern in (MARKER, *TABLE_LOGS.values())):
        return True
    name = posixpath.basename(shape)
    return any(pattern.fullmatch(name) for pattern in (PART_NAME, *POSSIBLE_PART_NAMES.values()))


def refuse_logged_tables(paths: Iterable[str]) -> None:
    """Refuse a table whose log, and not its folder, says which parts it has."""
    for path in paths:
        if "_delta_log/" not in path and not path.endswith(".metadata.json"):
            continue
        for name, log_file in TABLE_LOGS.items():
            if match := log_file.fullmatch(path):
                raise InputError(
                    f"{match['table'] or 'it '}is a table in the {name} format, which keeps deleted rows in its files. "
                    "Export it as plain Parquet."
                )


def find_parts(files: dict[str, File], options: ReadOptions) -> tuple[list[str], list[str]]:
    """Return the paths that are parts of tables, and the paths that only may be."""
    if options.parts:
        return (list(files) if options.parts == "join" else []), []
    paths_in = defaultdict(list)
    for path, file in files.items():
        if not is_hidden(path):
            paths_in[posixpath.dirname(str(file))].append(path)
    parts = []
    unsure = []
    for folder, paths in paths_in.items():
        keys = [key for key, _ in _split_at_keys(folder)[1]]
        sure, possible = _parts_in_folder({path: files[path] for path in paths}, keys, options)
        parts += sure
        if len(possible) > 1:
            unsure += possible
    return parts, unsure


def _parts_in_folder(files: dict[str, File], keys: list[str], options: ReadOptions) -> tuple[list[str], list[str]]:
    """Sort out the parts and the possible parts among the files of one folder, below folders of these keys."""
    names = {path: posixpath.basename(path) for path in files}
    tables = [path for path, name in names.items() if keys and TABLE_EXTENSION.search(strip_compression(name))]
    wanted = graph_column_names(options.parsing.graph_column or "none", keys)
    parts = [path for path, name in names.items() if PART_NAME.fullmatch(name)]
    if set(wanted) & set(keys):
        return sorted({*parts, *tables}), []

    possible: list[str] = []
    for writer, pattern in POSSIBLE_PART_NAMES.items():
        number_of = {
            path: int(match["number"] or "0", 16)
            for path, name in names.items()
            if (match := pattern.fullmatch(name)) and not PART_NAME.fullmatch(name)
        }
        if 0 not in number_of.values():
            continue
        first = files[min(number_of, key=number_of.__getitem__)]
        is_numbered = not re.match(_UUID, posixpath.basename(str(first)))
        # Only pyarrow's name is rare enough to go by anywhere. A Parquet file names its writer.
        is_writers = writer == "pyarrow" or bool(keys and is_numbered)
        if is_writers or ((keys or is_numbered) and parquet_writer(first, options.limits).startswith(writer)):
            parts += number_of
        elif keys or is_numbered:
            possible += number_of
    names_graphs = any(GRAPH.fullmatch(normalize_name(key)) for key in keys)
    possible += [path for path in tables if names_graphs or names[path].endswith((".parquet", ".orc"))]
    return parts, sorted(set(possible) - set(parts))


def group_parts(files: dict[str, File], paths: Iterable[str]) -> dict[str, list[File]]:
    """Group the parts at these paths by their tables' paths. A table that is the input itself has its folder's name."""
    tables = defaultdict(list)
    for path in sorted(paths, key=natural_key):
        part = as_part(files[path])
        table_path = _split_at_keys(posixpath.dirname(path))[0]
        tables[table_path or ARCHIVES.sub("", posixpath.basename(part.table))].append(part)
    return tables


def split_by_keys(table: Source, options: ReadOptions) -> list[Source]:
    """Split a table whose folders say which graph a row is in, into a source for each graph. Return any other whole."""
    if not table.files[0].table:
        return [table]
    keys_of_parts = [folder_keys(file) for file in table.edge_files]
    for file, keys in zip(table.edge_files, keys_of_parts, strict=True):
        if keys.keys() != keys_of_parts[0].keys():
            raise InputError(
                f"{file} and {table.files[0]} lie in folders of different keys, so they are no parts of one table. "
                "Move one away, or pass --parts separate."
            )
    if not keys_of_parts[0] or table.node_files:
        return [table]
    graph_keys = _graph_keys(list(keys_of_parts[0]), table, options)
    if not graph_keys:
        return [table]

    parts_by_values = defaultdict(list)
    for file, keys in zip(table.files, keys_of_parts, strict=True):
        parts_by_values[tuple(keys[key] for key in graph_keys)].append(file)
    sources = []
    for values, parts in parts_by_values.items():
        if MISSING_KEY in values:
            raise InputError(f"{parts[0]}: its rows have no value that says which graph. Remove that folder.")
        folders = [f"{_escaped(key)}={_escaped(value)}" for key, value in zip(graph_keys, values, strict=True)]
        location = "/".join([table.location, *folders])
        sources.append(Source("/".join([table.name, *values]), tuple(replace(part, table=location) for part in parts)))
    return sources


def _escaped(text: str) -> str:
    return text.replace("%", "%25").replace("/", "%2F").replace("=", "%3D")


def _graph_keys(keys: list[str], table: Source, options: ReadOptions) -> list[str]:
    """The keys that say which graph, or none if a column in the files does, or if all the rows are one graph."""
    wanted = options.parsing.graph_column
    key_named = {normalize_name(key): key for key in keys}
    if wanted:
        names = [normalize_name(name) for name in graph_column_names(wanted, keys)]
        return [key_named[name] for name in names] if key_named.keys() >= set(names) else []
    if not any(GRAPH.fullmatch(name) for name in key_named):
        first = next((file for file in table.files if file.size), table.files[0])
        if any(GRAPH.fullmatch(normalize_name(name)) for name in column_names(first, options)):
            return []
    return default_graph_keys(keys)


def default_graph_keys(keys: list[str]) -> list[str]:
    """The keys that say which graph if nothing else does: one that is named so, or else all of them."""
    return [key for key in keys if GRAPH.fullmatch(normalize_name(key))][:1] or keys
