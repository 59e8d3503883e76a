"""Listing and sorting many files at once gives what looking at each by itself does."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from graphon_dask.errors import InputError
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.sources import discover, shapes
from graphon_dask.readers.sources.listing import list_files
from graphon_dask.readers.sources.names import natural_key, natural_order


@given(st.lists(st.text("0019aAb-/. é猫Σİ\0\udc80", max_size=6), max_size=12))
def test_the_order_of_many_names_is_that_of_their_natural_keys(names):
    assert [names[index] for index in natural_order(names)] == sorted(names, key=natural_key)


def test_a_folders_content_comes_in_its_place_and_only_files_are_listed():
    for path in ("a.txt", "b/c.txt", "b.txt", "b/.hidden/d.txt", "e/zarr.json", "e/f.txt"):
        Path("nets", path).parent.mkdir(parents=True, exist_ok=True)
        Path("nets", path).write_text("1 2\n")
    os.mkfifo("nets/pipe")
    os.symlink("absent", "nets/broken")
    os.symlink("..", "nets/b/circle")
    files = list_files(os.path.abspath("nets")).files
    assert list(files) == ["a.txt", "b/c.txt", "b.txt", "broken"]
    assert files.sizes.tolist() == [4, 4, 4, 0]


STEMS = "g1 g2 g10 G02 g1_edges g1_nodes g1_attr md5sums md4sums README labels .g3 000001_0 123456_0 data_0 data_1 0"
ENDINGS = ".txt .csv .edges .feat .json .txt.gz .txt.bz2 .txt.bz3 .md5 .md4 .g6 .g7 .v"
paths = st.tuples(*map(st.sampled_from, (["", "a1/", "a2/", "k=1/"], STEMS.split(), ENDINGS.split()))).map("".join)


def found_in(folder, own_file):
    try:
        found = discover.discover([folder], ReadOptions(), [own_file])
    except InputError as error:
        return str(error)
    return list(found.sources), found.passed_over, found.possible_parts


@settings(max_examples=200, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(paths, min_size=1, max_size=5))
def test_asking_once_for_each_shape_finds_the_same_sources(tmp_path_factory, paths):
    folder = tmp_path_factory.mktemp("nets")
    for path in paths:
        (folder / path).parent.mkdir(exist_ok=True)
        (folder / path).write_text("1 2\n2 3\n")
    arguments = str(folder), str(folder / "g2.txt")
    at_once = found_in(*arguments)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shapes, "_shapes_of", list)
        patch.setattr(discover, "_are_plain", lambda *_: False)
        assert at_once == found_in(*arguments)
