"""Each command as one call."""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

from graphon_dask.options.commands import command_options
from graphon_dask.report.answers import Answer, as_json
from graphon_dask.runtime.forks import preload, start_early

if TYPE_CHECKING:
    from graphon_dask.runtime.workers import Client


@dataclass(frozen=True)
class Finished:
    """A command's answer, and how many workers used each kind of device, if it is one that uses workers."""

    answer: Answer
    devices: dict[str, int] | None

    @property
    def status(self) -> int:
        """The exit status. Only `doctor` has an answer that can be a failure."""
        return 0 if getattr(self.answer, "ok", True) else 1

    def as_json(self) -> dict[str, Any]:
        return as_json(self.answer) | ({} if self.devices is None else {"devices": self.devices})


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
        The command's flags, with underscores.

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
    return execute(command, command_options(command, settings), client, may_spawn=False).as_json()


def execute(command: str, options: Any, client: "Client | None", may_spawn: bool) -> Finished:
    """`may_spawn` allows worker processes, which a script with no `__main__` guard would not survive."""
    if may_spawn and client is None:
        preload("graphon_dask.api.preload")
        if hasattr(options, "collection"):
            start_early(options.runtime, options.collection.inputs)
    # Imported only now, since only some commands need Dask, scikit-learn or SciPy.
    module = import_module(f"graphon_dask.commands.{command.replace('-', '_')}")
    if not hasattr(options, "runtime"):
        return Finished(module.run(options), None)
    from graphon_dask.runtime.workers import Workers

    with Workers(options.runtime, client, may_spawn) as workers:
        answer = module.run(options, workers)
    # A rerun may start no worker. The driver's CPU has then done what little there was to do.
    return Finished(answer, workers.devices or {"cpu": 1})
