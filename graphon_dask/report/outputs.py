"""Writing result files."""

import os
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import IO

from graphon_dask.errors import InputError, with_retries
from graphon_dask.options.paths import absolute, is_url
from graphon_dask.readers.sources.remote import filesystem, is_object_store


def check_output(out: str | None, store: str, inputs: Iterable[str | None]) -> None:
    """Refuse, before any work, an output path that cannot be written or that names an input."""
    if not out:
        return
    path = absolute(out)
    if path in [absolute(other) for other in inputs if other] or (path + "/").startswith(absolute(store) + "/"):
        raise InputError(f"{out}: is an input or lies in the store. Give --out another path.")
    if not is_url(path):
        folder = os.path.dirname(path)
        while not os.path.exists(folder):
            folder = os.path.dirname(folder)
        target = path if os.path.exists(path) else folder
        if os.path.isdir(path) or not os.path.isdir(folder) or not os.access(target, os.W_OK):
            raise InputError(f"{out}: cannot write a file here. Give --out a file in a writable folder.")


@contextmanager
def output_file(path: str) -> Iterator[IO[str]]:
    """A text file that appears whole or not at all."""
    path = absolute(path)
    if is_url(path):
        # A remote file is committed when it is closed, even after an exception, so nothing is sent until the end.
        with tempfile.TemporaryDirectory() as scratch:
            with open(draft := os.path.join(scratch, "draft"), "w", encoding="utf-8", newline="") as stream:
                yield stream
            with_retries(path, lambda: _upload(draft, path))
        return
    # A link or a device, such as /dev/stdout, is written through and not replaced.
    direct = os.path.islink(path) or (os.path.exists(path) and not os.path.isfile(path))
    folder, name = os.path.split(path)
    partial = path if direct else os.path.join(folder, f".{name}.{os.getpid()}.partial")
    os.makedirs(folder, exist_ok=True)
    try:
        with open(partial, "w", encoding="utf-8", newline="") as stream:
            yield stream
        if not direct:
            os.replace(partial, path)
    finally:
        if not direct:
            with suppress(FileNotFoundError):
                os.remove(partial)


def _upload(draft: str, url: str) -> None:
    fs, inner = filesystem(url)
    if is_object_store(url):
        fs.put_file(draft, inner)
        return
    folder, _, name = inner.rpartition("/")
    partial = f"{folder}/.{name}.{uuid.uuid4().hex[:8]}.partial"
    try:
        fs.put_file(draft, partial)
        fs.mv(partial, inner)
    except BaseException:
        with suppress(Exception):
            fs.rm_file(partial)
        raise
