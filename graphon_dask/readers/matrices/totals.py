"""Rows and columns of totals, which spreadsheets, pandas and R add to a matrix."""

import re

import numpy as np

from graphon_dask.graphs.headers import normalize_name

TOTAL = re.compile(r"(grand|row|col|column)?(total|sum)s?|all")
# Cells with more decimals than this were not rounded enough to matter.
MAX_DECIMALS = 8
# The error of a number that is written with six significant digits, as %g does.
RELATIVE_ERROR = 1e-5


def is_total(label: str) -> bool:
    """Whether a label is one that totals have, such as Excel's 'Grand Total', pandas' 'All' or R's 'Sum'."""
    return TOTAL.fullmatch(normalize_name(label)) is not None


def find_total_row(matrix: np.ndarray, row_labels: list[str], column_labels: list[str]) -> int | None:
    """The index of a row that is labelled as the total and is the sum of the other rows, or None."""
    # The grand total, where the two margins meet, is often left out.
    total_columns = [i for i, label in enumerate(column_labels) if is_total(label)]
    cells = np.delete(matrix, total_columns, axis=1)
    for index, label in enumerate(row_labels):
        if is_total(label) and _is_sum(cells[index], np.delete(cells, index, axis=0)):
            return index
    return None


def ends_in_totals(matrix: np.ndarray) -> bool:
    """Whether the last row and the last column are the sums of the others, and meet in the grand total."""
    # Two nodes with loops would pass by chance.
    if len(matrix) <= 3 or not matrix[-1, -1] > 0:
        return False
    if not _is_sum(matrix[-1, -1:], matrix[:-1, -1:]):
        return False
    return _is_sum(matrix[-1], matrix[:-1]) and _is_sum(matrix[:, -1], matrix[:, :-1].T)


def _is_sum(total: np.ndarray, rows: np.ndarray) -> bool:
    """Whether `total` is the sum of the rows, allowing for cells that were rounded after they were added up."""
    if not rows.size or np.isinf(rows).any():
        return False
    rows = np.nan_to_num(rows)
    tolerance = (len(rows) + 1) * _rounding_error(rows) + RELATIVE_ERROR * np.abs(rows).sum(axis=0)
    return bool((np.abs(rows.sum(axis=0) - np.nan_to_num(total)) <= tolerance).all())


def _rounding_error(cells: np.ndarray) -> float:
    """Half a unit of the cells' last decimal. Whole numbers are taken to be exact."""
    fractions = cells % 1
    if not fractions.any():
        return 0
    for decimals in range(1, MAX_DECIMALS):
        if np.allclose(fractions, fractions.round(decimals), rtol=0, atol=10.0**-MAX_DECIMALS):
            return 0.5 * 10.0**-decimals
    return 0
