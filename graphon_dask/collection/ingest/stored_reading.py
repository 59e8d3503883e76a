"""Reading new files as a store's own were read. Otherwise the two could not be compared."""

import logging
import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from graphon_dask.collection.describe import RowSettings
from graphon_dask.collection.ingest.memory import read_within_memory
from graphon_dask.collection.ingest.stored_sources import stored_source
from graphon_dask.graphs.graph import Graph
from graphon_dask.graphs.headers import MissingColumnError
from graphon_dask.methods.runner import TaskRunner
from graphon_dask.options.declaration import explicit_options
from graphon_dask.options.reading import Limits, ReadOptions, WeightOptions
from graphon_dask.readers.ambiguity import Interpretation, read_first_eagerly
from graphon_dask.readers.notes import doubt
from graphon_dask.readers.shared_layout import LayoutDefaults, infer_layout_defaults, vote_on_layouts, voting_files
from graphon_dask.readers.sources.columns import Sources
from graphon_dask.readers.sources.files import COMPRESSED, FileError, Source
from graphon_dask.store.record_columns import Records
from graphon_dask.store.schema import Attributes

log = logging.getLogger("graphon_dask")

# The default of --max-bytes is at least this.
LEAST_MAX_BYTES = 2**28

# Parsing options by name, such as {"source_column": "a"}.
Flags = dict[str, Any]


def options_of_store(options: ReadOptions, stored: Attributes) -> ReadOptions:
    """Add to a command's options the store's treatment of weights, and the limits that were raised for its files."""
    weight_options = WeightOptions(stored.weighted, stored.keep_density, stored.negative_weights)
    defaults = Limits()
    # A limit that this command sets wins over the store's.
    limits = {
        name: value for name, value in stored.limits.items() if vars(options.limits)[name] == vars(defaults)[name]
    }
    return replace(options, weight_options=weight_options, limits=replace(options.limits, **limits))


def row_settings(stored: Attributes, descriptors: tuple[str, ...], device: str, on_error: str) -> RowSettings:
    """Return the settings that give rows like the store's."""
    return RowSettings(stored.n0, stored.binning, stored.min_nodes, descriptors, device, on_error)


def raised_limits(limits: Limits) -> dict[str, int]:
    """Return the limits that are above their defaults. A lowered one is a filter for one run, and is not kept."""
    defaults = vars(Limits(max_bytes=LEAST_MAX_BYTES))
    return {name: value for name, value in explicit_options(limits).items() if value > defaults[name]}


@dataclass(frozen=True)
class StoredFlags:
    """The parsing options that a store's files were read with: the commonest for each file extension, and overall."""

    by_extension: dict[str, Flags]
    overall: Flags

    def for_source(self, source: Source) -> Flags:
        return self.by_extension.get(_extension(source.location), self.overall)


NO_FLAGS = StoredFlags({}, {})


def stored_flags(records: Records, options: ReadOptions) -> StoredFlags:
    """Collect the parsing options from a store's records, unless --read-afresh sets them aside."""
    if options.read_afresh or not any(treatment.parsing for treatment in records.treatments()):
        return NO_FLAGS
    counts: dict[str, Counter] = defaultdict(Counter)
    # Of options that are equally common, the latest win.
    latest_first = {records.sources[row]: row for row in reversed(range(len(records))) if records.sources[row]}
    for row in latest_first.values():
        record = records[row]
        votes = counts[_extension(stored_source(record).location)]
        # A file that needed no options does not speak against those that others needed.
        if record.parsing:
            votes[tuple(sorted(record.parsing.items()))] += 1
    by_extension = {extension: _commonest(votes) for extension, votes in counts.items()}
    return StoredFlags(by_extension, _commonest(sum(counts.values(), Counter())))


def _commonest(votes: Counter) -> Flags:
    if not votes:
        return {}
    flags, _ = votes.most_common(1)[0]
    return dict(flags)


