"""Reading a collection in one process, and saying once what was assumed and dropped."""

import logging
from collections import Counter
from collections.abc import Iterator
from typing import Any

from graphon_dask.errors import InputError, counted, some
from graphon_dask.graph import Graph
from graphon_dask.options.commands import READING, WEIGHING, Settings, make_settings
from graphon_dask.readers.registry import read_source
from graphon_dask.readers.sources.discover import discover
from graphon_dask.readers.sources.files import Source

log = logging.getLogger("graphon_dask")

OR_SKIP = "\nOr pass --on-error skip to leave it out."


class Notes:
    """The notes of many graphs, added up by kind."""

    def __init__(self) -> None:
        self.totals: Counter[str] = Counter()
        self.graphs: Counter[str] = Counter()
        self.first: dict[str, str] = {}

    def add(self, name: str, notes: dict[str, int]) -> None:
        for kind, count in notes.items():
            self.totals[kind] += count
            self.graphs[kind] += 1
            self.first.setdefault(kind, name)

    def report(self, most: int = 20) -> None:
        for kind, name in list(self.first.items())[:most]:
            total = f": {self.totals[kind]:,}" if self.totals[kind] else ""
            others = f" and {counted(self.graphs[kind] - 1, 'other graph')}" if self.graphs[kind] > 1 else ""
            log.warning("%s%s%s (in %r%s).", kind[0].upper(), kind[1:], total, name, others)
        if len(self.first) > most:
            log.warning(
                "There are %d more kinds of note, on %s.", len(self.first) - most, some([*self.first.values()][most:])
            )


def find_sources(settings: Settings) -> list[Source]:
    found = discover(settings)
    if found.passed_over:
        log.warning("Passed over, as not graphs: %s.", some(found.passed_over))
    return found.sources


def read_graphs(path: Any, **options: Any) -> Iterator[Graph]:
    """Iterate over the graphs in a file, folder, glob, archive or URL, or in a list of them.

    `options` are the command line's reading options, such as `format`, `weighted` and `on_error`.
    """
    settings = make_settings({"inputs": path, **options}, ("inputs", *READING, *WEIGHING), "read_graphs")
    return _with_notices(graphs_of(find_sources(settings), settings))


def _with_notices(graphs: Iterator[Graph]) -> Iterator[Graph]:
    notes = Notes()
    for graph in graphs:
        notes.add(graph.name, graph.notes)
        yield graph
    notes.report()


def graphs_of(sources: list[Source], settings: Settings) -> Iterator[Graph]:
    for source in sources:
        try:
            graphs = read_source(source, settings)
            # A file that is skipped must give no graphs, even if its fault comes late.
            yield from list(graphs) if settings.on_error == "skip" else graphs
        except InputError as error:
            if settings.on_error == "stop":
                raise InputError(f"{error}{OR_SKIP if len(sources) > 1 else ''}") from None
            log.warning("Skipped %s", error)
