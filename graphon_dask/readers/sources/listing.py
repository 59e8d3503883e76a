"""List the files in a folder or pattern, on a disk or at a URL. A listing is either complete or an error."""

import errno
import glob
import os
import posixpath
import re
import stat
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable
from fnmatch import fnmatchcase
from functools import cache, partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from graphon_dask.errors import InputError, with_retries
from graphon_dask.options.paths import is_url
from graphon_dask.readers.sources.columns import FileColumns
from graphon_dask.readers.sources.files import errors_located_at, local_file, local_stamp, stat_file
from graphon_dask.readers.sources.remote import concurrently, filesystem, is_object_store, url_info

# What shows that a folder is a store, and so holds no graphs. A job that has yet to commit has only its lock.
STORE_MARKS = ("zarr.json", ".zgroup", "lock/file", "lock/owner", "lock/pulse")
_STORE_MARK_NAMES = {mark.partition("/")[0] for mark in STORE_MARKS}
_STORE_MARK_PATH = re.compile(rf"(?P<store>.*/|)(?:{'|'.join(map(re.escape, STORE_MARKS))})", re.S)
# The errors of `os.stat` that are the fault of the path, and not of the disk.
_BAD_PATH_ERRORS = (errno.ENOENT, errno.ENOTDIR, errno.ELOOP, errno.EACCES, errno.EINVAL, errno.ENAMETOOLONG)
NO_FILE = -1

# fsspec's `info` on files and folders, by their paths below the input.
Infos = dict[str, dict[str, Any]]


class Listing(NamedTuple):
    """The files of one input, by their paths below that input."""

    files: FileColumns
    # Whether the input names one file, and not a folder or a pattern.
    is_single_file: bool = False


class FileStats(NamedTuple):
    """The sizes and stamps of local files. A broken link has no stamp, and a pipe or device has the size `NO_FILE`."""

    sizes: np.ndarray
    stamps: list[str]


# Does what `stat_files` does, perhaps on the workers.
StatFiles = Callable[[list[str]], FileStats]


def stat_files(paths: list[str]) -> FileStats:
    """Look up the sizes and stamps of local files."""
    sizes = []
    stamps = []
    for status in map(_stat_or_none, paths):
        if status is None:
            sizes.append(0)
            stamps.append("")
        else:
            sizes.append(status.st_size if stat.S_ISREG(status.st_mode) else NO_FILE)
            stamps.append(local_stamp(status))
    return FileStats(np.array(sizes, np.int64), stamps)


def list_files(path: str, look_up: StatFiles = stat_files) -> Listing:
    """List the files at a path, pattern or URL, leaving out stores."""
    listing = _list_url(path) if is_url(path) else _list_local(path, look_up)
    if listing is None:
        raise InputError("no such file or folder, and no file matches it as a pattern. Check the path.")
    return listing


def _list_local(path: str, look_up: StatFiles) -> Listing | None:
    """List a local file or folder, or else the matches of `path` as a pattern. None if there is nothing."""
    status = _stat_or_none(path)
    if status is None:
        matches = glob.glob(path, recursive=True)
        if not matches:
            return None
        root = _glob_root(path)
        return Listing(_local_files(_outside_stores(matches, root), root, look_up))
    if stat.S_ISDIR(status.st_mode):
        return Listing(_local_files([path], path, look_up))
    if not stat.S_ISREG(status.st_mode):
        raise InputError("is a pipe or device, which workers cannot read again. Save it to a file.")
    return Listing(FileColumns.of({os.path.basename(path): local_file(path, status)}), is_single_file=True)


def _glob_root(pattern: str) -> str:
    """The folder that holds a pattern's first wildcard."""
    return os.path.dirname(re.split(r"[*?[]", pattern)[0])


def _stat_or_none(path: str) -> os.stat_result | None:
    """`os.stat`, or None if the path leads nowhere. Unlike `os.path.exists`, it does not hide a fault of the disk."""
    try:
        return os.stat(path)
    except ValueError:
        return None
    except OSError as error:
        if error.errno in _BAD_PATH_ERRORS:
            return None
        raise


def _is_store(folder: str) -> bool:
    return any(os.path.lexists(os.path.join(folder, mark)) for mark in STORE_MARKS)


def _outside_stores(paths: list[str], root: str) -> list[str]:
    """The paths that are not inside a store below `root`."""

    @cache
    def in_store(folder: str) -> bool:
        if len(folder) <= len(root):
            return False
        return _is_store(folder) or in_store(os.path.dirname(folder))

    return [path for path in paths if not in_store(os.path.dirname(path))]


def _local_files(tops: list[str], root: str, look_up: StatFiles) -> FileColumns:
    """List the files at or below `tops`, by their paths below `root`."""
    urls = _walk_local(tops)
    if len(tops) > 1:
        # A pattern may match both a folder and its files.
        urls = list(dict.fromkeys(urls))
    # A broken link is listed, so that reading it fails like any other unreadable file.
    sizes, stamps = look_up(urls)
    is_file = sizes != NO_FILE
    if not is_file.all():
        urls = list(compress(urls, is_file))
        stamps = list(compress(stamps, is_file))
    start = len(os.path.join(root, ""))
    paths = [url[start:] for url in urls]
    if os.sep != "/":
        paths = [path.replace(os.sep, "/") for path in paths]
    return FileColumns(paths, urls, sizes[is_file], stamps)


def _walk_local(tops: list[str]) -> list[str]:
    """List all but the folders at or below `tops`, in order, with each folder's content in its place.

    Stores are skipped. So are hidden folders, unless they are among `tops`.
    """
    found: list[str] = []
    visited: set[str] = set()
    # Each entry is a folder to list, or the files between two folders.
    pending = _split_at_folders(sorted(tops), set(filter(_is_folder, tops)))[::-1]
    while pending:
        entry = pending.pop()
        if isinstance(entry, list):
            found += entry
        # Links may lead in a circle.
        elif (real_path := os.path.realpath(entry)) not in visited:
            visited.add(real_path)
            pending += _folder_content(entry)[::-1]
    return found


