"""The inner loop of the Louvain method."""

import numpy as np

from graphon_dask.kernels.jit import kernel

SWEEPS = 30


@kernel
def move_nodes(
    starts: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
    strength: np.ndarray,
    order: np.ndarray,
    penalty: float,
    fewest: int,
    labels: np.ndarray,
) -> None:
    """Move nodes, in `order`, to the neighbouring group where they raise modularity most, until none moves.

    `penalty` is the resolution over the total strength. At least `fewest` groups keep a node.
    """
    n = len(labels)
    totals, links = np.zeros(n), np.zeros(n)
    sizes = np.zeros(n, np.int64)
    groups = 0
    for node in range(n):
        totals[labels[node]] += strength[node]
        groups += sizes[labels[node]] == 0
        sizes[labels[node]] += 1
    for _ in range(SWEEPS):
        moved = False
        for node in order:
            own = labels[node]
            if sizes[own] == 1 and groups <= fewest:
                continue
            for i in range(starts[node], starts[node + 1]):
                if neighbours[i] != node:
                    links[labels[neighbours[i]]] += weights[i]
            totals[own] -= strength[node]
            best, most = own, links[own] - penalty * strength[node] * totals[own]
            for i in range(starts[node], starts[node + 1]):
                group = labels[neighbours[i]]
                gain = links[group] - penalty * strength[node] * totals[group]
                if gain > most + 1e-9:
                    best, most = group, gain
                links[group] = 0
            totals[best] += strength[node]
            if best != own:
                labels[node], moved = best, True
                sizes[own] -= 1
                sizes[best] += 1
                groups -= sizes[own] == 0
        if not moved:
            break
