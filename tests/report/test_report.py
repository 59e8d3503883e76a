"""What the report says and what the store keeps for it. test_report_page.py opens it in a browser."""

import html
import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from samples import opened, random_adjacency, write_edges
from scipy.spatial.distance import pdist, squareform
from sklearn.manifold import trustworthiness

import graphon_dask as gd
from graphon_dask.analyses.reporting import geometry, listing
from graphon_dask.methods.clustering.result import Clustering
from graphon_dask.methods.inference.motif_comparison import MotifRatio
from graphon_dask.methods.layout.drawing import MOST_EDGES, MOST_NODES, draw_graph
from graphon_dask.methods.layout.maps import principal_axes, tsne
from graphon_dask.options.clustering import ClusterMethod
from graphon_dask.report.colours import colour
from graphon_dask.report.conclusions import cluster_conclusion
from graphon_dask.report.page.charts import difference_map, histogram_map, sketch_of
from graphon_dask.report.page.comparison_parts import ratio_chart

TESTS = Path(__file__).parents[1]


def text_of(path="r.html"):
    body = Path(path).read_text().split("<body>")[1].split("<script")[0]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def data_of(path="r.html"):
    return json.loads(re.search(r'application/json">(.*?)</script>', Path(path).read_text(), re.S)[1])


def values_of(title, path="r.html"):
    """Each listed graph's value in a column, by its name."""
    data = data_of(path)
    (column,) = (each for each in data["columns"] if each["title"] == title)
    values = column.get("values") or [[*column["levels"], None][code] for code in column["codes"]]
    return dict(zip(data["names"], values, strict=True))


def drawings_in(path="r.html"):
    return re.findall(r'<svg class="sketch".*?</svg>', Path(path).read_text(), re.S)


@pytest.fixture
def subjects(nets):
    names = [f"{kind}-{number}" for kind in ("W1", "W4") for number in range(1, 7)]
    columns = {"name": names, "kind": [name[:2] for name in names], "site": ["007", "x"] * 6, "age": range(20, 32)}
    pd.DataFrame(columns).to_csv("subjects.csv", index=False)
    return "subjects.csv"


def test_the_figures_show_the_stores_numbers(run, nets, client):
    labels = np.array(run("cluster", nets, k=2, n0=2, chunk_size=5)["labels"])
    figures, store = gd.figures("s.zarr", client=client), opened()
    assert set(figures) == {"distances", "map", "means", "differences", "sizes", "k"}
    means = [store["histogram"][labels == label].mean("graph") for label in (0, 1)]
    np.testing.assert_allclose(
        figures["differences"].axes[1].images[0].get_array(), (means[1] - means[0]) / 2, atol=1e-12
    )
    shown = figures["distances"].axes[0].images[0].get_array()
    np.testing.assert_allclose(np.sort(shown[:6, :6], None), np.sort(store["distance"][:6, :6], None), rtol=1e-5)
    np.testing.assert_allclose(figures["means"].axes[1].images[0].get_array(), means[1])
    points = np.vstack([dots.get_offsets() for dots in figures["map"].axes[0].collections])
    np.testing.assert_allclose(squareform(pdist(points)), store["distance"], atol=0.02)


def test_the_page_shows_the_latest_clustering_and_a_command_that_repeats_it(cli, run, nets):
    labels = run("cluster", nets, k=3, metric="hellinger", seed=4)["labels"]
    run("cluster", k=2)
    run("cluster", k=3, seed=4)
    assert "3 clusters" in run("report", out="r.html")["finding"]
    command = Path("r.html").read_text().split("<pre>")[1].split("</pre>")[0]
    assert cli(*shlex.split(command)[1:], "--json").json["labels"] == labels
    assert "The evidence points to 2;" in Path("r.html").read_text()
    assert "Size alone" not in Path("r.html").read_text()


def test_clusters_that_size_explains_get_a_warning(run):
    for n in (20, 21, 22, 23, 200, 210, 220, 230):
        write_edges(f"nets/{n}.txt", random_adjacency(n, 8 / n, n))
    run("cluster", "nets", k=2)
    run("report", out="r.html")
    assert "Size alone explains" in Path("r.html").read_text()


def test_weak_evidence_for_k_is_called_weak(run):
    gd.run("simulate", out="nets", graphons="W2", per_graphon=20, nodes=50)
    run("cluster", "nets", k=3)
    run("report", out="r.html")
    assert "No number stands out clearly; the best candidate" in Path("r.html").read_text()


