"""Job files: TOML with a command and its settings."""

import os
import tomllib
from dataclasses import dataclass
from typing import Any

from graphon_dask.errors import InputError
from graphon_dask.options.commands import COMMANDS, OPTIONS, Settings, command_settings, unknown
from graphon_dask.options.places import Place, make_place
from graphon_dask.readers.sources.files import describe, is_url, reading
from graphon_dask.readers.sources.text import read_text

PATHS = ("inputs", "store", "out", "truth", "groups", "tls_ca", "tls_cert", "tls_key")

Step = tuple[str, Settings]


@dataclass(frozen=True)
class Job:
    path: str
    steps: list[Step]
    place: Place


def read_job(path: str, overrides: dict[str, Any], elsewhere: bool = False) -> Job:
    """The job, all checked before any step runs. `elsewhere` sets aside where the file says to run it.

    Relative paths start from the job file's folder, or on Kubernetes from the volume.
    """
    with reading(path):
        try:
            shared = _with_underscores(tomllib.loads(_text(path)))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"is not valid TOML: {error}. Fix the line; text needs quotes.") from None
        place = make_place(shared.pop("cluster", {}))
        steps = _steps(shared)
        if elsewhere or {"scheduler", "workers"} & set(overrides):
            shared = {name: value for name, value in shared.items() if name not in ("scheduler", "workers")}
            place = Place()
        if place.kind == "scheduler" and not (place.values["address"] or os.environ.get("DASK_SCHEDULER_ADDRESS")):
            raise InputError("a scheduler [cluster] needs an `address`, or DASK_SCHEDULER_ADDRESS. Give one.")
        # A path on the command line starts from the working folder.
        overrides = {name: os.path.abspath(value) if name in PATHS else value for name, value in overrides.items()}
        folder = place.values.get("mount") or ("" if is_url(path) else os.path.dirname(path))
        return Job(path, [_step(step, shared | place.settings() | overrides, folder) for step in steps], place)


def _text(path: str) -> str:
    if not path.startswith("env://"):
        return read_text(describe(path), Settings())
    if (text := os.environ.get(path.removeprefix("env://"))) is None:
        raise InputError("no such environment variable. Set it to the text of a job file.")
    return text


def _steps(shared: dict[str, Any]) -> list[dict[str, Any]]:
    """Takes the steps out of the top table, and checks that some step can use each key that is left."""
    steps, command = shared.pop("steps", [{}]), shared.pop("command", "cluster")
    if not (steps and isinstance(steps, list) and all(isinstance(step, dict) for step in steps)):
        raise InputError("steps must be tables, each headed [[steps]].")
    steps = [{"command": command} | _with_underscores(step) for step in steps]
    for step in steps:
        if not isinstance(step["command"], str) or step["command"] not in COMMANDS:
            raise unknown("command", step["command"], COMMANDS)
    usable = [name for name in OPTIONS if any(name in COMMANDS[step["command"]].options for step in steps)]
    for name in shared:
        if name not in usable:
            raise unknown("setting for this job called", name, [*usable, "command", "steps", "cluster"])
    return steps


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
