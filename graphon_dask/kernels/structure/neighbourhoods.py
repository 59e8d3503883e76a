"""Passes over a graph for its profile: sums over neighbours, quantiles, components and node colours."""

from typing import NamedTuple

import numpy as np

from graphon_dask.kernels.instructions import prefetch
from graphon_dask.kernels.jit import kernel
from graphon_dask.kernels.structure.memory import AHEAD, aligned_zeros, unsigned

# The columns of a node's row in `degree_sums`.
DEGREE, LOG_DEGREE, EXCESS, SQ_EXCESS = range(4)
# And in `node_colours`.
COLOUR, NEIGHBOURS_COLOURS = range(2)


class DegreeSums(NamedTuple):
    """How the degrees at the two ends of the edges compare."""

    log_degree: np.ndarray  # each node's, with 0 for an isolated one
    excess: np.ndarray  # for each node, the sum over its neighbours of their log degree less its own
    sq_excess: np.ndarray  # and of the square of that
    sq_differences: float  # the sum over edges of the squared difference between the ends' degrees
    weight_products: float  # the sum over edges of the product of the ends' 1 / (degree + mean degree)


def degree_sums(edges: np.ndarray, degree: np.ndarray) -> DegreeSums:
    """Compare the degrees at the ends of each edge, in one pass."""
    nodes = aligned_zeros((len(degree), 4), np.float64)
    log_degree = np.log(np.maximum(degree, 1))
    nodes[:, DEGREE] = degree
    nodes[:, LOG_DEGREE] = log_degree
    totals = _sum_degrees(unsigned(edges), nodes, 2 * len(edges) / len(degree))
    return DegreeSums(log_degree, nodes[:, EXCESS], nodes[:, SQ_EXCESS], *totals)


@kernel
def _sum_degrees(edges: np.ndarray, nodes: np.ndarray, mean_degree: float) -> tuple[float, float]:
    sq_differences = 0.0
    weight_products = 0.0
    for row in range(len(edges)):
        if row + AHEAD < len(edges):
            prefetch(nodes, edges[row + AHEAD, 1])
        u, v = edges[row, 0], edges[row, 1]
        degree_u, degree_v = nodes[u, DEGREE], nodes[v, DEGREE]
        sq_differences += (degree_u - degree_v) * (degree_u - degree_v)
        weight_products += (1 / (degree_u + mean_degree)) * (1 / (degree_v + mean_degree))
        excess = nodes[v, LOG_DEGREE] - nodes[u, LOG_DEGREE]
        nodes[u, EXCESS] += excess
        nodes[v, EXCESS] -= excess
        nodes[u, SQ_EXCESS] += excess * excess
        nodes[v, SQ_EXCESS] += excess * excess
    return sq_differences, weight_products


def slice_means(ascending: np.ndarray, mass: np.ndarray, count: int) -> np.ndarray:
    """Cut sorted values into `count` slices of equal mass, and return the mean of each. Ties cannot disturb it."""
    means = np.zeros(count)
    _add_to_slices(ascending, mass, mass.sum() / count, means)
    return means


@kernel
def _add_to_slices(values: np.ndarray, mass: np.ndarray, width: float, means: np.ndarray) -> None:
    current = np.int64(0)
    room = width
    for i in range(len(values)):
        left = mass[i]
        while left > room and current < len(means) - 1:
            means[current] += values[i] * room / width
            left -= room
            current += 1
            room = width
        means[current] += values[i] * left / width
        room -= left


def count_components(edges: np.ndarray, n: int) -> int:
    """Count the connected components. An isolated node is one."""
    return n - _join_trees(unsigned(edges), np.arange(n, dtype=np.uint32))


@kernel
def _join_trees(edges: np.ndarray, parent: np.ndarray) -> int:
    """Join the trees of each edge's ends by Rem's union-find with splicing, and count the joins.

    No parent has a higher number than its child. Both ends climb, the one with the higher parent first, and each
    node that is passed moves to the other's parent.
    """
    joins = 0
    for row in range(len(edges)):
        if row + AHEAD < len(edges):
            prefetch(parent, edges[row + AHEAD, 1])
            prefetch(parent, parent[edges[row + AHEAD // 2, 1]])
        u, v = edges[row, 0], edges[row, 1]
        while parent[u] != parent[v]:
            if parent[u] < parent[v]:
                u, v = v, u
            above = parent[u]
            parent[u] = parent[v]
            joins += above == u
            u = above
    return joins


def node_colours(edges: np.ndarray, degree: np.ndarray, rounds: int) -> np.ndarray:
    """Hash each node's surroundings into 64 bits, by some rounds of Weisfeiler and Leman's refinement."""
    nodes = np.zeros((len(degree), 2), np.uint64)
    nodes[:, COLOUR] = degree
    for _ in range(rounds):
        _refine_colours(unsigned(edges), nodes)
    return nodes[:, COLOUR]


@kernel
def _refine_colours(edges: np.ndarray, nodes: np.ndarray) -> None:
    """Replace each node's colour by a hash (SplitMix64's) of it and of the sum of its neighbours' colours."""
    for row in range(len(edges)):
        if row + AHEAD < len(edges):
            prefetch(nodes, edges[row + AHEAD, 1])
        u, v = edges[row, 0], edges[row, 1]
        nodes[u, NEIGHBOURS_COLOURS] += nodes[v, COLOUR]
        nodes[v, NEIGHBOURS_COLOURS] += nodes[u, COLOUR]
    for node in range(len(nodes)):
        total = nodes[node, COLOUR] * np.uint64(0x9E3779B97F4A7C15) + nodes[node, NEIGHBOURS_COLOURS]
        total = (total ^ (total >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        total = (total ^ (total >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        nodes[node, COLOUR] = total ^ (total >> np.uint64(31))
        nodes[node, NEIGHBOURS_COLOURS] = 0
