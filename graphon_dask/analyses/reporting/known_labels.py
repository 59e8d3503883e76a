"""The user's labels, with the rest of their table kept for the report."""

from graphon_dask.collection.selection import Selection
from graphon_dask.readers.labels import LabelTable
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.user_table import keep_table


def kept_labels(store: OpenStore, graphs: Selection, table: LabelTable) -> list[str | None]:
    """Each chosen graph's label. A table that labels none of them is refused, and not kept."""
    matched = table.matched([record.name for record in store.records])
    labels = graphs.labels(matched)
    keep_table(store, matched.columns | {matched.label_column: matched.labels}, matched.label_column)
    return labels
