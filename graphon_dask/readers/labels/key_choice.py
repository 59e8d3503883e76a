"""Choose the columns that name the graphs, and refuse a choice that another reading does as well as."""

from collections.abc import Sequence
from itertools import product

from graphon_dask.errors import InputError, abbreviate
from graphon_dask.readers.labels.cells import Cells, is_row_numbers
from graphon_dask.readers.labels.keys import ColumnMatch, Key, column_matches
from graphon_dask.readers.labels.name_fields import GraphNames

# These bound the search in a wide table: the smaller keys that are grown, and the readings of columns that are added.
MAX_GROWING_KEYS = 8
MAX_KEY_PARTS = 32


def requested_key(cells: Cells, names: GraphNames, columns: Sequence[int]) -> Key:
    """The best reading of the columns that the user has named. If two are as good, the columns' order decides."""
    ways = []
    for column in columns:
        matches = column_matches(cells, names, [column])
        if not matches:
            raise InputError(
                f"the column {cells.titles[column]!r} names no graph, such as {abbreviate(names.names[:3])}. "
                "Give another with --id-column."
            )
        ways.append(matches)
    keys = [key for parts in product(*ways) if (key := Key(cells, parts)).n_distinct]
    if not keys:
        titles = abbreviate(cells.titles[column] for column in columns)
        raise InputError(f"no row names a graph by all of {titles}. Give other columns with --id-column.")
    if len(columns) == 1:
        # If every reading is doubtful, the user's word settles it.
        keys = [key for key in keys if _may_stand_alone(key, keys)] or keys
    return _best_key(keys, names, ordered=columns)


def inferred_key(cells: Cells, names: GraphNames) -> Key | None:
    """The columns that name the most graphs, or None if none names any but by chance."""
    matches = column_matches(cells, names, range(cells.width))
    singles = [Key(cells, (match,)) for match in matches]
    keys = [key for key in singles if _may_stand_alone(key, singles) and not _is_chance(key, names)]
    if not any(key.is_one_to_one(len(names)) for key in keys):
        keys += [key for key in _compound_keys(singles) if not _is_chance(key, names)]
    if not keys:
        return None
    most_certain = max((key.n_distinct for key in keys if not key.may_be_chance), default=0)
    keys = [key for key in keys if not key.may_be_chance or key.n_distinct >= 2 * most_certain]
    keys = [key for key in keys if not _is_needless_count(key, keys, names)]
    # Columns that are each called after a field are parts of one key, and no rivals.
    keys = [_narrowed(key, matches) if key.parts[0].is_called else key for key in keys]
    return _narrowed(_best_key(keys, names, ordered=cells.index_columns), matches)


def is_offered(key: Key) -> bool:
    """Whether the table offers these columns as its ids: by a title, as its index, or by putting them first."""
    cells = key.cells
    if _is_declared(key):
        return True
    is_leading = not set(key.columns).isdisjoint(cells.leading_columns + cells.index_columns)
    return is_leading and not any(map(cells.holds_values, key.columns)) and not has_other_ids(key)


def has_other_ids(key: Key) -> bool:
    """Whether a column outside the key looks like the table's ids."""
    return not set(key.cells.id_columns) <= set(key.columns)


def _is_declared(key: Key) -> bool:
    """Whether a title or an index says that one of the columns holds ids."""
    cells = key.cells
    return any(
        part.is_called or cells.has_id_title(part.column) or cells.is_declared_key(part.column) for part in key.parts
    )


def _may_stand_alone(key: Key, others: Sequence[Key]) -> bool:
    """Whether a column may be read as this field of the names with no other column to help."""
    (part,) = key.parts
    if part.field is None or part.is_called or part.field.place.kind == "path":
        return True
    # A name's start or folder goes before something inside it.
    for other in others:
        is_by_name = other.columns == key.columns and other.parts[0].field is None
        if is_by_name and not other.overlaps and other.n_graphs >= key.n_graphs:
            return False
    return part.field.stands_alone


def _is_chance(key: Key, names: GraphNames) -> bool:
    """Whether the columns hold values, some of which happen to be in the graphs' names."""
    cells = key.cells
    is_inside_names = any(part.field for part in key.parts)
    if key.n_distinct == 1 and not key.tells_rows_apart and key.n_graphs == len(names):
        # The name of the whole collection tells no graph from another.
        return True
    if _is_declared(key):
        return False
    if not key.tells_rows_apart:
        return is_inside_names or (key.may_be_chance and not (is_offered(key) and key.matches_all_rows))
    is_shared_number = len(key.parts) == 1 and key.may_be_chance and key.n_graphs > key.n_distinct
    if is_shared_number and is_inside_names and not key.matches_all_rows:
        # The 1 and the 4 of 'W1-3' and 'W4-3' are in nearly any column of numbers.
        return True
    if not key.may_be_chance or is_offered(key):
        return False
    if any(map(cells.holds_values, key.columns)):
        return is_inside_names or (names.are_one_stack and not key.is_one_to_one(len(names)))
    return 2 * key.n_rows < min(len(cells.rows), len(names))


