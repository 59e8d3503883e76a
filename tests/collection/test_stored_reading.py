"""A store keeps how its files were read, and every later command reads new files that way."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from released import observe_0_2
from samples import random_adjacency, write_edges

import graphon_dask as gd

STORES = Path(__file__).parents[1] / "stores"
ENDPOINTS = {"source_column": "a", "target_column": "b"}


def table_of(seed):
    """Edges in the columns a and b, beside a path in `source` and `target`, and two columns of weights."""
    edges = np.argwhere(np.triu(random_adjacency(30, 0.2 + 0.1 * seed, seed)))
    rows = np.arange(len(edges))
    weights = np.random.default_rng(seed).random((2, len(edges))).round(3) + 0.001
    columns = {"source": rows, "target": rows + 1, "a": edges[:, 0], "b": edges[:, 1]}
    return pd.DataFrame(columns | {"weight": weights[0], "cost": weights[1]})


def as_csv(path, seed):
    table_of(seed).to_csv(f"{path}.csv", index=False)


def as_parquet(path, seed):
    table_of(seed).to_parquet(f"{path}.parquet")


def as_pairs(path, seed):
    table_of(seed)[["a", "b"]].to_csv(f"{path}.csv", index=False, header=False)


def as_long_table(path, seed):
    parts = [table_of(seed + part).assign(visit=f"v{part}") for part in range(2)]
    pd.concat(parts).to_csv(f"{path}.csv", index=False)


def as_arrays(path, seed):
    np.savez(path, anatomy=random_adjacency(20, 0.5, seed), function=random_adjacency(30, 0.3, seed))


def as_square(path, seed):
    np.savetxt(f"{path}.txt", random_adjacency(20, 0.4, seed), "%d")


def as_triangle(path, seed):
    np.savetxt(f"{path}.txt", random_adjacency(20, 0.4, seed)[np.tril_indices(20, -1)][None], "%d")


def as_neighbours(path, seed):
    rows = [[node, *np.flatnonzero(row)] for node, row in enumerate(random_adjacency(20, 0.4, seed))]
    Path(f"{path}.txt").write_text("".join(" ".join(map(str, row)) + "\n" for row in rows))


def with_hashes(path, seed):
    Path(f"{path}.txt").write_text("".join(f"{'#' * (a % 2)}n{a} n{b}\n" for a, b in table_of(seed)[["a", "b"]].values))


def with_blanks(path, seed):
    Path(f"{path}.txt").write_text("".join(f"n {a};n {b}\n" for a, b in table_of(seed)[["a", "b"]].values))


CASES = {
    "columns": (as_csv, ENDPOINTS),
    "column numbers": (as_csv, {"source_column": 3, "target_column": 4}),
    "parquet": (as_parquet, ENDPOINTS),
    "weights": (as_csv, ENDPOINTS | {"weight_column": "cost", "weighted": True}),
    "density": (as_csv, ENDPOINTS | {"weight_column": "cost", "keep_density": 0.1}),
    "graphs": (as_long_table, ENDPOINTS | {"graph_column": "visit"}),
    "header": (as_pairs, {"header": "names"}),
    "two-mode": (as_pairs, {"two_mode": True}),
    "variable": (as_arrays, {"variable": "function"}),
    "matrix": (as_square, {"format": "matrix", "two_mode": True}),
    "triangle": (as_triangle, {"triangle": "lower"}),
    "format": (as_neighbours, {"format": "adjlist"}),
    "hashes": (with_hashes, {"hash_names": True}),
    "delimiter": (with_blanks, {"delimiter": "semicolon"}),
}


def write_folder(write, folder="nets", seeds=range(0, 6, 2)):
    Path(folder).mkdir(exist_ok=True)
    for seed in seeds:
        write(f"{folder}/g{seed}", seed)
    return sorted(Path(folder).iterdir())


def assert_is_own_nearest(run, path):
    matches = run("nearest", path, n=1)["matches"]
    assert [match["name"] for match in matches] == [match["query"] for match in matches]
    assert [match["distance"] for match in matches] == [0] * len(matches)


@pytest.mark.parametrize("case", CASES)
def test_a_stored_file_or_a_copy_of_it_is_its_own_nearest_graph(run, case):
    write, flags = CASES[case]
    files = write_folder(write)
    run("cluster", "nets", k=2, metric="profile", **flags)
    assert_is_own_nearest(run, files[1])
    assert_is_own_nearest(run, shutil.copy(files[1], "."))


@pytest.mark.parametrize("case", CASES)
def test_a_file_that_is_added_with_no_flags_is_read_as_with_them(run, case, caplog):
    write, flags = CASES[case]
    write_folder(write)
    run("histograms", "nets", **flags)
    write_folder(write, seeds=[6])
    n0 = run("histograms", "nets")["n0"]
    assert "as the store's were read" in caplog.text
    run("histograms", "nets", store="fresh.zarr", n0=n0, **flags)
    np.testing.assert_array_equal(gd.open_store("s.zarr")["histogram"], gd.open_store("fresh.zarr")["histogram"])


def test_a_path_is_tested_as_the_store_would_read_it(run):
    files = write_folder(as_csv)
    run("histograms", "nets", **ENDPOINTS)
    for path in (files[0], shutil.copy(files[0], "copy.csv")):
        assert run("test", [path, "g0"], replicates=9)["statistic"] == 0


def test_files_that_were_read_in_different_ways_each_keep_theirs(run):
    first = write_folder(as_csv, "first")
    second = write_folder(as_csv, "second", seeds=[1])
    run("histograms", "first", **ENDPOINTS)
    run("histograms", "second", read_afresh=True)
    assert gd.open_store("s.zarr").sel(graph="g1")["n_nodes"] == len(table_of(1)) + 1
    for path in (first[0], second[0]):
        assert_is_own_nearest(run, path)


def test_flags_that_are_given_override_the_stores(run):
    files = write_folder(as_csv)
    run("histograms", "nets", **ENDPOINTS)
    assert run("nearest", files[0], source_column="source", target_column="target")["matches"][0]["distance"] > 0
    assert run("nearest", files[0], read_afresh=True)["matches"][0]["distance"] > 0


def test_a_table_of_one_graph_is_asked_of_a_store_of_long_tables(run, caplog):
    write_folder(as_long_table)
    run("histograms", "nets", graph_column="visit", **ENDPOINTS)
    as_csv("query", 1)
    match = run("nearest", "query.csv")["matches"][0]
    assert match["name"] == "g0/v1"
    assert match["distance"] == 0
    assert "does not fit --graph-column visit" in caplog.text


@pytest.mark.parametrize("case", ["columns", "graphs", "variable", "triangle", "delimiter"])
def test_a_plain_edge_list_can_still_be_asked_of_any_store(run, case):
    write, flags = CASES[case]
    write_folder(write)
    run("histograms", "nets", **flags)
    write_edges("query.edges", random_adjacency(30, 0.3, 9))
    assert run("nearest", "query.edges")["matches"] == run("nearest", "query.edges", read_afresh=True)["matches"]


def test_a_fault_in_the_stores_columns_is_refused_and_not_read_from_others(run):
    write_folder(as_csv)
    run("histograms", "nets", **ENDPOINTS)
    Path("bad.csv").write_text("source,target,a,b\n1,2,3,4\n2,3,5,\n3,4,6,7\n")
    with pytest.raises(gd.InputError, match=r"(?s)line 3.*read with --source-column a --target-column b"):
        run("nearest", "bad.csv")


def test_a_limit_that_was_raised_stays_raised(run):
    Path("nets").mkdir()
    nested = "[" * 150 + "]" * 150
    for n in (3, 4):
        links = ",".join(f'{{"source": {node}, "target": {node + 1}}}' for node in range(n))
        nodes = ",".join(f'{{"id": {node}}}' for node in range(n + 1))
        Path(f"nets/g{n}.json").write_text(f'{{"graph": {{"x": {nested}}}, "nodes": [{nodes}], "links": [{links}]}}')
    with pytest.raises(gd.InputError, match="max-depth"):
        run("histograms", "nets")
    run("histograms", "nets", max_depth=200)
    assert_is_own_nearest(run, "nets/g3.json")


def with_times(path, seed):
    Path(f"{path}.txt").write_text(
        "".join(f"{1000 + t} {a} {b}\n" for t, (a, b) in enumerate(table_of(seed)[["a", "b"]].values))
    )


def test_a_file_that_followed_the_layout_of_the_others_does_so_alone(run):
    write_folder(with_times, seeds=range(6))
    # Too small to show by itself that its first column is a time.
    Path("nets/small.txt").write_text("5 1 2\n6 2 3\n7 1 3\n8 3 4\n")
    assert next(gd.read_graphs("nets/small.txt")).n_nodes == 7
    run("histograms", "nets")
    assert gd.open_store("s.zarr").sel(graph="small")["n_nodes"] == 4
    assert_is_own_nearest(run, "nets/small.txt")
    assert_is_own_nearest(run, shutil.copy("nets/small.txt", "."))


@pytest.mark.parametrize("has_files", [False, True])
def test_a_store_of_format_2_tells_how_its_files_were_read(run, has_files):
    shutil.copytree(STORES / "v2-analyze.zarr", "s.zarr")
    observe_0_2.write_tables("copies")
    if has_files:
        observe_0_2.write_tables(observe_0_2.NETWORKS)
    assert_is_own_nearest(run, "copies/W4-2.csv")
