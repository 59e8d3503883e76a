"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from samples import random_adjacency, write_edges

from graphon_dask.cli.parser import parse

TOP = Path(__file__).parents[1]
# Their commands need a scheduler at a fixed address, a bucket or Kubernetes, so here they are only parsed.
# The tests of those features run the same commands on stand-ins.
ELSEWHERE = ("docs/clusters.md", "deploy/README.md")
AFTER_THE_TUTORIAL = ("docs/analyze.md", "docs/how-do-i.md", "docs/report.md")
PAGES = sorted(str(page.relative_to(TOP)) for page in [*TOP.glob("*.md"), *TOP.glob("d*/*.md")])


def examples(page):
    """A page's Python blocks as text, and its graphon-dask commands as lists of arguments, in order."""
    for language, block in re.findall(r"```(\w+)\n(.*?)```", (TOP / page).read_text(), re.S):
        if language == "python":
            yield block
        for line in block.replace("\\\n", "").splitlines():
            if line.startswith("graphon-dask "):
                yield shlex.split(line, comments=True)[1:]


def follow(page, cli):
    """Run a page's examples. Returns what the commands printed."""
    printed = []
    for example in examples(page):
        if isinstance(example, str):
            exec(example, {})
        else:
            done = cli(*example)
            assert done.status == 0, done.err
            printed.append(done.out)
    return printed


@pytest.mark.slow
def test_the_readme(cli):
    for i, name in enumerate("abcdefghijkl"):
        write_edges(f"networks/{name}.txt", random_adjacency(60, 0.2 + i % 2 / 2, i))
    shutil.copy("networks/a.txt", "new.txt")
    rows = [f"{name},{'xy'[i % 2]},{'PQ'[i // 6]}\n" for i, name in enumerate("abcdefghijkl")]
    Path("subjects.csv").write_text("".join(["name,diagnosis,site\n", *rows]))
    assert "2 clusters" in follow("README.md", cli)[0]
    assert Path("graphon-analysis/report.html").exists()


@pytest.mark.slow
def test_the_tutorial_says_what_happens_and_the_pages_that_follow_it_run(cli):
    _, _, analysis, _, nearest, pair, groups, _ = follow("docs/tutorial.md", cli)
    for said in ("3 clusters", "groups are clear", "strong hubs", "stronger communities", "(0 of 36 wrong)"):
        assert said in analysis
    assert "W4-1: unlike anything stored" in nearest
    assert "two-blocks-1: cluster" in nearest
    assert "times the triangles" in pair
    assert "p = 0.001" in groups
    shutil.copy("new/W4-1.edges", "new.txt")
    for page in AFTER_THE_TUTORIAL:
        follow(page, cli)
    assert Path("networks.nc").exists()


@pytest.mark.slow
def test_the_examples_of_every_other_page(cli):
    tested = {"README.md", "docs/tutorial.md", *AFTER_THE_TUTORIAL, *ELSEWHERE}
    for page in sorted(set(PAGES) - tested):
        follow(page, cli)
    assert Path("sampled.zarr").exists()


@pytest.mark.parametrize("page", ELSEWHERE)
def test_commands_for_other_machines_are_well_formed(page):
    assert {parse(arguments)["command"] for arguments in examples(page)}


@pytest.mark.parametrize("page", [*TOP.glob("*.md"), *TOP.glob("d*/*.md")], ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


def test_the_functions_that_the_architecture_names_are_where_it_says():
    rows = re.findall(r"^\| [^|]+ \| `([\w/]+\.py)` \| (`.*`) \|$", (TOP / "docs/architecture.md").read_text(), re.M)
    assert len(rows) > 20
    for path, functions in rows:
        (file,) = [file for folder in ("", "methods") if (file := TOP / "graphon_dask" / folder / path).exists()]
        for function in re.findall(r"\w+", functions):
            assert f"\ndef {function}(" in file.read_text(), path
