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

AWAKE_SECONDS = 60.0


@contextmanager
def managed_client(place: Deployment, folder: str) -> Iterator[Client]:
    """`folder` is where a Slurm cluster keeps its keys and logs; every node must see it."""
    with ExitStack() as stack:
        cluster = _slurm(place.values, folder, stack) if place.kind == "slurm" else _gpus(place.values, stack)
        client = Client(cluster, set_as_default=False)
        stack.callback(client.close)
        if place.kind == "slurm":
            cure = (
                f"Look at `squeue` and the logs in {os.path.join(folder, 'slurm-logs')}, or raise `wait` in [cluster]."
            )
            wait_for_workers(client, place.values["wait"], cure)
        yield client


@contextmanager
def kept_awake(address: str) -> Iterator[None]:
    """Kubernetes' operator removes a cluster that is idle. This one is not, while the driver works alone."""
    stop = threading.Event()

    def stir() -> None:
        while not stop.wait(AWAKE_SECONDS):
            # The job itself reports a scheduler that is lost.
            with suppress(Exception), Client(address, timeout=CONNECT_SECONDS, set_as_default=False) as client:
                client.submit(abs, 0, pure=False).result(CONNECT_SECONDS)

    threading.Thread(target=stir, daemon=True).start()
    try:
        yield
    finally:
        stop.set()


def _gpus(values: dict[str, Any], stack: ExitStack) -> Any:
    dask_cuda = import_extra("dask_cuda", "gpu")
    gpu_module("gpu")
    return stack.enter_context(dask_cuda.LocalCUDACluster(n_workers=values["workers"], **LOOPBACK))


def _slurm(values: dict[str, Any], folder: str, stack: ExitStack) -> Any:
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
    scheduler = {"dashboard_address": "127.0.0.1:0"} | ({"host": values["host"]} if values["host"] else {})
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
        scheduler_options=scheduler,
        worker_extra_args=["--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
        silence_logs="critical",
    )
    stack.enter_context(cluster)
    # Asked first, since dask-jobqueue loses a refusal in a background task.
    trial = subprocess.run(["sbatch", "--test-only"], input=cluster.job_script(), capture_output=True, text=True)
    if trial.returncode:
        raise InputError(f"sbatch refuses the job: {' '.join(trial.stderr.split())}. Check [cluster].")
    log.info("Submitting %d Slurm jobs.", values["workers"])
    cluster.scale(jobs=values["workers"])
    return cluster
