"""Whether the usual two columns of a table are its ends, when the header does not say."""

import re
from collections.abc import Callable, Iterator

from graphon_dask.graphs.graph import UNCOUNTED
from graphon_dask.graphs.headers import KEY, endpoint_column_pairs, is_attribute, normalize_name
from graphon_dask.readers.ambiguity import AS_TWO_MODE, AmbiguousLayoutError, SideTableError
from graphon_dask.readers.notes import doubt
from graphon_dask.readers.tables.plan import Plan
from graphon_dask.readers.tables.survey import ColumnSample, Pair

# Differences in score. A pair that leads all others by CLEAR is taken; the usual pair stands if it trails by CLOSE.
CLEAR, CLOSE = 2.5, 0.5
# With fewer rows than this the values say too little to overturn the usual pair.
FEW_ROWS = 6

# Ever larger samples of the rows. The last is of the whole file.
Surveys = Callable[[], Iterator[ColumnSample]]


def choose_endpoint_columns(
    plan: Plan, surveys: Surveys, usable: list[int], hints: dict[tuple[int, int], float]
) -> None:
    """Keep the plan's usual ends, give it better ones, or refuse. `hints` add to the pairs' scores."""
    usual_ends = plan.source, plan.target
    for survey in surveys():
        if len(usable) == 3 and usual_ends == (usable[0], usable[1]) and survey.are_clearly_endpoints(*usable):
            plan.basis = "values"
            return
        ranked = survey.ranked(usable, usual_ends, hints)
        best, lead = ranked[0], ranked[0].score - (ranked[1].score if len(ranked) > 1 else -100)
        leads = best.ends == usual_ends and best.graphlike and best.sensible and lead >= 1.5
        # In rows far apart a sorted end seems never to recur, so a small sample cannot rule out a pair of kin.
        contested = survey.rows < 1000 and any(pair.kinship > 0.5 for pair in ranked[1:])
        enough = survey.whole_file or (not contested and (len(usable) < 5 or best.simplicity > 3))
        if leads and enough and not _splits_names(plan, survey, best):
            plan.basis, plan.is_beyond_chance = "values", best.simplicity > 3
            return
    usual = next(pair for pair in ranked if pair.ends == usual_ends)
    others = [pair for pair in ranked if pair is not usual]
    if _is_clear(plan, survey, best, usual, lead, others):
        plan.source, plan.target = best.ends
        plan.basis, plan.is_beyond_chance = "values", best.simplicity > 3
        note = f"{plan.read_as}, since their values say so; --source-column and --target-column change that"
        plan.notes[note] = UNCOUNTED
        return
    if not _stands(plan, survey, usual, others):
        raise _undecided(plan, survey, ranked, usual)
    plan.basis = "position" if others else "only"
    plan.rivals += [plan.with_ends(*p.ends) for p in others if p.score > usual.score - CLEAR or survey.rows < FEW_ROWS]
    # The weaker the case for the usual pair, the further behind another may be and still deserve a word.
    margin = -1 if survey.rows < FEW_ROWS else 1.5 if usual.graphlike else CLEAR
    rivals = [p for p in others if p.score > usual.score - margin and (p.graphlike or not usual.graphlike)]
    if survey.rows >= FEW_ROWS and survey.lists_neighbours():
        lists = plan.as_neighbours()
        plan.notes[doubt(f"{plan.read_as}; if {lists.condition}, pass {lists.flags}")] = UNCOUNTED
    elif rivals:
        plan.is_contested = True
        flags = [plan.with_ends(*rivals[0].ends).flags] + [AS_TWO_MODE.flags] * _may_be_cells(survey, ranked)
        plan.notes[doubt(f"{plan.read_as}, but {' or '.join(flags)} would also fit")] = UNCOUNTED


def _is_clear(plan: Plan, survey: ColumnSample, best: Pair, usual: Pair, lead: float, others: list[Pair]) -> bool:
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


def _stands(plan: Plan, survey: ColumnSample, usual: Pair, others: list[Pair]) -> bool:
    """Whether the usual pair is read although no pair is clearly best."""
    a, b = (survey.columns[i] for i in usual.ends)
    if _splits_names(plan, survey, usual) or _describes_nodes(plan, survey, usual):
        return False
    if b.holds_lists_of(a) or (a.is_switch and b.is_switch and len(survey.columns) > 2):
        return False
    if (
        survey.rows >= 10
        and usual.repeats
        and 8 * usual.self_loops > survey.rows
        and _may_be_cells(survey, [usual, *others])
    ):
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


