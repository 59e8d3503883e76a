"""Published collections with known labels."""

import time

import numpy as np
from sklearn.metrics import adjusted_rand_score, homogeneity_score, silhouette_samples

import graphon_dask as gd
from benchmarks.measure import data_folder, header, row
from benchmarks.models import mouse_graphs
from benchmarks.profile.rivals import RIVALS, rival_rows
from graphon_dask.methods.clustering.clusters import find_clusters
from graphon_dask.methods.clustering.landmarks import (
    assign_to_landmarks,
    extend_clustering,
    fit_landmarks,
    landmark_indices,
)
from graphon_dask.methods.clustering.matrix import InMemoryDistances
from graphon_dask.methods.clustering.neighbours import nearest_graphs, outlier_neighbour_count
from graphon_dask.methods.descriptors.distance import euclidean_tile
from graphon_dask.methods.descriptors.profile_scales import unscaled_blocks
from graphon_dask.methods.descriptors.registry import describe_graphs
from graphon_dask.methods.explain.outliers import outlier_scores
from graphon_dask.options.clustering import ClusterMethod
from tests.kinds import collection


def labelled_collections():
    for path in sorted((data_folder() / "collections").glob("*.zip")):
        graphs = list(gd.read_graphs(path))
        yield path.stem, graphs, np.array([graph.name.split("/")[-2] for graph in graphs])


def sizes(graphs):
    return np.array([graph.n_nodes for graph in graphs])


def scores(graphs, matrix, truth, k="best", method=None):
    """The ARI, and how often a graph's nearest has its label."""
    distances = InMemoryDistances(matrix)
    labels = find_clusters(distances, ClusterMethod(k=k, method=method), sizes(graphs)).labels
    return adjusted_rand_score(truth, labels), np.mean(truth[nearest_graphs(distances, 1)[0][:, 0]] == truth)


def collections():
    found = {}
    for name, graphs, truth in labelled_collections():
        ways = {"`cluster`'s defaults": scores(graphs, gd.pairwise_distances(graphs), truth, "auto")}
        for rival in RIVALS:
            if (rows := rival_rows(rival, name, graphs)) is not None:
                ways[rival] = scores(graphs, euclidean_tile(rows), truth)
        ways["hellinger"] = scores(graphs, gd.pairwise_distances(graphs, metric="hellinger"), truth)
        profile = gd.pairwise_distances(graphs, metric="profile")
        ways["the profile"] = scores(graphs, profile, truth)
        for method in ("dsc", "ssdp"):
            ways[f"the profile, by {method.upper()}"] = scores(graphs, profile, truth, method=method)
        ways["the profile, K given"] = scores(graphs, profile, truth, len(set(truth)), "modularity")
        found[name] = ways
    header("way", "ARI", "neighbour")
    for way in ways:
        row(way, *np.mean([each[way] for each in found.values()], axis=0))
    for rival in RIVALS.keys() - ways.keys():
        row(rival, "not installed", "")
    others = [way for way in ways if not way.startswith("the profile")]
    header("collection", "ARI", "best other", "neighbour", "best other")
    for name, each in found.items():
        cells = []
        for measure in (0, 1):
            score, best = max((each[way][measure], way) for way in others)
            cells += [f"{each['the profile'][measure]:.2f}", f"{score:.2f}, {best}"]
        row(name, *cells)


def mice():
    header("`--keep-density`", "profile, `-k best`", "hellinger, `-k best`", "hellinger, SSDP, `-k 4`")
    for density in (None, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5):
        graphs, truth = mouse_graphs(keep_density=density)
        profile, hellinger = (gd.pairwise_distances(graphs, metric=metric) for metric in ("profile", "hellinger"))
        found = (
            scores(graphs, profile, truth),
            scores(graphs, hellinger, truth),
            scores(graphs, hellinger, truth, 4, "ssdp"),
        )
        row(str(density or "all edges"), *(f"{ari:.2f}" for ari, _ in found))


