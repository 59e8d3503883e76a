"""Read the tables of a collection alike, where they have the same layout.

A layout is a table's delimiter, and which of its columns hold numbers. Before any table is read, a sample of them
votes, and the parsing options that most files of a layout share become that layout's defaults. A file that could be
read in several ways follows the defaults. A file that cannot follow them gets a note.

The sample depends only on the list of files, so no graph depends on how the work was divided.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import UNCOUNTED, Graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.ambiguity import AmbiguousLayoutError, Interpretation, compare_interpretations
from graphon_dask.readers.detect import detect_format
from graphon_dask.readers.matrices.layout import MatrixLayout
from graphon_dask.readers.notes import doubt
from graphon_dask.readers.sources.bundles import bundle_format
from graphon_dask.readers.sources.columns import Sources
from graphon_dask.readers.sources.files import File, Source, errors_located_at
from graphon_dask.readers.sources.streams import prefetch_files
from graphon_dask.readers.tables.head import Head, read_head
from graphon_dask.readers.tables.kinds import plan_of_top
from graphon_dask.readers.tables.plan import DELIMITER_NAMES, Plan
from graphon_dask.readers.tables.preamble import AS_HEADER
from graphon_dask.readers.tables.rows import is_value

# These four are rules of thumb, not derived.
# About how many files vote.
SAMPLE_SIZE = 24
# The fewest files that count as a pattern in a collection.
MIN_FILES = 3
# The share of the votes that makes a layout that of the whole collection.
MAJORITY_SHARE = 0.75
# How many of a table's columns its layout describes.
LAYOUT_COLUMNS = 12

# Fields of `Parsing`, by name.
Flags = dict[str, Any]
# The keys are layouts (`_layout_key`), first rows that are headers (`_first_row_key`), and the two below.
LayoutDefaults = dict[str, Flags]
# The defaults of the layout that nearly all files have, if there is one. Its entry "layout" names that layout.
MAJORITY_LAYOUT = ""
# The defaults that a file took before. A graph's origin keeps them under this key too, so it can be read again alone.
AGREED = "agreed"

TableReader = Callable[[ReadOptions], tuple[Plan | MatrixLayout, Iterator[Graph]]]


@dataclass(frozen=True)
class _Vote:
    """How one file would be read if it were alone."""

    flags: Flags
    is_certain: bool
    first_row_may_be_header: bool = False


def with_layout_defaults(sources: Sequence[Source], options: ReadOptions) -> list[Source]:
    """The sources, each carrying the layout defaults of the whole collection."""
    layout_defaults = infer_layout_defaults(sources, options)
    if not layout_defaults:
        return list(sources)
    return [replace(source, layout_defaults=layout_defaults) for source in sources]


def defaults_of_stored_graph(origin: dict[str, Any]) -> LayoutDefaults:
    """The layout defaults under which a stored graph's file gives the same graph again."""
    if AGREED in origin:
        return {AGREED: origin[AGREED]}
    return {}


def infer_layout_defaults(sources: Sequence[Source], options: ReadOptions) -> LayoutDefaults:
    """Let a sample of the collection's tables vote on how each layout is read."""
    return vote_on_layouts(voting_files(sources, options), options)


def voting_files(sources: Sequence[Source], options: ReadOptions) -> list[File]:
    """The files that vote, if there is anything to vote on. None is opened."""
    if options.parsing.format not in (None, "edgelist", "matrix") or len(sources) < MIN_FILES:
        return []
    return _sample_files(Sources.of(sources))


def vote_on_layouts(files: list[File], options: ReadOptions) -> LayoutDefaults:
    """Read the top of each of the `voting_files`, and return the defaults that they agree on."""
    votes_by_layout, possible_headers = _collect_votes(files, options)
    n_votes = sum(map(len, votes_by_layout.values()))

    layout_defaults = {}
    for layout, votes in votes_by_layout.items():
        if flags := _majority_flags(votes):
            layout_defaults[layout] = flags
    for layout in list(layout_defaults):
        if len(votes_by_layout[layout]) >= max(MAJORITY_SHARE * n_votes, MIN_FILES):
            layout_defaults[MAJORITY_LAYOUT] = layout_defaults[layout] | {"layout": layout}
    # Names that start most files and recur in none are a header.
    for first_row, n_files in possible_headers.items():
        if n_files >= max(n_votes / 2, MIN_FILES):
            layout_defaults[first_row] = AS_HEADER.parsing
    return layout_defaults


