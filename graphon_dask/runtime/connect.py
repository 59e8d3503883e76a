"""A Dask client: the caller's, one for a running scheduler, or one for local workers."""

import logging
import os
import socket
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import partial
from typing import Any
from urllib.parse import urlsplit

import dask
from distributed import Client, LocalCluster, Security
from threadpoolctl import threadpool_limits

from graphon_dask.errors import InputError
from graphon_dask.options.declaration import explicit_options, flag_name
from graphon_dask.options.runtime import Runtime, scheduler_address
from graphon_dask.runtime.forks import start_method
from graphon_dask.runtime.machine import usable_cores

log = logging.getLogger("graphon_dask")

CONNECT_SECONDS = 5
# Dask's own default for the dashboard would bind every interface.
LOOPBACK: dict[str, Any] = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}


def connect(options: Runtime, processes: bool) -> AbstractContextManager[Client]:
    """A client for the scheduler that the options name, or else for new local workers.

    `processes` says that the job is large enough, and the caller safe enough, to start worker processes.
    """
    address = scheduler_address(options)
    if address:
        return _remote_client(address, options)
    return _local_client(options.workers or usable_cores(), processes)


def wait_for_workers(client: Client, seconds: float, cure: str) -> None:
    """Wait until the scheduler has a worker. After `seconds`, raise an InputError that ends with `cure`."""
    deadline = time.monotonic() + seconds
    if client.nthreads():
        return
    log.info("Waiting up to %g s for a worker.", seconds)
    # An adaptive cluster starts a worker only for a task that waits.
    scale_up_task = client.submit(abs, 0, pure=False)
    try:
        while not client.nthreads():
            if time.monotonic() > deadline:
                raise InputError(f"no worker joined the scheduler in {seconds:g} s. {cure}")
            time.sleep(0.2)
    finally:
        scale_up_task.release()


def _security(options: Runtime) -> Security | None:
    """The TLS settings that the options give. None leaves them to Dask's own configuration."""
    files = {name: path for name, path in explicit_options(options).items() if name.startswith("tls_")}
    if not files:
        return None
    if not (options.tls_ca and options.tls_cert):
        raise InputError("TLS needs both --tls-ca and --tls-cert. Give the other too.")
    for name, path in files.items():
        if not os.path.isfile(path):
            # The value is not shown: it may be a key pasted in place of its path.
            raise InputError(f"{flag_name(name)} names no file. Check the path.")
    return Security(
        require_encryption=True,
        tls_ca_file=options.tls_ca,
        tls_client_cert=options.tls_cert,
        tls_client_key=options.tls_key,
    )


def _join_scheduler(address: str, security: Security | None, patience: float) -> Client:
    """Connect to a scheduler. A wrong address fails within seconds, and a busy scheduler is given `patience`."""
    join = partial(Client, address, security=security, set_as_default=False)
    # On Kubernetes the scheduler was started along with this job, and may not be up yet.
    if "KUBERNETES_SERVICE_HOST" in os.environ:
        return join(timeout=patience)
    try:
        return join(timeout=CONNECT_SECONDS)
    except OSError:
        if not _is_listening(address):
            raise
    log.info("%s is slow to answer. Waiting up to %g s.", address, patience)
    return join(timeout=patience)


def _is_listening(address: str) -> bool:
    """Say whether the port accepts a connection, which the system does even for a process that is too busy to."""
    parts = urlsplit(address if "://" in address else f"tcp://{address}")
    try:
        with socket.create_connection((parts.hostname, parts.port or 0), CONNECT_SECONDS):
            return True
    except (OSError, ValueError):
        return False


@contextmanager
def _remote_client(address: str, options: Runtime) -> Iterator[Client]:
    """Connect to a running scheduler, and wait until it has a worker."""
    security = _security(options)
    if security:
        address = "tls://" + address.rpartition("://")[2]
    try:
        client = _join_scheduler(address, security, max(options.wait, CONNECT_SECONDS))
    except (OSError, ValueError, TypeError) as error:
        if address.startswith("tls"):
            cure = "Check --tls-ca, --tls-cert and --tls-key"
        else:
            cure = "Start one with `dask scheduler`"
        raise InputError(
            f"{address}: no Dask scheduler answers ({error}). {cure}, check the address, or leave out --scheduler "
            "and DASK_SCHEDULER_ADDRESS to run on this machine."
        ) from None
    try:
        wait_for_workers(client, options.wait, f"Start some with `dask worker {address}`, or raise --wait.")
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=CONNECT_SECONDS)


@contextmanager
def _local_client(workers: int, processes: bool) -> Iterator[Client]:
    """Start a cluster on this machine: `workers` processes of one thread, or as many threads in this process."""
    # Threads start at once, but the Python between the kernels lets them use little more than one core.
    processes = processes and workers > 1
    with ExitStack() as stack:
        if processes:
            stack.enter_context(dask.config.set({"distributed.worker.multiprocessing-method": start_method()}))
        stack.enter_context(dask.config.set({"distributed.worker.profile.enabled": False}))
        stack.enter_context(threadpool_limits(1, "blas"))
        cluster = LocalCluster(
            n_workers=workers if processes else 1,
            threads_per_worker=1 if processes else workers,
            processes=processes,
            **LOOPBACK,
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