def test_one_edgeless_graph_has_a_report(run):
    write_edges("g.txt", np.zeros((3, 3)))
    assert run("report", "g.txt", out="r.html")["finding"] == "No clear clusters were found among 1 network."


def test_one_tight_cluster_does_not_make_all_well_separated():
    labels = np.repeat([0, 1], [8, 2])
    silhouettes = np.repeat([0.9, 0.1], [8, 2])
    found = cluster_conclusion(
        Clustering(options=ClusterMethod(k=2), k=2, labels=labels, silhouettes=silhouettes, medoids=[0, 8])
    )
    assert "unevenly separated (mean silhouettes 0.10 to 0.90)" in found.detail


@pytest.mark.slow
@pytest.mark.parametrize("sizes", [[5], [5, 5], [4, 5, 30], [6] * 9])
def test_few_or_edgeless_graphs_have_a_page_with_no_undefined_number(client, sizes):
    gd.analyze([nx.empty_graph(n) for n in sizes], client=client, out="out")
    assert len(data_of("out/report.html")["names"]) == len(sizes)
    assert not re.search(r"\b(nan|inf|NaN|Infinity)\b", Path("out/report.html").read_text().split("<script>")[0])


def test_the_group_test_that_was_last_asked_for_leads(run, nets, subjects):
    run("test-groups", nets, groups=subjects, by="kind", adjust=["site"], replicates=99)
    by_site = run("test-groups", groups=subjects, by="site", replicates=99)
    assert run("report", out="r.html")["finding"].startswith("No difference by site was found among the 12 networks")
    assert f"(p = {by_site['pvalue']:.2g})" in text_of()[:100]
    run("test-groups", groups=subjects, by="kind", adjust=["site"], replicates=99)
    run("report", out="r.html")
    assert text_of().startswith("The 12 networks differ by kind, after adjusting for site (p = 0.01).")
    assert data_of()["columns"][data_of()["first"]]["title"] == "kind"
    edges = {graph.name: graph.n_edges for graph in gd.read_graphs(nets)}
    w1, w4 = (np.median([edges[f"{kind}-{number}"] for number in range(1, 7)]) for kind in ("W1", "W4"))
    assert f"W1 {w1:,.0f} W4 {w4:,.0f}" in text_of()
    for said in ("99 permutations (seed 0)", "adjusting for site (categorical)", "Freedman D, Lane D (1983)"):
        assert said in text_of()


def test_a_trend_is_shown_by_quarters_of_the_chosen_graphs(run, nets, subjects):
    run("test-groups", nets, groups=subjects, numeric=["age"], only="W?-[1-4]", replicates=19)
    run("report", out="r.html")
    assert "8 networks that match W?-[1-4]" in text_of()[:100]
    assert re.search(r"20 to 21 \S+ 22 to 23 \S+ 26 to 27 \S+ 28 to 29", text_of())


def test_every_column_is_kept_by_name_as_graphs_come_and_go(run, nets, subjects):
    run("cluster", nets, k=2, truth=subjects, by="kind")
    Path(subjects).unlink()
    run("remove", ["W1-1"])
    write_edges("late.txt", random_adjacency(60, 0.3, 0))
    Path("more.csv").write_text("id,batch\nW4-1,a\nlate,b\n")
    run("report", "late.txt", truth="more.csv", id_column="id", out="r.html")
    site, batch = values_of("site"), values_of("batch")
    assert site["W1-2"] == "x"
    assert site["W1-3"] == "007"
    assert site["late"] is None
    assert values_of("age")["W4-6"] == "31"
    assert {name: value for name, value in batch.items() if value} == {"W4-1": "a", "late": "b"}
    assert {result["kind"] for result in run("info")["results"]} == {"cluster"}


@pytest.mark.slow
def test_a_changed_table_does_not_relabel_a_stored_test(run, nets, subjects):
    run("test-groups", nets, groups=subjects, by="kind", replicates=19)
    pd.read_csv(subjects).assign(kind=["p", "q"] * 6).to_csv(subjects, index=False)
    run("report", truth=subjects, by="kind", out="r.html")
    assert values_of("kind")["W1-2"] == "q"
    assert values_of("kind, as tested")["W1-2"] == "W1"