def _extension(location: str) -> str:
    """Return a file's last extension, or for a compressed file the one before."""
    name = location.lower()
    for ending in COMPRESSED:
        name = name.removesuffix(ending)
    return os.path.splitext(name)[1]


def choose_layout(
    workers: TaskRunner,
    stored: Attributes,
    records: Records,
    sources: Sources,
    options: ReadOptions,
    flags: StoredFlags,
) -> LayoutDefaults:
    """Decide how to read the tables among these sources that could be read in several ways.

    Sources that include the store's own files speak for the whole collection. Others follow the store's layout.
    """
    if sources:
        options = options.with_parsing(**flags.for_source(sources[0]) | explicit_options(options.parsing))
    inferred: LayoutDefaults = {}
    if files := voting_files(sources, options):
        inferred = workers.result(workers.submit(vote_on_layouts, files, options))
    if options.read_afresh:
        return inferred
    if inferred and not set(filter(None, records.sources)).isdisjoint(sources.names):
        return inferred
    if stored.layout is not None:
        return inferred | stored.layout
    # Formats 1 and 2 kept no layout, but their files may still show it.
    stored_sources = {record.source: stored_source(record) for record in records if record.source}
    return inferred | infer_layout_defaults(list(stored_sources.values()), options)


def announce_flags(stored: StoredFlags, sources: Iterable[Source], explicit: Flags) -> None:
    """Say which of the store's options will be applied to these new files."""
    if not stored.overall:
        return
    applied = {_as_text(_without(stored.for_source(source), explicit)) for source in sources}
    for flags in sorted(applied - {""}):
        log.warning("Reading new files as the store's were read, with %s. --read-afresh sets that aside.", flags)


def read_with_flags(
    source: Source, options: ReadOptions, explicit: Flags, stored: StoredFlags, part: int = 0, parts: int = 1
) -> tuple[Flags, Iterator[Graph]]:
    """Read a file with the store's options under the `explicit` ones. Returns the options that were used.

    Options that plainly do not fit are dropped, with a doubt: those that name a column which the file lacks, and
    those that fail on a type of file which the store has never held. Any other fault is the file's own.
    """
    store_flags = _without(stored.for_source(source), explicit)
    if not store_flags:
        return explicit, read_within_memory(source, options.with_parsing(**explicit), part, parts)
    is_other_type = _extension(source.location) not in stored.by_extension
    for attempt in _flags_to_try(store_flags):
        flags = attempt | explicit
        try:
            graphs = read_first_eagerly(read_within_memory(source, options.with_parsing(**flags), part, parts))
        except FileError as error:
            if attempt and (is_other_type or issubclass(error.cause_type, MissingColumnError)):
                continue
            hint = f"\nThe store's files were read with {_as_text(store_flags)}. --read-afresh sets that aside."
            error.args = (f"{error}{hint}",)
            raise
        break
    dropped = _without(store_flags, attempt)
    if dropped:
        note = {doubt(f"does not fit {_as_text(dropped)}, which the store's files were read with"): 0}
        graphs = (graph.changed(notes=graph.notes | note) for graph in graphs)
    return flags, graphs


def _flags_to_try(store_flags: Flags) -> list[Flags]:
    """List the distinct sets of a store's options to try on a new file, from all of them to none."""
    # A query for a store of long tables is often a table of one graph, with the same columns otherwise.
    without_graph_column = _without(store_flags, {"graph_column": None})
    only_graph_column = _without(store_flags, without_graph_column)
    attempts = []
    for flags in (store_flags, without_graph_column, only_graph_column, {}):
        if flags not in attempts:
            attempts.append(flags)
    return attempts


def _without(flags: Flags, others: Flags) -> Flags:
    return {name: value for name, value in flags.items() if name not in others}


def _as_text(flags: Flags) -> str:
    """Write options as flags of the command line."""
    return Interpretation("", {name: value for name, value in flags.items() if value is not False}).flags
