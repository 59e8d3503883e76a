"""Each command as one call."""

from collections.abc import Callable
from typing import Any

from distributed import Client

from graphon_dask.pipeline.distances import update_distances
from graphon_dask.pipeline.histograms import update_histograms
from graphon_dask.pipeline.info import info
from graphon_dask.pipeline.session import Session
from graphon_dask.pipeline.simulate import simulate
from graphon_dask.settings import Settings, command_settings


def _cluster(session: Session) -> dict[str, Any]:
    # Imported here, since only this command needs scikit-learn.
    from graphon_dask.pipeline.clustering import cluster

    return cluster(session)


STAGES: dict[str, Callable[[Session], dict[str, Any]]] = {
    "histograms": update_histograms,
    "distances": lambda session: update_histograms(session) | update_distances(session),
    "cluster": _cluster,
    "info": info,
    "simulate": lambda session: simulate(session.settings),
}


def run(command: str, inputs: Any = None, *, client: Client | None = None, **settings: Any) -> dict[str, Any]:
    """Do what `graphon-dask COMMAND` does, and return what it prints with --json.

    `inputs` is a path or a list of paths. `settings` are the command's flags, with underscores. With no
    `client`, the work runs on `scheduler`, or else on threads in this process.

        run("cluster", "networks/", store="s.zarr", k=3, client=client)["labels"]
    """
    values = settings if inputs is None else {"inputs": inputs, **settings}
    return execute(command, command_settings(command, values), client, may_spawn=False)


def execute(command: str, settings: Settings, client: Client | None, may_spawn: bool) -> dict[str, Any]:
    """`may_spawn` allows worker processes, which a script with no `__main__` guard would not survive."""
    with Session(settings, client, may_spawn) as session:
        return STAGES[command](session)
