"""Job files: TOML with a command and its settings."""

import logging
import os
import tomllib
from dataclasses import dataclass
from typing import Any, NamedTuple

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


class Step(NamedTuple):
    """A command's name, and its group of options."""

    command: str
    options: Any


@dataclass(frozen=True)
class Job:
    """A checked job file: its steps in order, and where they run."""

    path: str
    steps: list[Step]
    deployment: Deployment


def read_job(path: str, overrides: dict[str, Any], elsewhere: bool = False) -> Job:
    """Read a job file, and check all of it before any step runs.

    `overrides` are `Runtime` options from the command line. `elsewhere` sets aside where the file says to run.
    Relative paths start from the job file's folder, or on Kubernetes from the volume.
    """
    with errors_located_at(path):
        try:
            shared = _with_underscores(tomllib.loads(_job_text(path)))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"is not valid TOML: {error}. Fix the line; text needs quotes.") from None
        deployment = parse_deployment(shared.pop("cluster", {}))
        steps = _pop_steps(shared)
        if elsewhere or {"scheduler", "workers"} & set(overrides):
            shared = {name: value for name, value in shared.items() if name not in ("scheduler", "workers")}
            deployment = Deployment()
        has_address = deployment.values.get("address") or os.environ.get("DASK_SCHEDULER_ADDRESS")
        if deployment.kind == "scheduler" and not has_address:
            raise InputError("a scheduler [cluster] needs an `address`, or DASK_SCHEDULER_ADDRESS. Give one.")
        # A path on the command line starts from the working folder.
        path_options = [name for name in overrides if options_of(Runtime)[name].is_path]
        overrides = overrides | {name: os.path.abspath(overrides[name]) for name in path_options}
        job_folder = "" if is_url(path) else os.path.dirname(path)
        folder = deployment.values.get("mount") or job_folder
        shared |= deployment.options() | overrides
        return Job(path, [_build_step(step, shared, folder, len(steps)) for step in steps], deployment)


def _job_text(path: str) -> str:
    """The text of a file, or of the environment variable that `env://NAME` names."""
    if not path.startswith("env://"):
        return read_text(stat_file(path), Limits())
    text = os.environ.get(path.removeprefix("env://"))
    if text is None:
        raise InputError("no such environment variable. Set it to the text of a job file.")
    return text


def _pop_steps(shared: dict[str, Any]) -> list[dict[str, Any]]:
    """Take the steps out of the top table, and check that some step can use each key that is left."""
    steps = shared.pop("steps", [{}])
    default_command = shared.pop("command", "cluster")
    if not (steps and isinstance(steps, list) and all(isinstance(step, dict) for step in steps)):
        raise InputError("steps must be tables, each headed [[steps]].")
    steps = [{"command": default_command} | _with_underscores(step) for step in steps]
    usable = dict.fromkeys(name for step in steps for name in _shared_options(step["command"], len(steps)))
    for name in shared:
        if name not in usable:
            if any(name in COMMANDS[step["command"]].options for step in steps):
                raise InputError(f"{name} does not go from the top to any of these steps. Give it in its own step.")
            raise unknown_name_error("setting for this job called", name, [*usable, "command", "steps", "cluster"])
    return steps


def _shared_options(command: Any, n_steps: int) -> list[str]:
    """The keys that a command takes from the top of a file. With one step, the top is that step's own."""
    options = find_command(command).options
    return [name for name in options if n_steps == 1 or name not in ONLY_IN_STEP.get(command, ())]


def _build_step(step: dict[str, Any], shared: dict[str, Any], folder: str, n_steps: int) -> Step:
    """Check one step's table, with the settings that it takes from the top, and its paths taken from `folder`."""
    command = step.pop("command")
    values = {name: shared[name] for name in _shared_options(command, n_steps) if name in shared} | step
    unset = COMMANDS[command].options.keys() - values.keys()
    for name in sorted(shared.keys() & unset):
        log.info("The top-level %s does not go to the %s step. If it should, give it in that step.", name, command)
    if command == "analyze":
        values.setdefault("out", "graphon-analysis")
    for name, option in COMMANDS[command].options.items():
        value = values.get(name)
        if not option.is_path or value is None or value in option.words:
            continue
        if isinstance(value, list):
            values[name] = [_resolve_path(folder, path) for path in value]
        else:
            values[name] = _resolve_path(folder, value)
    return Step(command, command_options(command, values))


def _resolve_path(folder: str, path: Any) -> Any:
    """A path as seen from `folder`. A URL is left alone, and so is a bad value, which is refused later."""
    if not isinstance(path, str) or not path or is_url(path):
        return path
    return os.path.join(folder, os.path.expanduser(path))


def _with_underscores(table: dict[str, Any]) -> dict[str, Any]:
    renamed = {key.replace("-", "_"): value for key, value in table.items()}
    if len(renamed) < len(table):
        raise InputError("gives one setting twice, with a hyphen and with an underscore. Keep one.")
    return renamed
