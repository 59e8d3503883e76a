"""What buckets and servers do: faults that pass, folder markers, pages, rivals and latency."""

import errno
import itertools
import os
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import fsspec
import pytest
import s3fs
from botocore.exceptions import ReadTimeoutError
from fsspec.exceptions import FSTimeoutError
from fsspec.implementations.memory import MemoryFileSystem
from samples import PATIENCE_SECONDS, wait_until
from servers import ftp_server, http_server

import graphon_dask as gd
from graphon_dask import errors
from graphon_dask.collection.describe import RowSettings
from graphon_dask.collection.ingest.read_tasks import ReadSettings, read_batch
from graphon_dask.collection.read_jobs import ReadJob
from graphon_dask.errors import JobError
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.sources.discover import discover
from graphon_dask.report.outputs import output_file
from graphon_dask.store.storage import lock, remote_objects
from graphon_dask.store.storage.objects import objects_at

NETS = "s3://bucket/nets"
EXPIRED = (400, "ExpiredToken")


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(errors, "RETRY_PAUSES", (0, 0, 0))
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")


def path_graph(edges):
    return "".join(f"{node} {node + 1}\n" for node in range(edges)).encode()


@pytest.fixture
def paths(s3):
    for edges in (7, 8, 9):
        s3.put(f"nets/g{edges}.txt", path_graph(edges))


def names(*inputs):
    return [source.name for source in discover(inputs, ReadOptions()).sources]


def test_an_expired_token_fails_the_job_and_skips_nothing(run, s3, paths):
    s3.meddle = lambda method, path, _: EXPIRED if (method, path) == ("GET", "nets/g8.txt") else None
    with pytest.raises(JobError, match=r"g8.txt: the storage keeps failing.*ExpiredToken"):
        run("histograms", NETS, on_error="skip", n0=2)
    s3.meddle = lambda *_: None
    assert run("histograms", NETS, on_error="skip", n0=2)["graphs"] == 3


@pytest.mark.parametrize("fault", [ReadTimeoutError(endpoint_url="x"), FSTimeoutError(), EOFError(), ValueError()])
def test_no_fault_in_the_middle_of_a_stream_is_taken_for_damage(s3, monkeypatch, fault):
    with zipfile.ZipFile("all.zip", "w") as archive:
        archive.writestr("g.txt", path_graph(9))
        archive.writestr("README", bytes(5 * 10**6))
    s3.put(f"{type(fault).__name__}.zip", Path("all.zip").read_bytes())

    def fail(*_):
        raise fault

    monkeypatch.setattr(s3fs.S3File, "_fetch_range", fail)
    with pytest.raises(JobError, match="keeps failing"):
        list(gd.read_graphs(f"s3://bucket/{type(fault).__name__}.zip", on_error="skip"))


@pytest.mark.slow
def test_faults_that_pass_cost_nothing_in_the_inputs_or_the_store(run, s3, paths):
    turns = {}
    s3.meddle = lambda *request: None if next(turns.setdefault(request[:2], itertools.count())) else EXPIRED
    answer = run("distances", NETS, store="s3://bucket/s.zarr", on_error="skip", n0=2)
    assert answer["graphs"] == 3
    assert answer["skipped"] == 0
    assert answer["distances_computed"] == 3


@pytest.mark.slow
def test_prune_takes_no_failure_for_a_deleted_file(run, s3, paths):
    s3.put("more/h.txt", path_graph(6))
    run("histograms", [NETS, "s3://bucket/more"], n0=2)
    s3.meddle = lambda _, path, environ: EXPIRED if "more" in path + environ["QUERY_STRING"] else None
    with pytest.raises(gd.InputError, match="more: cannot be reached"):
        run("histograms", NETS, prune=True)
    assert run("info")["graphs"] == 4


def test_a_fault_of_the_disk_is_not_taken_for_a_broken_link(nets, monkeypatch):
    stat = os.stat

    def stale(path, **options):
        if str(path).endswith("W1-2.edges"):
            raise OSError(errno.ESTALE, "Stale file handle")
        return stat(path, **options)

    monkeypatch.setattr(os, "stat", stale)
    with pytest.raises(OSError, match="Stale"):
        names(str(nets))


