"""Faults, and the wording of their messages."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any, TypeVar

Answer = TypeVar("Answer")

# The seconds before each further try of a request. The storage libraries retry too, but only some faults.
RETRY_PAUSES = (0.2, 1.0, 3.0)


class InputError(ValueError):
    """A fault in input or usage. The message gives the place, the cause and the cure.

    Examples
    --------
    >>> issubclass(InputError, ValueError)
    True
    """


class JobError(RuntimeError):
    """The workers or the scheduler failed under a job. What was finished is kept, and a rerun goes on from there."""


class WorkersKilled(JobError):
    """One task ended several workers in turn."""


class StorageError(JobError):
    """Storage failed, perhaps only for now. It is no InputError or OSError, so that nothing takes it for a bad file."""

    def __init__(self, url: str, cause: str) -> None:
        super().__init__(url, cause)
        self.url = url
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.url}: the storage keeps failing ({self.cause}). Check the network and the credentials"


class Unreachable(InputError):
    """A URL gave no answer at the first contact. That does not show that its files are gone."""


def abbreviate(names: Iterable[object], most: int = 5) -> str:
    """The first few names, for a message."""
    quoted = [repr(name) for name in names]
    text = ", ".join(quoted[:most])
    if len(quoted) > most:
        text += f" and {len(quoted) - most:,} more"
    return text


def pluralize(number: int, noun: str) -> str:
    """A number with its noun, as in "1 graph" or "1,200 graphs"."""
    ending = "" if number == 1 else "s"
    return f"{number:,} {noun}{ending}"


def format_counts(counts: dict[str, int], most: int = 4) -> str:
    """The first few of some labels, each with its count."""
    entries = list(counts.items())
    parts = [f"{label} ({count:,})" for label, count in entries[:most]]
    if len(entries) > most:
        n_others = sum(count for _, count in entries[most:])
        parts.append(f"{n_others:,} others")
    return ", ".join(parts) or "none"


def install_hint(extra: str) -> str:
    return f"run `pip install '.[{extra}]'` in the graphon-dask folder"


def import_extra(module: str, extra: str) -> Any:
    """Import an optional module, or raise an InputError that says which extra to install."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"this needs {module}, which the extra graphon-dask[{extra}] brings: {install_hint(extra)}."
        ) from None


def is_absence(error: BaseException) -> bool:
    """Whether the storage answered that there is no such file. fsspec says so of any failed HTTP request, too."""
    if not isinstance(error, FileNotFoundError | IsADirectoryError | NotADirectoryError):
        return False
    cause = error.__cause__
    is_failed_request = isinstance(cause, TimeoutError) or type(cause).__module__.startswith("aiohttp")
    if is_failed_request:
        return getattr(cause, "status", None) in (404, 410)
    return True


def pause_or_raise(url: str, error: Exception, failures: int) -> float:
    """Return the seconds to wait before a failed request is made again, or raise if it should not be.

    `failures` counts the tries that failed before this one.
    """
    if is_absence(error) or isinstance(error, InputError | StorageError | MemoryError):
        raise error
    if failures < len(RETRY_PAUSES):
        return RETRY_PAUSES[failures]
    # This FileNotFoundError is no absence, but fsspec's wrapper around the real fault.
    cause = error.__cause__ if isinstance(error, FileNotFoundError) else error
    raise StorageError(url, _describe(cause)) from error


def _describe(error: BaseException | None) -> str:
    return f"{type(error).__name__}: {str(error)[:200]}"


def with_retries(url: str, request: Callable[[], Answer]) -> Answer:
    """Make a request to storage, and make it again after a pause if it fails.

    Each storage library has its own exceptions, so all but an absence are taken for faults that may pass.
    """
    failures = 0
    while True:
        try:
            return request()
        except Exception as error:
            time.sleep(pause_or_raise(url, error, failures))
            failures += 1


@contextmanager
def missing_driver(url: str) -> Iterator[None]:
    """Turn a failure to load the library for a kind of URL into an InputError."""
    try:
        yield
    except ImportError as error:
        if url.startswith("s3"):
            import_extra("s3fs", "s3")
        raise InputError(f"{url}: this kind of URL needs another package. {error}") from None
    except ValueError as error:
        raise InputError(f"{url}: is no URL that can be opened ({error}). Check the address.") from None


@contextmanager
def remote_faults(url: str) -> Iterator[None]:
    """Turn a failure of storage at a URL into `Unreachable`.

    Use it around the first contact, where a fault is most likely in the address or the credentials.
    """
    try:
        yield
    except (StorageError, OSError) as error:
        if "://" not in url:
            raise
        cause = error.cause if isinstance(error, StorageError) else _describe(error)
        raise Unreachable(
            f"{url}: cannot be reached ({cause}). Check the address, and the credentials in the environment."
        ) from None
