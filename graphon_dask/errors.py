"""Faults that the user can mend."""

from collections.abc import Iterable


class InputError(ValueError):
    """A fault in input or usage. The message gives the place, the cause and the cure."""


def some(names: Iterable[object], most: int = 5) -> str:
    """The first few names, for a message."""
    listed = [repr(name) for name in names]
    rest = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
