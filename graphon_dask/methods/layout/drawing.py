"""A small picture of a graph, or of a part of one that is too large to draw."""

from dataclasses import dataclass

import numpy as np

from graphon_dask.graphs.graph import Graph
from graphon_dask.kernels.forces import attract, repel
from graphon_dask.kernels.triangles import adjacency_lists
from graphon_dask.methods.seeds import generator

MOST_NODES, MOST_EDGES = 400, 3000
# A part takes at most this many new nodes from each, or one hub would fill it.
MOST_BRANCHES = 25
HEAVY_EDGES_A_NODE = 6
SIDE = 400
STEPS = 200


@dataclass(frozen=True)
class Drawing:
    """`places` run from 0 to `SIDE`. `part` says how the nodes were chosen: "all", "random" or "region".

    `edges_among` counts the edges among the drawn nodes. If `edges` has fewer, they are a random sample, or with
    `by_weight` the heaviest.
    """

    places: list[list[int]]
    edges: list[list[int]]
    n_nodes: int
    edges_among: int
    part: str
    by_weight: bool


def draw_graph(graph: Graph) -> Drawing:
    """The same picture every time, in a few passes over the edges."""
    rng = generator(0, "drawing")
    nodes, part = _chosen_nodes(graph, rng)
    number = np.full(graph.n_nodes, -1, np.int32)
    number[nodes] = np.arange(len(nodes))
    is_chosen = number >= 0
    inside = np.flatnonzero(is_chosen[graph.edges[:, 0]] & is_chosen[graph.edges[:, 1]])
    shaping = rng.permutation(inside)
    if graph.weights is not None:
        # Weighted graphs are often complete, and then only their heavy edges have a shape.
        shaping = shaping[np.argsort(-graph.weights[shaping], kind="stable")[: HEAVY_EDGES_A_NODE * len(nodes)]]
    edges = number[graph.edges[shaping[: 3 * MOST_EDGES]]]
    places = _spring_layout(len(nodes), edges, rng)
    drawn = edges[:MOST_EDGES].tolist()
    return Drawing(places.tolist(), drawn, graph.n_nodes, len(inside), part, graph.weights is not None)


def _chosen_nodes(graph: Graph, rng: np.random.Generator) -> tuple[np.ndarray, str]:
    n = graph.n_nodes
    if n <= MOST_NODES:
        return np.arange(n), "all"
    # Random nodes show the whole graph in small, but in a sparse one they would hardly be joined.
    if not graph.n_edges or 2 * graph.n_edges / n * MOST_NODES / n >= 8:
        return rng.choice(n, MOST_NODES, replace=False), "random"
    starts, neighbours = adjacency_lists(graph.edges, np.bincount(graph.edges.ravel(), minlength=n))
    seeds = iter(graph.edges[rng.choice(graph.n_edges, min(graph.n_edges, 4 * MOST_NODES), replace=False), 0].tolist())
    region: list[int] = []
    is_taken = np.zeros(n, bool)
    for place in range(MOST_NODES):
        if place == len(region):
            if (seed := next((node for node in seeds if not is_taken[node]), None)) is None:
                break
            region.append(seed)
            is_taken[seed] = True
        around = neighbours[starts[region[place]] : starts[region[place] + 1]]
        fresh = rng.permutation(around[~is_taken[around]])[:MOST_BRANCHES]
        is_taken[fresh] = True
        region += fresh.tolist()
        if len(region) >= MOST_NODES:
            break
    return np.array(region[:MOST_NODES]), "region"


def _spring_layout(n: int, edges: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Edges pull and all nodes push. A weak pull to the centre keeps separate components in sight."""
    degree = np.bincount(edges.ravel(), minlength=n)
    # An edge between hubs pulls less, or the dense parts would shrink to blots.
    strengths = (2 / np.sqrt(degree[edges[:, 0]] * degree[edges[:, 1]])).astype(np.float32)
    places = np.ascontiguousarray(_smooth_start(edges, degree, rng).T * np.sqrt(n), np.float32)
    edges = np.ascontiguousarray(edges, np.int32)
    for reach in np.geomspace(0.3 * np.sqrt(n), 0.02, STEPS).tolist():
        force = -places * np.where(degree, 0.25, 0.8).astype(np.float32)
        repel(places, 0.01, False, force, np.zeros(n, np.float32))
        attract(places, edges, strengths, True, force)
        places += force * (reach / np.maximum(np.hypot(*force), 10 * reach))
    places -= (places.min(axis=1, keepdims=True) + places.max(axis=1, keepdims=True)) / 2
    return (SIDE / 2 * (1 + places.T / (np.abs(places).max() or 1))).round().astype(int)


def _smooth_start(edges: np.ndarray, degree: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Random places, averaged with their neighbours' many times, so that rings and lattices start untangled."""
    n = len(degree)
    walk = np.zeros((n, n))
    walk[edges[:, 0], edges[:, 1]] = walk[edges[:, 1], edges[:, 0]] = 0.5
    walk[np.diag_indices(n)] = np.where(degree, degree / 2, 0.3)
    walk /= np.maximum(degree, 1)[:, None]
    places = rng.normal(size=(n, 2))
    for _ in range(30 if n > 3 else 0):
        places = walk @ (walk @ (walk @ places))
        places = np.linalg.qr(places - places.mean(axis=0))[0] * np.sqrt(n)
    return np.arcsinh(places) / 2 + 0.05 * rng.normal(size=(n, 2))
