"""Faults, and the wording of their messages."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any, TypeVar

Answer = TypeVar("Answer")

# Before each further try of a request. The storage libraries retry too, but only some faults.
PAUSES = (0.2, 1.0, 3.0)


class InputError(ValueError):
    """A fault in input or usage. The message gives the place, the cause and the cure.

    Examples
    --------
    >>> issubclass(InputError, ValueError)
    True
    """


class JobError(RuntimeError):
    """The workers or the scheduler failed under a job. What was finished is kept, and a rerun goes on from there."""


def abbreviate(names: Iterable[object], most: int = 5) -> str:
    """The first few names, for a message."""
    listed = [repr(name) for name in names]
    rest = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest


def pluralize(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def format_counts(counts: dict[str, int], most: int = 4) -> str:
    """The first few of some labels, each with its count."""
    rest = [f"{sum(list(counts.values())[most:]):,} others"] * (len(counts) > most)
    return ", ".join([*(f"{label} ({count:,})" for label, count in list(counts.items())[:most]), *rest]) or "none"


class WorkersKilled(JobError):
    """One task ended several workers in turn."""


class StorageError(JobError):
    """Storage failed, perhaps only for now. It is no InputError or OSError, so that nothing takes it for a bad file."""

    def __init__(self, url: str, cause: str) -> None:
        super().__init__(url, cause)
        self.url, self.cause = url, cause

    def __str__(self) -> str:
        return f"{self.url}: the storage keeps failing ({self.cause}). Check the network and the credentials"


class Unreachable(InputError):
    """A URL gave no answer at the first contact. That does not show that its files are gone."""


def install_hint(extra: str) -> str:
    return f"run `pip install '.[{extra}]'` in the graphon-dask folder"


def import_extra(module: str, extra: str) -> Any:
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
    if isinstance(cause, TimeoutError) or type(cause).__module__.startswith("aiohttp"):
        return getattr(cause, "status", None) in (404, 410)
    return True


def pause_or_raise(url: str, error: Exception, failures: int) -> float:
    """The seconds to wait before a request is made again, after `failures` earlier ones."""
    if is_absence(error) or isinstance(error, InputError | StorageError | MemoryError):
        raise error
    if failures < len(PAUSES):
        return PAUSES[failures]
    cause = error.__cause__ if isinstance(error, FileNotFoundError) else error
    raise StorageError(url, f"{type(cause).__name__}: {str(cause)[:200]}") from error


def retried(url: str, request: Callable[[], Answer]) -> Answer:
    """Each storage library has its own exceptions, so all but an absence are taken for faults that may pass."""
    failures = 0
    while True:
        try:
            return request()
        except Exception as error:
            time.sleep(pause_or_raise(url, error, failures))
            failures += 1


@contextmanager
def missing_driver(url: str) -> Iterator[None]:
    """Around the loading of the library for a kind of URL."""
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
    """The first contact with a URL, where a fault is most likely in the address or the credentials."""
    try:
        yield
    except (StorageError, OSError) as error:
        if "://" not in url:
            raise
        cause = error.cause if isinstance(error, StorageError) else f"{type(error).__name__}: {str(error)[:200]}"
        raise Unreachable(
            f"{url}: cannot be reached ({cause}). Check the address, and the credentials in the environment."
        ) from None
