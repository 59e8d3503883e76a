"""Passes over a graph for its profile: sums over neighbours, quantiles, components and node colours."""

import numpy as np

from graphon_dask.kernels.jit import kernel


@kernel
def neighbour_moments(edges: np.ndarray, values: np.ndarray, sums: np.ndarray) -> None:
    """Add to each node's row of `sums` its neighbours' excess of `values` over its own, and the excess squared."""
    for row in range(len(edges)):
        u, v = np.uint32(edges[row, 0]), np.uint32(edges[row, 1])
        excess = values[v] - values[u]
        sums[u, 0] += excess
        sums[v, 0] -= excess
        sums[u, 1] += excess * excess
        sums[v, 1] += excess * excess


@kernel
def squared_differences(edges: np.ndarray, degree: np.ndarray) -> float:
    """The sum over edges of the squared difference between the ends' degrees."""
    total = 0.0
    for row in range(len(edges)):
        total += float(degree[np.uint32(edges[row, 0])] - degree[np.uint32(edges[row, 1])]) ** 2
    return total


@kernel
def summed_products(edges: np.ndarray, values: np.ndarray) -> float:
    """The sum over edges of the product of the ends' values."""
    total = 0.0
    for row in range(len(edges)):
        total += values[np.uint32(edges[row, 0])] * values[np.uint32(edges[row, 1])]
    return total


@kernel
def slice_means(values: np.ndarray, mass: np.ndarray, means: np.ndarray) -> None:
    """Add to `means` the mean of the ascending `values` in each slice of equal mass. Ties cannot disturb it."""
    count = len(means)
    width = mass.sum() / count
    current, room = 0, width
    for i in range(len(values)):
        left = float(mass[i])
        while left > room and current < count - 1:
            means[current] += values[i] * room / width
            left -= room
            current, room = current + 1, width
        means[current] += values[i] * left / width
        room -= left


@kernel
def count_components(edges: np.ndarray, n: int) -> int:
    """By union and find. An isolated node is a component."""
    components = n
    parent, size = np.empty(n, np.uint32), np.empty(n, np.int32)
    for node in range(n):
        parent[node], size[node] = node, 1
    for row in range(len(edges)):
        u, v = _root(parent, np.uint32(edges[row, 0])), _root(parent, np.uint32(edges[row, 1]))
        if u != v:
            if size[u] < size[v]:
                u, v = v, u
            parent[v] = u
            size[u] += size[v]
            components -= 1
    return components


@kernel
def _root(parent: np.ndarray, node: np.uint32) -> np.uint32:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@kernel
def refined_colours(edges: np.ndarray, colours: np.ndarray) -> np.ndarray:
    """One round of Weisfeiler and Leman's refinement: a hash of each node's colour and its neighbours' colours."""
    refined = np.empty(len(colours), np.uint64)
    for u in range(len(colours)):
        refined[u] = colours[u] * np.uint64(0x9E3779B97F4A7C15)
    for row in range(len(edges)):
        u, v = np.uint32(edges[row, 0]), np.uint32(edges[row, 1])
        refined[u] += colours[v]
        refined[v] += colours[u]
    for node in range(len(colours)):
        total = refined[node]
        total = (total ^ (total >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        total = (total ^ (total >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        refined[node] = total ^ (total >> np.uint64(31))
    return refined
