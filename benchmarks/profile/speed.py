"""The profile of one large graph, beside igraph's local clustering coefficients. Times are of the CPU."""

import random
import time
from functools import partial

import igraph
import networkx as nx
import numpy as np
from threadpoolctl import threadpool_limits

import graphon_dask as gd
from benchmarks.measure import best_time, header, row
from graphon_dask.kernels.structure.triangles import node_triangles
from graphon_dask.methods.descriptors.profile import features_and_statistics

GRAPHS = {
    "random, 100,000 nodes": lambda: igraph.Graph.Erdos_Renyi(100_000, m=10**6),
    "random, 200,000 nodes": lambda: igraph.Graph.Erdos_Renyi(200_000, m=10**6),
    "random, 500,000 nodes": lambda: igraph.Graph.Erdos_Renyi(500_000, m=10**6),
    "hubs and triangles, 100,000 nodes": lambda: igraph.Graph(nx.powerlaw_cluster_graph(100_000, 10, 0.5, 0).edges),
    "hubs and triangles, 200,000 nodes": lambda: igraph.Graph(nx.powerlaw_cluster_graph(200_000, 5, 0.5, 0).edges),
}


def speed():
    random.seed(0)
    header("a million edges", "igraph, s", "triangles, s", "whole profile, s", "profile over igraph")
    with threadpool_limits(1):
        for name, make in GRAPHS.items():
            theirs = make()
            graph = gd.as_graph(theirs)
            calls = theirs.transitivity_local_undirected, partial(_triangles, graph), partial(_whole, graph)
            rival, triangles, whole = np.min([[_seconds(call) for call in calls] for _ in range(3)], axis=0)
            row(name, rival, triangles, whole, f"{whole / rival:.1f}")
        header("graph", "whole profile, ms")
        for name, graph in {
            "a hub of a million neighbours": gd.as_graph(igraph.Graph.Star(10**6 + 1)),
            "5,000 nodes at density 0.5": gd.sample_graph(np.array([[0.5]]), 5000, seed=0),
            "20 nodes at density 0.3": gd.sample_graph(np.array([[0.3]]), 20, seed=0),
        }.items():
            row(name, f"{1000 * _seconds(partial(_whole, graph)):,.2f}")


def _triangles(graph):
    return node_triangles(graph.edges, np.bincount(graph.edges.ravel(), minlength=graph.n_nodes))


def _whole(graph):
    return gd.histogram(graph), features_and_statistics(graph)


def _seconds(call):
    return best_time(call, 2, time.process_time)[0]
