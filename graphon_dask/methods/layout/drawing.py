"""A small picture of a graph, or of a part of one that is too large to draw."""

from dataclasses import dataclass

import numpy as np

from graphon_dask.graphs.graph import Graph
from graphon_dask.kernels.forces import attract, repel
from graphon_dask.kernels.structure.adjacency import adjacency_lists
from graphon_dask.methods.seeds import generator

# The numbers in this file affect only the look of the picture.
MOST_NODES = 400
MOST_EDGES = 3000
# More edges shape the layout than are drawn.
MAX_LAYOUT_EDGES = 3 * MOST_EDGES
# Weighted graphs are often complete, and then only their heavy edges have a shape. This many a node are kept.
HEAVY_EDGES_PER_NODE = 6
# Random nodes show the whole graph in small, but they are used only if they would have this mean degree.
MIN_SAMPLE_DEGREE = 8
# A region takes at most this many new nodes from each of its nodes, or one hub would fill it.
MAX_BRANCHES = 25
SIDE = 400
STEPS = 200
# The pull to the centre, which keeps separate components in sight.
GRAVITY = 0.25
ISOLATED_GRAVITY = 0.8
SMOOTHING_ROUNDS = 30


@dataclass(frozen=True)
class Drawing:
    """The node positions and the edges of a picture of a graph.

    `places` has each drawn node's x and y, from 0 to `SIDE`. `part` says how the nodes were chosen from the graph's
    `n_nodes`: "all", "random" or "region".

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
    """Lay out a graph, or a part of a large one. It takes a few passes over the edges, and is the same every time."""
    rng = generator(0, "drawing")
    nodes, part = _choose_nodes(graph, rng)
    drawn_index = np.full(graph.n_nodes, -1, np.int32)
    drawn_index[nodes] = np.arange(len(nodes))
    is_drawn = drawn_index >= 0
    induced_edges = np.flatnonzero(is_drawn[graph.edges[:, 0]] & is_drawn[graph.edges[:, 1]])
    kept = rng.permutation(induced_edges)
    if graph.weights is not None:
        heaviest_first = np.argsort(-graph.weights[kept], kind="stable")
        kept = kept[heaviest_first[: HEAVY_EDGES_PER_NODE * len(nodes)]]
    edges = drawn_index[graph.edges[kept[:MAX_LAYOUT_EDGES]]]
    return Drawing(
        places=_spring_layout(len(nodes), edges, rng).tolist(),
        edges=edges[:MOST_EDGES].tolist(),
        n_nodes=graph.n_nodes,
        edges_among=len(induced_edges),
        part=part,
        by_weight=graph.weights is not None,
    )


def _choose_nodes(graph: Graph, rng: np.random.Generator) -> tuple[np.ndarray, str]:
    """The nodes to draw, and the word for how they were chosen."""
    n_nodes = graph.n_nodes
    if n_nodes <= MOST_NODES:
        return np.arange(n_nodes), "all"
    sample_degree = 2 * graph.n_edges / n_nodes * MOST_NODES / n_nodes
    if not graph.n_edges or sample_degree >= MIN_SAMPLE_DEGREE:
        return rng.choice(n_nodes, MOST_NODES, replace=False), "random"
    return _grow_region(graph, rng), "region"


def _grow_region(graph: Graph, rng: np.random.Generator) -> np.ndarray:
    """Collect up to `MOST_NODES` nodes by breadth-first search, from a new random start whenever it runs out."""
    degree = np.bincount(graph.edges.ravel(), minlength=graph.n_nodes)
    starts, neighbours = adjacency_lists(graph.edges, degree)
    random_edges = rng.choice(graph.n_edges, min(graph.n_edges, 4 * MOST_NODES), replace=False)
    region: list[int] = []
    is_taken = np.zeros(graph.n_nodes, bool)
    n_visited = 0
    for root in graph.edges[random_edges, 0].tolist():
        if is_taken[root]:
            continue
        region.append(root)
        is_taken[root] = True
        while n_visited < len(region):
            node = region[n_visited]
            n_visited += 1
            adjacent = neighbours[starts[node] : starts[node + 1]]
            new_nodes = rng.permutation(adjacent[~is_taken[adjacent]])[:MAX_BRANCHES]
            is_taken[new_nodes] = True
            region += new_nodes.tolist()
            if len(region) >= MOST_NODES:
                return np.array(region[:MOST_NODES])
    return np.array(region)


def _spring_layout(n_nodes: int, edges: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Force-directed positions, (n_nodes, 2), as integers from 0 to `SIDE`. Edges pull, and all nodes push."""
    degree = np.bincount(edges.ravel(), minlength=n_nodes)
    # An edge between hubs pulls less, or the dense parts would shrink to blots.
    strengths = (2 / np.sqrt(degree[edges[:, 0]] * degree[edges[:, 1]])).astype(np.float32)
    gravity = np.where(degree, GRAVITY, ISOLATED_GRAVITY).astype(np.float32)
    # The kernels take positions as (2, n_nodes).
    xy = np.ascontiguousarray(_smooth_start(edges, degree, rng).T * np.sqrt(n_nodes), np.float32)
    edges = np.ascontiguousarray(edges, np.int32)
    for max_move in np.geomspace(0.3 * np.sqrt(n_nodes), 0.02, STEPS).tolist():
        force = -xy * gravity
        repel(xy, 0.01, False, force, np.zeros(n_nodes, np.float32))
        attract(xy, edges, strengths, True, force)
        # A node moves by a tenth of its force, up to `max_move`.
        xy += force * (max_move / np.maximum(np.hypot(*force), 10 * max_move))
    xy -= (xy.min(axis=1, keepdims=True) + xy.max(axis=1, keepdims=True)) / 2
    half_width = np.abs(xy).max() or 1
    return (SIDE / 2 * (1 + xy.T / half_width)).round().astype(int)


def _smooth_start(edges: np.ndarray, degree: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Random positions, averaged with their neighbours' many times, so that rings and lattices start untangled."""
    n_nodes = len(degree)
    # A lazy random walk. An isolated node's position decays towards the centre.
    walk = np.zeros((n_nodes, n_nodes))
    walk[edges[:, 0], edges[:, 1]] = walk[edges[:, 1], edges[:, 0]] = 0.5
    walk[np.diag_indices(n_nodes)] = np.where(degree, degree / 2, 0.3)
    walk /= np.maximum(degree, 1)[:, None]
    xy = rng.normal(size=(n_nodes, 2))
    if n_nodes > 3:
        for _ in range(SMOOTHING_ROUNDS):
            xy = walk @ (walk @ (walk @ xy))
            # Otherwise both coordinates would collapse to the same vector.
            orthonormal, _ = np.linalg.qr(xy - xy.mean(axis=0))
            xy = orthonormal * np.sqrt(n_nodes)
    return np.arcsinh(xy) / 2 + 0.05 * rng.normal(size=(n_nodes, 2))
