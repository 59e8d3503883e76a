"""Named graphons, and sampling graphs from any graphon."""

from collections.abc import Callable
from typing import Any

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph, from_pairs

Graphon = Callable[[np.ndarray, np.ndarray], Any]

# W1 to W4 are those of Sabanayagam, Vankadara and Ghoshdastidar (ICLR 2022).
GRAPHONS: dict[str, Graphon] = {
    "W1": lambda u, v: u * v,
    "W2": lambda u, v: np.exp(-(np.maximum(u, v) ** 0.75)),
    "W3": lambda u, v: np.exp(-0.5 * (np.minimum(u, v) + u**0.5 + v**0.5)),
    "W4": lambda u, v: np.abs(u - v),
    "flat": lambda u, v: 0.3,
    "two-blocks": lambda u, v: np.where((u < 0.5) == (v < 0.5), 0.5, 0.1),
    "power-law": lambda u, v: np.minimum(1, 0.006 / ((u + 0.002) * (v + 0.002)) ** 0.6),
    "sparse": lambda u, v: 0.1 * u * v,
}


def as_graphon(graphon: Any) -> Graphon:
    """Turn a name, a function or a matrix of block probabilities into a function W(u, v)."""
    if isinstance(graphon, str):
        if graphon not in GRAPHONS:
            raise InputError(f"there is no graphon {graphon!r}. Choose from {', '.join(GRAPHONS)}.")
        return GRAPHONS[graphon]
    if callable(graphon):
        return graphon
    steps = np.asarray(graphon, float)
    is_square = steps.ndim == 2 and steps.shape == steps.T.shape and steps.size > 0
    if not (is_square and np.allclose(steps, steps.T)):
        raise InputError("a graphon must be a name, a function W(u, v) or a symmetric square matrix.")
    return lambda u, v: steps[(u * len(steps)).astype(int), (v * len(steps)).astype(int)]


def sample_graph(graphon: Any, n: int, *, seed: Any = None) -> Graph:
    """A random graph on n nodes from a graphon.

    Time grows with n^2, memory with the edges.

    Parameters
    ----------
    graphon : str, callable or matrix
        A name such as "W1", a symmetric function W(u, v) that accepts arrays, or block probabilities.
    n : int
        The number of nodes.
    seed : int or numpy.random.Generator, optional

    Returns
    -------
    Graph

    Examples
    --------
    >>> sample_graph(lambda u, v: 1.0, 5, seed=0)
    Graph(name='', n_nodes=5, n_edges=10)
    """
    function = as_graphon(graphon)
    if isinstance(n, bool) or not isinstance(n, int | np.integer) or n < 1:
        raise InputError(f"n must be a whole number of at least 1, but got {n!r}.")
    rng = np.random.default_rng(seed)
    position = rng.random(n)
    # The upper triangle is drawn a strip of rows at a time. The height decides which graph a seed gives.
    strip_height = max(1, min(128, 2**20 // n))
    edges = []
    for top in range(0, n, strip_height):
        rows = position[top : top + strip_height, None]
        columns = position[None, top:]
        chance = np.broadcast_to(function(rows, columns), (rows.size, columns.size))
        if not (chance.min() >= 0 and chance.max() <= 1):
            raise InputError(f"a graphon's values must lie in [0, 1], but got {chance.min()} to {chance.max()}.")
        is_edge = np.triu(rng.random(chance.shape) < chance, 1)
        edges.append(np.argwhere(is_edge).astype(np.int32) + top)
    return from_pairs(np.concatenate(edges), n)
