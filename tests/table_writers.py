"""Writes a collection as one long table, through the real writers, in random parts and order.

python tests/table_writers.py CASES
"""

import logging
import random
import sys
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import dask.dataframe as dd
import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
from layouts import NAMINGS, random_edges, shape
from pyarrow import orc

import graphon_dask as gd


def dask_frame(frame, rng):
    return dd.from_pandas(frame, npartitions=rng.randint(1, 6), sort=False)


def arrow_table(frame):
    return pa.Table.from_pandas(frame, preserve_index=False)


def write_dask_parquet(frame, path, keys, rng):
    dask_frame(frame, rng).to_parquet(
        path, partition_on=keys or None, write_metadata_file=rng.random() < 0.3, compute_kwargs={"scheduler": "sync"}
    )


def write_dask_csv(frame, path, keys, rng):
    dask_frame(frame, rng).to_csv(
        str(path),
        index=rng.random() < 0.5,
        header_first_partition_only=rng.random() < 0.3,
        compute_kwargs={"scheduler": "sync"},
    )


def write_pyarrow_dataset(frame, path, keys, rng):
    rows = rng.randint(20, 400)
    ds.write_dataset(
        arrow_table(frame),
        path,
        format=rng.choice(["parquet", "csv", "ipc"]),
        partitioning=keys or None,
        partitioning_flavor="hive" if keys else None,
        max_rows_per_file=rows,
        max_rows_per_group=rng.randint(10, rows),
    )


def write_pyarrow_appends(frame, path, keys, rng):
    cut = rng.randrange(1, len(frame))
    for rows in (frame[:cut], frame[cut:]):
        pq.write_to_dataset(pa.Table.from_pandas(rows), path, partition_cols=keys or None)


def write_polars(frame, path, keys, rng):
    frame = pl.from_arrow(arrow_table(frame))
    if keys:
        frame.write_parquet(path, partition_by=keys)
    else:
        frame.lazy().sink_parquet(pl.PartitionBy(path, max_rows_per_file=rng.randint(20, 400)), mkdir=True)


def write_duckdb(frame, path, keys, rng):
    connection = duckdb.connect()
    connection.register("edges", arrow_table(frame))
    layout = (
        f"FORMAT {rng.choice(['parquet', 'csv'])}, PARTITION_BY ({', '.join(keys)})"
        if keys
        else "FORMAT parquet, PER_THREAD_OUTPUT"
    )
    connection.execute(f"COPY edges TO '{path}' ({layout})")


def write_one_file(frame, path, keys, rng):
    polars_frame = pl.from_arrow(arrow_table(frame))
    write = rng.choice(
        [
            lambda: polars_frame.write_parquet(path, row_group_size=rng.randint(10, 200)),
            lambda: polars_frame.write_csv(path),
            lambda: polars_frame.write_ipc(path),
            lambda: polars_frame.write_ipc_stream(path),
            lambda: orc.write_table(arrow_table(frame), path),
            lambda: frame.to_parquet(path),
            lambda: frame.to_csv(path, compression="gzip"),
        ]
    )
    write()


WRITERS = [
    *(write_dask_parquet, write_dask_csv, write_pyarrow_dataset, write_pyarrow_appends),
    *(write_polars, write_duckdb, write_one_file),
]


def random_collection(rng):
    """A long table of a few graphs, and the options that it needs."""
    naming = NAMINGS[rng.choice(list(NAMINGS))]
    names = [naming(node, rng) for node in range(200)]
    if names[5].isdecimal():
        names = list(map(int, names))
    graph_name = rng.choice([lambda i: 8 + i, lambda i: f"g{8 + i}", lambda i: f"São Paulo, {i}"])
    rows = [
        (graph_name(i), names[u], names[v], rng.randint(1, 40) / 4)
        for i in range(rng.randint(2, 5))
        for u, v in random_edges(rng)
    ]
    graph_column = rng.choice(["graph", "graph_id", "patient"])
    frame = pd.DataFrame(rows, columns=[graph_column, "source", "target", "weight"])
    order = rng.choice(["by graph", "by source", "none"])
    if order == "by source":
        frame = frame.sort_values("source", kind="stable").reset_index(drop=True)
    elif order == "none":
        frame = frame.sample(frac=1, random_state=rng.randrange(2**30))
    frame = frame[rng.sample(list(frame.columns), 4)]
    return frame, graph_column


def write_case(seed, folder):
    """Write a collection as the table `folder/nets`, and as files in `folder/files/nets`. Return its options."""
    rng = random.Random(seed)
    frame, graph_column = random_collection(rng)
    (folder / "files" / "nets").mkdir(parents=True)
    for name, rows in frame.groupby(graph_column):
        rows[["source", "target", "weight"]].to_csv(folder / "files" / "nets" / f"{name}.csv", index=False)
    keys = rng.choice([[], [], [graph_column], ["batch"], ["batch", graph_column]])
    if "batch" in keys:
        frame = frame.assign(batch=rng.choices([1, 2, 3], k=len(frame)))
    WRITERS[seed % len(WRITERS)](frame, folder / "nets", keys, rng)
    return {"graph_column": graph_column} if graph_column == "patient" else {}


def described(graphs):
    """All that does not depend on how the nodes are numbered."""
    return [(graph.name, graph.n_nodes, shape(graph.edges.tolist()), sorted(graph.weights)) for graph in graphs]


def outcome(seed, folder):
    options = write_case(seed, folder)
    expected = described(gd.read_graphs(folder / "files", weighted=True))
    try:
        graphs = list(gd.read_graphs(folder / "nets", weighted=True, **options))
    except gd.InputError:
        return "refused"
    if any(note.startswith("in doubt") for graph in graphs for note in graph.notes):
        return "doubted"
    return "read" if described(graphs) == expected else "misread"


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    counts = Counter()
    for case in range(int(sys.argv[1])):
        with TemporaryDirectory() as scratch:
            result = outcome(case, Path(scratch))
        counts[result] += 1
        if result != "read":
            print(case, WRITERS[case % len(WRITERS)].__name__, result)
    print(dict(counts))
    sys.exit(set(counts) != {"read"})
