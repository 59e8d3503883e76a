"""What every worker must be able to see: the inputs, and the driver's store."""

from collections.abc import Sequence
from functools import partial

from graphon_dask.errors import InputError, StorageError
from graphon_dask.readers.sources.files import File, Source, stat_file
from graphon_dask.readers.sources.remote import concurrently
from graphon_dask.runtime.checks import Requirement
from graphon_dask.store.storage.lock import OWNER
from graphon_dask.store.storage.objects import objects_at

SAMPLED_FILES = 20
USE_SHARED_STORAGE = "Put it on storage that the driver and all workers share, at one path, or at a URL such as s3://."


def can_read(sources: Sequence[Source]) -> Requirement:
    """Make the check that a worker sees these sources, by a sample of their files."""
    step = max(len(sources) // SAMPLED_FILES, 1)
    sample = [*sources[::step], *sources[-1:]]
    return partial(_check_files, [source.files[0] for source in sample if source.stamp])


def sees_store(url: str, token: str = "") -> Requirement:
    """Make the check that a worker sees the driver's store. `token` is this job's, if it holds the lock."""
    return partial(_check_store, url, token)


def _check_files(files: list[File]) -> None:
    for file, size in zip(files, concurrently(_size, files, lambda file: file.url), strict=True):
        if file.member is None and file.size not in (size, 0):
            raise InputError(f"{file.url}: a worker sees another file at this path. {USE_SHARED_STORAGE}")


def _size(file: File) -> int:
    try:
        return stat_file(file.url).size
    except Exception as error:
        raise InputError(
            f"{file.url}: a worker cannot read this input ({_cause(error)}). {USE_SHARED_STORAGE}"
        ) from None


def _cause(error: Exception) -> str:
    return error.cause if isinstance(error, StorageError) else type(error).__name__


def _check_store(url: str, token: str) -> None:
    try:
        content = objects_at(url).get(OWNER if token else "zarr.json")
    except Exception as error:
        raise InputError(f"{url}: a worker cannot open the store ({_cause(error)}). {USE_SHARED_STORAGE}") from None
    if content is None or (token and content != token.encode()):
        raise InputError(f"{url}: a worker does not see the driver's store at this path. {USE_SHARED_STORAGE}")
