"""Commands that between them use every recipe, on a small collection that any machine can make again.

Run in an empty folder, this writes the store that `tests/stores/` keeps of the present format:

python -m every_result STORE
"""

import sys

import fsspec
import pandas as pd

import graphon_dask as gd

NETWORKS = "memory://every-result"
GROUPS = {f"{graphon}-{number}": graphon for graphon in ("W1", "W4") for number in range(1, 10)}
CALLS = {
    "ssdp": ("cluster", {"k": 2, "method": "ssdp", "solver": "lowrank", "metric": "l2"}),
    "auto": ("cluster", {"metric": "l2"}),
    "landmarks": ("cluster", {"k": 2, "no_matrix": True, "metric": "l2"}),
    "pairs": ("test-pairs", {"against": "W1-1", "method": "both", "replicates": 19, "out": "pairs.csv"}),
    "split": ("test", {"inputs": ["W1-1", "W4-1"], "method": "split", "replicates": 19}),
    "analyze": ("analyze", {}),
    "groups": ("test-groups", {"groups": GROUPS, "replicates": 99}),
}
# What a run did, and not what it found.
WORK_KEYS = ("computed", "reused", "distances_computed", "devices", "store", "table", "report")


def write_graph(folder, name, graph):
    with fsspec.open(f"{folder}/{name}.txt", "w") as stream:
        stream.write("".join(f"{a} {b}\n" for a, b in graph.edges.tolist()))


def write_networks(folder=NETWORKS):
    for seed, (name, graphon) in enumerate(GROUPS.items()):
        write_graph(folder, name, gd.sample_graph(graphon, 25 + seed, seed=seed))


def every_result(store, folder=NETWORKS, client=None):
    gd.run("histograms", folder, store=store, n0=4, chunk_size=16, client=client)
    results = {}
    for title, (command, options) in CALLS.items():
        result = gd.run(command, store=store, client=client, **options)
        results[title] = {key: value for key, value in result.items() if key not in WORK_KEYS}
    return results | {"pair table": pd.read_csv("pairs.csv").to_dict("list")}


if __name__ == "__main__":
    write_networks()
    every_result(sys.argv[1])
