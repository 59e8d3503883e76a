"""Job files: TOML with a command and its settings."""

import logging
import os
import tomllib
from dataclasses import dataclass
from typing import Any

from graphon_dask.errors import InputError
from graphon_dask.options.commands import COMMANDS, command_options, find_command
from graphon_dask.options.declaration import options_of, unknown_name_error
from graphon_dask.options.deployment import Deployment, parse_deployment
from graphon_dask.options.paths import is_url
from graphon_dask.options.reading import Limits
from graphon_dask.options.runtime import Runtime
from graphon_dask.readers.sources.files import errors_located_at, stat_file
from graphon_dask.readers.sources.text import read_text

log = logging.getLogger("graphon_dask")

# Options that a command gained after another command was released with them. From the top of a job file they do not
# reach it, or a file written before would change its meaning.
ONLY_IN_STEP = {
    "distances": ("out",),
    "nearest": ("out", "truth", "by"),
    "report": ("truth", "by", "groups"),
    "test-pairs": ("method",),
}

# The environment variable that holds the job file in a Kubernetes pod.
JOB_VARIABLE = "GRAPHON_DASK_JOB"
# A command, and its group of options.
Step = tuple[str, Any]


@dataclass(frozen=True)
class Job:
    path: str
    steps: list[Step]
    place: Deployment


def read_job(path: str, overrides: dict[str, Any], elsewhere: bool = False) -> Job:
    """The job, all checked before any step runs. `elsewhere` sets aside where the file says to run it.

    Relative paths start from the job file's folder, or on Kubernetes from the volume.
    """
    with errors_located_at(path):
        try:
            shared = _with_underscores(tomllib.loads(_text(path)))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"is not valid TOML: {error}. Fix the line; text needs quotes.") from None
        place = parse_deployment(shared.pop("cluster", {}))
        steps = _steps(shared)
        if elsewhere or {"scheduler", "workers"} & set(overrides):
            shared = {name: value for name, value in shared.items() if name not in ("scheduler", "workers")}
            place = Deployment()
        if place.kind == "scheduler" and not (place.values["address"] or os.environ.get("DASK_SCHEDULER_ADDRESS")):
            raise InputError("a scheduler [cluster] needs an `address`, or DASK_SCHEDULER_ADDRESS. Give one.")
        # A path on the command line starts from the working folder.
        paths = [name for name in overrides if options_of(Runtime)[name].is_path]
        overrides = overrides | {name: os.path.abspath(overrides[name]) for name in paths}
        folder = place.values.get("mount") or ("" if is_url(path) else os.path.dirname(path))
        shared |= place.options() | overrides
        return Job(path, [_step(step, shared, folder, len(steps)) for step in steps], place)


def _text(path: str) -> str:
    if not path.startswith("env://"):
        return read_text(stat_file(path), Limits())
    if (text := os.environ.get(path.removeprefix("env://"))) is None:
        raise InputError("no such environment variable. Set it to the text of a job file.")
    return text


def _steps(shared: dict[str, Any]) -> list[dict[str, Any]]:
    """Takes the steps out of the top table, and checks that some step can use each key that is left."""
    steps, command = shared.pop("steps", [{}]), shared.pop("command", "cluster")
    if not (steps and isinstance(steps, list) and all(isinstance(step, dict) for step in steps)):
        raise InputError("steps must be tables, each headed [[steps]].")
    steps = [{"command": command} | _with_underscores(step) for step in steps]
    usable = dict.fromkeys(name for step in steps for name in _shared_options(step["command"], len(steps)))
    for name in shared:
        if name not in usable:
            if any(name in COMMANDS[step["command"]].options for step in steps):
                raise InputError(f"{name} does not go from the top to any of these steps. Give it in its own step.")
            raise unknown_name_error("setting for this job called", name, [*usable, "command", "steps", "cluster"])
    return steps


def _shared_options(command: Any, steps: int) -> list[str]:
    """The keys that a command takes from the top of a file. With one step, the top is that step's own."""
    options = find_command(command).options
    return [name for name in options if steps == 1 or name not in ONLY_IN_STEP.get(command, ())]


def _step(step: dict[str, Any], shared: dict[str, Any], folder: str, steps: int) -> Step:
    command = step.pop("command")
    values = {name: shared[name] for name in _shared_options(command, steps) if name in shared} | step
    for name in sorted(shared.keys() & COMMANDS[command].options.keys() - values.keys()):
        log.info("The top-level %s does not go to the %s step. If it should, give it in that step.", name, command)
    if command == "analyze":
        values.setdefault("out", "graphon-analysis")
    for name, option in COMMANDS[command].options.items():
        if option.is_path and (value := values.get(name)) is not None and value not in option.words:
            values[name] = [_from(folder, path) for path in value] if isinstance(value, list) else _from(folder, value)
    return command, command_options(command, values)


def _from(folder: str, path: Any) -> Any:
    if not isinstance(path, str) or not path or is_url(path):
        return path
    return os.path.join(folder, os.path.expanduser(path))


def _with_underscores(table: dict[str, Any]) -> dict[str, Any]:
    renamed = {key.replace("-", "_"): value for key, value in table.items()}
    if len(renamed) < len(table):
        raise InputError("gives one setting twice, with a hyphen and with an underscore. Keep one.")
    return renamed