@pytest.mark.parametrize("given", ["", "/", "/**", "/**/*"])
def test_folder_markers_and_stores_are_no_inputs(s3, paths, given):
    for marker in ("nets", "nets/", "nets/empty/", "nets/sub", "nets/sub_$folder$"):
        s3.put(marker, b"")
    for key in ("sub/h.txt", "s.zarr/zarr.json", "s.zarr/name/c/0", "killed.zarr/lock/owner"):
        s3.put(f"nets/{key}", path_graph(5))
    assert names(NETS + given) == ["g7", "g8", "g9", "sub/h"]


def test_a_pattern_does_not_reach_into_a_store(run, s3, nets):
    run("histograms", nets, store="nets/s.zarr")
    assert names("nets/**/*") == names("nets")
    for key in ("a/b/g.txt", "s.zarr/zarr.json", "s.zarr/lock/pulse", "s.zarr/name/zarr.json"):
        s3.put(f"nets/{key}", path_graph(5))
    assert names(NETS + "/*/*/*") == ["a/b/g"]


@pytest.mark.slow
def test_a_listing_of_several_pages_is_whole_or_fails(s3):
    expected = [f"g{number}" for number in range(1005)]
    for name in expected:
        s3.put(f"nets/{name}.txt", b"1 2\n")
    assert names(NETS) == names(NETS + "/g*.txt") == expected
    s3.meddle = lambda _, __, environ: EXPIRED if "continuation-token" in environ["QUERY_STRING"] else None
    with pytest.raises(gd.InputError, match="cannot be reached"):
        names(NETS + "/g*.txt")


def test_small_files_are_read_many_at_once_and_once_each(client, s3):
    for number in range(40):
        s3.put(f"nets/g{number}.txt", path_graph(5 + number))
    jobs = [ReadJob(source, {}) for source in discover([NETS], ReadOptions()).sources]
    arrived = itertools.count(1)
    full = threading.Event()

    def answer_once_32_wait(*_):
        if next(arrived) < 32:
            full.wait(PATIENCE_SECONDS)
        full.set()

    s3.meddle = answer_once_32_wait
    s3.requests.clear()
    batch = client.submit(read_batch, jobs, ReadSettings(ReadOptions()), RowSettings(2)).result()
    assert [outcome.records[0].n_edges for outcome in batch.outcomes] == list(range(5, 45))
    assert s3.most_in_flight == 32
    assert len(s3.requests) == 40


@pytest.mark.parametrize("url", ["s3://bucket/out.csv", "memory://out.csv"])
def test_an_interrupted_output_leaves_the_old_file(s3, url):
    def write(text, error=None):
        with output_file(url) as stream:
            stream.write(text)
            if error:
                raise error

    write("whole")
    with pytest.raises(KeyboardInterrupt):
        write("par", KeyboardInterrupt)
    assert (s3.contents()["out.csv"] if url.startswith("s3") else fsspec.open(url).open().read()) == b"whole"


def contend(url, count):
    """The outcome for each of several jobs that ask for the lease at one moment."""
    start, outcomes = threading.Barrier(count), []

    def job():
        start.wait()
        with ExitStack() as stack:
            try:
                token = stack.enter_context(lock.write_lock(objects_at(url)))
            except gd.InputError as error:
                return outcomes.append("busy" if "another job" in str(error) else error)
            outcomes.append("held")
            wait_until(lambda: len(outcomes) == count)
            lock.check_owner(objects_at(url), token)

    with ThreadPoolExecutor(count) as pool:
        for future in [pool.submit(job) for _ in range(count)]:
            future.result()
    return sorted(outcomes)


