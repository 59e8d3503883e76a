"""Checks on ids that are numbers, which may count something other than the numbers in the graphs' names."""

import logging
import re
from dataclasses import replace

from graphon_dask.errors import InputError, abbreviate, pluralize
from graphon_dask.readers.labels.cells import is_row_numbers
from graphon_dask.readers.labels.key_choice import has_other_ids, is_offered
from graphon_dask.readers.labels.keys import ColumnMatch, Key
from graphon_dask.readers.labels.name_fields import GraphNames

log = logging.getLogger("graphon_dask")

# With a row for each graph, so large a share of the ids may be mistyped before the match is doubted. A rule of thumb.
MAX_MISTYPED_SHARE = 0.1
NUMBERED_ID = re.compile(r"(?P<start>.*/|)(?P<number>[0-9]{1,18})(\.0+)?")


def checked_key(key: Key, names: GraphNames, location: str, is_requested: bool) -> Key:
    """Return the key, counted from 1 if it plainly counts a stack from 0. Refuse one that another reading beats."""
    if names.are_one_stack and _least_number(key, key.parts[0]) == 0:
        from_one = _shifted(key, key.parts[0], 1)
        if from_one.is_one_to_one(len(names)):
            if not is_requested:
                _refuse_unoffered(from_one, names)
            log.warning("%s: %s counts from 0, so 0 is taken for %r.", location, key.describe(), names.names[0])
            return from_one
    for part in key.parts:
        _refuse_other_origin(key, part, names, is_requested)
    if key.may_be_chance and not is_requested:
        _refuse_partial(key, names)
        _refuse_unoffered(key, names)
    if not is_requested and _needs_notice(key):
        log.warning("%s: graphs matched by %s; --id-column chooses another.", location, key.describe())
    return key


def _needs_notice(key: Key) -> bool:
    """Whether the user might not expect these columns to be the ids."""
    if not key.may_be_chance:
        return False
    if not is_offered(key) or any(part.field for part in key.parts):
        return True
    return key.cells.width > 2 and (key.cells.counts_rows(0) or is_row_numbers(key.cells.columns[key.columns[0]]))


def _least_number(key: Key, part: ColumnMatch) -> int | None:
    """The least of the numbers that are a column's ids, alone or after a folder, or None if it has none."""
    numbered = map(NUMBERED_ID.fullmatch, key.cells.columns[part.column])
    return min((int(value["number"]) for value in numbered if value), default=None)


def _shifted(key: Key, part: ColumnMatch, step: int) -> Key:
    """The key as it would be with `step` added to each number in one of its columns."""
    graphs_of_id = {}
    for value in dict.fromkeys(key.cells.columns[part.column]):
        numbered = NUMBERED_ID.fullmatch(value)
        if numbered and (graphs := part.find(f"{numbered['start']}{int(numbered['number']) + step}")):
            graphs_of_id[value] = frozenset(graphs)
    shifted = replace(part, graphs_of_id=graphs_of_id)
    return Key(key.cells, tuple(shifted if other is part else other for other in key.parts))


def _refuse_other_origin(key: Key, part: ColumnMatch, names: GraphNames, is_requested: bool) -> None:
    """Refuse a column that counts from 0 beside names that count from 1, or the reverse."""
    # Naming the column does not say that the user knows how we number a file's graphs.
    may_be_overruled = not names.are_numbered
    if key.matches_all_rows or (is_requested and may_be_overruled):
        return
    first = _least_number(key, part)
    if first not in (0, 1) or bool(part.find("0")) == (first == 0):
        return
    step = 1 if first == 0 else -1
    gain = _shifted(key, part, step).n_rows - key.n_rows
    is_tie_on_stack = gain == 0 and names.are_one_stack and not is_requested
    if gain <= 0 and not is_tie_on_stack:
        return
    mend = "Add 1 to" if first == 0 else "Subtract 1 from"
    if may_be_overruled or is_tie_on_stack:
        otherwise = f"pass {key.flag()}"
    else:
        otherwise = "remove the rows that name no graph"
    raise InputError(
        f"the column {key.cells.titles[part.column]!r} counts from {first}, but the graphs, such as "
        f"{abbreviate(names.names[:3])}, count from {first + step}, so every label may be off by one. "
        f"{mend} each id. If the ids are right as they are, {otherwise}."
    )


def _refuse_partial(key: Key, names: GraphNames) -> None:
    """Refuse numbers that leave rows unmatched in a table with a row for each graph, which may be in their order."""
    n_unmatched = len(names) - key.n_rows
    if len(key.cells.rows) != len(names) or not n_unmatched:
        return
    counts_rows = is_row_numbers(key.cells.columns[key.columns[0]]) and not key.cells.has_id_title(key.columns[0])
    may_be_mistyped = n_unmatched <= max(1, MAX_MISTYPED_SHARE * len(names))
    if may_be_mistyped and not names.are_numbered and not counts_rows:
        return
    raise InputError(
        f"has a row for each of the {pluralize(len(names), 'graph')}, but the numbers in its {key.describe()} name a "
        f"graph in only {pluralize(key.n_rows, 'row')}, so they may be no ids of these graphs. {_cure(key, names)}"
    )


def _refuse_unoffered(key: Key, names: GraphNames) -> None:
    """Refuse numbers that nothing marks as ids, unless they fit too well to be anything else."""
    if is_offered(key):
        return
    if key.is_one_to_one(len(names)):
        is_in_order = all(graphs == {row} for row, graphs in enumerate(key.graphs_of_row))
        are_whole_names = all(part.field is None for part in key.parts)
        if (names.are_one_stack and is_in_order) or (are_whole_names and not names.are_one_stack):
            return
    is_contradicted = has_other_ids(key) or any(map(key.cells.holds_values, key.columns))
    if not is_contradicted and (key.matches_all_rows or key.n_graphs == len(names)):
        return
    raise InputError(
        f"only the numbers in its {key.describe()} name any graph, and they may do so by chance. {_cure(key, names)}"
    )


def _cure(key: Key, names: GraphNames) -> str:
    return (
        f"If they are the ids, pass {key.flag()}. Otherwise add a column of names such as "
        f"{abbreviate(names.names[:3])}."
    )
