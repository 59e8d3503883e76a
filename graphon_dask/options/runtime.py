"""Where tasks run."""

import os
from dataclasses import dataclass
from typing import Any

from graphon_dask.errors import InputError
from graphon_dask.options.declaration import option


def _file_option(what: str) -> Any:
    return option(None, what, str, metavar="FILE", is_path=True)


@dataclass(frozen=True)
class Runtime:
    """Which workers run a command's tasks, and how they are reached."""

    scheduler: str | None = option(
        None, "a running Dask scheduler (default: $DASK_SCHEDULER_ADDRESS, or local workers)", str, metavar="ADDRESS"
    )
    workers: int | None = option(None, "local workers (default: one a core)", int, least=1, most=1024)
    device: str = option("auto", "where workers compute", words=("auto", "cpu", "gpu"))
    wait: float = option(60, "seconds to wait while a scheduler is busy or has no worker", float, metavar="SECONDS")
    tls_ca: str | None = _file_option("the certificate authority for a tls:// scheduler")
    tls_cert: str | None = _file_option("this client's certificate")
    tls_key: str | None = _file_option("its key, unless that is in the certificate's file")


def scheduler_address(options: Runtime) -> str | None:
    """The address of the scheduler to join, or None if local workers are to be started."""
    if options.scheduler and options.workers:
        raise InputError("--workers starts local workers, and --scheduler joins running ones. Give only one.")
    address = None
    if not options.workers:
        address = options.scheduler or os.environ.get("DASK_SCHEDULER_ADDRESS")
    if (options.tls_ca or options.tls_cert or options.tls_key) and not address:
        raise InputError("the --tls options are for a running scheduler. Give --scheduler, or leave them out.")
    return address