def _sample_files(sources: Sources) -> list[File]:
    """Files evenly spaced within each extension, so that a rare extension gets its own defaults."""
    is_no_file = sources.where_compound(lambda source: bool(bundle_format(source) or source.files[0].table))
    if is_no_file.any():
        sources = sources.take(np.flatnonzero(~is_no_file))
    by_extension = sources.by_extension
    # With many extensions, MIN_FILES of each would make the sample too large.
    min_per_extension = MIN_FILES if len(by_extension) < 5 else 1
    sample = []
    for group in sorted(by_extension.values(), key=len, reverse=True)[:SAMPLE_SIZE]:
        in_proportion = SAMPLE_SIZE * len(group) // len(sources)
        n_sampled = min(len(group), max(in_proportion, min_per_extension))
        sample += [sources[group[i * len(group) // n_sampled]].files[0] for i in range(n_sampled)]
    return sample


def _collect_votes(files: list[File], options: ReadOptions) -> tuple[dict[str, list[_Vote]], Counter[str]]:
    """The votes of the tables by layout, and a count of the first rows that may be headers."""
    votes_by_layout = defaultdict(list)
    possible_headers: Counter[str] = Counter()
    for file in prefetch_files(files):
        # A bad file has no vote, and is refused when its turn comes.
        with suppress(InputError, OSError), errors_located_at(file):
            if options.parsing.format or detect_format(file, options.limits) == "table":
                head = read_head(file, options)
                vote = _vote(file, head, options)
                votes_by_layout[_layout_key(head)].append(vote)
                if vote.first_row_may_be_header:
                    possible_headers[_first_row_key(head)] += 1
    return votes_by_layout, possible_headers


def _vote(file: File, head: Head, options: ReadOptions) -> _Vote:
    """Work out from a table's first rows how it would be read if it were alone."""
    try:
        plan = plan_of_top(file, head, options)
    except AmbiguousLayoutError as ambiguity:
        flags = ambiguity.interpretations[0].parsing if ambiguity.interpretations else {}
        return _Vote(flags, is_certain=False)

    if isinstance(plan, MatrixLayout):
        flags = _flags_of_plan(plan)
        if plan.has_own_row_labels([row[0] for row in plan.body]) and plan.rows != plan.width:
            flags["two_mode"] = True
        return _Vote(flags, is_certain=not plan.rivals)

    first_row_counts_edges = plan.doubtful_size and head.whole and plan.doubtful_size[-1] == head.rows_from(1)
    if first_row_counts_edges:
        plan.header = "size"
    may_be_header = plan.doubtful_header and not any(map(head.recurs, head.rows[0][:9]))
    has_other_endpoints = any("source_column" in rival.parsing for rival in plan.rivals)
    return _Vote(_flags_of_plan(plan), is_certain=not has_other_endpoints, first_row_may_be_header=may_be_header)


def _flags_of_plan(plan: Plan | MatrixLayout) -> Flags:
    """The parsing options that would ask for this plan."""
    if isinstance(plan, MatrixLayout):
        return {"format": "matrix"}
    return plan.with_ends(plan.source, plan.target).parsing | {"header": plan.header}


def _majority_flags(votes: list[_Vote]) -> Flags | None:
    """The flags of the first certain vote with which most of the votes, and at least two, agree."""
    for vote in votes:
        if not vote.is_certain:
            continue
        n_agreeing = sum(1 for other in votes if other.flags and _is_subset(other.flags, vote.flags))
        if n_agreeing >= 2 and 2 * n_agreeing > len(votes):
            return vote.flags
    return None


def _is_subset(flags: Flags, other: Flags) -> bool:
    return flags.items() <= other.items()


def _layout_key(head: Head) -> str:
    """A table's delimiter, and which columns hold numbers (n) or text (t), as in 'comma ttn'."""
    # Rows near the top may be titles or a header.
    rows = head.rows[len(head.rows) // 2 :][-4:]
    width = max(map(len, rows), default=0)
    if width > LAYOUT_COLUMNS:
        rows = rows[-1:]
    column_types = ""
    for column in range(min(width, LAYOUT_COLUMNS)):
        is_numeric = all(is_value(row[column]) for row in rows if len(row) > column)
        column_types += "n" if is_numeric else "t"
    # All wide tables of numbers have one layout, whatever their width.
    if width > 4 and "t" not in column_types[1:]:
        column_types = column_types[0] + "n..."
    return f"{DELIMITER_NAMES[head.delimiter]} {column_types}"


def _first_row_key(head: Head) -> str:
    if not head.lines:
        return "no rows"
    return f"first row {head.lines[0].text[:200]}"


def read_with_defaults(
    read: TableReader, head: Head, options: ReadOptions, layout_defaults: LayoutDefaults
) -> Iterator[Graph]:
    """Read a table's graphs, following the defaults of its layout wherever the table leaves a choice.

    The flags taken from the defaults go into each graph's notes, and into its origin under `AGREED`.
    """
    layout = _layout_key(head)
    majority = layout_defaults.get(MAJORITY_LAYOUT, {})
    defaults = layout_defaults.get(layout)
    if not defaults:
        defaults = {name: majority[name] for name in ("format", "two_mode") if name in majority}
    adopted: Flags = dict(layout_defaults.get(AGREED, {}))
    if _first_row_key(head) in layout_defaults and not options.parsing.header:
        adopted = dict(AS_HEADER.parsing)
        defaults = defaults | AS_HEADER.parsing

    # Adopting flags may raise a further question, so read again until the defaults have nothing to add.
    while True:
        try:
            plan, graphs = read(options.with_parsing(**adopted))
        except AmbiguousLayoutError as ambiguity:
            flags = _flags_to_adopt(ambiguity.interpretations, defaults, adopted, options)
            if not flags:
                return compare_interpretations(
                    ambiguity, lambda options: read(options)[1], options.with_parsing(**adopted)
                )
        else:
            flags = _flags_to_adopt(plan.rivals, defaults, adopted, options)
            if not flags:
                break
        adopted |= flags

    notes = {}
    origin = {}
    if adopted:
        notes[f"read with {_format_flags(adopted)}, like the other files of its layout"] = UNCOUNTED
        origin[AGREED] = adopted
    plan_flags = _flags_of_plan(plan)
    differing = {name: value for name, value in plan_flags.items() if defaults.get(name, value) != value}
    has_minority_layout = majority.get("layout", layout) != layout
    if differing:
        shown = _format_flags(differing)
        notes[doubt(f"departs from the other files, and was read as its own content says, like {shown}")] = UNCOUNTED
    elif has_minority_layout and plan_flags["format"] == "edgelist" and len(head.rows) > 2:
        notes[doubt("departs from the other files in its delimiter or its columns")] = UNCOUNTED
    return (graph.changed(notes=graph.notes | notes, origin=graph.origin | origin) for graph in graphs)


def _format_flags(flags: Flags) -> str:
    return Interpretation("", flags).flags


def _flags_to_adopt(
    interpretations: list[Interpretation], defaults: Flags, adopted: Flags, options: ReadOptions
) -> Flags | None:
    """The flags of the first interpretation that is not yet adopted, and fits the defaults and the user's options."""
    for interpretation in interpretations:
        flags = interpretation.parsing
        if not _is_subset(flags, defaults) or _is_subset(flags, adopted):
            continue
        if flags.get("format") == "matrix" and flags.get("two_mode") != defaults.get("two_mode"):
            continue
        if all(getattr(options.parsing, name) in (None, value) for name, value in flags.items()):
            return flags
    return None