def _folder_content(folder: str) -> list[str | list[str]]:
    """List a folder as `_split_at_folders` does, without its hidden folders. A store has no content."""
    paths = []
    folders = set()
    with errors_located_at(folder), os.scandir(folder) as entries:
        for entry in entries:
            # The listing itself tells a plain file, which then costs no system call.
            if not entry.is_file(follow_symlinks=False) and _is_folder(entry.path):
                if entry.name.startswith("."):
                    continue
                folders.add(entry.path)
            paths.append(entry.path)
    has_mark = any(os.path.join(folder, name) in paths for name in _STORE_MARK_NAMES)
    if has_mark and _is_store(folder):
        return []
    return _split_at_folders(sorted(paths), folders)


def _split_at_folders(paths: list[str], folders: set[str]) -> list[str | list[str]]:
    """Cut sorted paths into the folders among them, and the lists of files between those."""
    pieces: list[str | list[str]] = []
    start = 0
    for folder in sorted(folders):
        place = bisect_left(paths, folder)
        pieces += [paths[start:place], folder]
        start = bisect_right(paths, folder)
    return [*pieces, paths[start:]]


def _is_folder(path: str) -> bool:
    status = _stat_or_none(path)
    return status is not None and stat.S_ISDIR(status.st_mode)


def _list_url(url: str) -> Listing | None:
    """List the file, folder or pattern at a URL. None if there is nothing."""
    fs, path = filesystem(url)
    try:
        info = url_info(url)
    except FileNotFoundError:
        info = {}
    as_single_file = None
    if info.get("type") == "file":
        as_single_file = Listing(FileColumns.of({posixpath.basename(path): stat_file(url, info)}), is_single_file=True)
        # Some tools mark a folder by an empty object of its name.
        may_mark_folder = info.get("size") == 0 and is_object_store(url)
        if not may_mark_folder:
            return as_single_file

    is_pattern = not info and glob.has_magic(path)
    root = (_glob_root(path) if is_pattern else path).rstrip("/")
    pattern = path[len(root) :].lstrip("/")
    # The URL is cut and extended as text, since only it has the host or account.
    root_url = url.removesuffix(pattern).rstrip("/")
    if is_object_store(url) and (not pattern or "**" in pattern):
        infos = _by_relative_path(root, with_retries(url, partial(fs.find, root, detail=True)).values())
    else:
        infos = _walk_url(root_url, root, pattern)
    names = _plain_files(infos)
    if pattern:
        from fsspec.utils import glob_translate

        names = list(filter(re.compile(glob_translate(pattern)).match, names))
    if not names and as_single_file is not None:
        return as_single_file
    if not names and not info:
        return None
    return Listing(FileColumns.of({name: stat_file(f"{root_url}/{name}", infos[name]) for name in names}))


def _by_relative_path(root: str, infos: Iterable[dict[str, Any]]) -> Infos:
    """Key fsspec's infos by their paths below `root`. Some servers put a slash in front of a path, and some do not."""
    root = root.lstrip("/")
    prefix = f"{root}/" if root else ""
    by_path = {}
    for info in filter(None, infos):
        path = info["name"].lstrip("/")
        if path.startswith(prefix) and path != prefix:
            by_path[path.removeprefix(prefix)] = info
    return by_path


def _walk_url(root_url: str, root: str, pattern: str) -> Infos:
    """List a remote folder a level at a time, entering only the folders that the pattern allows.

    fsspec's own walk is not used, since it leaves out a folder that it fails to list.
    """
    pattern_parts = pattern.split("/") if pattern else ["**"]

    def list_folder(folder: str) -> Infos:
        fs, path = filesystem(f"{root_url}/{folder}")
        try:
            entries = _by_relative_path(root, with_retries(root_url, partial(fs.ls, path, detail=True)))
        except FileNotFoundError:
            return {}
        return {name: info for name, info in entries.items() if name.startswith(folder) and name != folder}

    infos: Infos = {}
    folders = [""]
    depth = 0
    while folders:
        level: Infos = {}
        for entries in concurrently(list_folder, folders, lambda _: root_url):
            level |= entries
        infos |= level
        subfolders = {name.rstrip("/") + "/" for name, info in level.items() if info["type"] == "directory"}
        folders = [folder for folder in sorted(subfolders) if _may_hold_matches(folder, pattern_parts, depth)]
        depth += 1
    return infos


def _may_hold_matches(folder: str, pattern_parts: list[str], depth: int) -> bool:
    """Whether files below a folder, which ends in '/' and has `depth` folders above it, could match the pattern."""
    if any("**" in part for part in pattern_parts[: depth + 1]):
        return True
    pattern_goes_deeper = depth + 1 < len(pattern_parts)
    return pattern_goes_deeper and fnmatchcase(folder.split("/")[-2], pattern_parts[depth])


def _plain_files(infos: Infos) -> list[str]:
    """The sorted paths of the files, leaving out stores and the empty objects that stand for folders."""
    stores = tuple(match["store"] for match in map(_STORE_MARK_PATH.fullmatch, infos) if match)
    folders = {name[: slash.start()] for name in infos for slash in re.finditer("/", name)}
    names = []
    for name, info in sorted(infos.items()):
        marks_folder = name.endswith(("/", "_$folder$")) or (name in folders and not info.get("size"))
        if info["type"] == "file" and not name.startswith(stores) and not marks_folder:
            names.append(name)
    return names
