"""The report in Chromium, with no network. Every test also fails on a console message, a dialog or a request."""

import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright
from samples import PATIENCE_SECONDS, random_adjacency, write_edges

import graphon_dask as gd

NAME, TITLE, VALUE = "<img src=x onerror=alert(1)>", "<b>arm</b>", "</script><i>&lt{{7*7}}"
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}


@pytest.fixture(scope="module")
def report(tmp_path_factory, client):
    """Six sparse graphs and eight dense ones, with markup in names, in a column's title and in its values."""
    folder = tmp_path_factory.mktemp("page")
    names = [f"sparse-{n}" for n in range(6)] + [f"dense-{n}" for n in range(6)] + [NAME, "</script><!--"]
    for seed, name in enumerate(names):
        write_edges(folder / "nets" / f"{name}.txt", random_adjacency(50, 0.15 if seed < 6 else 0.6, seed))
    (folder / "nets" / "<b>bad.txt").write_text("1 2\n<i>\n3 4\n")
    table = folder / "subjects.csv"
    columns = {"name": names, TITLE: ["plain"] * 6 + [VALUE] * 8, "age": [f"0{n}.50" for n in range(14)]}
    pd.DataFrame(columns).to_csv(table, index=False)
    shared = {"store": folder / "s.zarr", "client": client}
    gd.run("analyze", folder / "nets", k=2, on_error="skip", out=folder, **shared)
    gd.run("test", [NAME, "sparse-1"], replicates=19, **shared)
    gd.run("test-pairs", method="motifs", **shared)
    gd.run("test-groups", groups=table, by=TITLE, pairwise=True, replicates=99, **shared)
    gd.run("report", out=folder / "report.html", **shared)
    return (folder / "report.html").as_uri()


@pytest.fixture(scope="module")
def browser():
    if not shutil.which("chromium"):
        pytest.skip("needs chromium on the PATH")
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def page(browser, report, request):
    page, trouble = browser.new_page(offline=True, **getattr(request, "param", {})), []
    page.set_default_timeout(1000 * PATIENCE_SECONDS)
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda happened: trouble.append(happened))
    page.on("request", lambda sent: sent.url.startswith(("data:", "blob:", report)) or trouble.append(sent.url))
    page.goto(report)
    page.locator("#map").evaluate("canvas => canvas.scrollIntoView({block: 'center'})")
    yield page
    page.close()
    assert trouble == []


def places(page):
    """Where each network is in the window, by name."""
    box = page.locator("#map").bounding_box()
    found = page.evaluate("data.names.map((name, i) => [name, map.placing()(i)])")
    return {name: np.add(at, [box["x"] + 1, box["y"] + 1]) for name, at in found}


def painted(page, name):
    """The colour that the canvas has at a network."""
    script = """async (name) => {
        await new Promise(requestAnimationFrame);
        const [x, y] = map.placing()(data.names.indexOf(name)).map((value) => value * devicePixelRatio);
        const copy = new OffscreenCanvas(1, 1).getContext("2d");
        copy.drawImage(map.canvas, -Math.floor(x), -Math.floor(y));
        return [...copy.getImageData(0, 0, 1, 1).data];
    }"""
    return page.evaluate(script, name)


def listed(page):
    return sorted(page.locator("#rows td:first-child").all_inner_texts())


def span(page):
    at = places(page)
    return np.linalg.norm(at["sparse-0"] - at["dense-0"])


@pytest.mark.slow
def test_names_and_values_stay_text(page):
    assert page.inner_text("h1").startswith(f"The 14 networks differ by {TITLE}")
    for text in (f"{NAME} against sparse-1", "<b>bad", f"{VALUE} and plain", "of 91 pairs"):
        assert text in page.inner_text("body")
    assert page.inner_text("#legend").split() == [TITLE, VALUE, "8", "plain", "6"]
    page.mouse.move(*places(page)[NAME])
    assert page.inner_text("#tip").splitlines()[::2] == [NAME, f"{TITLE}: {VALUE}"]
    page.fill("#search", "onerror")
    assert {NAME, VALUE, "012.50"} <= set(page.locator("#rows td").all_inner_texts())
    assert page.locator("img, b, i").count() == 0
    with page.expect_download() as download:
        page.click("#save")
    picture = ElementTree.fromstring(Path(download.value.path()).read_text())
    assert [each.text for each in picture if each.text] == [TITLE, VALUE, "plain"]
    assert len([each for each in picture if each.get("opacity")]) == 14


