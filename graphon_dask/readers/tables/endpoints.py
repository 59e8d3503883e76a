"""Which two columns hold the endpoints of edges: by the header if it says, and otherwise by the values."""

from itertools import combinations

from graphon_dask.graphs.graph import UNCOUNTED
from graphon_dask.graphs.headers import (
    EndpointColumns,
    endpoint_column_pairs,
    entity_columns,
    is_attribute,
    normalize_name,
)
from graphon_dask.readers.ambiguity import AmbiguousLayoutError
from graphon_dask.readers.notes import doubt
from graphon_dask.readers.tables.endpoint_inference import (
    FEW_ROWS,
    LEAD_CLEAR,
    LEAD_SLIGHT,
    MANY_COLUMNS,
    Surveys,
    choose_endpoint_columns,
)
from graphon_dask.readers.tables.plan import Plan
from graphon_dask.readers.tables.survey import MOST_FIELDS, ColumnSample

# These two bound the time that a wide table takes.
MAX_COLUMNS_COMPARED = 30
MAX_COLUMNS_HINTED = 60

# All the numbers from here on are tuned on tests/layouts.py, not derived.
# Two columns of words can rival those that the header names, if each has so many words and they share so many.
MIN_RIVAL_WORDS = 4
MIN_SHARED_WORDS = 3
# A column of edge types has at most one value for this many rows.
MIN_ROWS_PER_TYPE = 3
# What a header adds to the score of a pair of columns.
HINT_ATTRIBUTE = -2  # for each name such as 'weight'
HINT_ONLY_ENTITIES = 3  # names such as 'user' and 'movie', if no third column has one
HINT_ENTITIES = 1


def choose_ends(plan: Plan, top: ColumnSample, surveys: Surveys, usable: list[int]) -> None:
    """Set the plan's source and target columns, or refuse the table.

    `top` is a sample of the first rows. `usable` has the columns that are not empty and have no other role.
    """
    named = [pair for pair in endpoint_column_pairs(plan.names) if set(plan.graph).isdisjoint(_columns(pair))]
    certain = [pair for pair in named if pair.certain and not _hold_amounts(top, pair, usable)]
    if certain:
        _take_named_columns(plan, certain, top)
        if len(usable) > 2 and max(plan.source, plan.target) < len(top.columns):
            _reject_nominations(plan, top, surveys)
            _check_header_against_values(plan, top, surveys, usable)
        return

    if len(usable) < 2:
        plan.source, plan.target = 0, 1
        return
    plan.source, plan.target = usable[:2]
    if plan.basis == "header" or plan.target >= MOST_FIELDS:
        return
    between = top.columns[plan.source + 1 : plan.target]
    if not plan.names and not all(any(column.values) for column in between):
        plan.notes[doubt(f"{plan.read_as}, since the column between them is empty")] = UNCOUNTED
    entities = [i for i in entity_columns(plan.names) if i in usable]
    if len(entities) == 2 and not any(top.columns[i].is_no_node for i in entities):
        plan.source, plan.target = entities
    elif not plan.names and len(usable) > 2 and is_typed(top):
        plan.target = 2

    if not _leaves_no_choice(plan, top, usable):
        choose_endpoint_columns(plan, surveys, usable, _header_hints(plan, named, entities, usable))
    elif len(usable) >= MANY_COLUMNS:
        pair = top.pair(plan.source, plan.target)
        plan.is_beyond_chance = pair.is_graphlike and not pair.n_self_loops

    if plan.names:
        _note_unknown_header(plan, top, named, usable)
    elif (plan.source, plan.target) == (0, 2) and plan.basis != "values":
        note = f"the second column read as a type of edge, as in SIF; {plan.with_ends(0, 1).flags} reads nodes"
        plan.notes[note] = UNCOUNTED


def _columns(pair: EndpointColumns) -> set[int]:
    return {pair.source, pair.target}


def _hold_amounts(top: ColumnSample, pair: EndpointColumns, usable: list[int]) -> bool:
    """Whether names such as 'from' and 'to' stand over dates or fractions, with other columns to be the nodes."""
    n_other_columns = len(usable) - 2
    if n_other_columns < 2 or max(_columns(pair)) >= len(top.columns):
        return False
    source = top.columns[pair.source]
    target = top.columns[pair.target]
    if not (source.holds_amounts and target.holds_amounts):
        return False
    n_node_columns = sum(not top.columns[i].is_no_node for i in usable)
    # Nodes may have names such as 1.1 and 1.2, and then both columns have some of them.
    may_be_names = not source.has_dates and source.count_shared(target) > 0
    return n_node_columns >= 2 and not may_be_names


def _take_named_columns(plan: Plan, pairs: list[EndpointColumns], top: ColumnSample) -> None:
    """Take the first pair that the header names and that has no gaps, and note a separate second pair."""

    def is_filled(pair: EndpointColumns) -> bool:
        return all(i < len(top.columns) and not top.columns[i].missing for i in _columns(pair))

    chosen = next(filter(is_filled, pairs), pairs[0])
    plan.source = chosen.source
    plan.target = chosen.target
    plan.basis = "header"
    other = next((pair for pair in pairs if _columns(pair).isdisjoint(_columns(chosen))), None)
    if other:
        flags = plan.with_ends(other.source, other.target).flags
        plan.notes[f"{plan.read_as}; {flags} reads another pair"] = UNCOUNTED


