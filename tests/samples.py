"""Graphs, files and processes that several test modules make."""

import contextlib
import errno
import itertools
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import reference
import xarray

import graphon_dask as gd
from graphon_dask.store.storage.objects import LocalObjects

PROGRAM = [sys.executable, "-m", "graphon_dask"]
# The longest wait for something that must happen. Only a failing test waits so long, so it is generous.
PATIENCE_SECONDS = 300
seeded = pytest.mark.parametrize("seed", range(36))


def random_adjacency(n, density, seed):
    upper = np.triu(np.random.default_rng(seed).random((n, n)) < density, 1)
    return (upper | upper.T).astype(float)


def random_case(seed, least=1):
    """A graph from empty to complete, and a number of bins."""
    rng = np.random.default_rng(seed)
    density = [0, 0.05, 0.2, 0.5, 0.9, 1][seed % 6]
    return random_adjacency(least + int(rng.integers(7) ** 2), density, seed), int(rng.integers(1, 13))


def relabelled(adjacency, seed=0):
    order = np.random.default_rng(seed).permutation(len(adjacency))
    return adjacency[np.ix_(order, order)]


def write_edges(path, adjacency):
    edges = np.argwhere(np.triu(adjacency))
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(f"# Nodes: {len(adjacency)} Edges: {len(edges)}\n" + "".join(f"{u} {v}\n" for u, v in edges))


def write_tu(folder, name, graphs):
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    offsets = np.cumsum([1] + [len(graph) for graph in graphs])
    edges = np.concatenate([np.argwhere(graph) + offset for graph, offset in zip(graphs, offsets, strict=False)])
    (folder / f"{name}_A.txt").write_text("".join(f"{u}, {v}\n" for u, v in edges))
    (folder / f"{name}_graph_indicator.txt").write_text("".join(f"{i}\n" * len(g) for i, g in enumerate(graphs, 1)))


def read_one(content, name="g.txt", **options):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    (graph,) = gd.read_graphs(name, **options)
    return graph


def written(content, name="g.txt"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(content)
    return name


def refusal(content, **options):
    with pytest.raises(gd.InputError) as caught:
        read_one(content, **options)
    return str(caught.value)


def counts(graph):
    return graph.n_nodes, graph.n_edges


def totals(path, **options):
    graphs = list(gd.read_graphs(path, **options))
    return len(graphs), sum(graph.n_nodes for graph in graphs), sum(graph.n_edges for graph in graphs)


def opened(store="s.zarr", **options):
    return xarray.open_zarr(store, chunks=None, **options).load()


def assert_matches_files(inputs, store="s.zarr"):
    """The store holds exactly what the reference computes from the files."""
    graphs = {graph.name: graph for graph in gd.read_graphs(inputs)}
    stored = opened(store)
    assert sorted(stored["name"].values) == sorted(graphs)
    ordered = [graphs[name] for name in stored["name"].values]
    expected = [reference.histogram(graph.adjacency(), stored.attrs["n0"]) for graph in ordered]
    assert stored["n_edges"].values.tolist() == [graph.n_edges for graph in ordered]
    np.testing.assert_allclose(stored["histogram"], expected, atol=1e-12)
    np.testing.assert_allclose(stored["distance"], reference.distances(expected), rtol=1e-6, atol=1e-14)
    np.testing.assert_array_equal(stored["distance"], stored["distance"].values.T)


@contextmanager
def killed_after(writes, client):
    """Let a job change its store this many times and then no more, which is all that a store sees of a kill.

    Yields a list that has an entry once a change was refused.
    """
    count, refused = itertools.count(), []

    def limited(change):
        def call(store, key, *rest):
            if not key.startswith("lock/") and next(count) >= writes:
                refused.append(key)
                raise OSError(errno.EIO, "killed")
            return change(store, key, *rest)

        return call

    with ExitStack() as stack:
        for name in ("put", "delete", "delete_all"):
            stack.enter_context(mock.patch.object(LocalObjects, name, limited(getattr(LocalObjects, name))))
        try:
            yield refused
        except OSError:
            assert refused
        wait_until_idle(client)


def wait_until_idle(client):
    """Wait for the tasks of a failed job, too, which run on after the scheduler has forgotten them.

    The workers must be in this process.
    """
    wait_until(lambda: not any(client.processing().values()))
    wait_until(lambda: not any(worker.state.executing_count for worker in client.cluster.workers.values()))


def wait_until(condition, seconds=PATIENCE_SECONDS):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.005)