@pytest.mark.slow
def test_zooming_and_moving(page):
    before, whole = places(page), span(page)
    page.mouse.move(*before["dense-0"])
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    page.keyboard.up("Control")
    page.wait_for_function("() => map.zoom > 1")
    assert span(page) > 2 * whole
    np.testing.assert_allclose(places(page)["dense-0"], before["dense-0"], atol=4)
    assert painted(page, "dense-0")[3] > 200
    page.click("#zoom-reset")
    assert span(page) == pytest.approx(whole)
    page.click("#zoom-in")
    assert span(page) == pytest.approx(2 * whole)
    page.click("#drag-moves")
    start, middle = places(page)["dense-0"], np.mean(list(before.values()), axis=0)
    page.mouse.move(*middle)
    page.mouse.down()
    page.mouse.move(middle[0] + 40, middle[1])
    page.mouse.up()
    np.testing.assert_allclose(places(page)["dense-0"] - start, [40, 0], atol=1)


def test_colouring(page):
    np.testing.assert_allclose(painted(page, "sparse-0")[:3], [0xE6, 0x9F, 0x00], atol=3)
    np.testing.assert_allclose(painted(page, "dense-0")[:3], [0x00, 0x72, 0xB2], atol=3)
    page.select_option("#colour", label="age")
    assert page.inner_text("#legend").split() == ["age", "0.5", "7", "13.5"]
    lightness = [sum(painted(page, name)[:3]) for name in ("sparse-0", "dense-0", "</script><!--")]
    assert lightness[0] > lightness[1] > lightness[2]
    page.select_option("#colour", label="edges")
    assert sum(painted(page, "sparse-5")[:3]) > sum(painted(page, "dense-0")[:3]) + 200
    page.select_option("#colour", label="cluster")
    assert painted(page, "sparse-0") == painted(page, "sparse-5") != painted(page, "dense-0")


@pytest.mark.slow
def test_selecting_filters_the_table(page):
    sparse = [f"sparse-{n}" for n in range(6)]
    at = np.array([places(page)[name] for name in sparse])
    page.mouse.move(*at.min(axis=0) - 8)
    page.mouse.down()
    page.mouse.move(*at.max(axis=0) + 8, steps=2)
    page.mouse.up()
    assert listed(page) == sparse
    assert page.inner_text("#count") == "6 of 14"
    assert painted(page, "dense-0")[3] < 50
    page.fill("#search", "-3")
    assert listed(page) == ["sparse-3"]
    page.click("#clear")
    assert len(listed(page)) == 14
    page.click("#titles button:text-is('age')")
    assert page.inner_text("#rows td") == "</script><!--"
    page.click("#legend button:has-text('plain')")
    assert listed(page) == sparse
    page.locator(".card", has_text="8 networks").get_by_text("Show on map").click()
    assert len(set(listed(page)) - set(sparse)) == 8


@pytest.mark.parametrize("page", [PHONE], indirect=True)
def test_a_phone_fits_the_page_and_can_tap_and_pinch(page):
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.touchscreen.tap(*places(page)["dense-2"])
    expect(page.locator("#rows td:first-child")).to_have_text(["dense-2"], timeout=1000 * PATIENCE_SECONDS)
    whole, box = span(page), page.locator("#map").bounding_box()
    fingers, y = page.context.new_cdp_session(page), box["y"] + box["height"] / 2
    for kind, reach in (("touchStart", 20), ("touchMove", 50), ("touchMove", 80), ("touchEnd", 0)):
        points = [{"x": 180 + side * reach, "y": y} for side in (-1, 1) if reach]
        fingers.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    assert span(page) == pytest.approx(4 * whole, rel=0.05)
