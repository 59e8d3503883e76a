"""Tables with a row for each graph, holding one triangle of its matrix."""

import math
from collections.abc import Iterator

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph, from_matrix
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.ambiguity import Interpretation

ORDERS = {
    "lower": "the lower triangle, row by row, as from numpy.tril_indices or nilearn",
    "upper": "the upper triangle, row by row, as from squareform, or from tril in MATLAB and lower.tri in R",
    "lower-diagonal": "the lower triangle with the diagonal, row by row",
    "upper-diagonal": "the upper triangle with the diagonal, row by row",
}


def triangle_side(length: int) -> int | None:
    """The n for which n (n - 1) / 2 is the length."""
    n = (1 + math.isqrt(1 + 8 * length)) // 2
    return n if n * (n - 1) // 2 == length else None


def triangle_readings(*lengths: int) -> list[Interpretation]:
    """Nothing in a row tells the order of its values, and each order gives another graph."""
    if not any(length >= 6 and triangle_side(length) for length in lengths):
        return []
    return [Interpretation(f"each graph is a row: {order}", {"triangle": name}) for name, order in ORDERS.items()]


def triangle_graphs(table: np.ndarray, options: ReadOptions) -> Iterator[Graph]:
    order = str(options.parsing.triangle)
    if not triangle_side(table.shape[1]) and triangle_side(len(table)) and len(table) > table.shape[1]:
        table = table.T
    if not (side := triangle_side(table.shape[1])) or not table.size:
        raise InputError(f"has rows of {table.shape[1]:,} values, which fill no triangle. Leave out --triangle.")
    diagonal = order.endswith("diagonal")
    n = side - diagonal
    rows, columns = np.tril_indices(n, diagonal - 1) if order.startswith("lower") else np.triu_indices(n, 1 - diagonal)
    for values in table:
        matrix = np.zeros((n, n))
        matrix[rows, columns] = matrix[columns, rows] = values
        yield from_matrix(matrix, options.reads_weights)
