"""Finding the files that together hold one published graph or collection."""

import os
import posixpath
import re

from graphon_dask.errors import InputError
from graphon_dask.options.paths import is_url
from graphon_dask.readers.sources.files import File, Source, stat_file
from graphon_dask.readers.sources.names import ARCHIVES, less_extensions

# Each format's files: those that are read, edges first, and then any that only mark the format.
PARTS = {
    "ogb": (("edge.csv", "num-node-list.csv", "num-edge-list.csv"), ()),
    "netzschleuder": (("edges.csv", "nodes.csv"), ("gprops.csv",)),
}
EDGE_FILE = re.compile(r"(?:(.*)/)?(edges?\.csv)(\.gz|\.bz2|\.xz|\.zst)?")
OGB_FILES = re.compile(r"(raw|split|mapping|processed)/.*|RELEASE_v\d+\.txt")


def bundle_format(source: Source) -> str | None:
    if len(source.files) == 1:
        return None
    second = posixpath.basename(str(source.files[1]))
    return next((name for name, (read, _) in PARTS.items() if second.startswith(read[1])), "tu")


def take_bundles(files: dict[str, File], given: str, single: bool) -> list[Source]:
    """Remove the files of OGB and Netzschleuder folders from `files`, and return a source for each folder."""
    sources = []
    for path in list(files):
        if path not in files or not (match := EDGE_FILE.fullmatch(path)):
            continue
        folder, packing = match[1] or "", match[3] or ""
        kind = "ogb" if match[2] == "edge.csv" else "netzschleuder"
        read, marks = PARTS[kind]
        found = [_sibling(files, path, name + packing, single) for name in (*read, *marks)]
        if kind == "ogb" and any(found[1:]) and not all(found):
            raise InputError(
                f"has {path} but not both of OGB's num-node-list and num-edge-list beside it. Give the whole folder; "
                "a heterogeneous graph must be converted to an edge list."
            )
        if not all(found):
            continue
        in_raw = kind == "ogb" and posixpath.basename(folder) == "raw"
        top = posixpath.dirname(folder) if in_raw else folder
        for other in [other for other in files if other.startswith(f"{top}/" if top else "")]:
            below = other[len(top) :].lstrip("/")
            ours = below.removesuffix(packing) in (*read, *marks)
            if ours or (kind == "ogb" and (OGB_FILES.fullmatch(below) if in_raw else "/" not in below)):
                del files[other]
        name = less_extensions(top) or _name_of_input(given, single)
        sources.append(Source(name, tuple(filter(None, found[: len(read)]))))
    return sources


def _sibling(files: dict[str, File], path: str, name: str, single: bool) -> File | None:
    beside = os.path.join(os.path.dirname(files[path].url), name)
    if single and not is_url(beside) and os.path.isfile(beside):
        return stat_file(beside)
    return files.get(posixpath.join(posixpath.dirname(path), name))


def _name_of_input(given: str, single: bool) -> str:
    """Every such folder has the same files, so its own name is the graph's."""
    parts = [part for part in given.split("/")[: -1 if single else None] if part and not re.search(r"[*?]", part)]
    name = parts[-2] if parts[-1:] == ["raw"] and len(parts) > 1 else (parts or ["edges"])[-1]
    return less_extensions(ARCHIVES.sub("", name))
