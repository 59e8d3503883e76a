"""A long table is read on all the workers, and gives what a folder of files gives."""

import gzip
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from samples import killed_after, opened
from table_writers import WRITERS, write_case

import graphon_dask as gd
from graphon_dask.methods.versions import VERSIONS
from graphon_dask.readers.edges import arrow_parts
from graphon_dask.runtime.workers import Workers

N_GRAPHS = 12


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    """Has tables of a few thousand rows cut up as large ones are. The tests' workers are threads of this process."""
    for name, value in {
        "collection.tables.scanning.LARGE_FILE": 0,
        "collection.tables.scanning.LEAST_CUT_FILE": 0,
        "collection.tables.scanning.LEAST_SCAN": 1,
        "collection.tables.scanning.MOST_HELD_BYTES": 0,
        "collection.tables.buckets.LEAST_BUCKET_ROWS": 1,
        "collection.tables.buckets.MOST_BUCKET_ROWS": 400,
        "collection.tables.buckets.ROWS_FOR_A_GRAPH": 0,
        "readers.edges.arrow_parts.SPAN_ROWS": 100,
        "readers.edges.arrow_parts.PIECE_ROWS": 150,
        "readers.edges.text_parts.SPAN_BYTES": 1500,
    }.items():
        monkeypatch.setattr(f"graphon_dask.{name}", value)


@pytest.fixture
def shuffles(monkeypatch):
    """Gains an entry for each shuffle."""
    calls = []
    shuffle = Workers.shuffle
    monkeypatch.setattr(Workers, "shuffle", lambda *arguments: calls.append(1) or shuffle(*arguments))
    return calls


def edges_of(index):
    graph = gd.sample_graph(("W1", "two-blocks")[index % 2], 30 + index, seed=index)
    return pd.DataFrame(graph.edges, columns=["source", "target"]).assign(graph=f"g{index}")


def long_table(order="by name", graphs=range(N_GRAPHS)):
    frames = [edges_of(index) for index in graphs]
    if order == "together":
        frames = [frames[index] for index in np.random.default_rng(0).permutation(len(frames))]
    frame = pd.concat(frames, ignore_index=True)
    return frame.sample(frac=1, random_state=0) if order == "none" else frame


def write_parts(frame, folder="nets", n_parts=6, first=0):
    Path(folder).mkdir(parents=True, exist_ok=True)
    for number, rows in enumerate(np.array_split(np.arange(len(frame)), n_parts), first):
        frame.iloc[rows].to_parquet(f"{folder}/part.{number}.parquet", index=False, row_group_size=100)


def contents(store="s.zarr"):
    stored = opened(store)
    return [stored[array].values.tolist() for array in ("name", "n_nodes", "n_edges", "histogram")]


def as_files(run, frame, **options):
    """What a store holds of the same graphs, each in a file of its own."""
    shutil.rmtree("files", ignore_errors=True)
    shutil.rmtree("files.zarr", ignore_errors=True)
    Path("files/nets").mkdir(parents=True)
    for name, rows in frame.groupby("graph"):
        rows.drop(columns="graph").to_csv(f"files/nets/{name}.csv", index=False)
    run("histograms", "files", store="files.zarr", **options)
    return contents("files.zarr")


@pytest.mark.parametrize("seed", range(3 * len(WRITERS)))
@pytest.mark.parametrize("workers", [1, 2])
def test_any_writer_parts_and_order_give_the_store_of_a_folder_of_files(seed, workers, client, monkeypatch):
    if seed % 3 == 0:
        monkeypatch.setattr("graphon_dask.collection.tables.scanning.MOST_HELD_BYTES", 2**29)
    options = write_case(seed, Path.cwd())
    gd.run("histograms", "files", store="files.zarr", n0=4, weighted=True, client=client)
    runtime = {"client": client} if workers == 2 else {"workers": 1}
    gd.run("histograms", "nets", store="s.zarr", n0=4, weighted=True, **runtime, **options)
    assert contents() == contents("files.zarr")


