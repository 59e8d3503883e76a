"""How often clustering is wrong."""

import itertools
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray
from scipy.spatial.distance import cdist

import graphon_dask as gd
from benchmarks.measure import PROGRAM, data_folder, header, measured, row, run_chosen
from tests import reference

PAPER = ("W1", "W2", "W3", "W4")


def simulation(runs=200):
    """The paper's: 10 graphs of 50 to 100 nodes from each graphon."""
    methods = {"DSC": gd.DSC}
    header("graphons", *methods)
    means = []
    for number, names in enumerate([*itertools.combinations(PAPER, 3), PAPER]):
        errors = []
        for run in range(runs):
            rng = np.random.default_rng([number, run])
            truth = np.repeat(names, 10)
            graphs = [reference.sample(name, rng.integers(50, 101), rng) for name in truth]
            errors.append([reference.error_rate(truth, m(len(names)).fit_predict(graphs)) for m in methods.values()])
        means.append(np.mean(errors, axis=0))
        row(" ".join(names), *means[-1])
    row("mean", *np.mean(means, axis=0))


def collections():
    """Whole published collections through the command line, checked against the reference."""
    header("collection", "graphs", "nodes", "edges", "time", "peak memory")
    for name in ("REDDIT-BINARY", "deezer_ego_nets"):
        path = data_folder() / "tu" / f"{name}.zip"
        with TemporaryDirectory() as folder:
            used = measured(*PROGRAM, "cluster", path, "--store", Path(folder, "s.zarr"), "-k", 2, "--quiet")
            store = xarray.open_zarr(Path(folder, "s.zarr"), chunks=None)
            expected = np.array([reference.histogram(graph, store.n0) for graph in reference.read_tu_zip(path)])
            np.testing.assert_allclose(store["histogram"], expected, atol=1e-12)
            flat = expected.reshape(len(expected), -1) / store.n0
            for top in range(0, len(flat), 1024):
                strip = slice(top, top + 1024)
                np.testing.assert_allclose(store["distance"][strip], cdist(flat[strip], flat), rtol=1e-6, atol=1e-14)
            totals = (f"{int(value):,}" for value in (len(flat), store["n_nodes"].sum(), store["n_edges"].sum()))
            row(name, *totals, f"{used.seconds:.1f} s", f"{used.megabytes:.0f} MB")


if __name__ == "__main__":
    run_chosen({"simulation": simulation, "collections": collections})
