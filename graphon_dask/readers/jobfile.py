"""Job files: TOML with a command and its settings."""

import os
import tomllib
from typing import Any

from graphon_dask.errors import InputError
from graphon_dask.readers.files import describe, is_url, reading
from graphon_dask.readers.text import read_text
from graphon_dask.settings import CLUSTER, COMMANDS, OPTIONS, Settings, command_settings, unknown

PATHS = ("inputs", "store", "out", "truth", "groups")

Step = tuple[str, Settings]


def read_job(path: str, overrides: dict[str, Any]) -> list[Step]:
    """The job's steps, all checked before any runs. Relative paths start from the job file's folder."""
    with reading(path):
        text = read_text(describe(path), Settings())
        try:
            shared = _with_underscores(tomllib.loads(text))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"is not valid TOML: {error}. Fix the line; text needs quotes.") from None
        steps = shared.pop("steps", [{}])
        if not (steps and isinstance(steps, list) and all(isinstance(step, dict) for step in steps)):
            raise InputError("steps must be tables, each headed [[steps]].")
        steps = [{"command": shared.get("command", "cluster")} | _with_underscores(step) for step in steps]
        shared.pop("command", None)
        for step in steps:
            if not isinstance(step["command"], str) or step["command"] not in COMMANDS:
                raise unknown("command", step["command"], COMMANDS)
        usable = [name for name in OPTIONS if any(name in COMMANDS[step["command"]].options for step in steps)]
        for name in shared:
            if name not in usable:
                raise unknown("setting for this job called", name, [*usable, "command", "steps"])
        if overrides:
            shared = {name: value for name, value in shared.items() if name not in CLUSTER} | overrides
        return [_step(step, shared, os.path.dirname(path)) for step in steps]


def _step(step: dict[str, Any], shared: dict[str, Any], folder: str) -> Step:
    command = step.pop("command")
    values = {name: value for name, value in shared.items() if name in COMMANDS[command].options} | step
    for name in set(PATHS) & set(values):
        value = values[name]
        values[name] = [_from(folder, path) for path in value] if isinstance(value, list) else _from(folder, value)
    return command, command_settings(command, values)


def _from(folder: str, path: Any) -> Any:
    if not isinstance(path, str) or not path or is_url(path):
        return path
    return os.path.join(folder, os.path.expanduser(path))


def _with_underscores(table: dict[str, Any]) -> dict[str, Any]:
    renamed = {key.replace("-", "_"): value for key, value in table.items()}
    if len(renamed) < len(table):
        raise InputError("gives one setting twice, with a hyphen and with an underscore. Keep one.")
    return renamed
