"""The user's labels. The rest of their table is kept with the collection, for a report to colour by."""

import logging
from collections.abc import Mapping, Sequence

from graphon_dask.collection.base import Collection
from graphon_dask.collection.selection import Selection
from graphon_dask.options.clustering import Truth
from graphon_dask.options.declaration import explicit_options, flag_name
from graphon_dask.readers.labels import LabelTable, read_label_table
from graphon_dask.store.user_table import UserTable, column_of, entries_of_table, table_from_entries

log = logging.getLogger("graphon_dask")


def read_truth(options: Truth) -> LabelTable | None:
    """Read the table that --truth names. Do this before the graphs, so that a bad table fails early."""
    if options.truth:
        return read_label_table(options.truth, options.by, options.id_column)
    for name in explicit_options(options):
        log.warning("%s names a column of the --truth table, and has no effect without one.", flag_name(name))
    return None


def match_truth(collection: Collection, graphs: Selection, table: LabelTable | None) -> list[str | None] | None:
    """Return each chosen graph's label, and keep the table. One that labels none of them is refused."""
    if table is None:
        return None
    matched = table.match(collection.names)
    labels = graphs.labels(matched)
    keep_table(collection, matched.columns | {matched.label_column: matched.labels}, matched.label_column)
    return labels


def kept_table(collection: Collection, names: Sequence[str]) -> UserTable:
    """Return the columns that the user has given so far, with a value or none for each of these graphs."""
    return table_from_entries(collection.entries("table"), names)


def keep_table(collection: Collection, columns: Mapping[str, Sequence[str | None]], label: str) -> None:
    """Keep columns that have a value for each graph of the collection. Kept columns of other titles stay."""
    names = collection.names
    merged = kept_table(collection, names).columns | {title: column_of(values) for title, values in columns.items()}
    collection.keep_entries("table", entries_of_table(UserTable(merged, label), names))
