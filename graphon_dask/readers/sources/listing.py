"""The files in a folder or pattern, on a disk or at a URL. A listing is whole, or it fails."""

import errno
import glob
import os
import posixpath
import re
import stat
from collections.abc import Collection, Iterable, Iterator
from fnmatch import fnmatchcase
from functools import cache, partial
from typing import Any

from graphon_dask.errors import InputError, retried
from graphon_dask.options.paths import is_url
from graphon_dask.readers.sources.files import File, errors_located_at, local_file, stat_file
from graphon_dask.readers.sources.remote import concurrently, filesystem, is_object_store, url_info

# What shows that a folder is a store, and so holds no graphs. A job that has yet to commit has only its lock.
STORE_MARKS = ("zarr.json", ".zgroup", "lock/file", "lock/owner", "lock/pulse")
_IN_STORE = re.compile(rf"(.*/|)(?:{'|'.join(map(re.escape, STORE_MARKS))})", re.S)

# Each file with its path below the input.
Listed = list[tuple[str, File]]
Infos = dict[str, dict[str, Any]]


def list_files(path: str) -> tuple[Listed, bool]:
    """The files at a path, and whether the path is one file."""
    if is_url(path):
        if found := _at_url(path):
            return found
    elif status := _status(path):
        if stat.S_ISDIR(status.st_mode):
            return list(_local_files([path], path)), False
        if not stat.S_ISREG(status.st_mode):
            raise InputError("is a pipe or device, which workers cannot read again. Save it to a file.")
        return [(os.path.basename(path), local_file(path, status))], True
    elif matches := glob.glob(path, recursive=True):
        root = _glob_root(path)
        return list(_local_files(_outside_stores(matches, root), root)), False
    raise InputError("no such file or folder, and no file matches it as a pattern. Check the path.")


def _glob_root(pattern: str) -> str:
    return os.path.dirname(re.split(r"[*?[]", pattern)[0])


def _status(path: str) -> os.stat_result | None:
    """None if nothing can be reached there. Unlike `os.path.exists`, it does not hide a fault of the disk."""
    try:
        return os.stat(path)
    except ValueError:
        return None
    except OSError as error:
        if error.errno in (errno.ENOENT, errno.ENOTDIR, errno.ELOOP, errno.EACCES, errno.EINVAL, errno.ENAMETOOLONG):
            return None
        raise


def _is_store(folder: str, entries: Collection[str]) -> bool:
    marks = (mark for mark in STORE_MARKS if mark.partition("/")[0] in entries)
    return any(os.path.lexists(os.path.join(folder, mark)) for mark in marks)


def _outside_stores(paths: list[str], root: str) -> list[str]:
    @cache
    def in_store(folder: str) -> bool:
        is_below = len(folder) > len(root)
        return is_below and (_is_store(folder, ("zarr.json", ".zgroup", "lock")) or in_store(os.path.dirname(folder)))

    return [path for path in paths if not in_store(os.path.dirname(path))]


def _local_files(paths: Iterable[str], root: str) -> Iterator[tuple[str, File]]:
    visited: set[str] = set()
    pending = [(path, True) for path in sorted(paths, reverse=True)]
    while pending:
        path, is_named = pending.pop()
        status = _status(path)
        if status is None or stat.S_ISREG(status.st_mode):
            # A broken link is listed, so that reading it fails like any other unreadable file.
            file = File(path, 0, "") if status is None else local_file(path, status)
            yield path[len(root) :].replace(os.sep, "/").lstrip("/"), file
        elif stat.S_ISDIR(status.st_mode) and (is_named or not os.path.basename(path).startswith(".")):
            # Links may lead in a circle.
            if (real := os.path.realpath(path)) in visited:
                continue
            visited.add(real)
            with errors_located_at(path):
                entries = sorted(os.listdir(path), reverse=True)
            if not _is_store(path, entries):
                pending += [(os.path.join(path, entry), False) for entry in entries]


def _at_url(url: str) -> tuple[Listed, bool] | None:
    fs, inner = filesystem(url)
    try:
        info = url_info(url)
    except FileNotFoundError:
        info = {}
    one = ([(posixpath.basename(inner), stat_file(url, info))], True) if info.get("type") == "file" else None
    # Some tools mark a folder by an empty object of its name.
    if one and (info.get("size") != 0 or not is_object_store(url)):
        return one
    is_pattern = not info and glob.has_magic(inner)
    root = (_glob_root(inner) if is_pattern else inner).rstrip("/")
    pattern = inner[len(root) :].lstrip("/")
    # The URL is cut and extended as text, since only it has the host or account.
    base = url.removesuffix(pattern).rstrip("/")
    if is_object_store(url) and (not pattern or "**" in pattern):
        infos = _below(root, retried(url, partial(fs.find, root, detail=True)).values())
    else:
        infos = _walk(base, root, pattern)
    names = _plain_files(infos)
    if pattern:
        from fsspec.utils import glob_translate

        names = list(filter(re.compile(glob_translate(pattern)).match, names))
    if not names and (one or not info):
        return one
    return [(name, stat_file(f"{base}/{name}", infos[name])) for name in names], False


def _below(root: str, infos: Iterable[dict[str, Any]]) -> Infos:
    """By their paths below `root`, which some servers give with a slash in front and some without."""
    start = root.lstrip("/") + "/" if root.lstrip("/") else ""
    named = ((info["name"].lstrip("/"), info) for info in infos if info)
    return {name[len(start) :]: info for name, info in named if name.startswith(start) and name != start}


def _walk(base: str, root: str, pattern: str) -> Infos:
    """A level at a time, into the folders that the pattern allows. fsspec's walk leaves out a folder that fails."""
    steps = pattern.split("/") if pattern else ["**"]

    def entries(folder: str) -> Infos:
        fs, path = filesystem(f"{base}/{folder}")
        try:
            listed = _below(root, retried(base, partial(fs.ls, path, detail=True)))
        except FileNotFoundError:
            return {}
        return {name: info for name, info in listed.items() if name.startswith(folder) and name != folder}

    found: Infos = {}
    folders, depth = [""], 0
    while folders:
        level = {name: info for part in concurrently(entries, folders, lambda _: base) for name, info in part.items()}
        found |= level
        folders = sorted({name.rstrip("/") + "/" for name, info in level.items() if info["type"] == "directory"})
        if not any("**" in step for step in steps[: depth + 1]):
            goes_on = depth + 1 < len(steps)
            folders = [name for name in folders if goes_on and fnmatchcase(name.split("/")[-2], steps[depth])]
        depth += 1
    return found


def _plain_files(infos: Infos) -> list[str]:
    """Without folders, the empty objects that stand for them, and stores."""
    stores = tuple(match[1] for name in infos if (match := _IN_STORE.fullmatch(name)))
    folders = {name[: slash.start()] for name in infos for slash in re.finditer("/", name)}
    return [
        name
        for name, info in sorted(infos.items())
        if info["type"] == "file"
        and not name.startswith(stores)
        and not name.endswith(("/", "_$folder$"))
        and not (name in folders and not info.get("size"))
    ]
