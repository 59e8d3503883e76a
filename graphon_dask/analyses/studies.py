"""From a table of labels and the options that name its columns, to a study."""

from collections.abc import Sequence

from graphon_dask.errors import InputError
from graphon_dask.methods.groups.study import Study, parse_study
from graphon_dask.options.inference import StudyColumns
from graphon_dask.readers.labels import MatchedTable
from graphon_dask.readers.sources.files import errors_located_at

# What stands for --within when one row of the table labels several graphs.
SHARED_ROW = "subject (a row of the table)"


def label_column(by: str | None, columns: StudyColumns) -> str | None:
    """Name the column to test: `by`, or else the only numeric column that is not adjusted for."""
    unadjusted = [name for name in columns.numeric if name not in columns.adjust]
    if by is None and len(unadjusted) == 1:
        return unadjusted[0]
    return by


def study_from(table: MatchedTable, rows: Sequence[int], wanted: StudyColumns) -> Study:
    """Build the study of the graphs at these rows: their labels, covariates and subjects."""
    within = None if wanted.within is None else table.title(wanted.within)
    adjust = _titles(table, wanted.adjust)
    numeric = _titles(table, wanted.numeric)
    columns = {title: table.column(title) for title in adjust}
    if within:
        columns[within] = table.column(within)
    columns[table.label_column] = table.labels

    subjects = [table.subjects[row] for row in rows if table.labels[row] is not None]
    if not subjects:
        raise InputError(f"{table.location}: has no label for any of the chosen graphs.")
    if within is None and len(set(subjects)) < len(subjects):
        # Graphs that share a row are not independent.
        within = SHARED_ROW
        columns[SHARED_ROW] = table.subjects

    names = [table.names[row] for row in rows]
    chosen = {title: [values[row] for row in rows] for title, values in columns.items()}
    with errors_located_at(table.location):
        return parse_study(names, chosen, table.label_column, adjust, within, numeric)


def _titles(table: MatchedTable, names: Sequence[str]) -> list[str]:
    """Spell the names of columns as the table does, each once."""
    return list(dict.fromkeys(table.title(name) for name in names))
