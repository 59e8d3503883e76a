"""Finding bundles: the files that together hold one published graph or collection (TU, OGB, Netzschleuder).

`files` maps each path below one of the user's inputs to its file. `is_single_file` says that this input is one file,
in which case the rest of its bundle is looked for beside it on the disk.
"""

import os
import posixpath
import re
from typing import NamedTuple

from graphon_dask.errors import InputError
from graphon_dask.options.paths import is_url
from graphon_dask.readers.sources.files import File, Source, stat_file
from graphon_dask.readers.sources.names import ARCHIVES, is_hidden, strip_extensions


class BundleFiles(NamedTuple):
    """The names of a bundle's files: those that are read, edges first, and those that only mark the format."""

    data: tuple[str, ...]
    markers: tuple[str, ...] = ()


CSV_BUNDLES = {
    "ogb": BundleFiles(data=("edge.csv", "num-node-list.csv", "num-edge-list.csv")),
    "netzschleuder": BundleFiles(data=("edges.csv", "nodes.csv"), markers=("gprops.csv",)),
}
EDGE_FILE = re.compile(r"(?:(?P<folder>.*)/)?(?P<name>edges?\.csv)(?P<compression>\.gz|\.bz2|\.xz|\.zst)?")
OGB_FILES = re.compile(r"(raw|split|mapping|processed)/.*|RELEASE_v\d+\.txt")
TU_EDGES = re.compile(r"(?P<prefix>.*)_A(?P<extension>\.txt(?:\.gz|\.bz2|\.xz|\.zst)?)")
TU_PARTS = re.compile(
    r"(?P<prefix>.*)_(?P<part>graph_indicator|(?:graph|node|edge)_(?:labels|attributes)|info|label_readme)\.txt.*"
)


def bundle_format(source: Source) -> str | None:
    """The format of a bundle ("tu", "ogb" or "netzschleuder"), or None if it is a file or a table."""
    if len(source.files) == 1 or source.files[0].table or source.files[-1].lists_nodes:
        return None
    second_name = posixpath.basename(str(source.files[1]))
    for format_name, bundle in CSV_BUNDLES.items():
        if second_name.startswith(bundle.data[1]):
            return format_name
    return "tu"


def may_mark_bundle(path: str) -> bool:
    """Whether a path is named like a file by which a bundle is known."""
    return any(pattern.fullmatch(path) for pattern in (TU_EDGES, TU_PARTS, EDGE_FILE))


def take_tu_bundles(files: dict[str, File], is_single_file: bool) -> list[Source]:
    """Remove the files of TU collections from `files`, and return a source for each collection."""
    sources = []
    prefixes = set()
    for path, file in list(files.items()):
        match = TU_EDGES.fullmatch(path)
        if not match or is_hidden(path):
            continue
        prefix, extension = match.group("prefix", "extension")
        indicator_ending = f"_graph_indicator{extension}"
        indicator = files.get(prefix + indicator_ending)
        if is_single_file:
            indicator = _file_on_disk(file.url[: -len(f"_A{extension}")] + indicator_ending) or indicator
        if indicator:
            sources.append(Source(_tu_name(prefix), (file, indicator)))
            prefixes.add(prefix)
            del files[path]
    _remove_tu_parts(files, prefixes)
    return sources


def _tu_name(prefix: str) -> str:
    """A TU collection's name. One in a folder or archive of its own name is named once: 'MUTAG', not 'MUTAG/MUTAG'."""
    parts = prefix.split("/")
    while len(parts) > 1 and parts[-2] == parts[-1]:
        parts.pop()
    return "/".join(parts)


def _remove_tu_parts(files: dict[str, File], prefixes: set[str]) -> None:
    """Remove the other files of the TU collections with these prefixes, and refuse an incomplete collection."""
    for path in list(files):
        match = TU_PARTS.fullmatch(path)
        if not match:
            continue
        prefix = match["prefix"]
        if prefix in prefixes:
            del files[path]
        elif not is_hidden(path) and (match["part"] == "graph_indicator" or f"{prefix}_A.txt" in files):
            raise InputError(
                f"has {path} but not both of {prefix}_A.txt and {prefix}_graph_indicator.txt, which a TU "
                "collection needs. Give the whole folder or zip."
            )


def take_csv_bundles(files: dict[str, File], input_path: str, is_single_file: bool) -> list[Source]:
    """Remove the files of OGB and Netzschleuder folders from `files`, and return a source for each folder."""
    sources = []
    for path in list(files):
        match = EDGE_FILE.fullmatch(path)
        if not match or path not in files:
            continue
        compression = match["compression"] or ""
        is_ogb = match["name"] == "edge.csv"
        bundle = CSV_BUNDLES["ogb" if is_ogb else "netzschleuder"]
        names = bundle.data + bundle.markers
        siblings = [_sibling(files, path, name + compression, is_single_file) for name in names]
        if not all(siblings):
            if is_ogb and any(siblings[1:]):
                raise InputError(
                    f"has {path} but not both of OGB's num-node-list and num-edge-list beside it. Give the whole "
                    "folder; a heterogeneous graph must be converted to an edge list."
                )
            continue

        root = match["folder"] or ""
        # A whole OGB download has its edges in 'raw', with other folders beside that.
        is_ogb_download = is_ogb and posixpath.basename(root) == "raw"
        if is_ogb_download:
            root = posixpath.dirname(root)
        for other_path, relative_path in _paths_below(root, files):
            in_bundle = relative_path.removesuffix(compression) in names
            if is_ogb_download:
                in_bundle = in_bundle or bool(OGB_FILES.fullmatch(relative_path))
            elif is_ogb:
                in_bundle = in_bundle or "/" not in relative_path
            if in_bundle:
                del files[other_path]
        name = strip_extensions(root) or _name_of_input(input_path, is_single_file)
        sources.append(Source(name, tuple(filter(None, siblings[: len(bundle.data)]))))
    return sources


def _paths_below(folder: str, files: dict[str, File]) -> list[tuple[str, str]]:
    """Each path in `files` that lies below the folder, with the same path relative to the folder."""
    prefix = f"{folder}/" if folder else ""
    return [(path, path[len(folder) :].lstrip("/")) for path in files if path.startswith(prefix)]


def _sibling(files: dict[str, File], path: str, name: str, is_single_file: bool) -> File | None:
    """The file called `name` in the same folder as `path`, if there is one."""
    listed = files.get(posixpath.join(posixpath.dirname(path), name))
    if is_single_file:
        return _file_on_disk(os.path.join(os.path.dirname(files[path].url), name)) or listed
    return listed


def _file_on_disk(path: str) -> File | None:
    if not is_url(path) and os.path.isfile(path):
        return stat_file(path)
    return None


def _name_of_input(input_path: str, is_single_file: bool) -> str:
    """Name a bundle after the folder or archive that the user gave, since its files have the same names in all."""
    parts = input_path.split("/")
    if is_single_file:
        parts.pop()
    folders = [part for part in parts if part and not re.search(r"[*?]", part)]
    if len(folders) > 1 and folders[-1] == "raw":
        folders.pop()
    name = folders[-1] if folders else "edges"
    return strip_extensions(ARCHIVES.sub("", name))
