"""What every worker must be able to see: the inputs, and the driver's store."""

from functools import partial

from graphon_dask.errors import InputError, StorageError
from graphon_dask.readers.sources.files import File, Source, stat_file
from graphon_dask.readers.sources.remote import concurrently
from graphon_dask.runtime.checks import Requirement
from graphon_dask.store.lock import OWNER
from graphon_dask.store.objects import objects_at

SHARE = "Put it on storage that the driver and all workers share, at one path, or at a URL such as s3://."


def can_read(sources: list[Source]) -> Requirement:
    """Checks a sample of the files."""
    step = max(len(sources) // 20, 1)
    return partial(_check_files, [source.files[0] for source in sources[::step] + sources[-1:] if source.stamp])


def sees_store(url: str, token: str = "") -> Requirement:
    """`token` is the one that this job has written there, if any."""
    return partial(_check_store, url, token)


def _check_files(files: list[File]) -> None:
    for file, size in zip(files, concurrently(_size, files, lambda file: file.url), strict=True):
        if file.member is None and file.size not in (size, 0):
            raise InputError(f"{file.url}: a worker sees another file at this path. {SHARE}")


def _size(file: File) -> int:
    try:
        return stat_file(file.url).size
    except Exception as error:
        raise InputError(f"{file.url}: a worker cannot read this input ({_cause(error)}). {SHARE}") from None


def _cause(error: Exception) -> str:
    return error.cause if isinstance(error, StorageError) else type(error).__name__


def _check_store(url: str, token: str) -> None:
    try:
        found = objects_at(url).get(OWNER if token else "zarr.json")
    except Exception as error:
        raise InputError(f"{url}: a worker cannot open the store ({_cause(error)}). {SHARE}") from None
    if found is None or (token and found != token.encode()):
        raise InputError(f"{url}: a worker does not see the driver's store at this path. {SHARE}")
