"""Reading a collection in one process, and saying once what was assumed and dropped."""

import logging
from collections.abc import Iterable, Iterator
from typing import Any

from graphon_dask.errors import InputError, abbreviate
from graphon_dask.graphs.graph import Graph
from graphon_dask.options.declaration import build_options
from graphon_dask.options.maintenance import InspectOptions
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.notes import Notes
from graphon_dask.readers.registry import read_source
from graphon_dask.readers.shared_layout import with_layout_defaults
from graphon_dask.readers.sources.discover import discover
from graphon_dask.readers.sources.files import Source

log = logging.getLogger("graphon_dask")

OR_SKIP = "\nOr pass --on-error skip to leave it out."


def find_sources(inputs: Iterable[str], options: ReadOptions, own_files: Iterable[str | None] = ()) -> list[Source]:
    """The sources that `discover` finds, with a warning that names the files it passed over."""
    discovered = discover(inputs, options, own_files)
    if discovered.passed_over:
        log.warning("Passed over, as not graphs: %s.", abbreviate(discovered.passed_over))
    return discovered.sources


def read_graphs(path: Any, **options: Any) -> Iterator[Graph]:
    """Iterate over the graphs in a file, folder, glob, archive or URL, or in a list of them.

    Parameters
    ----------
    path : str, path or list
        Where the graphs are.
    **options
        The command line's reading options, such as `format`, `weighted` and `on_error`.

    Returns
    -------
    iterator of Graph

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("pair.txt").write_text("ann bob\\nbob cy\\n")
    >>> list(read_graphs("pair.txt"))
    [Graph(name='pair', n_nodes=3, n_edges=2)]
    """
    checked = build_options(InspectOptions, {"inputs": path, **options}, "read_graphs")
    sources = find_sources(checked.inputs, checked.reading)
    return _report_notes_at_end(read_sources(sources, checked.reading))


def _report_notes_at_end(graphs: Iterator[Graph]) -> Iterator[Graph]:
    """Yield the graphs, and log a summary of their notes after the last."""
    notes = Notes()
    for graph in graphs:
        notes.add(graph.name, graph.notes)
        yield graph
    notes.report()


def read_sources(sources: list[Source], options: ReadOptions) -> Iterator[Graph]:
    """Yield the graphs of each source in turn. A bad source stops the run or is skipped, as --on-error says."""
    for source in with_layout_defaults(sources, options):
        try:
            graphs: Iterable[Graph] = read_source(source, options)
            if options.on_error == "skip":
                # A file that is skipped must give no graphs, even if its fault comes late.
                graphs = list(graphs)
            yield from graphs
        except InputError as error:
            if options.on_error == "stop":
                hint = OR_SKIP if len(sources) > 1 else ""
                raise InputError(f"{error}{hint}") from None
            log.warning("Skipped %s", error)
