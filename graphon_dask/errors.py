"""Faults, and the wording of their messages."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any


class InputError(ValueError):
    """A fault in input or usage. The message gives the place, the cause and the cure.

    Examples
    --------
    >>> issubclass(InputError, ValueError)
    True
    """


class JobError(RuntimeError):
    """The workers or the scheduler failed under a job. What was finished is kept, and a rerun goes on from there."""


def some(names: Iterable[object], most: int = 5) -> str:
    """The first few names, for a message."""
    listed = [repr(name) for name in names]
    rest = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def tally(counts: dict[str, int], most: int = 4) -> str:
    """The first few of some labels, each with its count."""
    rest = [f"{sum(list(counts.values())[most:]):,} others"] * (len(counts) > most)
    return ", ".join([*(f"{label} ({count:,})" for label, count in list(counts.items())[:most]), *rest]) or "none"


class WorkersKilled(JobError):
    """One task ended several workers in turn."""


def install_hint(extra: str) -> str:
    return f"run `pip install '.[{extra}]'` in the graphon-dask folder"


def import_extra(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"this needs {module}, which the extra graphon-dask[{extra}] brings: {install_hint(extra)}."
        ) from None


@contextmanager
def remote_faults(url: str) -> Iterator[None]:
    """The first contact with a URL. Each storage library has its own exceptions."""
    try:
        yield
    except InputError:
        raise
    except ImportError as error:
        if url.startswith("s3"):
            import_extra("s3fs", "s3")
        raise InputError(f"{url}: this kind of URL needs another package. {error}") from None
    except Exception as error:
        if "://" not in url:
            raise
        raise InputError(
            f"{url}: cannot be reached ({type(error).__name__}: {str(error)[:200]}). Check the address, and the "
            "credentials in the environment."
        ) from None