def _reject_nominations(plan: Plan, top: ColumnSample, surveys: Surveys) -> None:
    """Refuse a table such as 'student, friend1, friend2', whose named columns are the neighbours of the first."""
    if 0 in (plan.source, plan.target) or 0 not in entity_columns(plan.names):
        return
    if top.rows <= FEW_ROWS or not top.columns[0].is_distinct:
        return
    *_, sample = surveys()
    if sample.lists_neighbours():
        cause = f"has a row for each {plan.shown(0)}, and the other columns name them too."
        raise AmbiguousLayoutError(cause, [plan.as_neighbours(), plan.with_ends(plan.source, plan.target)])


def _check_header_against_values(plan: Plan, top: ColumnSample, surveys: Surveys, usable: list[int]) -> None:
    """Doubt or refuse the columns that the header names, if two columns of words look more like a graph."""
    rival_columns = _unnamed_pairs_of_words(plan, top, usable)
    if not rival_columns:
        return
    *_, sample = surveys()
    named = sample.pair(plan.source, plan.target)
    rival = max((sample.pair(*columns) for columns in rival_columns), key=lambda pair: pair.score)
    as_rival = plan.with_ends(*rival.columns)

    may_be_times = normalize_name(plan.names[plan.source]) == "from" and sample.never_exceeds(*named.columns)
    if may_be_times and rival.score > named.score + LEAD_SLIGHT:
        cause = f"the columns {plan.shown(plan.source)} and {plan.shown(plan.target)} could be nodes or times."
        raise AmbiguousLayoutError(cause, [as_rival, plan.with_ends(*named.columns)], likely=2)
    if rival.score > named.score + LEAD_CLEAR:
        plan.notes[doubt(f"{plan.read_as}, as the header says, but the values suggest {as_rival.flags}")] = UNCOUNTED


def _unnamed_pairs_of_words(plan: Plan, top: ColumnSample, usable: list[int]) -> list[tuple[int, int]]:
    """The pairs of columns that share several words, and that the header does not pair."""
    columns = top.columns
    word_columns = [
        i
        for i in usable[:MAX_COLUMNS_COMPARED]
        if not columns[i].is_numeric and len(columns[i].counts) >= MIN_RIVAL_WORDS
    ]
    named = [_columns(pair) for pair in endpoint_column_pairs(plan.names)]
    return [
        (i, j)
        for i, j in combinations(word_columns, 2)
        if {i, j} not in named and columns[i].count_shared(columns[j]) >= MIN_SHARED_WORDS
    ]


def is_typed(top: ColumnSample) -> bool:
    """Whether the second column is a few words that are never nodes, as in SIF, and the third is nodes."""
    source, types, target = top.columns[:3]
    if types.is_numeric or types.count_shared(source) or types.count_shared(target):
        return False
    if source.is_no_node or target.is_no_node or source.is_numeric != target.is_numeric:
        return False
    n_types = len(types.counts)
    return n_types <= max(1, top.rows // MIN_ROWS_PER_TYPE) and n_types < len(target.counts)


def _leaves_no_choice(plan: Plan, top: ColumnSample, usable: list[int]) -> bool:
    """Whether the first rows show that the plan's columns could be nodes, and that no others could."""
    source = top.columns[plan.source]
    target = top.columns[plan.target]
    if source.is_no_node or target.is_no_node:
        return False
    # A table with a row for each node needs a closer look. Plain numbers can only be checked once they are read.
    if source.is_distinct and (plan.names or not target.is_numeric):
        return False
    may_split_names = plan.delimiter == " " and len(usable) > 2 and not top.columns[2].is_numeric
    if may_split_names:
        return False
    return all(top.columns[i].holds_amounts for i in usable if i not in (plan.source, plan.target))


def _header_hints(
    plan: Plan, named: list[EndpointColumns], entities: list[int], usable: list[int]
) -> dict[tuple[int, int], float]:
    """What a header that does not decide still adds to each pair's score."""
    if not plan.names:
        return {}
    attributes = {i for i, name in enumerate(plan.names[:MOST_FIELDS]) if is_attribute(name)}
    paired = {tuple(sorted(_columns(pair))) for pair in named}
    entity_hint = HINT_ONLY_ENTITIES if len(entities) == 2 else HINT_ENTITIES
    hints: dict[tuple[int, int], float] = {}
    for columns in combinations(usable[:MAX_COLUMNS_HINTED], 2):
        hints[columns] = 0
        # As a pair, x and y may be nodes.
        if columns not in paired:
            hints[columns] += HINT_ATTRIBUTE * len(attributes.intersection(columns))
        if set(columns).issubset(entities):
            hints[columns] += entity_hint
    return hints


def _note_unknown_header(plan: Plan, top: ColumnSample, named: list[EndpointColumns], usable: list[int]) -> None:
    """Say which columns were read under a header that names no endpoints, and doubt that their numbers are one set."""
    if len(usable) > 2 and not any(plan.read_as in note for note in plan.notes):
        plan.notes[f"{plan.read_as}; --source-column and --target-column change that"] = UNCOUNTED
    endpoints = {plan.source, plan.target}
    are_numbers = all(top.columns[i].is_numeric for i in endpoints)
    names_are_paired = any(_columns(pair) == endpoints for pair in named)
    names_are_numbers = normalize_name(plan.title(plan.source)).isdecimal()
    if are_numbers and not (plan.two_mode or names_are_paired or names_are_numbers):
        titles = f"{plan.shown(plan.source)} and {plan.shown(plan.target)}"
        note = doubt(f"equal numbers under {titles} read as one node; --two-mode keeps the columns apart")
        plan.notes[note] = UNCOUNTED
