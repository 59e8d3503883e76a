import shlex
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from playwright.sync_api import sync_playwright
from samples import opened, random_adjacency, write_edges
from scipy.spatial.distance import pdist, squareform

import graphon_dask as gd
from graphon_dask.report.findings import headline

HOSTILE = "<img src=x onerror=alert(1)>"


def test_the_page_works_offline_and_names_stay_text(run, nets):
    if not shutil.which("chromium"):
        pytest.skip("needs chromium on the PATH")
    write_edges(nets / f"{HOSTILE}.txt", 1 - np.eye(50))
    write_edges(nets / "<" / "script><!--.txt", random_adjacency(70, 0.3, 0))
    (nets / "<b>bad.txt").write_text("1 2\n<i>\n3 4\n")
    run("cluster", nets, k=3, on_error="skip")
    run("test", [HOSTILE, "W1-1"], replicates=19)
    run("test-pairs", replicates=19)
    run("test-groups", groups=nets / "labels.csv")
    run("report", out="report.html")
    trouble = []
    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page(offline=True)
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda happened: trouble.append(happened))
        page.on("request", lambda request: request.url.startswith(("data:", url)) or trouble.append(request.url))
        url = Path("report.html").absolute().as_uri()
        page.goto(url)
        assert page.inner_text("h1").startswith("The 14 networks fall into 3 clusters")
        assert page.locator("#rows tr").count() == 14
        page.fill("#search", "w4-")
        assert page.locator("#rows tr").count() == 6
        page.fill("#search", "onerror")
        assert page.inner_text("#rows td") == HOSTILE
        assert all(
            text in page.inner_text("body")
            for text in (f"{HOSTILE} against W1-1", "<b>bad", "PERMANOVA", "of 91 pairs")
        )
        assert page.locator("img[src=x], b, i").count() == 0
        hovered = page.evaluate("""() => {
            const map = document.getElementById("map"), box = map.getBoundingClientRect(), tips = new Set();
            for (let x = box.left; x < box.right; x += 6) for (let y = box.top; y < box.bottom; y += 6) {
                map.dispatchEvent(new PointerEvent("pointermove", {clientX: x, clientY: y}));
                if (!tip.hidden) tips.add(tip.textContent);
            }
            return [...tips];
        }""")
        assert any(tip.startswith(HOSTILE) for tip in hovered)
    assert trouble == []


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
    found = SimpleNamespace(
        names=[""] * 10, labels=np.repeat([0, 1], [8, 2]), silhouettes=np.repeat([0.9, 0.1], [8, 2])
    )
    assert "unevenly separated (mean silhouettes 0.10 to 0.90)" in headline(found)
