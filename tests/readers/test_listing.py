"""Listing and sorting many files at once gives what looking at each by itself does."""

import os
from pathlib import Path
from random import Random

from graphon_dask.errors import InputError
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.sources import discover, shapes
from graphon_dask.readers.sources.listing import list_files
from graphon_dask.readers.sources.names import natural_key, natural_order


def test_the_order_of_many_names_is_that_of_their_natural_keys():
    rng = Random(0)
    for alphabet in ["0019aAb-/. é猫Σİ\udc80"] * 1000 + ["01a\0"] * 20:
        names = ["".join(rng.choices(alphabet, k=rng.randrange(7))) for _ in range(rng.randrange(13))]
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
PATH_PARTS = (["", "", "a1/", "a2/", "k=1/"], STEMS.split(), ENDINGS.split())


def found_in(folder, own_file):
    try:
        found = discover.discover([folder], ReadOptions(), [own_file])
    except InputError as error:
        return str(error)
    return list(found.sources), found.passed_over, found.possible_parts


def test_asking_once_for_each_shape_finds_the_same_sources(monkeypatch):
    rng = Random(0)
    for trial in range(400):
        folder = Path(f"nets{trial}")
        # A few choices for each part, so that the paths have much in common.
        choices = [rng.choices(part, k=2) for part in PATH_PARTS]
        for _ in range(5):
            path = folder / "".join(map(rng.choice, choices))
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text("1 2\n2 3\n")
        arguments = str(folder), str(folder / "g2.txt")
        at_once = found_in(*arguments)
        with monkeypatch.context() as patch:
            patch.setattr(shapes, "_shapes_of", list)
            patch.setattr(discover, "_are_plain", lambda *_: False)
            assert at_once == found_in(*arguments)
