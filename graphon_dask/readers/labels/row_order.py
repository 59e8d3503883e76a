"""When the rows of a table that names no graph may be given to the graphs in order."""

import logging
import re
from collections.abc import Sequence

from graphon_dask.errors import InputError, abbreviate, pluralize
from graphon_dask.readers.labels.cells import CURE, Cells
from graphon_dask.readers.labels.name_fields import GraphNames
from graphon_dask.readers.sources.names import natural_key

log = logging.getLogger("graphon_dask")

LAST_NUMBER = re.compile(r"[0-9]{1,18}$")


def check_row_order(cells: Cells, names: GraphNames, location: str) -> None:
    """Refuse to match by order where keys speak against it, and warn where the order is an assumption."""
    if cells.origin == "partitions":
        raise _no_match_error(names)
    if cells.width == 1:
        _check_lone_column(cells, names, location)
    elif not any(names.names):
        _check_for_unnamed_graphs(cells, names, location)
    else:
        _check_for_named_graphs(cells, names)
        log.warning("No column of %s names a graph, so its rows are taken in the order of the graphs.", location)


def _check_lone_column(cells: Cells, names: GraphNames, location: str) -> None:
    first = cells.rows[0].cells[0]
    if len(cells.rows) != len(names):
        may_have_title = not cells.header and len(cells.rows) == len(names) + 1
        hint = f" If {first!r} is the column's title, name it with --by." if may_have_title else ""
        counts = f"{len(cells.rows):,} labels for {pluralize(len(names), 'graph')}"
        raise InputError(f"has one column of {counts}. {CURE}{hint}")
    if cells.is_file:
        log.warning("%s has no names, so its labels are taken in the order of the store, from %r on.", location, first)


def _check_for_unnamed_graphs(cells: Cells, names: GraphNames, location: str) -> None:
    if len(cells.rows) != len(names):
        raise InputError(f"has {pluralize(len(cells.rows), 'row')} for {pluralize(len(names), 'graph')}. Match them.")
    keys = cells.columns[0]
    if cells.origin == "dict" and all(map(str.isdecimal, keys)) and _are_shuffled_places(keys):
        raise InputError(
            f"its keys, {abbreviate(keys, 3)}, could be the graphs' places in their list, but are in another order. "
            "Give the graphs as a dict with the same keys, or the labels as a list in the order of the graphs."
        )
    has_unsorted_index = any(not _is_sorted(cells.columns[column]) for column in cells.index_columns[:1])
    if cells.is_file or cells.origin == "dict" or has_unsorted_index:
        log.warning(
            "The graphs have no names, so the rows of %s are taken in order. To match by key, give the graphs as a "
            "dict or a Series.",
            location,
        )


def _check_for_named_graphs(cells: Cells, names: GraphNames) -> None:
    if len(cells.rows) != len(names) or (cells.is_file and not names.are_one_stack):
        raise _no_match_error(names)
    for column in sorted({*cells.id_columns, *filter(cells.is_declared_key, cells.index_columns)}):
        if _contradicts_order(cells, column, names):
            raise InputError(
                f"its ids, such as {abbreviate(cells.columns[column][:3])}, name none of the graphs, such as "
                f"{abbreviate(names.names[:3])}. Give both the same keys. If the rows are in the order of the graphs, "
                "leave out the ids."
            )


def _contradicts_order(cells: Cells, column: int, names: GraphNames) -> bool:
    """Whether a column of ids that names no graph shows that the rows may be in another order than the graphs."""
    ids = cells.columns[column]
    if names.are_one_stack:
        return not _is_sorted(ids) if cells.is_file else _are_shuffled_places(ids)
    if not names.are_keys:
        return False
    # Filtering leaves a Series the numbers of its rows, which are no keys.
    is_left_over = not cells.heading(column) and all(map(str.isdecimal, ids)) and _is_sorted(ids)
    if is_left_over and not all(map(str.isdecimal, names.names)):
        return False
    return cells.is_declared_key(column) or not (_is_sorted(ids) and _is_sorted(names.names))


def _is_sorted(values: Sequence[str]) -> bool:
    return list(values) == sorted(values, key=natural_key)


def _are_shuffled_places(ids: Sequence[str]) -> bool:
    """Whether the ids end in the numbers of all the rows, from 0 or from 1, but in another order."""
    numbers = [int(number[0]) for value in ids if (number := LAST_NUMBER.search(value))]
    in_order = sorted(numbers)
    return numbers != in_order and in_order in (list(range(len(ids))), list(range(1, len(ids) + 1)))


def _no_match_error(names: GraphNames) -> InputError:
    return InputError(
        f"no column names any graph. Give a column of names such as {abbreviate(names.names[:3])}, or name the "
        "columns of ids with --id-column."
    )
