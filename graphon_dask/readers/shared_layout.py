"""One plan for the files of one layout.

A sample of a collection's tables is planned before any is read, and the plan that most files of a layout share
becomes its custom. A file that could be read in several ways follows the custom, and one that cannot is named.
The sample depends only on the list of files, so no graph depends on how the work was divided.
"""

import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.ambiguity import AmbiguousLayoutError, Interpretation, compare_interpretations
from graphon_dask.readers.detect import detect_format
from graphon_dask.readers.matrices.layout import MatrixLayout
from graphon_dask.readers.notes import doubt
from graphon_dask.readers.sources.files import File, Source, errors_located_at
from graphon_dask.readers.sources.streams import fetched
from graphon_dask.readers.tables.head import Head, read_head
from graphon_dask.readers.tables.kinds import plan_of_top
from graphon_dask.readers.tables.plan import DELIMITER_NAMES, Plan
from graphon_dask.readers.tables.preamble import AS_HEADER
from graphon_dask.readers.tables.rows import is_value

SAMPLE = 24
# The key of the layout that nearly all files have, if there is one.
MAJORITY_LAYOUT = ""
# The key of what a file was read with before, for reading it again away from the others.
AGREED = "agreed"

Flags = dict[str, Any]
LayoutDefaults = dict[str, Flags]
Planned = Callable[[ReadOptions], tuple[Plan | MatrixLayout, Iterator[Graph]]]


def with_layout_defaults(sources: Sequence[Source], options: ReadOptions) -> list[Source]:
    """The sources, each with the collection's customs."""
    layout_defaults = infer_layout_defaults(sources, options)
    return (
        [replace(source, layout_defaults=layout_defaults) for source in sources] if layout_defaults else list(sources)
    )


def defaults_of_stored_graph(origin: dict[str, Any]) -> LayoutDefaults:
    """The customs that give a stored graph again."""
    return {AGREED: origin[AGREED]} if AGREED in origin else {}


def infer_layout_defaults(sources: Sequence[Source], options: ReadOptions) -> LayoutDefaults:
    if options.parsing.format not in (None, "edgelist", "matrix") or len(sources) < 3:
        return {}
    votes: dict[str, list[tuple[Flags, bool]]] = defaultdict(list)
    first_rows: Counter[str] = Counter()
    for file in fetched(_sample([source.files[0] for source in sources if len(source.files) == 1])):
        # A bad file has no vote, and is refused when its turn comes.
        with suppress(InputError, OSError), errors_located_at(file):
            if options.parsing.format or detect_format(file, options.limits) == "table":
                head = read_head(file, options)
                flags, firm, doubtful_row = _vote(file, head, options)
                votes[layout_of(head)].append((flags, firm))
                first_rows.update([_first_row(head)] * doubtful_row)
    layout_defaults = {layout: custom for layout, cast in votes.items() if (custom := _majority(cast))}
    total = sum(map(len, votes.values()))
    for layout in list(layout_defaults):
        if len(votes[layout]) >= max(0.75 * total, 3):
            layout_defaults[MAJORITY_LAYOUT] = layout_defaults[layout] | {"layout": layout}
    # Names that start most files and recur in none are a header.
    return layout_defaults | {row: AS_HEADER.parsing for row, count in first_rows.items() if count >= max(total / 2, 3)}


