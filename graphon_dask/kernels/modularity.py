"""The inner loop of the Louvain method."""

import numpy as np

from graphon_dask.kernels.jit import kernel

SWEEPS = 30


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
    totals = np.bincount(labels, strength, len(labels))
    sizes = np.bincount(labels, minlength=len(labels))
    links = np.zeros(len(labels))
    spare_groups = int(np.count_nonzero(sizes)) - fewest
    _sweep(starts, neighbours, weights, strength, order, penalty, spare_groups, labels, totals, sizes, links)


@kernel
def _sweep(
    starts: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
    strength: np.ndarray,
    order: np.ndarray,
    penalty: float,
    spare_groups: int,
    labels: np.ndarray,
    totals: np.ndarray,
    sizes: np.ndarray,
    links: np.ndarray,
) -> None:
    """Make the moves, of which only `spare_groups` may empty a group.

    `totals` and `sizes` have each group's strength and nodes. `links` is zeros, in which a node's are added up.
    """
    for _ in range(SWEEPS):
        moved = False
        for node in order:
            own = labels[node]
            if sizes[own] == 1 and spare_groups <= 0:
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
                spare_groups -= sizes[own] == 0
        if not moved:
            break
