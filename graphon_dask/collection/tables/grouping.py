"""Grouping a store's files into sources as they were grouped before.

--parts and --graph-column decide which files are read together, so the store remembers them for each input.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from graphon_dask.collection.file_stats import stat_on_workers
from graphon_dask.collection.ingest.stored_sources import records_of_other_sources, stored_source
from graphon_dask.errors import InputError, abbreviate
from graphon_dask.options.collection import CollectionOptions
from graphon_dask.options.paths import absolute
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.inputs import find_sources
from graphon_dask.readers.sources.columns import Sources
from graphon_dask.readers.sources.listing import stat_files
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.record_columns import Records
from graphon_dask.store.snapshot import find_store

# The two options, by input.
Grouping = dict[str, dict[str, Any]]


def find_sources_for_store(
    options: CollectionOptions, own_files: Iterable[str | None], workers: Workers | None = None
) -> Sources:
    """Find the sources in the inputs, grouped as the store has them if it exists. `workers` may look up the files."""
    existing = find_store(absolute(options.store)) if options.inputs else None
    grouping = existing.attributes.grouping if existing else {}
    options_of = partial(options_of_input, grouping, options.reading)
    look_up = stat_files if workers is None else partial(stat_on_workers, workers)
    return find_sources(options.inputs, options.reading, own_files, options_of, look_up)


def options_of_input(grouping: Grouping, options: ReadOptions, path: str) -> ReadOptions:
    """Add to a command's options those that grouped this input before. A new input takes the latest graph column."""
    if not grouping:
        return options
    flags = grouping.get(absolute(path))
    if flags is None:
        flags = {} if options.read_afresh else {"graph_column": list(grouping.values())[-1]["graph_column"]}
    options = options.with_parsing(graph_column=options.parsing.graph_column or flags.get("graph_column"))
    return replace(options, parts=options.parts or flags.get("parts"))


def with_inputs(grouping: Grouping, inputs: Iterable[str], options: ReadOptions) -> Grouping:
    """Add to what a store remembers the options that grouped these inputs."""
    updated = dict(grouping)
    for path in inputs:
        used = options_of_input(grouping, options, path)
        if used.parts or used.parsing.graph_column:
            updated[absolute(path)] = {"parts": used.parts, "graph_column": used.parsing.graph_column}
    return updated


def regrouped_rows(records: Records, sources: Sources, prune: bool) -> set[int]:
    """Find the rows whose files now belong to another source, such as parts that were each read as a graph.

    They are refused unless they may be pruned, since the same edges would otherwise be in the store twice.
    """
    others = records_of_other_sources(records, sources) if sources else {}
    if not others:
        return set()
    source_of_file = {str(file): source for source in sources for file in source.files}
    owner_of = {name: source_of_file.get(str(stored_source(record).files[0])) for name, record in others.items()}
    rows = [row for row, name in enumerate(records.sources) if owner_of.get(name)]
    if rows and not prune:
        owner = owner_of[records.sources[rows[0]]]
        assert owner is not None
        stored_names = abbreviate(records.names[row] for row in rows)
        raise InputError(
            f"{owner.location}: is now read from files that the store holds as {stored_names}. Pass --prune to "
            "replace those; or, to keep them, --parts separate or the flags that they were read with."
        )
    return set(rows)