def mice_views():
    """Each view alone: its ARI, and the genotypes' share of its variance."""
    header("`--keep-density`", "view", "ARI", "variance between genotypes")
    for density in (0.1, 0.25):
        graphs, truth = mouse_graphs(keep_density=density)
        arrays = describe_graphs(graphs, descriptors=("profile",))
        for view, part in unscaled_blocks(arrays["histogram"], arrays["views"]).items():
            within = sum(part[truth == label].var(axis=0).sum() * np.mean(truth == label) for label in set(truth))
            row(str(density), view, scores(graphs, euclidean_tile(part), truth)[0], 1 - within / part.var(axis=0).sum())


def relabelled():
    """The distance from each graph to a copy with its nodes shuffled, over the median distance to a nearest graph."""
    header("collection", "median", "largest")
    rng = np.random.default_rng(0)
    for name, graphs, _ in labelled_collections():
        copies = [gd.Graph("", g.n_nodes, rng.permutation(g.n_nodes)[rng.permutation(g.edges)]) for g in graphs]
        profile = gd.GraphProfile()
        points = profile.fit_transform(graphs)
        usual = np.median(nearest_graphs(InMemoryDistances(euclidean_tile(points)), 1)[1])
        shares = np.linalg.norm(profile.transform(copies) - points, axis=1) / usual
        row(name, float(np.median(shares)), float(shares.max()))


def landmarks():
    """The path with no matrix, beside the whole matrix. It needs about 4 GB."""
    tu = list(gd.read_graphs(data_folder() / "tu"))
    sets = np.array([graph.name.split("/")[0] for graph in tu])
    three = np.isin(sets, ["PROTEINS", "REDDIT-BINARY", "facebook_ct1"])
    kinds = ["random", "attachment", "small-world", "geometric", "two-sided"]
    cases = {
        "three TU sets": ([graph for graph, chosen in zip(tu, three, strict=True) if chosen], sets[three]),
        "all TU sets": (tu, sets),
        "five generators": collection(kinds, 4000, (60, 120), np.random.default_rng(0)),
    }
    header(
        "graphs", "m", "ARI, matrix", "homogeneity", "ARI, no matrix", "ARI between them", "error of a silhouette",
        "true nearest found", "of the 20 oddest", "seconds, matrix", "seconds, no matrix",
    )  # fmt: skip
    for name, (graphs, truth) in cases.items():
        row(name, len(graphs), *_beside_the_matrix(gd.GraphProfile().fit_transform(graphs), sizes(graphs), truth))


def _beside_the_matrix(points, nodes, truth):
    m, start = len(points), time.process_time()
    distances = InMemoryDistances(euclidean_tile(points))
    whole = find_clusters(distances, ClusterMethod(k="best"), nodes)
    middle = time.process_time()
    rows = landmark_indices(m)
    marks = fit_landmarks(rows, points[rows], ClusterMethod(k="best"), nodes[rows])
    placed = assign_to_landmarks(np.arange(m), points, marks)
    quick = extend_clustering(marks, placed)
    end = time.process_time()
    gaps = nearest_graphs(distances, outlier_neighbour_count(m))[1]
    oddest = [set(np.argsort(-outlier_scores(each))[:20]) for each in (gaps, placed.knn_distances)]
    exact = silhouette_samples(distances.matrix, quick.labels, metric="precomputed")
    return (
        adjusted_rand_score(truth, whole.labels),
        homogeneity_score(truth, whole.labels),
        adjusted_rand_score(truth, quick.labels),
        adjusted_rand_score(whole.labels, quick.labels),
        np.abs(exact - quick.silhouettes).mean(),
        np.isclose(placed.knn_distances[:, 0], gaps[:, 0], rtol=1e-5).mean(),
        len(oddest[0] & oddest[1]),
        round(middle - start),
        round(end - middle),
    )
