"""Writing result files."""

import os
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import IO

from graphon_dask.errors import InputError, with_retries
from graphon_dask.options.paths import absolute, is_url
from graphon_dask.readers.sources.remote import filesystem, is_object_store


def check_output(out: str | None, store: str, inputs: Iterable[str | None]) -> None:
    """Refuse, before any work, an output path that cannot be written or that names an input."""
    if not out:
        return
    path = absolute(out)
    is_input = path in [absolute(other) for other in inputs if other]
    is_in_store = (path + "/").startswith(absolute(store) + "/")
    if is_input or is_in_store:
        raise InputError(f"{out}: is an input or lies in the store. Give --out another path.")
    if not is_url(path) and not _can_write_file(path):
        raise InputError(f"{out}: cannot write a file here. Give --out a file in a writable folder.")


def _can_write_file(path: str) -> bool:
    """Say whether a local file could be written, once any missing folders were made."""
    folder = os.path.dirname(path)
    while not os.path.exists(folder):
        folder = os.path.dirname(folder)
    if os.path.isdir(path) or not os.path.isdir(folder):
        return False
    return os.access(path if os.path.exists(path) else folder, os.W_OK)


def output_file(path: str) -> AbstractContextManager[IO[str]]:
    """Open a text file, local or remote, that appears whole or not at all."""
    path = absolute(path)
    return _remote_file(path) if is_url(path) else _local_file(path)


def _open_text(path: str) -> IO[str]:
    return open(path, "w", encoding="utf-8", newline="")


@contextmanager
def _local_file(path: str) -> Iterator[IO[str]]:
    """Write a hidden file beside the path, and rename it at the end."""
    folder, name = os.path.split(path)
    os.makedirs(folder, exist_ok=True)
    # A link or a device, such as /dev/stdout, is written through and not replaced.
    if os.path.islink(path) or (os.path.exists(path) and not os.path.isfile(path)):
        with _open_text(path) as stream:
            yield stream
        return
    partial = os.path.join(folder, f".{name}.{os.getpid()}.partial")
    try:
        with _open_text(partial) as stream:
            yield stream
        os.replace(partial, path)
    finally:
        with suppress(FileNotFoundError):
            os.remove(partial)


@contextmanager
def _remote_file(url: str) -> Iterator[IO[str]]:
    """Write a local draft, and upload it at the end.

    A remote file is committed when it is closed, even after an exception, so nothing may be sent sooner.
    """
    with tempfile.TemporaryDirectory() as scratch:
        draft = os.path.join(scratch, "draft")
        with _open_text(draft) as stream:
            yield stream
        with_retries(url, lambda: _upload(draft, url))


def _upload(draft: str, url: str) -> None:
    """Copy a file to a URL in one step. An object store does so by itself, and any other needs a rename."""
    fs, path = filesystem(url)
    if is_object_store(url):
        fs.put_file(draft, path)
        return
    folder, _, name = path.rpartition("/")
    partial = f"{folder}/.{name}.{uuid.uuid4().hex[:8]}.partial"
    try:
        fs.put_file(draft, partial)
        fs.mv(partial, path)
    except BaseException:
        with suppress(Exception):
            fs.rm_file(partial)
        raise
