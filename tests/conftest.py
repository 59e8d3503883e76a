import json
import os
import signal
import time
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import pytest
from distributed import Client
from fsspec.implementations.memory import MemoryFileSystem
from samples import PATIENCE_SECONDS, wait_until_idle

import graphon_dask as gd
from graphon_dask.cli.main import main


def pytest_configure():
    # A shell's background job ignores Ctrl-C, and so would the programs that the tests start and then interrupt.
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_make_parametrize_id(val, argname):
    """Packed bytes hold the time, and parallel workers must agree on the tests' names."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("DASK_SCHEDULER_ADDRESS", raising=False)
    # Some of the kept stores were read from memory://, and their tests decide whether the files are there.
    MemoryFileSystem.store.clear()


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("GRAPHON_DASK_DATA"):
        pytest.skip("set GRAPHON_DASK_DATA to the folder of published networks")
    return Path(os.environ["GRAPHON_DASK_DATA"])


@pytest.fixture(scope="session")
def client():
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with Client(processes=False, n_workers=2, threads_per_worker=1, set_as_default=False, **options) as shared:
        yield shared


@pytest.fixture(autouse=True)
def no_task_outlives_its_test(request, monkeypatch):
    """It would be counted among the next test's writes or requests. The wait comes before the patches are undone."""
    if "client" not in request.fixturenames:
        yield
        return
    client = request.getfixturevalue("client")
    yield
    wait_until_idle(client)


@pytest.fixture
def patient_connection(monkeypatch):
    """On a busy machine, a scheduler may take longer to answer than the program would wait."""
    monkeypatch.setattr("graphon_dask.runtime.connect.CONNECT_SECONDS", PATIENCE_SECONDS)


@pytest.fixture
def slow_clock():
    """Stands in for the module `time`, so that a deadline of half a second is two minutes away. Sleeps are as ever."""
    return SimpleNamespace(monotonic=lambda: time.monotonic() / 240, sleep=time.sleep, time=time.time)


@pytest.fixture
def run(client):
    """A command on the store `s.zarr`, on the shared cluster."""

    def call(command, inputs=None, **options):
        return gd.run(command, inputs, client=client, **{"store": "s.zarr", **options})

    return call


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    def call(*arguments):
        capsys.readouterr()
        return Finished(main([str(argument) for argument in arguments]), *capsys.readouterr())

    return call


@pytest.fixture
def nets():
    """Twelve graphs, six each from two graphons that are far apart."""
    gd.run("simulate", out="nets", graphons=["W1", "W4"], per_graphon=6, nodes=[60, 90])
    return Path("nets")


@pytest.fixture(scope="session")
def s3_server():
    from servers import MockS3

    with MockS3() as server:
        yield server


@pytest.fixture
def s3(s3_server, monkeypatch):
    """An empty s3://bucket. One server serves all tests, since s3fs keeps its clients."""
    for name, value in s3_server.environment.items():
        monkeypatch.setenv(name, value)
    s3_server.reset()
    return s3_server