@contextlib.contextmanager
def started(command, **options):
    process = subprocess.Popen(
        list(map(str, command)), **{"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, **options}
    )
    try:
        yield process
    finally:
        process.kill()
        process.communicate()


def free_port():
    """A port for a server that has yet to start.

    A closed connection lingers on it for about a minute. Meanwhile the system gives the port to nobody else, but a
    server may ask for it by number.
    """
    with socket.create_server(("127.0.0.1", 0)) as server, socket.create_connection(server.getsockname()):
        connection, _ = server.accept()
        connection.close()
        return server.getsockname()[1]


class Pause:
    """Stops the program before its next write to a store, once a file matches `pattern` in `folder`.

    A test can then send a signal at that stage of a job, however late it notices the stage.
    """

    def __init__(self, folder, pattern):
        self.signs = Path(tempfile.mkdtemp(prefix="pause-", dir=folder)).absolute()
        self.program = [sys.executable, "-c", PAUSING_PROGRAM, self.signs, folder, pattern]

    def has_begun(self):
        return (self.signs / "begun").exists()

    def end(self):
        (self.signs / "ended").touch()

    def end_and_refuse_writes(self):
        (self.signs / "refused").touch()
        self.end()


PAUSING_PROGRAM = """
import sys, time
from pathlib import Path
from graphon_dask.store.storage.objects import LocalObjects
from graphon_dask.cli.main import run

signs, folder, pattern = sys.argv[1:4]
del sys.argv[1:4]

def with_pause(change):
    def call(store, key, *rest):
        if not key.startswith("lock/") and any(Path(folder).glob(pattern)):
            Path(signs, "begun").touch()
            while not Path(signs, "ended").exists():
                time.sleep(0.01)
            if Path(signs, "refused").exists():
                raise OSError("the test refuses this write")
        return change(store, key, *rest)
    return call

for name in ("put", "delete", "delete_all"):
    setattr(LocalObjects, name, with_pause(getattr(LocalObjects, name)))
run()
"""


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


DASK = [sys.executable, "-m", "dask"]
ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class DaskProcesses(contextlib.ExitStack):
    """A real `dask scheduler` and `dask worker` processes on loopback. `options` go to all of them."""

    def __init__(self, workers=2, options=(), worker_options=(), protocol="tcp"):
        super().__init__()
        self.count, self.options, self.worker_options = workers, [*ON_LOOPBACK, *options], worker_options
        self.protocol, self.scheduler, self.workers = protocol, None, []

    def __enter__(self):
        self.revive()
        return self

    def revive(self):
        """Start whatever is not running."""
        if self.scheduler is None or self.scheduler.poll() is not None:
            for worker in self.workers:
                worker.kill()
                worker.wait()
            port = free_port()
            self.address = f"{self.protocol}://127.0.0.1:{port}"
            self.scheduler = self.enter_context(started([*DASK, "scheduler", *self.options, "--port", port]))
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        command = [*DASK, "worker", self.address, *self.options, *self.worker_options, "--nthreads", 1, "--no-nanny"]
        # Started elsewhere, so that a path relative to the driver would not be found.
        self.workers += [self.enter_context(started(command, cwd="/")) for _ in range(self.count - len(self.workers))]
        wait_until(lambda: is_listening(int(self.address.rpartition(":")[2])))
