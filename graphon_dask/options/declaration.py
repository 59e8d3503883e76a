"""How an option is declared, and how a group of them is built from a caller's keywords.

A group is a frozen dataclass. Each field is an option or another group, and callers see the names flat.
"""

import difflib
import numbers
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, TypeVar, cast

from graphon_dask.errors import InputError, abbreviate

Group = TypeVar("Group")


@dataclass(frozen=True, eq=False)
class InMemoryTable:
    """A DataFrame, Series or dict that Python gives in place of the path of a table."""

    content: Any


@dataclass(frozen=True)
class Option:
    """What an option accepts: a value of type `kind` within the bounds, or one of `words`.

    `least` and `most` bound a number. With `many`, the option takes a list of such values. A default of None means
    "not given". In a job file, a value that `is_path` starts from the file's folder. One that `is_table` may also be
    an `InMemoryTable`.
    """

    help: str
    kind: type | None = None
    words: tuple[str, ...] = ()
    least: float = 0
    most: float = float("inf")
    many: bool = False
    metavar: str | None = None
    is_path: bool = False
    is_table: bool = False
    default: Any = None

    def accepts(self, value: Any) -> bool:
        if isinstance(value, str):
            return value in self.words or (self.kind is str and value != "")
        if isinstance(value, InMemoryTable):
            return self.is_table
        if isinstance(value, bool):
            return self.kind is bool
        if self.kind in (None, str, bool):
            return False
        number_type = numbers.Integral if self.kind is int else numbers.Real
        return isinstance(value, number_type) and self.least <= float(value) <= self.most

    def describe_values(self) -> str:
        """What the option accepts, in words for a message."""
        bounds = f"from {self.least} to {self.most}" if self.most < float("inf") else f"of at least {self.least}"
        kinds = {int: f"a whole number {bounds}", float: f"a number {bounds}", str: "text", bool: "true or false"}
        choices = [repr(word) for word in self.words]
        if self.kind:
            choices.insert(0, kinds[self.kind])
        return " or ".join(choices)


def option(default: Any, help: str, kind: type | None = None, **rest: Any) -> Any:
    """Declare a group's field as an option. The other keywords are those of `Option`."""
    return field(default=default, metadata={"option": Option(help, kind, default=default, **rest)})


def group(kind: type) -> Any:
    """Declare a group's field as another group."""
    return field(default_factory=kind, metadata={"group": kind})


@cache
def options_of(kind: Any) -> dict[str, Option]:
    """Every option of a group and of the groups within it, in order."""
    options: dict[str, Option] = {}
    for entry in fields(kind):
        if "group" in entry.metadata:
            options |= options_of(entry.metadata["group"])
        else:
            options[entry.name] = entry.metadata["option"]
    return options


def explicit_options(options: Any) -> dict[str, Any]:
    """A group's values by their flat names, less those that were not given."""
    values: dict[str, Any] = {}
    for entry in fields(options):
        value = getattr(options, entry.name)
        if "group" in entry.metadata:
            values |= explicit_options(value)
        elif value is not None:
            values[entry.name] = value
    return values


def build_options(
    kind: type[Group], values: Mapping[str, Any], owner: str, allowed: Iterable[str] | None = None
) -> Group:
    """Build a checked group from a caller's flat keywords.

    `owner` names the caller in messages. `allowed` limits the keywords to some of the group's options.
    """
    declared = options_of(cast(Any, kind))
    allowed = list(declared if allowed is None else allowed)
    checked: dict[str, Any] = {}
    for name, value in values.items():
        if name not in allowed:
            raise unknown_name_error(f"{owner} setting", name, allowed)
        if value is None:
            continue
        if declared[name].many:
            items = value if isinstance(value, list | tuple) else [value]
            checked[name] = tuple(_checked_value(name, declared[name], item) for item in items)
        else:
            checked[name] = _checked_value(name, declared[name], value)
    return _assemble(kind, checked)


def _assemble(kind: Any, values: dict[str, Any]) -> Any:
    """Build a group, and the groups within it, from checked values by their flat names."""
    arguments = {}
    for entry in fields(kind):
        if "group" in entry.metadata:
            arguments[entry.name] = _assemble(entry.metadata["group"], values)
        elif entry.name in values:
            arguments[entry.name] = values[entry.name]
    return kind(**arguments)


def check_options(kind: Any, **values: Any) -> None:
    """Refuse any value that the group's option does not accept. None, which asks for the default, passes."""
    for name, value in values.items():
        if value is not None:
            _check(name, options_of(kind)[name], value)


def _check(name: str, declared: Option, value: Any) -> None:
    if not declared.accepts(value):
        raise InputError(f"{name} must be {declared.describe_values()}, but got {value!r}.")


def _checked_value(name: str, declared: Option, value: Any) -> Any:
    """Check a value, and return it as a type that JSON can hold."""
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if declared.metavar == "COLUMN" and type(value) is int:
        value = str(value)
    if isinstance(value, str) and has_credentials(value):
        raise InputError(
            f"the URL given as {name} holds a credential, which would end up in the store and in logs. "
            "Put it in the environment, as AWS_SECRET_ACCESS_KEY is, or in fsspec's configuration."
        )
    _check(name, declared, value)
    if isinstance(value, str | InMemoryTable) or declared.kind is None:
        return value
    return declared.kind(value)


def has_credentials(text: str) -> bool:
    """Whether the text holds a URL with a password, or with a secret in its query."""
    # Digits and a slash after the colon are a port, and no password.
    password = r"://[^/:@]*:(?![0-9]+/)[^@]*@"
    secret_in_query = r"://.*[?&][\w-]*(sig|signature|token|secret|key|password)="
    return bool(re.search(f"{password}|{secret_in_query}", text, re.IGNORECASE))


def flag_name(name: str) -> str:
    """An option's flag: -k for k, and --max-k for max_k."""
    dashes = "-" if len(name) == 1 else "--"
    return dashes + name.replace("_", "-")


def unknown_name_error(kind: str, name: Any, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the `known` ones. It suggests the closest, or else lists them."""
    known = list(known)
    by_lower_case = {word.lower(): word for word in known}
    closest = difflib.get_close_matches(str(name).lower(), by_lower_case, 1)
    cure = f"Did you mean {by_lower_case[closest[0]]!r}?" if closest else f"Choose from {abbreviate(known, 40)}."
    return InputError(f"there is no {kind} {name!r}. {cure}")
