"""What a command gives back: a frozen dataclass that can say itself in lines of text, and become JSON."""

from dataclasses import field, fields, is_dataclass
from typing import Any, Protocol


class Answer(Protocol):
    def lines(self) -> list[str]:
        """The answer as the command line prints it."""


def merged() -> Any:
    """A field, a dataclass or a dict or None, whose own keys stand beside its owner's in the JSON."""
    return field(metadata={"json": "merged"})


def optional() -> Any:
    """A field that the JSON leaves out when it is None."""
    return field(default=None, kw_only=True, metadata={"json": "optional"})


def unlisted() -> Any:
    """A field that only the text uses."""
    return field(metadata={"json": "unlisted"})


def as_json(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, dict):
        return {key: as_json(item) for key, item in value.items()}
    if not is_dataclass(value):
        return value
    keys: dict[str, Any] = {}
    for entry in fields(value):
        item, role = getattr(value, entry.name), entry.metadata.get("json")
        if role == "unlisted" or (role is not None and item is None):
            continue
        if role == "merged":
            keys |= as_json(item)
        else:
            keys[entry.name] = as_json(item)
    return keys
