"""Which two columns hold the ends of edges: by the header if it says, and otherwise by the values."""

from collections.abc import Callable, Iterator
from itertools import combinations

from graphon_dask.headers import KEY, Ends, end_pairs, entity_columns, is_attribute, word
from graphon_dask.readers.notes import doubt
from graphon_dask.readers.tables.plan import Plan
from graphon_dask.readers.tables.survey import Pair, Survey
from graphon_dask.readers.undecided import Reading, Undecided

# Differences in score. A pair that leads all others by CLEAR is taken; the usual pair stands if it trails by CLOSE.
CLEAR, CLOSE = 2.5, 0.5
# With fewer rows than this the values say too little to overturn the usual pair.
FEW_ROWS = 6
AS_NEIGHBOURS = Reading("each row is a node and its neighbours", {"format": "adjlist"})
AS_TWO_MODE = Reading(
    "it is a matrix whose rows and columns are two sets of nodes", {"format": "matrix", "two_mode": True}
)

# Ever larger samples of the rows. The last is of the whole file.
Surveys = Callable[[], Iterator[Survey]]


class SideTable(Undecided):
    """A table that seems to hold no graph, but properties of nodes or a time series."""


def choose_ends(plan: Plan, top: Survey, surveys: Surveys, usable: list[int]) -> None:
    """`top` is of the first rows. `usable` has the columns that are free and not empty."""
    named = [ends for ends in end_pairs(plan.names) if plan.graph not in ends[:2]]
    if certain := [ends for ends in named if ends.certain and not _are_amounts(top, ends, usable)]:
        _take_named(plan, certain, top, surveys, usable)
        return
    plan.source, plan.target = usable[:2] if len(usable) > 1 else (0, 1)
    if plan.basis == "header" or len(usable) < 2:
        return
    things = [i for i in entity_columns(plan.names) if i in usable]
    if len(things) == 2 and not any(top.columns[i].is_no_node for i in things):
        plan.source, plan.target = things
    elif not plan.names and len(usable) > 2 and is_typed(top):
        plan.target = 2
    if not _leaves_no_choice(plan, top, usable):
        _weigh(plan, surveys, usable, _hints(plan, named, things, usable))
    if plan.names:
        _note_unnamed(plan, top, named, usable)
    elif plan.target == 2 and plan.source == 0 and plan.basis != "values":
        plan.notes[f"the second column read as a type of edge, as in SIF; {plan.with_ends(0, 1).flags} reads nodes"] = 0


def _are_amounts(top: Survey, ends: Ends, usable: list[int]) -> bool:
    """Whether names such as 'from' and 'to' stand over dates or fractions, with other columns to be the nodes."""
    columns = [top.columns[i] for i in ends[:2] if i < len(top.columns)]
    if len(usable) < 4 or len(columns) < 2 or not all(c.has_dates or c.has_fractions for c in columns):
        return False
    return sum(not top.columns[i].is_no_node for i in usable) > 1 and (
        columns[0].has_dates or not columns[0].counts.keys() & columns[1].counts.keys()
    )


def _take_named(plan: Plan, certain: list[Ends], top: Survey, surveys: Surveys, usable: list[int]) -> None:
    def is_filled(ends: Ends) -> bool:
        return all(i < len(top.columns) and not top.columns[i].missing for i in ends[:2])

    plan.source, plan.target, _ = next(filter(is_filled, certain), certain[0])
    plan.basis = "header"
    ends = plan.source, plan.target
    if len(certain) > 1 and (other := next((each for each in certain if not set(each[:2]) & set(ends)), None)):
        plan.notes[f"{_read_as(plan)}; {plan.with_ends(*other[:2]).flags} reads another pair"] = 0
    if len(usable) < 3 or max(ends) >= len(top.columns):
        return
    words = [i for i in usable if not top.columns[i].is_numeric and len(top.columns[i].counts) > 3]
    sharing = [p for p in combinations(words, 2) if len(top.columns[p[0]].counts.keys() & top.columns[p[1]].counts) > 2]
    paired = {frozenset(each[:2]) for each in end_pairs(plan.names)} | {frozenset(ends)}
    if not (sharing := [pair for pair in sharing if frozenset(pair) not in paired]):
        return
    *_, survey = surveys()
    own, rival = survey.pair(*ends), max((survey.pair(*pair) for pair in sharing), key=lambda pair: pair.score)
    if word(plan.names[plan.source]) == "from" and survey.always_below(*ends) and rival.score > own.score + CLOSE:
        cause = f"the columns {plan.shown(plan.source)} and {plan.shown(plan.target)} could be nodes or times."
        raise Undecided(cause, [plan.with_ends(*rival.ends), plan.with_ends(*ends)], likely=2)
    if rival.score > own.score + CLEAR:
        other_flags = plan.with_ends(*rival.ends).flags
        plan.notes[doubt(f"{_read_as(plan)}, as the header says, but the values suggest {other_flags}")] = 0


