"""The short ways through a dense matrix, against the listing of all its entries that a sparse one gets."""

import random

import numpy as np
import pytest
from samples import read_one
from scipy import sparse

import graphon_dask as gd
from graphon_dask.graphs import dense
from graphon_dask.graphs.graph import content_hash, from_matrix
from graphon_dask.graphs.weights import apply_weight_options, candidate_graph
from graphon_dask.options.reading import WeightOptions
from graphon_dask.readers.matrices.cells import BlockOfCells


def outcome(function, *arguments, **options):
    """All that can be seen of a graph, with its edges and notes in their order; or else the error."""
    try:
        graph = function(*arguments, **options)
    except gd.InputError as error:
        return str(error)
    return content_hash(graph), list(graph.notes.items()), graph.origin


def random_matrix(seed):
    rng = np.random.default_rng(seed)
    n = rng.choice([1, 2, 7, 8, 9, 41, 160, 203])
    matrix = rng.normal(rng.choice([-1, 0, 3]), 1, (n, n)) * (rng.random((n, n)) < rng.choice([0.05, 0.6, 1, 1]))
    if seed % 2:
        matrix = np.triu(matrix) + np.triu(matrix, 1).T
    if seed % 3 == 0:
        np.fill_diagonal(matrix, rng.choice([0, 1]))
    kind = rng.choice(["f8", "f8", "f4", "i1", "?"])
    if kind == "f8" and seed % 5 == 0:
        matrix[tuple(rng.integers(n, size=2))] = rng.choice([np.nan, np.inf, -np.inf])
    if kind == "f8" and seed % 7 == 0:
        np.fill_diagonal(matrix, np.nan)
    return np.asarray(matrix.astype(kind), order=rng.choice(["C", "F"]))


def assert_same_as_sparse(matrix, options):
    found = outcome(lambda: apply_weight_options(candidate_graph(matrix, options), options))
    listed = sparse.coo_array(matrix)
    assert found == outcome(lambda: apply_weight_options(from_matrix(listed, options.reads_weights), options))


@pytest.mark.parametrize("seed", range(70))
def test_a_dense_matrix_gives_the_edges_and_notes_of_a_sparse_one(seed, monkeypatch):
    monkeypatch.setattr(dense, "EDGES_AT_ONCE", 500)
    matrix = random_matrix(seed)
    assert_same_as_sparse(matrix, WeightOptions())
    for negative_weights in ("stop", "drop", "absolute"):
        for density in (None, 1e-9, 0.01, 0.1, 0.5, 1):
            assert_same_as_sparse(matrix, WeightOptions(True, density, negative_weights))


def test_a_sample_that_misleads_loses_no_strong_edge():
    matrix = np.random.default_rng(0).random((400, 400))
    rows, columns = (400 * dense.SAMPLE_POINTS).astype(int)
    matrix[rows, columns] += 5
    assert_same_as_sparse(matrix, WeightOptions(True, 0.1))


def test_few_more_edges_are_listed_than_are_kept():
    matrix = np.corrcoef(np.random.default_rng(0).normal(size=(400, 50)))
    n_wanted = 400 * 399 // 20
    assert n_wanted <= candidate_graph(matrix, WeightOptions(keep_density=0.1)).n_edges < 1.5 * n_wanted


def random_text_matrix(seed):
    rng = random.Random(seed)
    n = rng.choice([6, 50])
    odd_cells = rng.sample(["", "", "NA", "-", "TRUE", " 2 ", '"3"', "1,5", "1d+2", "1_0", "x", "nan", "1e-320"], 2)
    rows = [[f"{rng.random():.{rng.randint(1, 20)}f}" for _ in range(n)] for _ in range(n)]
    for _ in range(rng.choice([0, 1, n])):
        rows[rng.randrange(n)][rng.choice([0, -2, -1, rng.randrange(n)])] = rng.choice(odd_cells)
    if form := rng.choice(["", "n{}", '"n{}"', '"a, b; {}"', "#{}", "{}", '"two\nlines {}"']):
        labels = [form.format(i) for i in range(n)]
        rows = [["id", *labels], *([label, *row] for label, row in zip(labels, rows, strict=True))]
    delimiter = rng.choice([",", ", ", ";", "\t", " "])
    line_end = rng.choice(["\n", "\n", delimiter + "\n", "\n\n", "\n# 1, 2\n"])
    return "".join(delimiter.join(row) + line_end for row in rows)


@pytest.mark.parametrize("seed", range(120))
def test_cells_parsed_by_blocks_are_those_parsed_one_by_one(seed, monkeypatch):
    content = random_text_matrix(seed)
    found = outcome(read_one, content, weighted=True, format="matrix")
    monkeypatch.setattr(BlockOfCells, "row", lambda *_, **__: None)
    assert found == outcome(read_one, content, weighted=True, format="matrix")
