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
    """A numeric column that is not adjusted for can only be the one to test."""
    spare = [name for name in columns.numeric if name not in columns.adjust]
    return spare[0] if by is None and len(spare) == 1 else by


def study_from(table: MatchedTable, rows: Sequence[int], wanted: StudyColumns) -> Study:
    """The study of these of the table's graphs."""
    by, within = table.label_column, None if wanted.within is None else table.title(wanted.within)
    adjust, numeric = (list(dict.fromkeys(map(table.title, names))) for names in (wanted.adjust, wanted.numeric))
    columns = {name: table.column(name) for name in [*adjust, *filter(None, [within])]} | {by: table.labels}
    labelled = [table.subjects[row] for row in rows if table.labels[row] is not None]
    if not labelled:
        raise InputError(f"{table.location}: has no label for any of the chosen graphs.")
    if within is None and len(set(labelled)) < len(labelled):
        # Graphs that share a row are not independent.
        within, columns[SHARED_ROW] = SHARED_ROW, table.subjects
    chosen = {name: [values[row] for row in rows] for name, values in columns.items()}
    with errors_located_at(table.location):
        return parse_study([table.names[row] for row in rows], chosen, by, adjust, within, numeric)
