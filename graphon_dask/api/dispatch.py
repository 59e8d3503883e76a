"""Each command as one call."""

import gc
import os
import sys
from dataclasses import replace
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

from graphon_dask.options.commands import command_options, find_command
from graphon_dask.options.declaration import InMemoryTable
from graphon_dask.report.answers import CommandResult
from graphon_dask.runtime.forks import preload, start_early

if TYPE_CHECKING:
    from graphon_dask.runtime.workers import Client


def run(command: str, inputs: Any = None, *, client: "Client | None" = None, **settings: Any) -> dict[str, Any]:
    """Do what `graphon-dask COMMAND` does.

    Parameters
    ----------
    command : str
    inputs : path or list of paths, optional
        For `remove`, the names.
    client : distributed.Client, optional
        Without one, the work runs on `scheduler`, or else on threads in this process.
    **settings
        The command's flags, with underscores. `groups` and `truth` may also be a DataFrame, a Series or a dict.

    Returns
    -------
    dict
        What the command prints with --json.

    Examples
    --------
    >>> _ = run("simulate", out="networks", graphons=["W1", "W4"], per_graphon=3, nodes=60)
    >>> run("cluster", "networks", store="s.zarr", k=2)["labels"]
    [0, 0, 0, 1, 1, 1]
    """
    if inputs is not None:
        settings = {"names" if command == "remove" else "inputs": inputs, **settings}
    for name, option in find_command(command).options.items():
        if option.is_table and not isinstance(settings.get(name), str | os.PathLike | None):
            settings[name] = InMemoryTable(settings[name])
    return execute(command, command_options(command, settings), client, may_spawn=False).json


def execute(command: str, options: Any, client: "Client | None", may_spawn: bool) -> CommandResult:
    """Call the `run` of a command's file in `commands/`, with workers if it uses any.

    `may_spawn` allows worker processes, which a script with no `__main__` guard would not survive.
    """
    histograms_only = _needs_only_histograms(command, options)
    if may_spawn and client is None:
        preload("graphon_dask.api.preload")
        if hasattr(options, "collection"):
            start_early(options.runtime, options.collection.inputs, histograms_only)
    module = _import_command(command, is_program=may_spawn)
    if not hasattr(options, "runtime"):
        return module.run(options)
    from graphon_dask.runtime.workers import Workers

    with Workers(options.runtime, client, may_spawn, histograms_only) as workers:
        result = module.run(options, workers)
    # A rerun may start no worker. The driver's CPU has then done what little there was to do.
    return replace(result, json=result.json | {"devices": workers.devices or {"cpu": 1}})


def _needs_only_histograms(command: str, options: Any) -> bool:
    if command in ("cluster", "distances"):
        return options.distance.metric != "profile"
    return command == "histograms"


def _import_command(command: str, is_program: bool) -> ModuleType:
    """Import a command's module, which is left until now since each needs other libraries.

    The imports make a great many objects that never die. In our own process, the collector is kept from scanning them.
    """
    name = f"graphon_dask.commands.{command.replace('-', '_')}"
    if name in sys.modules or not is_program:
        return import_module(name)
    gc.disable()
    try:
        return import_module(name)
    finally:
        gc.freeze()
        gc.enable()
