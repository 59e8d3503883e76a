"""Each command as one call."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from graphon_dask.options.commands import COMMANDS, Settings, command_settings
from graphon_dask.runtime.forks import start_early

if TYPE_CHECKING:
    from distributed import Client

# Each command's module is imported when it runs, since only some need scikit-learn or SciPy.
STAGES = {
    "histograms": ("stages.ingest.ingestion", "update_histograms"),
    "distances": ("stages.distances", "fill_distances"),
    "cluster": ("commands.cluster", "cluster"),
    "test": ("commands.test", "compare_pair"),
    "test-pairs": ("commands.test_pairs", "compare_pairs"),
    "test-groups": ("commands.test_groups", "compare_groups"),
    "nearest": ("commands.nearest", "nearest"),
    "inspect": ("commands.inspect", "inspect"),
    "report": ("commands.report", "report"),
    "info": ("commands.info", "info"),
    "simulate": ("commands.simulate", "simulate"),
}


def run(command: str, inputs: Any = None, *, client: "Client | None" = None, **settings: Any) -> dict[str, Any]:
    """Do what `graphon-dask COMMAND` does, and return what it prints with --json.

    `inputs` is a path or a list of paths. `settings` are the command's flags, with underscores. With no
    `client`, the work runs on `scheduler`, or else on threads in this process.

        run("cluster", "networks/", store="s.zarr", k=3, client=client)["labels"]
    """
    values = settings if inputs is None else {"inputs": inputs, **settings}
    return execute(command, command_settings(command, values), client, may_spawn=False)


def execute(command: str, settings: Settings, client: "Client | None", may_spawn: bool) -> dict[str, Any]:
    """`may_spawn` allows worker processes, which a script with no `__main__` guard would not survive."""
    module, function = STAGES[command]
    if may_spawn and client is None and "chunk_size" in COMMANDS[command].options:
        start_early(settings)
    stage = getattr(import_module(f"graphon_dask.{module}"), function)
    if "store" not in COMMANDS[command].options:
        return stage(settings)
    from graphon_dask.runtime.workers import Session

    with Session(settings, client, may_spawn) as session:
        report = stage(session)
    return report | ({"devices": session.devices} if session.devices else {})