@pytest.mark.parametrize(("order", "n_shuffles"), [("by name", 0), ("together", 0), ("none", 1)])
def test_rows_are_shuffled_only_if_they_are_in_no_order(run, shuffles, order, n_shuffles):
    write_parts(long_table(order))
    run("histograms", "nets")
    assert len(shuffles) == n_shuffles
    assert contents() == as_files(run, long_table())


def test_a_table_that_fits_in_memory_is_read_once(run, shuffles, monkeypatch):
    monkeypatch.setattr("graphon_dask.collection.tables.scanning.MOST_HELD_BYTES", 2**29)
    write_parts(long_table("none"))
    n_rows = rows_converted(monkeypatch)
    run("histograms", "nets")
    assert sum(n_rows) == len(long_table())
    assert not shuffles


def rows_converted(monkeypatch):
    """Gains the length of each batch of Arrow rows that is turned into edges."""
    lengths = []
    convert = arrow_parts.edge_columns
    monkeypatch.setattr(
        arrow_parts, "edge_columns", lambda batch, *rest: lengths.append(len(batch)) or convert(batch, *rest)
    )
    return lengths


def test_the_order_of_a_graphs_rows_survives_the_shuffle(run, shuffles):
    # Floor binning breaks ties by the order in which named nodes first appear.
    frame = long_table("none").assign(
        source=lambda t: "n" + t.source.astype(str), target=lambda t: "n" + t.target.astype(str)
    )
    write_parts(frame)
    run("histograms", "nets", binning="floor")
    assert shuffles
    assert contents() == as_files(run, frame, binning="floor")


def test_a_new_part_costs_only_the_graphs_that_it_touches(run, monkeypatch):
    write_parts(long_table())
    run("histograms", "nets", n0=4)
    more = pd.concat([pd.DataFrame({"source": [0], "target": [99], "graph": "g3"}), edges_of(20)])
    write_parts(more, n_parts=1, first=6)
    n_rows = rows_converted(monkeypatch)

    assert run("histograms", "nets")["computed"] == 2

    assert sum(n_rows) < len(long_table()) / 2
    assert contents() == as_files(run, pd.concat([long_table(), more]), n0=4)


def test_a_rerun_reads_nothing(run, monkeypatch):
    write_parts(long_table("none"))
    first = run("histograms", "nets", min_nodes=33)
    n_rows = rows_converted(monkeypatch)
    again = run("histograms", "nets")
    assert (again["computed"], again["skipped"]) == (0, first["skipped"])
    assert first["skipped"] > 0
    assert not n_rows


@pytest.mark.parametrize("order", ["by name", "none"])
@pytest.mark.parametrize("writes", [4, 12, 24, 36])
def test_a_killed_job_goes_on_to_the_same_store(run, client, order, writes):
    write_parts(long_table(order))
    with killed_after(writes, client):
        run("histograms", "nets", chunk_size=2)
    run("histograms", "nets", chunk_size=2)
    assert contents() == as_files(run, long_table())