def _sample(files: list[File]) -> list[File]:
    """Evenly spaced within each extension, so that a minority has its own custom."""
    kinds = defaultdict(list)
    for file in files:
        kinds[os.path.splitext(str(file))[1]].append(file)
    largest = sorted(kinds.values(), key=len, reverse=True)[:SAMPLE]
    shares = [min(len(kind), max(SAMPLE * len(kind) // len(files), 3 if len(kinds) < 5 else 1)) for kind in largest]
    return [kind[i * len(kind) // share] for kind, share in zip(largest, shares, strict=True) for i in range(share)]


def _vote(file: File, head: Head, options: ReadOptions) -> tuple[Flags, bool, bool]:
    """How the file would be read, whether that is beyond doubt, and whether its first row may be a header."""
    try:
        plan = plan_of_top(file, head, options)
    except AmbiguousLayoutError as undecided:
        return undecided.readings[0].parsing if undecided.readings else {}, False, False
    if isinstance(plan, MatrixLayout):
        two_mode = plan.has_own_row_labels([row[0] for row in plan.body]) and plan.rows != plan.width
        return _flags(plan, two_mode), not plan.rivals, False
    if plan.doubtful_size and head.whole and plan.doubtful_size[-1] == head.rows_from(1):
        plan.header = "size"
    lone = plan.doubtful_header and not any(head.recurs(head.rows[0][i]) for i in range(min(len(head.rows[0]), 9)))
    return _flags(plan, False), not any("source_column" in rival.parsing for rival in plan.rivals), lone


def _flags(plan: Plan | MatrixLayout, two_mode: bool) -> Flags:
    if isinstance(plan, MatrixLayout):
        return {"format": "matrix"} | ({"two_mode": True} if two_mode else {})
    return plan.with_ends(plan.source, plan.target).parsing | {"header": plan.header}


def _majority(votes: list[tuple[Flags, bool]]) -> Flags | None:
    """What most files would do, if some file leaves no doubt of it."""
    for flags in [flags for flags, firm in votes if firm]:
        agreeing = sum(bool(other) and other.items() <= flags.items() for other, _ in votes)
        if agreeing >= 2 and 2 * agreeing > len(votes):
            return flags
    return None


def layout_of(head: Head) -> str:
    """The delimiter, and which columns hold numbers. All wide tables of numbers are alike."""
    later = head.rows[len(head.rows) // 2 :][-4:]
    width = max(map(len, later), default=0)
    if width > 12:
        later = later[-1:]
    kinds = "".join(
        "n" if all(is_value(row[i]) for row in later if len(row) > i) else "t" for i in range(min(width, 12))
    )
    return f"{DELIMITER_NAMES[head.delimiter]} {kinds[0] + 'n...' if width > 4 and 't' not in kinds[1:] else kinds}"


def _first_row(head: Head) -> str:
    return f"first row {head.lines[0].text[:200]}" if head.lines else "no rows"


def read_with_defaults(
    planned: Planned, head: Head, options: ReadOptions, layout_defaults: LayoutDefaults
) -> Iterator[Graph]:
    """A table's graphs. What the custom decided is in their origins as `agreed`, so that it can be repeated."""
    layout, usual = layout_of(head), layout_defaults.get(MAJORITY_LAYOUT, {})
    custom = layout_defaults.get(layout) or {name: usual[name] for name in ("format", "two_mode") if name in usual}
    taken: Flags = dict(layout_defaults.get(AGREED, {}))
    if _first_row(head) in layout_defaults and not options.parsing.header:
        taken, custom = dict(AS_HEADER.parsing), custom | AS_HEADER.parsing
    while True:
        try:
            plan, graphs = planned(options.parsed_as(**taken))
        except AmbiguousLayoutError as undecided:
            if not (flags := _customary(undecided.readings, custom, taken, options)):
                return compare_interpretations(
                    undecided, lambda options: planned(options)[1], options.parsed_as(**taken)
                )
        else:
            if not (flags := _customary(plan.rivals, custom, taken, options)):
                break
        taken |= flags
    notes = {f"read with {Interpretation('', taken).flags}, like the other files of its layout": 0} if taken else {}
    own = _flags(plan, False)
    differing = {name: value for name, value in own.items() if custom.get(name, value) != value}
    if differing:
        shown = Interpretation("", differing).flags
        notes[doubt(f"departs from the other files, and was read as its own content says, like {shown}")] = 0
    elif usual.get("layout", layout) != layout and own["format"] == "edgelist" and len(head.rows) > 2:
        notes[doubt("departs from the other files in its delimiter or its columns")] = 0
    agreement = {AGREED: taken} if taken else {}
    return (graph.changed(notes=graph.notes | notes, origin=graph.origin | agreement) for graph in graphs)


def _customary(readings: list[Interpretation], custom: Flags, taken: Flags, options: ReadOptions) -> Flags | None:
    """The reading that agrees with the custom, unless it is already taken or goes against the user's options."""
    for each in readings:
        flags = each.parsing
        if flags.items() <= custom.items() and not flags.items() <= taken.items():
            if flags.get("format") == "matrix" and flags.get("two_mode") != custom.get("two_mode"):
                continue
            if all(getattr(options.parsing, name) in (None, value) for name, value in flags.items()):
                return flags
    return None
