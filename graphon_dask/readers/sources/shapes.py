"""Asking a question of many paths at once. A collection's paths mostly differ only in their digits."""

import re
from collections.abc import Callable, Collection
from itertools import compress
from typing import TypeVar

Answer = TypeVar("Answer")

_ZEROED = str.maketrans("123456789", "0" * 9)
# The shapes in which it matters what the digits are: 'md5sums', and extensions such as '.bz2', '.g6' and '.1D'.
_DIGITS_MATTER = re.compile(r"md0sum|\.[a-z]+0|\.0d", re.I)


class PathShapes:
    """Paths, each with its *shape*: the path with every digit made 0, unless its digits could say what the file is.

    The rules that judge a file by its name give one answer for all the paths of a shape, so they are asked once.

    Examples
    --------
    >>> list(PathShapes(["g1.txt", "g2.txt", "g10.txt", "g3.txt.bz2"]).distinct)
    ['g0.txt', 'g00.txt', 'g3.txt.bz2']
    """

    def __init__(self, paths: list[str], shapes: list[str] | None = None) -> None:
        self.paths = paths
        self.shapes = _shapes_of(paths) if shapes is None else shapes
        self.distinct = dict.fromkeys(self.shapes).keys()

    def answers(self, question: Callable[[str], Answer]) -> list[Answer]:
        """Return for each path the answer that its shape gets."""
        answer_of = {shape: question(shape) for shape in self.distinct}
        return list(map(answer_of.__getitem__, self.shapes))

    def where(self, test: Callable[[str], object]) -> list[str]:
        """List the paths whose shape passes a test."""
        passing = set(filter(test, self.distinct))
        if not passing:
            return []
        return list(compress(self.paths, map(passing.__contains__, self.shapes)))

    def without(self, dropped: Collection[str]) -> "PathShapes":
        """Leave out some paths."""
        if not dropped:
            return self
        is_kept = [path not in dropped for path in self.paths]
        return PathShapes(list(compress(self.paths, is_kept)), list(compress(self.shapes, is_kept)))


def _shapes_of(paths: list[str]) -> list[str]:
    # One translation of the joined text takes a tenth of the time of one for each path.
    shapes = "\0".join(paths).translate(_ZEROED).split("\0")
    if len(shapes) != len(paths):
        shapes = [path.translate(_ZEROED) for path in paths]
    telling = set(filter(_DIGITS_MATTER.search, set(shapes)))
    if not telling:
        return shapes
    return [path if shape in telling else shape for path, shape in zip(paths, shapes, strict=True)]
