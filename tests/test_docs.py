"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
from samples import random_adjacency, write_edges

TOP = Path(__file__).parents[1]


def follow(page, cli):
    """Run a page's Python blocks and its graphon-dask commands, in order. Returns what the commands printed."""
    printed = []
    for language, block in re.findall(r"```(\w+)\n(.*?)```", (TOP / page).read_text(), re.S):
        if language == "python":
            exec(block, {})
        for line in block.replace("\\\n", "").splitlines():
            if line.startswith("graphon-dask "):
                done = cli(*shlex.split(line, comments=True)[1:])
                assert done.status == 0, done.err
                printed.append(done.out)
    return "".join(printed)


def test_the_readme(cli):
    for i, name in enumerate("abcdefghijkl"):
        write_edges(f"networks/{name}.txt", random_adjacency(60, 0.2 + i % 2 / 2, i))
    assert "2 clusters" in follow("README.md", cli)
    assert Path("graphon-analysis/report.html").exists()


def test_the_python_page(cli):
    follow("docs/python.md", cli)
    assert Path("sampled.zarr").exists()


def test_the_tutorial(cli, data):
    for name in ("mice", "mice-participants.csv"):
        Path(name).symlink_to(data / name)
    assert "(0 of 32 wrong)" in follow("docs/tutorial.md", cli)
    assert Path("distances.pdf").exists()


@pytest.mark.parametrize("page", [*TOP.glob("*.md"), *TOP.glob("d*/*.md")], ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
