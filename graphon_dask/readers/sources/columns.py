"""Many files, and many sources, in columns. A `File` or a `Source` is made only when one is asked for."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, repeat
from typing import Any, overload

import numpy as np

from graphon_dask.readers.sources.files import File, Source


@dataclass(frozen=True, eq=False)
class FileColumns(Mapping[str, File]):
    """The files of one input, by their `paths` below it."""

    paths: list[str]
    urls: list[str]
    sizes: np.ndarray
    stamps: list[str]

    @classmethod
    def of(cls, files: Mapping[str, File]) -> "FileColumns":
        """Put files in columns. None may be a member of an archive, or a part of a table."""
        sizes = np.array([file.size for file in files.values()], np.int64)
        return cls(list(files), [file.url for file in files.values()], sizes, [file.stamp for file in files.values()])

    @cached_property
    def _index_of(self) -> dict[str, int]:
        return dict(zip(self.paths, range(len(self.paths)), strict=True))

    def __getitem__(self, path: str) -> File:
        index = self._index_of[path]
        return File(self.urls[index], int(self.sizes[index]), self.stamps[index])

    def __iter__(self) -> Iterator[str]:
        return iter(self.paths)

    def __len__(self) -> int:
        return len(self.paths)


@dataclass(eq=False)
class Sources(Sequence[Source]):
    """Sources in order.

    Most are one plain file, which the columns describe in full. Any other is also kept whole in `compound`, by place.
    """

    names: list[str] = field(default_factory=list)
    locations: list[str] = field(default_factory=list)
    sizes: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    stamps: list[str] = field(default_factory=list)
    compound: dict[int, Source] = field(default_factory=dict)

    @classmethod
    def of(cls, sources: Sequence[Source]) -> "Sources":
        """Put sources in columns, unless they are so already."""
        if isinstance(sources, Sources):
            return sources
        return cls(
            names=[source.name for source in sources],
            locations=[source.location for source in sources],
            sizes=np.array([source.size for source in sources], np.int64),
            stamps=[source.stamp for source in sources],
            compound={place: source for place, source in enumerate(sources) if not _is_plain(source)},
        )

    @classmethod
    def joined(cls, lists: list["Sources"]) -> "Sources":
        """Put several lists of sources end to end."""
        if len(lists) < 2:
            return lists[0] if lists else cls()
        compound = {}
        start = 0
        for each in lists:
            compound.update({start + place: source for place, source in each.compound.items()})
            start += len(each)
        return cls(
            names=list(chain.from_iterable(each.names for each in lists)),
            locations=list(chain.from_iterable(each.locations for each in lists)),
            sizes=np.concatenate([each.sizes for each in lists]),
            stamps=list(chain.from_iterable(each.stamps for each in lists)),
            compound=compound,
        )

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[Source]:
        return map(self.__getitem__, range(len(self)))

    @overload
    def __getitem__(self, place: int) -> Source: ...

    @overload
    def __getitem__(self, place: slice) -> "Sources": ...

    def __getitem__(self, place: Any) -> "Source | Sources":
        chosen = range(len(self))[place]
        if isinstance(chosen, range):
            columns = self.names[place], self.locations[place], self.sizes[place], self.stamps[place]
            return Sources(*columns, self._compound_at(chosen))
        if chosen in self.compound:
            return self.compound[chosen]
        file = File(self.locations[chosen], int(self.sizes[chosen]), self.stamps[chosen])
        return Source(self.names[chosen], (file,))

    def __setitem__(self, place: int, source: Source) -> None:
        """Replace a source by another that has the same files."""
        self.names[place] = source.name
        self.compound[place] = source

    def take(self, places: Sequence[int] | np.ndarray) -> "Sources":
        """Copy the sources at these places."""
        indices = np.asarray(places, int).tolist()
        return Sources(
            names=[self.names[place] for place in indices],
            locations=[self.locations[place] for place in indices],
            sizes=self.sizes[indices],
            stamps=[self.stamps[place] for place in indices],
            compound=self._compound_at(indices),
        )

    def _compound_at(self, places: Iterable[int]) -> dict[int, Source]:
        if not self.compound:
            return {}
        return {new: self.compound[old] for new, old in enumerate(places) if old in self.compound}

    def where_compound(self, test: Callable[[Source], bool]) -> np.ndarray:
        """Return a mask of the sources that are more than a plain file, and pass a test."""
        mask = np.zeros(len(self), bool)
        mask[[place for place, source in self.compound.items() if test(source)]] = True
        return mask

    def where_extension(self, test: Callable[[str], bool]) -> np.ndarray:
        """Return a mask of the sources whose location has a last extension that passes a test."""
        mask = np.zeros(len(self), bool)
        for extension, places in self.by_extension.items():
            mask[places] = test(extension)
        return mask

    @cached_property
    def by_extension(self) -> dict[str, np.ndarray]:
        """The places of the sources, by the last extension of their location, in order of first appearance."""
        first = os.path.splitext(self.locations[0])[1] if self else ""
        if first and all(map(str.endswith, self.locations, repeat(first))):
            return {first: np.arange(len(self))}
        places: dict[str, list[int]] = {}
        for place, location in enumerate(self.locations):
            places.setdefault(os.path.splitext(location)[1], []).append(place)
        return {extension: np.array(each) for extension, each in places.items()}

    def clear(self) -> None:
        """Empty the list, to free its memory."""
        self.__dict__ = vars(Sources())


def _is_plain(source: Source) -> bool:
    """Whether a source is no more than its name and one whole file."""
    if type(source) is not Source or len(source.files) != 1 or source.layout_defaults is not None or source.is_short:
        return False
    (file,) = source.files
    return type(file) is File and file.member is None and not file.table and not file.lists_nodes
