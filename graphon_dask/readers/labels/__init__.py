"""Tables of labels (known classes, groups to compare, covariates), and how their rows reach the right graphs."""

from graphon_dask.readers.label_ids import id_forms
from graphon_dask.readers.labels.matched_table import MatchedTable
from graphon_dask.readers.labels.table import FOLDERS, LabelTable, read_label_table

__all__ = ["FOLDERS", "LabelTable", "MatchedTable", "id_forms", "read_label_table"]
