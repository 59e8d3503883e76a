"""A Dask client: the caller's, one for a running scheduler, or one for a local cluster."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster
from threadpoolctl import threadpool_limits

from graphon_dask.errors import InputError
from graphon_dask.settings import Settings

CONNECT_SECONDS = 5
WORKER_SECONDS = 60


@contextmanager
def connect(settings: Settings, processes: bool) -> Iterator[Client]:
    """`processes` says that the job is large enough, and the caller safe enough, to start worker processes."""
    address = settings.scheduler or (None if settings.workers else os.environ.get("DASK_SCHEDULER_ADDRESS"))
    if settings.scheduler and settings.workers:
        raise InputError("--workers sizes a local cluster, and --scheduler names a running one. Give only one.")
    with _remote(address) if address else _local(settings.workers or CPU_COUNT, processes) as client:
        yield client


@contextmanager
def _remote(address: str) -> Iterator[Client]:
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"{address}: no Dask scheduler answers ({error}). Start one with `dask scheduler`, check the "
            "address, or leave out --scheduler and DASK_SCHEDULER_ADDRESS to run on this machine."
        ) from None
    try:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise InputError(
                f"{address}: no worker joined in {WORKER_SECONDS} s. Start some with `dask worker {address}`."
            ) from None
        yield client
    finally:
        client.close()


@contextmanager
def _local(workers: int, processes: bool) -> Iterator[Client]:
    # The kernels release the GIL, so threads serve until the Python between them holds many cores back.
    processes = processes and workers > 2
    with ExitStack() as stack:
        stack.enter_context(dask.config.set({"distributed.worker.profile.enabled": False}))
        stack.enter_context(threadpool_limits(1, "blas"))
        cluster = LocalCluster(
            n_workers=workers if processes else 1,
            threads_per_worker=1 if processes else workers,
            processes=processes,
            protocol="tcp://",
            host="127.0.0.1",
            # Dask's own default would bind every interface.
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address=None,
            scheduler_kwargs={"dashboard": False},
            # One graph may need more than an even share of the machine's memory.
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        )
        stack.enter_context(cluster)
        client = Client(cluster, set_as_default=False)
        stack.callback(client.close)
        yield client