def _read_as(plan: Plan) -> str:
    return f"columns {plan.shown(plan.source)} and {plan.shown(plan.target)} read as the nodes"


def is_typed(top: Survey) -> bool:
    """Whether the second column is a few words that are never nodes, as in SIF, and the third is nodes."""
    first, kinds, third = top.columns[:3]
    if kinds.is_numeric or kinds.counts.keys() & (first.counts.keys() | third.counts.keys()) or third.is_no_node:
        return False
    few = len(kinds.counts) <= max(1, top.rows // 3) and len(kinds.counts) < len(third.counts)
    return top.rows > 1 and few and first.is_numeric == third.is_numeric and not first.is_no_node


def _leaves_no_choice(plan: Plan, top: Survey, usable: list[int]) -> bool:
    ends = plan.source, plan.target
    if any(top.columns[i].is_no_node for i in ends) or (plan.names and top.columns[plan.source].never_recurs):
        return False
    if plan.names and len(top.columns[plan.source].counts) == top.rows:
        return False
    if plan.delimiter == " " and len(usable) > 2 and not top.columns[2].is_numeric:
        return False
    return all(i in ends or top.columns[i].has_fractions or top.columns[i].has_dates for i in usable)


def _hints(plan: Plan, named: list[Ends], things: list[int], usable: list[int]) -> dict[tuple[int, int], float]:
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


def _weigh(plan: Plan, surveys: Surveys, usable: list[int], hints: dict[tuple[int, int], float]) -> None:
    usual_ends = plan.source, plan.target
    for survey in surveys():
        if len(usable) == 3 and usual_ends == (usable[0], usable[1]) and survey.stands_apart(*usable):
            plan.basis = "values"
            return
        ranked = survey.ranked(usable, usual_ends, hints)
        best, lead = ranked[0], ranked[0].score - (ranked[1].score if len(ranked) > 1 else -100)
        leads = best.ends == usual_ends and best.graphlike and best.sensible and lead >= 1.5
        enough = survey.whole_file or len(usable) < 5 or best.simplicity > 3
        if leads and enough and not _splits_names(plan, survey, best):
            plan.basis, plan.is_beyond_chance = "values", best.simplicity > 3
            return
    usual = next(pair for pair in ranked if pair.ends == usual_ends)
    others = [pair for pair in ranked if pair is not usual]
    if _is_clear(plan, survey, best, usual, lead, others):
        plan.source, plan.target = best.ends
        plan.basis, plan.is_beyond_chance = "values", best.simplicity > 3
        plan.notes[f"{_read_as(plan)}, since their values say so; --source-column and --target-column change that"] = 0
        return
    if not _stands(plan, survey, usual, others):
        raise _undecided(plan, survey, ranked, usual)
    plan.basis = "position" if others else "only"
    plan.rivals += [plan.with_ends(*p.ends) for p in others if p.score > usual.score - CLEAR or survey.rows < FEW_ROWS]
    # The weaker the case for the usual pair, the further behind another may be and still deserve a word.
    margin = -1 if survey.rows < FEW_ROWS else 1.5 if usual.graphlike else CLEAR
    rivals = [p for p in others if p.score > usual.score - margin and (p.graphlike or not usual.graphlike)]
    if survey.rows >= FEW_ROWS and survey.lists_neighbours():
        plan.notes[doubt(f"{_read_as(plan)}; if {AS_NEIGHBOURS.condition}, pass {AS_NEIGHBOURS.flags}")] = 0
    elif rivals:
        plan.notes[doubt(f"{_read_as(plan)}, but {plan.with_ends(*rivals[0].ends).flags} would also fit")] = 0


def _is_clear(plan: Plan, survey: Survey, best: Pair, usual: Pair, lead: float, others: list[Pair]) -> bool:
    if best is usual or not best.sensible or _splits_names(plan, survey, best):
        return False
    impossible = any(survey.columns[i].is_no_node for i in usual.ends)
    if impossible and len(others) == 1 and len(survey.columns) < 5:
        return True
    if lead < CLEAR or not best.graphlike or survey.rows < FEW_ROWS or survey.lists_neighbours():
        return False
    words = not survey.columns[best.source].is_numeric
    if usual.sensible or survey.is_forest(*usual.ends):
        # The usual pair could be right, so the other must be a graph beyond chance, or be made of shared words.
        flawed = usual.self_loops + usual.repeats > best.self_loops + best.repeats
        return (best.simplicity > 4 and flawed and not best.self_loops) or (usual.kinship < 0.1 and words)
    return words or best.simplicity > 2 or (survey.rows > 1000 and not best.self_loops)


def _stands(plan: Plan, survey: Survey, usual: Pair, others: list[Pair]) -> bool:
    """Whether the usual pair is read although no pair is clearly best."""
    a, b = (survey.columns[i] for i in usual.ends)
    if _splits_names(plan, survey, usual) or _describes_nodes(plan, survey, usual):
        return False
    better = [pair for pair in others if pair.score > usual.score + CLOSE]
    if not (usual.self_loops or usual.repeats) and (usual.sensible or survey.is_forest(*usual.ends)):
        better = [pair for pair in better if not pair.self_loops or pair.simplicity > 10]
    if a.has_fractions or b.has_fractions or a.has_dates or b.has_dates:
        # Nodes may have names such as 1.1 and 1.2, and then they recur.
        return not better and (usual.kinship > 0.3 or (len(survey.columns) == 2 and not a.never_recurs))
    if survey.rows < FEW_ROWS:
        return not any(pair.graphlike and not survey.columns[pair.source].is_numeric for pair in better)
    # A sparse graph shows little of itself, but it has no self-loops.
    if not usual.graphlike and not survey.is_forest(*usual.ends):
        leading = [pair for pair in better if pair.score > usual.score + 1.5 and not pair.self_loops]
        if any(pair.kinship > (0.15 if usual.self_loops else 0.3) and pair.sensible for pair in leading):
            return False
    if any(pair.graphlike for pair in better) or (not usual.sensible and len(survey.columns) > 4):
        return False
    # No other pair is a graph on one set of nodes. One may still be a graph on two, if this pair makes no sense.
    is_star = min(len(a.counts), len(b.counts)) == 1 and (a.never_recurs or b.never_recurs)
    if a.is_numeric == b.is_numeric and (usual.sensible or is_star or survey.is_forest(*usual.ends)):
        return not any(
            pair.score > usual.score + 2 * CLEAR and pair.sensible and pair.simplicity > 1 for pair in better
        )
    alike = [p for p in better if survey.columns[p.source].is_numeric == survey.columns[p.target].is_numeric]
    return not any(pair.sensible or a.is_numeric != b.is_numeric for pair in alike)


def _splits_names(plan: Plan, survey: Survey, pair: Pair) -> bool:
    """Whether blanks between fields may also lie inside names, so that the pair has only part of each."""
    columns = survey.columns
    if plan.delimiter != " " or len(plan.names) > 2 or len(columns) < 3:
        return False
    if any(" " in value for column in columns for value in column.counts) or "{}" in columns[2].counts:
        return False
    if pair.ends == (0, 1):
        words = (
            not columns[2].is_numeric
            and not columns[2].is_no_node
            and not (columns[0].is_numeric and columns[1].is_numeric)
        )
        return words and pair.kinship < 0.5 and not any(value[0] in "{#%" for value in columns[2].counts)
    for step in (-1, 1):
        i, j = pair.source + step, pair.target + step
        if i >= 0 and j < len(columns) and not {i, j} & set(pair.ends):
            same = len(columns[i].counts) == 1 and columns[i].counts.keys() == columns[j].counts.keys()
            if not (same or columns[i].is_numeric or columns[j].is_numeric):
                return True
    return False


def _describes_nodes(plan: Plan, survey: Survey, pair: Pair) -> bool:
    """Whether the table has a row for each node, and values that are no nodes beside it."""
    key, beside = (survey.columns[i] for i in pair.ends)
    if len(key.counts) < max(survey.rows, 4) or len(beside.counts) == survey.rows == len(
        beside.counts.keys() & key.counts
    ):
        return False
    if beside.has_fractions and not key.has_fractions:
        return True
    if len(plan.names) <= pair.target:
        return False
    title, other = word(plan.names[pair.source]), plan.names[pair.target]
    keyed = title in ("", "node", "name", "vertex", "nodeid", "roi") or title in KEY[3:-1].split("|")
    described = is_attribute(other) or word(other) in ("name", "target") or (keyed and pair.kinship < 0.1)
    if word(other) == "target" and len(beside.counts) > 2 and pair.kinship > 0.1:
        return False
    return described and not any(set(ends[:2]) == set(pair.ends) for ends in end_pairs(plan.names))


def _undecided(plan: Plan, survey: Survey, ranked: list[Pair], usual: Pair) -> Undecided:
    possible = [pair for pair in ranked if not any(survey.columns[i].is_no_node for i in pair.ends)]
    shown = [pair for rank, pair in enumerate(possible) if pair is usual or rank < 6]
    readings = [plan.with_ends(*pair.ends) for pair in shown if pair is usual or pair.score > possible[0].score - 5]
    if survey.lists_neighbours():
        readings.insert(0, AS_NEIGHBOURS)
    first = survey.columns[0]
    if len(survey.columns) > 2 and all(column.is_numeric for column in survey.columns[1:]):
        labelled = len(first.counts) == survey.rows and not first.is_numeric
        if labelled or not any(pair.sensible for pair in ranked):
            readings.append(AS_TWO_MODE)
    if _describes_nodes(plan, survey, usual) and not any(pair.sensible and pair.kinship > 0.5 for pair in ranked[:1]):
        cause = "has a row for each node and values beside it, so it seems to be no graph but a table of nodes."
        return SideTable(f"{cause} Leave it out.", readings)
    cause = "it is not clear which two columns hold the nodes."
    if plan.delimiter == " " and any(_splits_names(plan, survey, pair) for pair in (ranked[0], usual)):
        cause = "cannot tell which words are the two nodes. If names hold spaces, put quotes around them."
    elif not possible:
        cause = (
            "has no two columns that look like nodes. If it has, name them with --source-column and --target-column."
        )
        if survey.rows >= FEW_ROWS and all(column.has_fractions for column in survey.columns[1:]):
            return SideTable(cause, readings)
    likely = [pair for pair in possible if pair.score > possible[0].score - CLEAR]
    sure = all(pair.graphlike and not _splits_names(plan, survey, pair) for pair in likely)
    return Undecided(cause, readings, likely=len(likely) if sure and not survey.lists_neighbours() else 0)


def _note_unnamed(plan: Plan, top: Survey, named: list[Ends], usable: list[int]) -> None:
    if len(usable) > 2 and not any(_read_as(plan) in note for note in plan.notes):
        plan.notes[f"{_read_as(plan)}; --source-column and --target-column change that"] = 0
    numbered = all(top.columns[i].is_numeric for i in (plan.source, plan.target))
    paired = any(set(ends[:2]) == {plan.source, plan.target} for ends in named)
    if numbered and not paired and not plan.two_mode and not word(plan.title(plan.source)).isdecimal():
        titles = f"{plan.shown(plan.source)} and {plan.shown(plan.target)}"
        plan.notes[doubt(f"equal numbers under {titles} read as one node; --two-mode keeps the columns apart")] = 0
