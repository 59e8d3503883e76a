"""A job on a scheduler and four workers in network namespaces, with inputs and store on a failing mock S3.

python tests/partition.py needs root and iproute2. It makes a network of its own, with no way out, which ends with it.
One worker is cut off for a moment and another until Dask gives it up, and a tenth of the replies fail or stall.
"""

import json
import os
import random
import subprocess
import sys
import threading
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from distributed import Client
from samples import DASK, PROGRAM, started, wait_until
from servers import MockS3

import graphon_dask as gd

NET = "10.77.0"
SCHEDULER = f"tcp://{NET}.10:8786"
# A stall is shorter or longer than the time-out, which is cut from 15 s to keep the trial short.
READ_TIMEOUT, STALLS = 5, (1, 6)
ERRORS = [(500, "InternalError"), (503, "SlowDown"), (400, "RequestTimeout"), (400, "ExpiredToken")]
JOB = """
inputs = "{root}nets"
store = "{root}out/store.zarr"
chunk_size = 4
steps = [
    {{ command = "analyze", out = "{root}out" }},
    {{ command = "test-pairs", out = "{root}out/pairs.csv", replicates = 199 }},
]
"""


class FailingS3(MockS3):
    """Half of the errors come after the request has had its effect, as do all of the stalls."""

    def answer(self, environ, start_response):
        with self.counting:
            fate = self.rng.choice(["refused", "lost", "stalled", "stalled"]) if self.rng.random() < 0.1 else "well"
            error, stall = self.rng.choice(ERRORS), self.rng.choice(STALLS)
            self.fates[fate] += 1
        if fate == "lost":
            super().answer(environ, lambda *_: None)
        if fate in ("refused", "lost"):
            return self.refuse(environ if fate == "refused" else None, start_response, *error)
        reply = super().answer(environ, start_response)
        time.sleep(stall if fate == "stalled" else 0)
        return reply


def ip(words):
    subprocess.run(["ip", *words.split()], check=True)


def host(stack, number, *command):
    name = f"host{number}"
    ip(f"netns add {name}")
    ip(f"link add {name} type veth peer name eth0 netns {name}")
    ip(f"link set {name} master hub up")
    for words in (f"address add {NET}.{number}/24 dev eth0", "link set eth0 up", "link set lo up"):
        ip(f"-n {name} {words}")
    own = " ".join([*DASK, *command, "--host", f"{NET}.{number}", "--no-dashboard"])
    # A worker that has lost its scheduler exits. Kubernetes would start it again, as this loop does.
    stack.enter_context(started(["ip", "netns", "exec", name, "sh", "-c", f"for try in 1 2 3; do {own}; done"]))


def hosts_of(client):
    return {int(address.split(":")[1].rpartition(".")[2]) for address in client.nthreads()}


def cut_off(client, s3, number, mark, until):
    """Cut a worker's link at a moment when it has a task and the job has reached `mark`, and restore it."""

    def is_due():
        time.sleep(0.05)
        busy = (tasks for address, tasks in client.processing().items() if f"{NET}.{number}:" in address)
        return any(mark in path for _, path in s3.requests[:]) and any(busy)

    wait_until(is_due, 1800)
    ip(f"link set host{number} down")
    start = time.monotonic()
    until()
    ip(f"link set host{number} up")
    print(f"host {number} was cut off for {time.monotonic() - start:.0f} s, with a task", flush=True)
    wait_until(lambda: time.sleep(0.5) or number in hosts_of(client), 600)


def trial():
    subprocess.run(["mount", "-t", "tmpfs", "tmpfs", "/run"], check=True)
    for words in ("link set lo up", "link add hub type bridge", f"address add {NET}.1/24 dev hub", "link set hub up"):
        ip(words)
    gd.run("simulate", out="nets", per_graphon=6, nodes=[40, 60])
    for name, root in (("local", ""), ("remote", "s3://bucket/")):
        Path(f"{name}.toml").write_text(JOB.format(root=root))
    local = gd.run_job("local.toml")
    with ExitStack() as stack:
        s3 = stack.enter_context(FailingS3(f"{NET}.1"))
        s3.rng, s3.fates = random.Random(0), Counter()
        s3.upload("nets", "nets")
        os.environ.update(s3.environment, FSSPEC_S3=json.dumps({"config_kwargs": {"read_timeout": READ_TIMEOUT}}))
        host(stack, 10, "scheduler")
        for number in range(11, 15):
            host(stack, number, "worker", SCHEDULER, "--nthreads", "1", "--no-nanny")
        client = stack.enter_context(Client(SCHEDULER, timeout=300, set_as_default=False))
        client.wait_for_workers(4, timeout=300)
        command = [*PROGRAM, "run", "remote.toml", "--scheduler", SCHEDULER, "--json", "--quiet"]
        driver = stack.enter_context(started(command, stdout=subprocess.PIPE, stderr=None))
        back = threading.Event()

        def disturb():
            cut_off(client, s3, 11, "histogram/c/", lambda: time.sleep(10))
            given_up = lambda: wait_until(lambda: time.sleep(0.5) or 12 not in hosts_of(client), 600)  # noqa: E731
            cut_off(client, s3, 12, "distance/c/", given_up)
            back.set()

        threading.Thread(target=disturb, daemon=True).start()
        printed = driver.communicate(timeout=3000)[0]
        print(f"status {driver.returncode}; replies: {dict(s3.fates)}")
        assert driver.returncode == 0
        assert back.is_set(), "the job ended before both workers were cut off and back"
        stored = s3.contents()
    for mine, theirs in zip(local["steps"], json.loads(printed)["steps"], strict=True):
        differing = {key for key in mine if mine[key] != theirs[key]}
        assert differing <= {"devices", "store", "table", "report"}, differing
    arrays = [path for name in ("histogram", "views", "distance") for path in Path("out").glob(f"*/{name}/c/**/*")]
    files = [Path("out/graphs.csv"), Path("out/pairs.csv"), *filter(Path.is_file, arrays)]
    assert [str(path) for path in files if path.read_bytes() != stored[str(path)]] == []
    print(f"the answers and {len(files)} tables and chunks are the local ones")


if __name__ == "__main__":
    if sys.argv[1:] != ["inside"]:
        private = ["unshare", "--net", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child"]
        os.execvp("unshare", [*private, sys.executable, os.path.abspath(__file__), "inside"])
    with TemporaryDirectory() as scratch:
        os.chdir(scratch)
        trial()
