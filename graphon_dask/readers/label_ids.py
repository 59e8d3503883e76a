"""Which graphs an id stands for, when it is a name or the start of one."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

from graphon_dask.readers.sources.files import COMPRESSED

WHOLE_NUMBER = re.compile(r"0*([0-9]+?)(\.0+)?")


def id_forms(name: str) -> list[str]:
    """The ids that may stand for a graph: its name or the part after the last '/', whole or up to any separator."""
    forms = []
    for text in dict.fromkeys([name, _base_name(name)]):
        forms.append(text)
        forms += [text[: separator.start()] for separator in re.finditer(r"(?<=.)[\W_]", text)]
    return forms


def _base_name(name: str) -> str:
    return name.rpartition("/")[2]


def fold_text(text: str) -> str:
    """Remove the differences that a reader does not see or mean: case, spacing and Unicode form."""
    visible = (char for char in unicodedata.normalize("NFKC", text) if unicodedata.category(char) != "Cf")
    return "".join("".join(visible).casefold().split())


def loose_form(text: str) -> str:
    """Fold an id as `fold_text` does. A whole number loses its leading zeros, as it does in a spreadsheet."""
    if number := WHOLE_NUMBER.fullmatch(text):
        return number[1]
    if text.isascii():
        return text.lower().replace(" ", "")
    return fold_text(text)


class IdMatcher:
    """Finds the graphs that an id in a table stands for."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        # Each maps an id to indices of graphs. They are searched in this order, from strictest to loosest.
        self._by_name: dict[str, list[int]] = defaultdict(list)
        self._by_base_name: dict[str, list[int]] = defaultdict(list)
        self._by_part: dict[str, list[int]] = defaultdict(list)
        self._by_loose_form: dict[str, list[int]] = defaultdict(list)
        for graph, name in enumerate(names):
            if not name:
                continue
            *folders, base_name = name.split("/")
            self._by_name[name].append(graph)
            # A graph's own name may hold a slash, so every ending of its path counts.
            for depth in range(len(folders) + 1):
                self._by_base_name["/".join([*folders[depth:], base_name])].append(graph)
            for form in {*id_forms(name), *folders}:
                self._by_part[form].append(graph)
            for form in {loose_form(name), loose_form(base_name)}:
                self._by_loose_form[form].append(graph)

    def is_name(self, value: str) -> bool:
        """Whether an id is a graph's whole name, with or without its folders."""
        return value in self._by_name or value in self._by_base_name

    def find(self, value: str) -> list[int]:
        """The indices of the graphs that an id stands for.

        The id may be a file's path, or start with the ' that keeps a spreadsheet from reading it as a formula.
        A date may have gained the time of midnight.
        """
        path = value.replace("\\", "/").removeprefix("./")
        spellings = [value, value.removeprefix("'"), path, value.removesuffix(" 00:00:00")]
        stems = []
        # The '.5' of '1.5' is no extension, but '7.0' may be how a spreadsheet wrote 7.
        is_number = value.replace(".", "", 1).isdecimal()
        if not is_number or value.endswith(".0"):
            stem = os.path.splitext(path)[0]
            stems.append(stem)
            if value.endswith(COMPRESSED):
                stems.append(os.path.splitext(stem)[0])

        for index in (self._by_name, self._by_base_name):
            for spelling in spellings + stems:
                if spelling in index:
                    return index[spelling]
        for spelling in spellings:
            if spelling in self._by_part:
                return self._by_part[spelling]
        graphs = self._by_loose_form.get(loose_form(value), [])
        # 'a1' must not stand for both 'A1' and 'a 1'.
        if len({_base_name(self._names[graph]) for graph in graphs}) > 1:
            return []
        return graphs