@pytest.mark.parametrize("before", ["nobody", "a dead job", "a dead job and its dead heir", "no conditions"])
@pytest.mark.slow
def test_of_jobs_that_start_together_one_gets_the_lease(s3, monkeypatch, slow_clock, before):
    n_jobs = 4
    monkeypatch.setattr(lock, "HEARTBEAT_SECONDS", 0.1)
    contested = lock.OWNER
    if "dead" in before:
        s3.put("s.zarr/lock/owner", b"dead")
        contested = lock.takeover_key(b"dead")
    if "heir" in before:
        s3.put(f"s.zarr/{contested}", b"dead too")
        contested = lock.takeover_key(b"dead too")
    # No claim is let in until all have come. By then the dead have been outwaited, and the clock is slowed so that
    # a winner who is late with a heartbeat is not taken for dead too.
    all_claimed = threading.Barrier(n_jobs, lambda: monkeypatch.setattr(lock, "time", slow_clock), PATIENCE_SECONDS)
    claims = itertools.count()
    first_is_through = threading.Event()
    all_landed = threading.Barrier(n_jobs, timeout=PATIENCE_SECONDS)

    def settle(_seconds):
        """With no conditional write, a job sleeps for its rivals' writes to land. Here it sleeps until they have."""
        first_is_through.set()
        all_landed.wait()

    def meddle(method, path, environ):
        if before == "no conditions" and "HTTP_IF_NONE_MATCH" in environ:
            return 501, "NotImplemented"
        if method == "PUT" and path == f"s.zarr/{lock.HEARTBEAT}":
            first_is_through.set()
        if method == "PUT" and path == f"s.zarr/{contested}" and next(claims) < n_jobs:
            is_first = all_claimed.wait() == 0
            # The worst order: the others land only when the first job holds the store, or sleeps.
            if contested == lock.OWNER and not is_first:
                first_is_through.wait(PATIENCE_SECONDS)
        return None

    monkeypatch.setattr(remote_objects, "time", SimpleNamespace(sleep=settle))
    s3.meddle = meddle
    assert contend("s3://bucket/s.zarr", n_jobs) == ["busy", "busy", "busy", "held"]
    assert "s.zarr/lock/owner" not in s3.contents()


def test_a_server_without_ranges_gives_large_files_and_archives():
    Path("big.txt").write_bytes(b"#" + b"x" * 99 + b"\n" + path_graph(550_000))
    assert Path("big.txt").stat().st_size > 7 * 10**6
    with zipfile.ZipFile("big.zip", "w") as archive:
        archive.write("big.txt")
    with http_server(".") as server:
        for name in ("big.txt", "big.zip"):
            assert [graph.n_edges for graph in gd.read_graphs(f"{server.url}/{name}")] == [550_000]


def test_a_failing_http_server_is_told_from_a_missing_file(run):
    for name in "ab":
        Path(f"{name}.txt").write_bytes(path_graph(9))
    with http_server(".") as server:
        run("histograms", f"{server.url}/*.txt", n0=2)
        server.faults["/b.txt"] = 503
        with pytest.raises(JobError, match=r"b.txt: the storage keeps failing.*503"):
            run("histograms", f"{server.url}/*.txt", on_error="skip")
        with pytest.raises(gd.InputError, match=r"cannot be reached.*503"):
            run("histograms", f"{server.url}/b.txt")
        with pytest.raises(gd.InputError, match="no such file"):
            run("histograms", f"{server.url}/c.txt")


@pytest.mark.slow
def test_folders_patterns_and_outputs_on_ftp_keep_their_host(run, nets):
    expected = run("cluster", nets, k=2, out="local.csv")["labels"]
    Path("remote.csv").write_text("old")
    with ftp_server(".") as url:
        assert names(f"{url}/nets/W1-*") == names("nets/W1-*")
        assert run("cluster", f"{url}/nets", store="ftp.zarr", k=2, out=f"{url}/remote.csv")["labels"] == expected
    assert Path("remote.csv").read_bytes() == Path("local.csv").read_bytes()


class Accounts(MemoryFileSystem):
    """As Azure's: the account is in the URL, and not in the paths that are listed."""

    protocol = "accounts"

    @classmethod
    def _strip_protocol(cls, path):
        return super()._strip_protocol(path.removeprefix("accounts://box@one.example"))


def test_listed_files_keep_their_account():
    fsspec.register_implementation("accounts", Accounts, clobber=True)
    Accounts().pipe_file("/held/g.txt", path_graph(5))
    for given in ("held", "held/*.txt"):
        (source,) = discover([f"accounts://box@one.example/{given}"], ReadOptions()).sources
        assert source.location == "accounts://box@one.example/held/g.txt"