@pytest.mark.slow
def test_drawings_outlast_the_files_and_are_never_of_a_changed_one(run, nets):
    first = run("analyze", nets, k=2, out="out")
    shutil.rmtree(nets)
    run("report", out="r.html")
    assert drawings_in() == drawings_in("out/report.html")
    for drawing, cluster in zip(drawings_in(), first["clusters"], strict=True):
        assert drawing.count("h0") == gd.open_store("s.zarr").n_nodes.sel(graph=cluster["typical"])

    write_edges("g.txt", random_adjacency(20, 0.3, 0))
    run("cluster", "g.txt", store="t.zarr")
    write_edges("g.txt", random_adjacency(20, 0.3, 1))
    run("report", store="t.zarr", out="r.html")
    assert drawings_in() == []
    assert "No drawing" in text_of()


def test_a_store_of_format_1_with_no_files_has_cards_and_its_tests(run):
    shutil.copytree(TESTS / "stores" / "v1-results.zarr", "s.zarr")
    run("report", out="r.html")
    for said in (
        "too few",
        "Cluster 1",
        "mean degree",
        "No drawing",
        "PERMANOVA",
        "pairs were found to differ",
        "B less A",
    ):
        assert said in text_of()
    assert "assortativity" not in text_of()


def test_a_pair_test_of_outside_files_shows_their_own_motifs_and_histograms(run, nets):
    run("histograms", nets)
    write_edges("a.txt", random_adjacency(60, 0.2, 0))
    write_edges("b.txt", random_adjacency(60, 0.6, 1))
    density = run("test", ["a.txt", "b.txt"], method="motifs", n0=3)["motifs"][0]
    run("report", out="r.html")
    a, b = (gd.histogram(next(gd.read_graphs(path)), 3) for path in ("a.txt", "b.txt"))
    assert f"density {density['ratio']:.2f} ({density['interval'][0]:.2f} to" in text_of()
    assert f"+{(b - a).max():.3f}" in text_of()


def test_a_ratio_of_nothing_or_over_nothing_stays_on_the_axis():
    cases = [(1, 0, 0, (0, 0.5)), (0, 1, np.nan, (2, np.inf)), (np.nan, np.nan, np.nan, (0, np.inf))]
    rows = ratio_chart([MotifRatio("triangle", *case, pvalue=1, differs=False) for case in cases]).rows
    assert [row.at for row in rows] == [0, None, None]
    assert [row.span for row in rows] == [(0, 0), (100, 100), None]


def test_only_shows_the_chosen_graphs_with_their_own_values(run, nets, subjects):
    run("analyze", nets, only="W?-[2-5]", truth=subjects, by="kind", out="out")
    edges = {graph.name: graph.n_edges for graph in gd.read_graphs(nets) if graph.name[-1] in "2345"}
    assert values_of("edges", "out/report.html") == edges
    assert values_of("kind", "out/report.html") == {name: name[:2] for name in edges}


def test_a_large_collection_lists_a_sample_and_its_odd_ones_and_says_so(run, monkeypatch):
    monkeypatch.setattr(listing, "MOST_LISTED", 60)
    monkeypatch.setattr(geometry, "ANCHORS", 30)
    stack = [random_adjacency(40, 0.15 + place % 2 / 2, place) for place in range(150)]
    np.save("g.npy", [*stack, nx.to_numpy_array(nx.star_graph(39))])
    found = run("analyze", "g.npy", k=2, no_matrix=True, out="out")
    data, clusters = data_of("out/report.html"), np.array(list(values_of("cluster", "out/report.html").values()))
    assert f"show {len(data['names'])} of the 151 networks" in text_of("out/report.html")
    assert len(data["names"]) < 80
    assert found["names"][-1] in [data["names"][place] for place in data["odd"]]
    assert data["columns"][0]["counts"] == np.bincount(found["labels"]).tolist()
    apart = squareform(pdist(np.transpose(data["layouts"]["near"]))) + np.diag([np.inf] * len(clusters))
    assert (clusters[apart.argmin(axis=1)] == clusters).mean() > 0.95


def test_the_map_keeps_neighbours_and_its_room_beside_an_outlier():
    rng = np.random.default_rng(0)
    points = rng.normal(size=(201, 10)) + 6 * np.eye(10)[np.arange(201) % 5]
    points[-1] = 1e6
    places = tsne(points, points @ principal_axes(points)[0].T)
    assert trustworthiness(points[:-1], places[:-1]) > 0.95
    assert np.ptp(places[:-1], axis=0).max() > 0.6 * np.ptp(places, axis=0).max()


