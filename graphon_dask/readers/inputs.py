"""Reading a collection in one process, and saying once what was assumed and dropped."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from graphon_dask.errors import InputError, abbreviate
from graphon_dask.graphs.graph import Graph
from graphon_dask.graphs.weights import apply_weight_options
from graphon_dask.options.declaration import build_options
from graphon_dask.options.maintenance import InspectOptions
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.notes import Notes
from graphon_dask.readers.objects import frame_to_graphs, is_frame
from graphon_dask.readers.registry import read_source
from graphon_dask.readers.shared_layout import with_layout_defaults
from graphon_dask.readers.sources.columns import Sources
from graphon_dask.readers.sources.discover import OptionsOfInput, discover
from graphon_dask.readers.sources.files import Source
from graphon_dask.readers.sources.listing import StatFiles, stat_files

log = logging.getLogger("graphon_dask")

OR_SKIP = "\nOr pass --on-error skip to leave it out."


def find_sources(
    inputs: Iterable[str],
    options: ReadOptions,
    own_files: Iterable[str | None] = (),
    options_of_input: OptionsOfInput | None = None,
    look_up: StatFiles = stat_files,
) -> Sources:
    """The sources that `discover` finds, with warnings that name the files it passed over or was unsure of."""
    discovered = discover(inputs, options, own_files, options_of_input, look_up)
    if discovered.passed_over:
        log.warning("Passed over, as not graphs: %s.", abbreviate(discovered.passed_over))
    if discovered.possible_parts:
        log.warning(
            "Each read by itself, though named or placed like the parts of one table: %s. If they are parts, pass "
            "--parts join; if not, --parts separate says so.",
            abbreviate(discovered.possible_parts, 2),
        )
    return discovered.sources


class SharedValues:
    """Warns, once, of files in one folder whose graph columns share a value, since they may be parts of one table."""

    def __init__(self, options: ReadOptions) -> None:
        self._is_settled = options.parts is not None
        self._first_name: dict[tuple[str, str], str] = {}

    def add(self, source: Source, graph_name: str, origin: dict[str, Any]) -> None:
        """Take note of one graph that a source gave."""
        if self._is_settled or source.files[0].table or "graph" not in origin.get("columns", ()):
            return
        folder = source.name.rpartition("/")[0]
        first_name = self._first_name.setdefault((folder, graph_name.removeprefix(source.name)), graph_name)
        if first_name != graph_name:
            self._is_settled = True
            log.warning(
                "%r and %r are different graphs, since their files are read separately. If the files are parts of one "
                "table, pass --parts join; if not, --parts separate says so.",
                first_name,
                graph_name,
            )


def read_graphs(path: Any, **options: Any) -> Iterator[Graph]:
    """Iterate over the graphs in a file, folder, glob, archive or URL, in a list of them, or in a DataFrame.

    Parameters
    ----------
    path : str, path, list or DataFrame
        Where the graphs are. Those of a DataFrame are named by its graph column.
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
    if is_frame(path):
        reading = build_options(ReadOptions, options, "read_graphs")
        graphs = frame_to_graphs(path, reading)
        return _report_notes_at_end(apply_weight_options(graph, reading.weight_options) for graph in graphs)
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


def read_sources(sources: Sequence[Source], options: ReadOptions) -> Iterator[Graph]:
    """Yield the graphs of each source in turn. A bad source stops the run or is skipped, as --on-error says."""
    shared_values = SharedValues(options)
    for source in with_layout_defaults(sources, options):
        try:
            graphs: Iterable[Graph] = read_source(source, options)
            if options.on_error == "skip":
                # A file that is skipped must give no graphs, even if its fault comes late.
                graphs = list(graphs)
            for graph in graphs:
                shared_values.add(source, graph.name, graph.origin)
                yield graph
        except InputError as error:
            if options.on_error == "stop":
                hint = OR_SKIP if len(sources) > 1 else ""
                raise InputError(f"{error}{hint}") from None
            log.warning("Skipped %s", error)