def test_a_job_that_stopped_keeps_the_waves_that_it_finished(run):
    frame = long_table().assign(weight=1.0)
    frame.loc[frame.index[-1], "weight"] = -1
    write_parts(frame)
    with pytest.raises(gd.InputError, match="negative weights"):
        run("histograms", "nets", chunk_size=1, weighted=True, n0=4)
    write_parts(frame.assign(weight=1.0).iloc[-len(frame) // 6 :], n_parts=1, first=5)
    assert run("histograms", "nets")["reused"] >= N_GRAPHS // 2


def test_a_deleted_part_changes_its_graphs_and_drops_them_only_with_prune(run):
    frame = long_table()
    write_parts(frame)
    run("histograms", "nets", n0=4)
    n_deleted = len(pd.read_parquet("nets/part.5.parquet"))
    Path("nets/part.5.parquet").unlink()
    with pytest.raises(gd.InputError, match="no longer gives 'nets/g11'"):
        run("histograms", "nets")
    assert run("histograms", "nets", prune=True)["removed"] == ["nets/g11"]
    assert contents() == as_files(run, frame[:-n_deleted], n0=4)


def test_a_removed_graph_stays_out_when_the_parts_are_written_again(run):
    write_parts(long_table())
    run("histograms", "nets")
    run("remove", "nets/g4")
    write_parts(long_table())
    again = run("histograms", "nets")
    assert (again["graphs"], again["computed"]) == (N_GRAPHS - 1, 0)


@pytest.mark.parametrize("order", ["by name", "none"])
def test_stored_graphs_are_read_again_for_tests_and_descriptors(run, order):
    write_parts(long_table(order))
    run("histograms", "nets")
    as_files(run, long_table(order))
    for command, options in [
        ("test", {"inputs": ["nets/g1", "nets/g2"], "replicates": 19}),
        ("test-pairs", {"replicates": 19}),
        ("cluster", {"k": 2, "metric": "profile"}),
    ]:
        assert run(command, **options) == run(command, store="files.zarr", **options)


def test_a_changed_table_is_told_and_never_tested_as_the_stored_one(run, caplog):
    write_parts(long_table())
    run("histograms", "nets")
    assert "the inputs have" not in caplog.text
    run("distances")
    assert "the inputs have" not in caplog.text
    write_parts(long_table().assign(target=lambda t: t.target + 1))
    run("distances")
    assert "changed 1 file ('nets')" in caplog.text
    with pytest.raises(gd.InputError, match="has changed since it was stored"):
        run("test", ["nets/g1", "nets/g2"], replicates=19)


def test_a_damaged_chunk_is_rebuilt_from_all_the_parts(run):
    write_parts(long_table("none"))
    run("histograms", "nets", chunk_size=4)
    before = contents()
    Path("s.zarr/histogram/c/1/0/0").write_bytes(b"damaged")
    assert run("histograms")["computed"] == 4
    assert contents() == before


@pytest.mark.parametrize("order", ["by name", "none"])
def test_a_bad_part_is_named_or_skips_its_whole_table(run, order):
    write_parts(long_table(order))
    bad = pq.read_table("nets/part.5.parquet")
    pq.write_table(
        bad.set_column(0, "source", pa.array([*bad["source"].to_pylist()[:-1], None])), "nets/part.5.parquet"
    )
    Path("other.txt").write_text("1 2\n2 3\n")
    with pytest.raises(gd.InputError, match=rf"part.5.parquet: row {len(bad)} has no value in the column 'source'"):
        run("histograms", "nets", store="stopped.zarr")
    skipping = run("histograms", ["nets", "other.txt"], on_error="skip")
    assert (skipping["graphs"], skipping["skipped"]) == (1, 1)


@pytest.mark.parametrize("kind", ["plain", "windows", "gzip", "quoted lines", "utf-16"])
def test_text_is_cut_between_records(run, kind):
    frame = long_table("none")
    if kind == "quoted lines":
        frame = frame.assign(note="first line\n7,8,g0,second line\n" * 3)
    text = frame.to_csv(index=False, lineterminator="\r\n" if kind == "windows" else "\n")
    data = text.encode("utf-16" if kind == "utf-16" else "utf-8")
    Path("nets.csv").write_bytes(gzip.compress(data) if kind == "gzip" else data)
    run("histograms", "nets.csv")
    assert contents() == as_files(run, long_table())


def test_a_bad_line_in_a_later_span_has_its_own_number(run):
    lines = long_table().assign(weight=1).to_csv(index=False).splitlines()
    lines[899] = "1,2,g5,heavy"
    Path("nets.csv").write_text("\n".join(lines))
    with pytest.raises(gd.InputError, match=r"nets\.csv, line 900: expected a weight"):
        run("histograms", "nets.csv", weighted=True)


def test_a_table_of_nodes_goes_through_the_shuffle_with_its_edges(run, shuffles):
    write_parts(long_table("none"), "data/edges")
    nodes = pd.DataFrame([(f"g{i}", node) for i in range(N_GRAPHS + 1) for node in range(50)], columns=["graph", "id"])
    write_parts(nodes, "data/vertices", n_parts=2)
    run("histograms", "data")
    assert shuffles
    assert opened()["n_nodes"].values.tolist() == [50] * (N_GRAPHS + 1)
    assert opened()["n_edges"].values.tolist() == [*(len(edges_of(i)) for i in range(N_GRAPHS)), 0]


def test_the_store_remembers_how_its_files_were_grouped(run):
    Path("nets").mkdir()
    for number, rows in enumerate(np.array_split(np.arange(len(long_table())), 3)):
        long_table("none").iloc[rows].to_csv(f"nets/export-{number}.csv", index=False)
    run("histograms", "nets", parts="join")
    assert run("histograms", "nets")["graphs"] == N_GRAPHS


def test_files_that_may_be_parts_draw_a_notice_from_every_command(run, caplog):
    Path("nets").mkdir()
    for number in range(2):
        long_table("none")[number::2].to_csv(f"nets/export-{number}.csv", index=False)
    run("histograms", "nets")
    gd.run("inspect", "nets")
    list(gd.read_graphs("nets"))
    assert caplog.text.count("pass --parts join") == 3


def test_a_graph_whose_id_has_two_types_is_refused(run):
    frame = long_table("none").assign(graph=lambda rows: rows["graph"].str[1:].astype(int))
    write_parts(frame[:500], n_parts=1)
    write_parts(frame[500:].astype({"graph": float}), n_parts=1, first=1)
    with pytest.raises(gd.InputError, match=r"both '0' and '0\.0'"):
        run("histograms", "nets")
    with pytest.raises(gd.InputError, match=r"both '0' and '0\.0'"):
        list(gd.read_graphs("nets"))


def test_a_graph_that_an_older_reader_numbered_otherwise_can_still_be_tested(run, monkeypatch):
    for index in range(2):
        edges_of(index)[["source", "target"]].to_csv(f"g{index}.csv", index=False)
    with monkeypatch.context() as older:
        older.setitem(VERSIONS, "reader", 2)
        older.setattr("graphon_dask.collection.describe.content_hash", lambda graph: graph.name)
        run("histograms", ["g0.csv", "g1.csv"])
    assert run("test", ["g0", "g1"], method="motifs")["n_edges"] == [len(edges_of(0)), len(edges_of(1))]


def test_parts_that_were_stored_as_graphs_are_replaced_only_with_prune(run):
    write_parts(long_table("none"), n_parts=2)
    assert run("histograms", "nets", parts="separate", n0=4)["graphs"] == 2 * N_GRAPHS
    with pytest.raises(gd.InputError, match="Pass --prune to replace those"):
        run("histograms", "nets", parts="join")
    run("histograms", "nets", parts="join", prune=True)
    assert contents() == as_files(run, long_table(), n0=4)


def test_parts_in_a_bucket_are_one_table(run, s3, monkeypatch):
    import fsspec

    monkeypatch.setattr("graphon_dask.readers.sources.streams.SMALL_FILE_BYTES", 0)
    write_parts(long_table("none"), n_parts=3)
    Path("nets/_SUCCESS").touch()
    fsspec.filesystem("s3").put("nets", "bucket/nets", recursive=True)
    run("histograms", "s3://bucket/nets")
    assert contents() == as_files(run, long_table())


def test_analyze_gives_a_table_the_clusters_and_drawings_of_its_files(run):
    write_parts(long_table("none"))
    as_files(run, long_table())
    of_table = run("analyze", "nets", store="table.zarr", out="a")
    of_files = run("analyze", "files", store="files.zarr", out="b")
    assert of_table["labels"] == of_files["labels"]
    assert Path("a/report.html").read_text().count("<svg") == Path("b/report.html").read_text().count("<svg")
