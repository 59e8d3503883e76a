"""What this package takes from its dependencies that they do not promise.

Each test names a private or undocumented API, and checks the behaviour that we rely on. If one fails after an upgrade,
its docstring says which of our files must follow.
"""

import asyncio
import json
import operator
import re
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import zarr
from distributed import Client, LocalCluster, SchedulerPlugin
from servers import serving
from zarr.storage import FsspecStore, MemoryStore

from graphon_dask.runtime.connect import LOOPBACK

MEMORY_LIMIT = 2**40


@pytest.fixture(scope="module")
def one_thread():
    """The client of a cluster with one thread. Its worker has a memory limit that it never comes near."""
    options = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "silence_logs": 50, **LOOPBACK}
    with LocalCluster(memory_limit=MEMORY_LIMIT, **options) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


class QueuedKeys(SchedulerPlugin):
    """Collects the tasks that wait at the scheduler for a free worker."""

    def __init__(self):
        self.keys = set()

    def transition(self, key, start, finish, *args, **kwargs):
        if finish == "queued":
            self.keys.add(key)


@pytest.mark.parametrize("is_marked", [True, False])
def test_dask_data_producer_keyword_makes_tasks_wait_at_the_scheduler(one_thread, is_marked):
    """For runtime/serialization.py. The keyword must also not reach the task's function."""
    # With this many inputs, Dask's own rule does not queue the tasks.
    inputs = one_thread.map(abs, range(10), pure=False)
    one_thread.gather(inputs)
    queued = QueuedKeys()
    one_thread.cluster.scheduler.add_plugin(queued)

    futures = one_thread.map(operator.call, [sum] * 20, [inputs] * 20, pure=False, _data_producer=is_marked)

    assert one_thread.gather(futures) == [45] * 20
    assert any(future.key in queued.keys for future in futures) == is_marked


def test_distributed_client_loop_asyncio_loop_runs_the_clients_coroutines(one_thread):
    """For runtime/fetching.py."""
    future = one_thread.submit(abs, -3, pure=False)

    async def gather():
        return await one_thread.gather(future, asynchronous=True)

    assert asyncio.run_coroutine_threadsafe(gather(), one_thread.loop.asyncio_loop).result() == 3


def test_distributed_gathers_results_that_are_asked_for_together_in_one_request(one_thread, monkeypatch):
    """For runtime/fetching.py, whose batches would otherwise gain nothing."""
    futures = one_thread.map(abs, range(5), pure=False)
    one_thread.gather(futures)
    handlers = one_thread.cluster.scheduler.handlers
    serve = handlers["gather"]
    request_sizes = []

    async def count_and_serve(keys, **options):
        request_sizes.append(len(keys))
        return await serve(keys=keys, **options)

    async def gather_one_by_one():
        return await asyncio.gather(*(one_thread.gather(future, asynchronous=True) for future in futures))

    monkeypatch.setitem(handlers, "gather", count_and_serve)
    assert one_thread.sync(gather_one_by_one) == [0, 1, 2, 3, 4]
    assert request_sizes == [5]


def test_distributed_memory_manager_counts_in_bytes(one_thread):
    """For `worker_memory` in runtime/workers.py. Dask lowers a worker's limit to the machine's."""
    from distributed import system

    (worker,) = one_thread.cluster.workers.values()
    assert worker.memory_manager.memory_limit == min(MEMORY_LIMIT, system.MEMORY_LIMIT)


def test_dask_utils_funcname():
    """For runtime/serialization.py."""
    from dask.utils import funcname

    assert funcname(partial(divmod, 1)) == "divmod"


def test_zarr_core_sync_runs_a_coroutine_on_the_loop_that_arrays_use():
    """For store/storage/remote_objects.py. A remote store's connections work on only one event loop."""
    from zarr.core.sync import sync

    loops = set()

    class WatchedStore(MemoryStore):
        async def set(self, *arguments, **options):
            loops.add(asyncio.get_running_loop())
            await super().set(*arguments, **options)

    async def running_loop():
        return asyncio.get_running_loop()

    zarr.create_array(WatchedStore(), shape=(1,), dtype="int8")[:] = 1
    assert loops == {sync(running_loop())}


def test_zarr_core_sync_raises_what_the_coroutine_raises():
    """For store/storage/remote_objects.py."""
    from zarr.core.sync import sync

    async def fail():
        raise FileExistsError

    with pytest.raises(FileExistsError):
        sync(fail())


def test_s3fs_pipe_file_coroutine_in_create_mode_keeps_an_existing_key(s3):
    """For store/storage/remote_objects.py. The lock on a store at a URL rests on it."""
    from zarr.core.sync import sync

    store = FsspecStore.from_url("s3://bucket/s.zarr")
    sync(store.fs._pipe_file(f"{store.path}/owner", b"first", mode="create"))
    with pytest.raises(FileExistsError):
        sync(store.fs._pipe_file(f"{store.path}/owner", b"second", mode="create"))
    assert s3.contents() == {"s.zarr/owner": b"first"}


@pytest.mark.parametrize(
    ("pattern", "name", "matches"),
    [("*.csv", "a.csv", True), ("*.csv", "day1/a.csv", False), ("**/*.csv", "day1/am/a.csv", True), ("a", "ab", False)],
)
def test_fsspec_utils_glob_translate_crosses_folders_only_with_two_stars(pattern, name, matches):
    """For readers/sources/listing.py."""
    from fsspec.utils import glob_translate

    assert bool(re.match(glob_translate(pattern), name)) == matches


def test_kubernetes_preload_content_and_request_timeout_keywords(monkeypatch):
    """For kubernetes/submit.py: the body comes unparsed, and the time-out reaches the HTTP library."""
    import urllib3
    from kubernetes import client

    body = json.dumps({"field that no model has": 1}).encode()
    timeouts = []
    request = urllib3.PoolManager.request

    class Api(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    def watched_request(*arguments, timeout, **options):
        timeouts.append(timeout.total)
        return request(*arguments, timeout=timeout, **options)

    monkeypatch.setattr(urllib3.PoolManager, "request", watched_request)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with serving(HTTPServer(("127.0.0.1", 0), Api)) as server:
        configuration = client.Configuration(host=f"http://127.0.0.1:{server.server_port}")
        configuration.proxy = None
        pods = client.CoreV1Api(client.ApiClient(configuration))
        assert pods.read_namespaced_pod("pod", "default", _preload_content=False, _request_timeout=30).data == body
    assert timeouts == [30]


def test_numba_core_cgutils_voidptr_t_is_an_llvm_pointer():
    """For the prefetch in kernels/instructions.py."""
    from llvmlite import ir
    from numba.core import cgutils

    assert isinstance(cgutils.voidptr_t, ir.PointerType)
