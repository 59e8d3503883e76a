"""The report: the README's picture, what the page costs, and its map beside the libraries'.

`python -m benchmarks.report [picture] [cost] [maps] [libraries]`. All but `cost` and `maps` need chromium on the PATH,
and `libraries` needs plotly.
"""

import io
import json
import shutil
import time
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

import networkx as nx
import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright
from sklearn.manifold import TSNE, trustworthiness

import graphon_dask as gd
from benchmarks.measure import best_time, header, row, run_chosen
from graphon_dask.commands import analyze
from graphon_dask.methods.layout.maps import principal_axes, tsne

KINDS = {
    "communities": lambda n, seed: nx.planted_partition_graph(4, n // 4, 28 / n, 0.5 / n, seed),
    "geometric": lambda n, seed: nx.random_geometric_graph(n, (2.7 / n) ** 0.5, seed=seed),
    "hubs": lambda n, seed: nx.barabasi_albert_graph(n, 1, seed),
    "random": lambda n, seed: nx.gnm_random_graph(n, 3 * n, seed),
    "small-world": lambda n, seed: nx.watts_strogatz_graph(n, 6, 0.04, seed),
}
# The page's top, with the cards' drawings brought up beside one another.
EXCERPT = """
body { padding: 14px 20px; }
header + section { margin-top: .4rem; }
section, #networks > :nth-child(n + 4), #networks h2, #clusters > *, .contrasts, .card p, .card h3 *, figcaption,
.pictures figure + figure { display: none; }
#networks, #clusters, .pictures { display: block; }
#clusters { margin: 0; }
#clusters > .cards { display: flex; gap: .6rem; margin: .7rem 0 0; }
.card { display: block; flex: 1; }
.atlas { grid-template-columns: minmax(0, 1fr) 23rem; }
#map { height: 17rem; }
"""


def simulated(each):
    sizes = np.random.default_rng(0).integers(90, 180, each).tolist()
    return {f"{kind}/{seed}": make(n, seed) for kind, make in KINDS.items() for seed, n in enumerate(sizes)}


@contextmanager
def chromium():
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"))


def picture():
    with TemporaryDirectory() as folder, chromium() as browser:
        gd.analyze(simulated(30), out=folder)
        page = browser.new_page(viewport={"width": 1100, "height": 400}, device_scale_factor=1.5)
        page.goto(Path(folder, "report.html").as_uri())
        page.add_style_tag(content=EXCERPT)
        page.wait_for_timeout(500)
        image = Image.open(io.BytesIO(page.screenshot(full_page=True))).convert("RGB")
    path = Path("docs/figures/report.png")
    image.quantize(256, Image.Quantize.FASTOCTREE).save(path, optimize=True)
    print(f"Wrote {path}, of {path.stat().st_size / 1000:.0f} kB.")


def cost():
    """The CPU time of the report within `analyze`, the workers' included. The first run also loads the code."""
    write_report, spent = analyze.write_report, []

    def timed(*arguments):
        start = time.process_time()
        write_report(*arguments)
        spent.append(time.process_time() - start)

    analyze.write_report = timed
    header("graphs", "CPU seconds", "page, MB")
    for each in (200, 200, 2000):
        with TemporaryDirectory() as folder:
            gd.analyze(simulated(each), out=folder, no_matrix=each > 200 or None)
            row(each * len(KINDS), spent[-1], Path(folder, "report.html").stat().st_size / 1e6)
    analyze.write_report = write_report


def maps():
    points = gd.GraphProfile().fit_transform(list(simulated(200).values()))
    axes = principal_axes(points)[0]
    header("1,000 graphs", "CPU seconds", "trustworthiness")
    for name, make in {
        "the report's t-SNE": lambda: tsne(points, points @ axes.T),
        "scikit-learn's TSNE": lambda: TSNE(random_state=0).fit_transform(points),
        "principal axes": lambda: points @ principal_axes(points)[0].T,
    }.items():
        seconds, places = best_time(make, repeats=1, clock=time.process_time)
        row(name, seconds, trustworthiness(points, places, n_neighbors=10))


def libraries():
    """The same 20,000 dots on a phone's screen, where no script may be made from text."""
    x, y = np.random.default_rng(0).normal(size=(2, 20_000)).round(3).tolist()
    own = files("graphon_dask.report.page").joinpath("assets")
    plotly = files("plotly").joinpath("package_data", "plotly.min.js").read_text()
    scripts = {
        "the report's": (
            "".join(each.read_text() for each in own.iterdir() if each.name in ("map.js", "gestures.js")),
            "const map = new NetworkMap(canvas, []); map.colours = x.map(() => 'red'); map.show([x, y]);",
        ),
        **{
            f"plotly's {kind}": (plotly, f"Plotly.newPlot('plot', [{{x, y, type: '{kind}', mode: 'markers'}}]);")
            for kind in ("scatter", "scattergl")
        },
    }
    header("map", "script, MB", "seconds of the page's thread", "faults")
    with TemporaryDirectory() as folder, chromium() as browser:
        for name, (library, call) in scripts.items():
            Path(folder, "library.js").write_text(library)
            Path(folder, "map.html").write_text(
                """<meta charset=utf-8><meta http-equiv=Content-Security-Policy content="default-src 'none';
                script-src file: 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:"><div id=plot></div>
                <canvas id=canvas style="width: 360px; height: 330px"></canvas><script src=library.js></script>"""
                f"<script>const [x, y] = {json.dumps([x, y])}; {call}</script>"
            )
            row(name, len(library.encode()) / 1e6, *_opened(browser, Path(folder, "map.html")))


def _opened(browser, path):
    page, faults = browser.new_page(viewport={"width": 390, "height": 800}, is_mobile=True), []
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    tools = page.context.new_cdp_session(page)
    tools.send("Performance.enable", {"timeDomain": "threadTicks"})
    page.goto(path.as_uri(), timeout=120_000)
    page.wait_for_timeout(3000)
    metrics = {each["name"]: each["value"] for each in tools.send("Performance.getMetrics")["metrics"]}
    faults += page.locator(".no-webgl").all_inner_texts()
    page.close()
    return metrics["TaskDuration"], "; ".join(fault[:70] for fault in faults) or "none"


if __name__ == "__main__":
    run_chosen(picture, cost, maps, libraries)
