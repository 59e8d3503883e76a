"""Give a table's rows to graphs that came in a dict or a pandas Series, by the keys that both have."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from graphon_dask.errors import InputError, abbreviate
from graphon_dask.readers.labels.cells import Cells, Row
from graphon_dask.readers.labels.key_choice import inferred_key
from graphon_dask.readers.labels.name_fields import GraphNames
from graphon_dask.readers.labels.rows import is_default_index, key_name
from graphon_dask.readers.labels.table import LabelTable
from graphon_dask.readers.sources.files import errors_located_at

log = logging.getLogger("graphon_dask")


@dataclass(frozen=True)
class GraphKeys:
    """The keys of a dict or a Series of graphs, as text."""

    keys: list[str]
    # The names of an index's levels.
    levels: tuple[Any, ...] = ()
    # Whether they are an unnamed index of numbers, which pandas makes unasked, and whether that counts the rows.
    are_row_numbers: bool = False
    are_default: bool = False

    def names(self, own_names: Sequence[str]) -> list[str]:
        """What the graphs are called: by their keys, unless those are row numbers and they have names already."""
        has_own_names = all(own_names) and len(set(own_names)) == len(own_names)
        if self.are_default or (self.are_row_numbers and has_own_names):
            return list(own_names)
        return self.keys


def graph_keys(graphs: Any) -> GraphKeys | None:
    """The keys of a dict or a pandas Series of graphs, or None for any other collection."""
    if isinstance(graphs, Mapping):
        return GraphKeys([key_name(key) for key in graphs])
    if not hasattr(graphs, "iloc") or graphs.ndim != 1:
        return None
    index = graphs.index
    are_row_numbers = index.name is None and index.dtype.kind in "iu"
    return GraphKeys([key_name(key) for key in index], tuple(index.names), are_row_numbers, is_default_index(index))


def align_table(table: LabelTable, graphs: GraphKeys, names: Sequence[str]) -> LabelTable:
    """Put a table's rows in the graphs' order, if its index is what ties them to the graphs.

    Otherwise the table is left to be matched with `names`, which are what the graphs are called.
    """
    cells = table.cells
    if cells is None or cells.header is None or table.id_column:
        return table
    levels = [str(level) for level in graphs.levels]
    index = _index(cells)
    if index == graphs.keys and not graphs.are_default and _has_same_levels(cells, levels):
        return replace(table, is_aligned=True)
    if len(levels) > 1 and set(levels) <= set(cells.header):
        return replace(table, id_column=",".join(levels))
    # Keys that are the graphs' names meet the table's keys as any ids do.
    if index is None or (cells.index_columns and list(names) == graphs.keys):
        return table
    if graphs.are_default and cells.has_default_index:
        return table
    with errors_located_at(table.path):
        if cells.width > 1 and _names_graphs(cells, names):
            return table
        return _reordered(table, cells, index, graphs)


def _index(cells: Cells) -> list[str] | None:
    """Each row's key in a dict or in a pandas index, or None if the table had neither."""
    if cells.has_default_index and not cells.is_file:
        return [str(number) for number in range(len(cells.rows))]
    if not cells.index_columns:
        return None
    return ["/".join(row.cells[column] for column in cells.index_columns) for row in cells.rows]


def _has_same_levels(cells: Cells, levels: list[str]) -> bool:
    """Whether the table has an index of its own, whose levels are not the graphs' in another order."""
    own_levels = [cells.heading(column) for column in cells.index_columns]
    return bool(own_levels) and (own_levels == levels or set(own_levels) != set(levels))


def _names_graphs(cells: Cells, names: Sequence[str]) -> bool:
    """Whether a column other than the index names the graphs."""
    key = inferred_key(cells, GraphNames(names))
    return key is not None and not (key.may_be_chance and set(key.columns) <= set(cells.index_columns))


def _reordered(table: LabelTable, cells: Cells, index: list[str], graphs: GraphKeys) -> LabelTable:
    """Give each graph the row that has its key, if the keys of one side are all among those of the other."""
    row_of_key = dict(zip(index, cells.rows, strict=True))
    keys = set(graphs.keys)
    covers_graphs = keys <= row_of_key.keys()
    is_subset = row_of_key.keys() <= keys and not cells.has_default_index
    if len(row_of_key) < len(index) or len(keys) < len(graphs.keys) or not (covers_graphs or is_subset):
        if cells.index_columns and not graphs.are_default:
            raise InputError(
                f"its keys, such as {abbreviate(index[:3])}, are not those of the graphs, such as "
                f"{abbreviate(graphs.keys[:3])}. Give both the same index, or give the labels as a list in order."
            )
        return table
    if cells.has_default_index and index != graphs.keys:
        log.warning("The graphs' keys are matched with the index of %s. To match in order, pass lists.", table.path)
    no_row = [""] * cells.width
    rows = [row_of_key.get(key, Row(0, no_row)) for key in graphs.keys]
    return replace(table, cells=replace(cells, rows=rows), is_aligned=True)
