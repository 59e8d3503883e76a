"""Whatever has happened to a store and its files, it gives the results of a fresh store of the graphs that it holds.

GRAPHON_DASK_HISTORIES sets how many histories are tried.
"""

import csv
import json
import os
from pathlib import Path
from tempfile import mkdtemp

import networkx as nx
import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule, run_state_machine_as_test
from samples import killed_after, opened, random_adjacency, write_edges

import graphon_dask as gd
from graphon_dask.graphs.graph import content_hash

# The first three are 3-regular, so they share one histogram.
SHAPES = [
    np.kron(np.eye(3), 1 - np.eye(4)),
    nx.to_numpy_array(nx.circular_ladder_graph(6)),
    nx.to_numpy_array(nx.frucht_graph()),
    *(random_adjacency(12, density, 0) for density in (0.4, 0.6, 0.8)),
]
names, shapes, picks = st.sampled_from("abcdefg"), st.integers(0, len(SHAPES) - 1), st.integers(0, 6)
kills = st.none() | st.integers(0, 60)


class History(RuleBasedStateMachine):
    """`files`, `stored` and `removed` map a name to its shape. A changed file may be read at once or later."""

    def __init__(self, client):
        super().__init__()
        self.client, self.folder = client, Path(mkdtemp(dir=".")).absolute()
        self.nets, self.store = self.folder / "nets", self.folder / "s.zarr"
        self.files, self.stored, self.removed, self.shape_of = {}, {}, {}, {}
        self.metric = "l2"

    def run(self, command, inputs=None, **options):
        return gd.run(command, inputs, client=self.client, **{"store": self.store, **options})

    def write(self, name, shape):
        write_edges(self.nets / f"{name}.txt", SHAPES[shape])
        self.files[name] = shape
        self.shape_of[content_hash(next(gd.read_graphs(self.nets / f"{name}.txt")))] = shape

    @initialize()
    def start(self):
        for shape, name in enumerate("bdf"):
            self.write(name, 2 * shape)
        self.run("distances", self.nets, n0=3, chunk_size=2)
        self.stored = dict(self.files)

    @rule(name=names, shape=shapes, read=st.booleans(), kill=kills)
    def add_or_change(self, name, shape, read, kill):
        self.write(name, shape)
        self.read(False, kill) if read else self.check()

    @precondition(lambda self: len(self.files) > 2)
    @rule(pick=picks, prune=st.booleans(), kill=kills)
    def delete(self, pick, prune, kill):
        name = list(self.files)[pick % len(self.files)]
        (self.nets / f"{name}.txt").unlink()
        del self.files[name]
        self.read(prune, kill)

    @rule(pick=picks, name=names, prune=st.booleans(), kill=kills)
    def rename(self, pick, name, prune, kill):
        old = list(self.files)[pick % len(self.files)]
        if name not in self.files:
            (self.nets / f"{old}.txt").rename(self.nets / f"{name}.txt")
            self.files[name] = self.files.pop(old)
        self.read(prune, kill)

    @precondition(lambda self: len(self.stored.keys() & self.files.keys()) > 2)
    @rule(pick=picks, kill=kills)
    def remove(self, pick, kill):
        name = list(self.stored)[pick % len(self.stored)]
        shape = self.stored[name]
        self.attempt({other: kept for other, kept in self.stored.items() if other != name}, kill, "remove", name)
        if name not in self.stored:
            self.removed[name] = shape
        self.check()

    @rule(metric=st.sampled_from(["l2", "hellinger"]), kill=kills)
    def switch_metric(self, metric, kill):
        self.metric = metric
        self.attempt(self.stored, kill, "distances", metric=metric)
        self.check()

    def read(self, prune, kill):
        expected = {name: shape for name, shape in self.stored.items() if name in self.files or not prune}
        expected |= {name: shape for name, shape in sorted(self.files.items()) if self.removed.get(name) != shape}
        if expected:
            self.attempt(expected, kill, "distances", self.nets, prune=prune or None, metric=self.metric)
            self.removed = {name: shape for name, shape in self.removed.items() if name not in self.stored}
            self.check()

    def attempt(self, expected, kill, *arguments, **options):
        """A killed run may leave each graph as it was or as it should be, and may lose none."""
        with killed_after(10**9 if kill is None else kill, self.client) as refused:
            self.run(*arguments, **options)
        contents = self.run("info")
        if refused and contents["graphs"]:
            self.run("histograms")
        records = [json.loads(text) for text in opened(self.store, group="source")["record"].values]
        held = {record["name"]: self.shape_of[record["content"]] for record in records}
        if refused:
            for name in {*held, *expected, *self.stored}:
                assert held.get(name) in (self.stored.get(name), expected.get(name))
        else:
            assert list(held.items()) == list(expected.items())
        self.stored = held

    def results(self, store, inputs, **options):
        options |= {"store": store, "metric": self.metric}
        clusters = self.run("cluster", inputs, k=2, **options)
        distances = opened(store)["distance"].values
        readable = [name for name, shape in self.stored.items() if self.files.get(name) == shape]
        pvalues = {}
        if len(readable) > 1:
            table = self.folder / "pairs.csv"
            self.run("test-pairs", against=readable[0], replicates=19, on_error="skip", out=table, **options)
            with open(table) as stream:
                pvalues = {row["b"]: row["pvalue"] for row in csv.DictReader(stream) if row["b"] in readable}
        return clusters["names"], clusters["labels"], pvalues, distances

    def check(self):
        if len(self.stored) < 2:
            return
        fresh = Path(mkdtemp(dir=self.folder))
        for name, shape in self.stored.items():
            write_edges(fresh / f"{name}.txt", SHAPES[shape])
        *expected, distances = self.results(fresh / "s.zarr", [fresh / f"{name}.txt" for name in self.stored], n0=3)
        *found, ours = self.results(self.store, None)
        assert found == expected
        np.testing.assert_allclose(ours, distances, atol=1e-9)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_any_history_gives_the_results_of_a_fresh_store(client):
    options = settings(
        max_examples=int(os.environ.get("GRAPHON_DASK_HISTORIES", "4")),
        stateful_step_count=9,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(seed(0)(lambda: History(client)), settings=options)