@pytest.mark.parametrize("n", [8, 10, 30])
def test_points_with_no_groups_or_with_copies_each_get_a_place_of_their_own(n):
    for points in (np.eye(n), np.eye(n)[np.arange(n) % 2], np.eye(n)[:, :1], np.random.default_rng(0).random((n, 3))):
        apart = pdist(tsne(points, points @ principal_axes(points)[0].T))
        assert apart.min() > apart.max() / 200


def test_colours_do_not_repeat_and_a_sparse_histogram_is_not_blank():
    assert len({colour(label) for label in range(100)}) == 100
    histogram = np.outer(np.arange(1, 11), np.arange(1, 11)) / 100
    assert histogram_map(1e-5 * histogram).cells == histogram_map(histogram).cells
    # The last of ten bins, at the top right, is the reddest and has about a third of each side.
    assert difference_map(histogram).cells[-1] == (68.4, 0, 31.6, 31.6, "#ae1f2c")


def test_a_small_graph_is_drawn_whole_with_neighbours_close():
    graph = gd.as_graph(nx.grid_2d_graph(10, 10))
    drawing = draw_graph(graph)
    assert sorted(drawing.edges) == sorted(graph.edges.tolist())
    assert sketch_of(drawing).note == ""
    apart = squareform(pdist(drawing.places))
    assert apart[tuple(graph.edges.T)].max() < np.median(apart) / 3


def test_a_drawing_of_a_part_says_so():
    ring = draw_graph(gd.as_graph(nx.cycle_graph(5000)))
    assert len(ring.edges) == MOST_NODES - 1
    assert sketch_of(ring).note == "Only a part: 400 of its 5,000 nodes, near one another."
    dense = draw_graph(gd.as_graph(1 - np.eye(500)))
    assert len(dense.edges) == MOST_EDGES
    assert "400 of its 500 nodes, picked at random, and a random 3,000 of their 79,800" in sketch_of(dense).note
    weights = np.add.outer(np.arange(100), np.arange(100)) * (1 - np.eye(100))
    heavy = draw_graph(gd.as_graph(weights, weighted=True))
    assert min(map(sum, heavy.edges)) == np.sort(weights[np.triu_indices(100, 1)])[-600]
    assert "the 600 heaviest of its 4,950 edges" in sketch_of(heavy).note


def test_graphs_and_subjects_in_memory_give_clusters_an_adjusted_test_and_a_report():
    graphs = [nx.watts_strogatz_graph(60, 6, 0.1 + 0.5 * (i % 2), seed=i) for i in range(24)]
    subjects = pd.DataFrame({"group": ["control", "patient"] * 12, "site": list("aabb") * 6, "age": range(24)})
    found = gd.analyze(graphs)
    test = gd.group_test(graphs, subjects, by="group", adjust=["site"], replicates=99, seed=0)
    found.save_report("r.html", tests=[test])
    assert text_of().startswith("The 24 networks differ by group, after adjusting for site (p = 0.01).")
    assert "match your column “group” (ARI 1.00)" in text_of()
    assert list(values_of("site").values()) == subjects.site.tolist()
    assert len(drawings_in()) == found.k == 2


@pytest.mark.slow
def test_a_test_in_memory_is_matched_by_name_and_one_of_other_graphs_is_refused(client):
    graphs = [nx.gnm_random_graph(30, 60 + i, seed=i) for i in range(8)]
    table = pd.DataFrame({"graph": list("aabbaabb"), "2": list("xyxyxyxy")})
    found = gd.analyze(graphs, truth=table, by="graph", client=client, out="out")
    assert [list(values_of(title, "out/report.html").values()) for title in table] == table.T.to_numpy().tolist()
    for other in (gd.group_test(graphs[::-1], table["2"]), gd.group_test(graphs[:6], table["2"][:6]), 0.05):
        with pytest.raises(gd.InputError, match=r"other graphs|results of group_test"):
            found.save_report("r.html", tests=other)
    backwards = {str(place): graphs[place] for place in range(7, 1, -1)}
    found.save_report("r.html", tests=gd.group_test(backwards, list("pppqqq")))
    assert list(values_of("label").values()) == [None, None, *"qqqppp"]


def test_the_page_does_without_matplotlib():
    code = "import sys, graphon_dask.report.page.render; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
