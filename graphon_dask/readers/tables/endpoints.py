"""Which two columns hold the ends of edges: by the header if it says, and otherwise by the values."""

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
from graphon_dask.readers.tables.endpoint_inference import CLEAR, CLOSE, FEW_ROWS, Surveys, choose_endpoint_columns
from graphon_dask.readers.tables.plan import Plan
from graphon_dask.readers.tables.survey import MOST_FIELDS, ColumnSample


def choose_ends(plan: Plan, top: ColumnSample, surveys: Surveys, usable: list[int]) -> None:
    """`top` is of the first rows. `usable` has the columns that are free and not empty."""
    named = [ends for ends in endpoint_column_pairs(plan.names) if plan.graph not in ends[:2]]
    if certain := [ends for ends in named if ends.certain and not _are_amounts(top, ends, usable)]:
        _take_named(plan, certain, top, surveys, usable)
        return
    plan.source, plan.target = usable[:2] if len(usable) > 1 else (0, 1)
    if plan.basis == "header" or len(usable) < 2 or plan.target >= MOST_FIELDS:
        return
    if not plan.names and plan.target > plan.source + 1:
        plan.notes[doubt(f"{plan.read_as}, since the column between them is empty")] = UNCOUNTED
    things = [i for i in entity_columns(plan.names) if i in usable]
    if len(things) == 2 and not any(top.columns[i].is_no_node for i in things):
        plan.source, plan.target = things
    elif not plan.names and len(usable) > 2 and is_typed(top):
        plan.target = 2
    if not _leaves_no_choice(plan, top, usable):
        choose_endpoint_columns(plan, surveys, usable, _hints(plan, named, things, usable))
    elif len(usable) > 4:
        pair = top.pair(plan.source, plan.target)
        plan.is_beyond_chance = pair.graphlike and not pair.self_loops
    if plan.names:
        _note_unnamed(plan, top, named, usable)
    elif plan.target == 2 and plan.source == 0 and plan.basis != "values":
        note = f"the second column read as a type of edge, as in SIF; {plan.with_ends(0, 1).flags} reads nodes"
        plan.notes[note] = UNCOUNTED


def _are_amounts(top: ColumnSample, ends: EndpointColumns, usable: list[int]) -> bool:
    """Whether names such as 'from' and 'to' stand over dates or fractions, with other columns to be the nodes."""
    columns = [top.columns[i] for i in ends[:2] if i < len(top.columns)]
    if len(usable) < 4 or len(columns) < 2 or not all(c.has_dates or c.has_fractions for c in columns):
        return False
    return sum(not top.columns[i].is_no_node for i in usable) > 1 and (
        columns[0].has_dates or not columns[0].counts.keys() & columns[1].counts.keys()
    )


def _take_named(
    plan: Plan, certain: list[EndpointColumns], top: ColumnSample, surveys: Surveys, usable: list[int]
) -> None:
    """Take the node columns that the header names, and doubt or refuse them if the values point to another pair."""

    def is_filled(ends: EndpointColumns) -> bool:
        return all(i < len(top.columns) and not top.columns[i].missing for i in ends[:2])

    plan.source, plan.target, _ = next(filter(is_filled, certain), certain[0])
    plan.basis = "header"
    ends = plan.source, plan.target
    if len(certain) > 1 and (other := next((each for each in certain if not set(each[:2]) & set(ends)), None)):
        plan.notes[f"{plan.read_as}; {plan.with_ends(*other[:2]).flags} reads another pair"] = UNCOUNTED
    if len(usable) < 3 or max(ends) >= len(top.columns):
        return
    if 0 not in ends and 0 in entity_columns(plan.names) and len(top.columns[0].counts) == top.rows > FEW_ROWS:
        *_, survey = surveys()
        if survey.lists_neighbours():
            cause = f"has a row for each {plan.shown(0)}, and the other columns name them too."
            raise AmbiguousLayoutError(cause, [plan.as_neighbours(), plan.with_ends(*ends)])
    words = [i for i in usable[:30] if not top.columns[i].is_numeric and len(top.columns[i].counts) > 3]
    sharing = [p for p in combinations(words, 2) if len(top.columns[p[0]].counts.keys() & top.columns[p[1]].counts) > 2]
    paired = {frozenset(each[:2]) for each in endpoint_column_pairs(plan.names)} | {frozenset(ends)}
    if not (sharing := [pair for pair in sharing if frozenset(pair) not in paired]):
        return
    *_, survey = surveys()
    own, rival = survey.pair(*ends), max((survey.pair(*pair) for pair in sharing), key=lambda pair: pair.score)
    if (
        normalize_name(plan.names[plan.source]) == "from"
        and survey.never_exceeds(*ends)
        and rival.score > own.score + CLOSE
    ):
        cause = f"the columns {plan.shown(plan.source)} and {plan.shown(plan.target)} could be nodes or times."
        raise AmbiguousLayoutError(cause, [plan.with_ends(*rival.ends), plan.with_ends(*ends)], likely=2)
    if rival.score > own.score + CLEAR:
        other_flags = plan.with_ends(*rival.ends).flags
        plan.notes[doubt(f"{plan.read_as}, as the header says, but the values suggest {other_flags}")] = UNCOUNTED


