"""Workers that a job file asks this program to start: Slurm jobs, or a worker for each local GPU, or pods."""

import logging
import os
import shlex
import shutil
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from distributed import Client

from graphon_dask.errors import InputError, import_extra
from graphon_dask.kernels.device import gpu_module
from graphon_dask.options.deployment import Deployment
from graphon_dask.runtime.connect import CONNECT_SECONDS, LOOPBACK, wait_for_workers

log = logging.getLogger("graphon_dask")

# The pause between two tasks that keep a cluster from looking idle.
AWAKE_SECONDS = 60.0


@contextmanager
def managed_client(deployment: Deployment, folder: str) -> Iterator[Client]:
    """Start the Slurm or GPU cluster that a job file asks for, and yield its client.

    `folder` is where a Slurm cluster keeps its keys and logs. Every node must see it.
    """
    with ExitStack() as stack:
        if deployment.kind == "slurm":
            cluster = _start_slurm_cluster(deployment.values, folder, stack)
        else:
            cluster = _start_gpu_cluster(deployment.values, stack)
        client = Client(cluster, set_as_default=False)
        stack.callback(client.close)
        if deployment.kind == "slurm":
            log_folder = os.path.join(folder, "slurm-logs")
            cure = f"Look at `squeue` and the logs in {log_folder}, or raise `wait` in [cluster]."
            wait_for_workers(client, deployment.values["wait"], cure)
        yield client


@contextmanager
def keep_awake(address: str) -> Iterator[None]:
    """Submit a trivial task now and then, so that the cluster does not look idle while the driver works alone.

    The Kubernetes operator removes a cluster that is idle.
    """
    stop = threading.Event()

    def submit_until_stopped() -> None:
        while not stop.wait(AWAKE_SECONDS):
            # The job itself reports a scheduler that is lost.
            with suppress(Exception), Client(address, timeout=CONNECT_SECONDS, set_as_default=False) as client:
                client.submit(abs, 0, pure=False).result(CONNECT_SECONDS)

    threading.Thread(target=submit_until_stopped, daemon=True).start()
    try:
        yield
    finally:
        stop.set()


def _start_gpu_cluster(values: dict[str, Any], stack: ExitStack) -> Any:
    dask_cuda = import_extra("dask_cuda", "gpu")
    gpu_module("gpu")  # raises InputError if there is no GPU
    return stack.enter_context(dask_cuda.LocalCUDACluster(n_workers=values["workers"], **LOOPBACK))


def _start_slurm_cluster(values: dict[str, Any], folder: str, stack: ExitStack) -> Any:
    """Submit a Slurm job for each worker. `values` is the [cluster] table, and `stack` will close the cluster."""
    jobqueue = import_extra("dask_jobqueue", "slurm")
    import_extra("cryptography", "slurm")
    if not shutil.which("sbatch"):
        raise InputError(
            "there is no `sbatch` here. Run this job on a Slurm login node, or pass --workers N to run it locally."
        )
    if shlex.quote(folder) != folder:
        raise InputError(
            f"{folder}: this path would go into a batch script. Move the job file to one of plain characters."
        )
    scheduler_options = {"dashboard_address": "127.0.0.1:0"}
    if values["host"]:
        scheduler_options["host"] = values["host"]
    cluster = jobqueue.SLURMCluster(
        **{name: values[name] for name in ("cores", "memory", "walltime", "queue", "account", "interface")},
        processes=1,
        job_name="graphon-dask",
        python=shlex.quote(sys.executable),
        job_extra_directives=values["directives"],
        job_script_prologue=values["prologue"],
        log_directory=os.path.join(folder, "slurm-logs"),
        # Other users share the network, so the cluster gets keys of its own, in files only you can read.
        security=True,
        shared_temp_directory=folder,
        scheduler_options=scheduler_options,
        worker_extra_args=["--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
        silence_logs="critical",
    )
    stack.enter_context(cluster)
    # Asked first, since dask-jobqueue loses a refusal in a background task.
    dry_run = subprocess.run(["sbatch", "--test-only"], input=cluster.job_script(), capture_output=True, text=True)
    if dry_run.returncode:
        raise InputError(f"sbatch refuses the job: {' '.join(dry_run.stderr.split())}. Check [cluster].")
    log.info("Submitting %d Slurm jobs.", values["workers"])
    cluster.scale(jobs=values["workers"])
    return cluster