def _is_needless_count(key: Key, others: Sequence[Key], names: GraphNames) -> bool:
    """Whether a key rests on saved row numbers, though the table's own columns name the graphs as well."""
    if not any(map(key.cells.counts_rows, key.columns)):
        return False
    for other in others:
        if 0 in other.columns or not (_is_declared(other) or (is_offered(other) and not names.are_one_stack)):
            continue
        # The rows of a stack's table may well be in its order, whatever numbers the subjects have.
        wins_tie = _is_declared(other) and not names.are_one_stack
        if other.n_distinct > key.n_distinct or (other.n_distinct == key.n_distinct and wins_tie):
            return True
    return False


def _compound_keys(singles: Sequence[Key]) -> list[Key]:
    """Grow keys whose ids repeat, a column at a time, for as long as that tells more rows apart."""
    usable = [key for key in singles if not (key.may_be_chance and key.cells.holds_values(key.columns[0]))]
    usable.sort(key=lambda key: (is_offered(key), not key.may_be_chance, key.n_rows), reverse=True)
    del usable[MAX_KEY_PARTS:]
    found: dict[frozenset[ColumnMatch], Key] = {}
    growing = usable
    while growing:
        repeating = [key for key in growing if key.n_distinct < key.n_rows]
        repeating.sort(key=lambda key: (_is_declared(key), key.n_distinct), reverse=True)
        growing = []
        for key, single in product(repeating[:MAX_GROWING_KEYS], usable):
            longer = key.with_part(single.parts[0])
            if single.columns[0] in key.columns or frozenset(longer.parts) in found:
                continue
            if longer.n_distinct > max(key.n_distinct, single.n_distinct):
                found[frozenset(longer.parts)] = longer
                growing.append(longer)
        if any(key.n_distinct == len(key.cells.rows) for key in growing):
            break
    return [Key(key.cells, tuple(sorted(key.parts, key=lambda part: part.offset))) for key in found.values()]


def _narrowed(key: Key, matches: Sequence[ColumnMatch]) -> Key:
    """Add the columns that are called after other fields, so that a row for one session labels no other."""
    for match in matches:
        is_exact = key.n_distinct == key.n_rows == key.n_graphs
        if is_exact or not match.is_called or match.column in key.columns:
            continue
        longer = key.with_part(match)
        if 2 * longer.n_distinct > key.n_distinct and key.graphs_of_row != longer.graphs_of_row:
            key = longer
    return key


def _best_key(keys: Sequence[Key], names: GraphNames, ordered: Sequence[int]) -> Key:
    """The key that names the most graphs. Raises an InputError if one as good gives them different labels.

    `ordered` are columns whose order the user has chosen, which is then taken for their order in the names.
    """

    def merit(key: Key) -> tuple[int, ...]:
        n_called = sum(part.is_called for part in key.parts)
        offsets = [part.offset for column in ordered for part in key.parts if part.column == column]
        is_in_order = len(offsets) > 1 and offsets == sorted(set(offsets))
        return key.n_distinct, n_called, -len(key.parts), not key.overlaps, is_in_order

    best = max(keys, key=merit)
    rivals = [key for key in keys if merit(key) == merit(best) or _is_close(key, best)]
    rivals = [
        key for key in rivals if key.conflicts_with(best) and (key.tells_rows_apart or key.columns == best.columns)
    ]
    if rivals:
        raise _tie_error([best, *rivals], names)
    return best


def _is_close(key: Key, best: Key) -> bool:
    """Whether a key that names fewer graphs may still be the one that is meant."""
    if 0 in best.columns and best.cells.counts_rows(0) and 0 not in key.columns:
        return 2 * key.n_distinct > best.n_distinct
    if not best.may_be_chance or len(key.parts) != 1 or len(best.parts) != 1:
        return False
    if key.columns == best.columns:
        # A table of more subjects than there are graphs for also has every number of a session.
        is_earlier = key.parts[0].field is not None and key.parts[0].offset < best.parts[0].offset
        return is_earlier and not best.matches_all_rows and key.n_graphs >= best.n_graphs
    # Row numbers name every graph from 1 up, so they beat the true ids by one mistyped or missing id.
    is_suspect = is_row_numbers(best.cells.columns[best.columns[0]]) or (is_offered(key) and not is_offered(best))
    return is_suspect and 2 * key.n_distinct > best.n_distinct


def _tie_error(tied: Sequence[Key], names: GraphNames) -> InputError:
    """The error for keys that would give the graphs different labels."""
    first = tied[0]
    flags = list(dict.fromkeys(key.flag() for key in sorted(tied, key=lambda key: key.columns)))
    if len(flags) == 1:
        return InputError(
            f"the {first.describe()} fits more than one part of names such as {abbreviate(names.names[:3])}. "
            "Write each id as the names do, from their start. Or add a column for the other part, and name both in "
            "their order in the names, as in --id-column subject,session."
        )
    titles = abbreviate(first.cells.titles[column] for column in sorted({i for key in tied for i in key.columns}))
    if len(first.parts) == 1:
        cause = "could each hold the graphs' names, and would give them different labels"
    else:
        cause = f"fit names such as {names.names[0]!r} in more than one way. List the key's columns in the names' order"
    return InputError(f"the columns {titles} {cause}. Pass {' or '.join(flags)}.")