def is_typed(top: ColumnSample) -> bool:
    """Whether the second column is a few words that are never nodes, as in SIF, and the third is nodes."""
    first, kinds, third = top.columns[:3]
    if kinds.is_numeric or kinds.counts.keys() & (first.counts.keys() | third.counts.keys()) or third.is_no_node:
        return False
    few = len(kinds.counts) <= max(1, top.rows // 3) and len(kinds.counts) < len(third.counts)
    return top.rows > 1 and few and first.is_numeric == third.is_numeric and not first.is_no_node


def _leaves_no_choice(plan: Plan, top: ColumnSample, usable: list[int]) -> bool:
    ends = plan.source, plan.target
    if any(top.columns[i].is_no_node for i in ends) or (plan.names and top.columns[plan.source].never_recurs):
        return False
    # A table with a row for each node needs a closer look. Plain numbers can only be checked once they are read.
    if len(top.columns[plan.source].counts) == top.rows and (plan.names or not top.columns[plan.target].is_numeric):
        return False
    if plan.delimiter == " " and len(usable) > 2 and not top.columns[2].is_numeric:
        return False
    return all(i in ends or top.columns[i].has_fractions or top.columns[i].has_dates for i in usable)


def _hints(
    plan: Plan, named: list[EndpointColumns], things: list[int], usable: list[int]
) -> dict[tuple[int, int], float]:
    """What a header that does not decide still adds to each pair's score."""
    if not plan.names:
        return {}
    against = {i for i, name in enumerate(plan.names[:200]) if is_attribute(name)}
    paired = {(min(ends[:2]), max(ends[:2])) for ends in named}
    hints: dict[tuple[int, int], float] = {}
    for pair in combinations(usable[:60], 2):
        hints[pair] = 1 if pair in paired else -2 * len(against.intersection(pair))
        hints[pair] += set(pair) <= set(things) and (3 if len(things) == 2 else 1)
    return hints


def _note_unnamed(plan: Plan, top: ColumnSample, named: list[EndpointColumns], usable: list[int]) -> None:
    if len(usable) > 2 and not any(plan.read_as in note for note in plan.notes):
        plan.notes[f"{plan.read_as}; --source-column and --target-column change that"] = UNCOUNTED
    numbered = all(top.columns[i].is_numeric for i in (plan.source, plan.target))
    paired = any(set(ends[:2]) == {plan.source, plan.target} for ends in named)
    if numbered and not paired and not plan.two_mode and not normalize_name(plan.title(plan.source)).isdecimal():
        titles = f"{plan.shown(plan.source)} and {plan.shown(plan.target)}"
        note = doubt(f"equal numbers under {titles} read as one node; --two-mode keeps the columns apart")
        plan.notes[note] = UNCOUNTED
