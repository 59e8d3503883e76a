"""Tables with a row for each graph, holding one triangle of its matrix."""

import math
from collections.abc import Iterator

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph
from graphon_dask.graphs.weights import candidate_graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.ambiguity import Interpretation

ORDERS = {
    "lower": "the lower triangle, row by row, as from numpy.tril_indices or nilearn",
    "upper": "the upper triangle, row by row, as from squareform, or from tril in MATLAB and lower.tri in R",
    "lower-diagonal": "the lower triangle with the diagonal, row by row",
    "upper-diagonal": "the upper triangle with the diagonal, row by row",
}
# The triangle of four nodes. For shorter rows, --triangle is not suggested.
MIN_SUGGESTED_LENGTH = 6


def triangle_side(length: int) -> int | None:
    """The n for which n (n - 1) / 2 is the length, or None if there is none."""
    n = (1 + math.isqrt(1 + 8 * length)) // 2
    return n if n * (n - 1) // 2 == length else None


def triangle_interpretations(*lengths: int) -> list[Interpretation]:
    """The values of --triangle to suggest, if any of the lengths would fill a triangle.

    All are suggested, since nothing in a row tells the order of its values, and each order gives another graph.
    """
    if not any(length >= MIN_SUGGESTED_LENGTH and triangle_side(length) for length in lengths):
        return []
    return [Interpretation(f"each graph is a row: {order}", {"triangle": name}) for name, order in ORDERS.items()]


def triangle_graphs(table: np.ndarray, options: ReadOptions) -> Iterator[Graph]:
    """Build a graph from each row of a table. A tall table whose columns alone fill a triangle is transposed first."""
    n_rows, n_columns = table.shape
    if not triangle_side(n_columns) and triangle_side(n_rows) and n_rows > n_columns:
        table = table.T
    side = triangle_side(table.shape[1])
    if not side or not table.size:
        raise InputError(f"has rows of {table.shape[1]:,} values, which fill no triangle. Leave out --triangle.")
    order = str(options.parsing.triangle)
    if order.endswith("diagonal"):
        n_nodes = side - 1
        offset = 0
    else:
        n_nodes = side
        offset = 1
    if order.startswith("lower"):
        rows, columns = np.tril_indices(n_nodes, -offset)
    else:
        rows, columns = np.triu_indices(n_nodes, offset)
    for values in table:
        matrix = np.zeros((n_nodes, n_nodes))
        matrix[rows, columns] = values
        matrix[columns, rows] = values
        yield candidate_graph(matrix, options.weight_options)