def _may_be_cells(survey: ColumnSample, pairs: list[Pair]) -> bool:
    """Whether all columns hold numbers of one kind, and no pair of them stands out, as in a narrow matrix."""
    if len(survey.columns) < 3 or not all(column.is_numeric for column in survey.columns):
        return False
    return all(pair.kinship > 0.4 and pair.simplicity < 3 for pair in pairs)


def _splits_names(plan: Plan, survey: ColumnSample, pair: Pair) -> bool:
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


def _describes_nodes(plan: Plan, survey: ColumnSample, pair: Pair) -> bool:
    """Whether the table has a row for each node, and values that are no nodes beside it."""
    key, beside = (survey.columns[i] for i in pair.ends)
    if len(key.counts) < max(survey.rows, 4) or len(beside.counts) == survey.rows == len(
        beside.counts.keys() & key.counts
    ):
        return False
    if beside.has_fractions and not key.has_fractions:
        return True
    if beside.holds_lists_of(key):
        return False
    if len(plan.names) <= pair.target:
        # Numbers that count the rows beside names that never recur, as in an atlas.
        return key.counts_rows and beside.never_recurs and not beside.is_numeric
    title, other = normalize_name(plan.names[pair.source]), plan.names[pair.target]
    keyed = title in ("", "node", "name", "vertex", "nodeid", "roi") or bool(re.fullmatch(KEY, title))
    described = is_attribute(other) or normalize_name(other) in ("name", "target") or (keyed and pair.kinship < 0.1)
    if normalize_name(other) == "target" and len(beside.counts) > 2 and pair.kinship > 0.1:
        return False
    return described and not any(set(ends[:2]) == set(pair.ends) for ends in endpoint_column_pairs(plan.names))


def _undecided(plan: Plan, survey: ColumnSample, ranked: list[Pair], usual: Pair) -> AmbiguousLayoutError:
    """Make the error for a table whose node columns are in doubt, with its likely cause and the readings that fit."""
    possible = [pair for pair in ranked if not any(survey.columns[i].is_no_node for i in pair.ends)]
    shown = [pair for rank, pair in enumerate(possible) if pair is usual or rank < 6]
    readings = [plan.with_ends(*pair.ends) for pair in shown if pair is usual or pair.score > possible[0].score - 5]
    if len(survey.columns) > 6:
        readings = [plan.with_ends(*p.ends) for p in shown if p.sensible and 20 * p.self_loops <= survey.rows]
    if survey.columns[usual.target].holds_lists_of(survey.columns[usual.source]):
        return AmbiguousLayoutError("its second column holds lists of nodes.", [plan.as_neighbours()])
    if survey.lists_neighbours():
        readings.insert(0, plan.as_neighbours())
    first = survey.columns[0]
    if len(survey.columns) > 2 and all(column.is_numeric for column in survey.columns[1:]):
        labelled = len(first.counts) == survey.rows and not first.is_numeric
        if labelled or not any(pair.sensible for pair in ranked) or _may_be_cells(survey, ranked):
            readings.append(AS_TWO_MODE)
    if _describes_nodes(plan, survey, usual) and not any(pair.sensible and pair.kinship > 0.5 for pair in ranked[:1]):
        cause = "has a row for each node and values beside it, so it seems to be no graph but a table of nodes."
        return SideTableError(f"{cause} Leave it out.", readings)
    cause = "it is not clear which two columns hold the nodes."
    if plan.delimiter == " " and any(_splits_names(plan, survey, pair) for pair in (ranked[0], usual)):
        cause = "cannot tell which words are the two nodes. If names hold spaces, put quotes around them."
    elif not possible:
        cause = (
            "has no two columns that look like nodes. If it has, name them with --source-column and --target-column."
        )
        if survey.rows >= FEW_ROWS and all(column.has_fractions for column in survey.columns[1:]):
            return SideTableError(cause, readings)
    if not readings and possible:
        cause += (
            " Name them with --source-column and --target-column. A matrix may have one row and one column of labels."
        )
    likely = [pair for pair in possible if pair.score > possible[0].score - CLEAR]
    sure = all(pair.graphlike and not _splits_names(plan, survey, pair) for pair in likely)
    return AmbiguousLayoutError(cause, readings, likely=len(likely) if sure and not survey.lists_neighbours() else 0)
