"""A first look at a table's file, while the sources are found. A bad file shows nothing, and is refused when read."""

from contextlib import suppress

from graphon_dask.errors import InputError
from graphon_dask.options.reading import ARROW_FORMATS, Limits, ReadOptions
from graphon_dask.readers.ambiguity import SideTableError
from graphon_dask.readers.detect import table_container
from graphon_dask.readers.sources.files import File
from graphon_dask.readers.tables.head import read_head


def column_names(file: File, options: ReadOptions) -> list[str]:
    """The names of a binary table's columns, or the fields in the first row of text."""
    with suppress(InputError):
        format_name = table_container(file, options.limits)
        if format_name not in ARROW_FORMATS:
            return next(iter(read_head(file, options).rows), [])
        from graphon_dask.readers.edges.arrow_files import open_arrow_file

        with open_arrow_file(file, format_name, options.limits) as table:
            return table.schema.names
    return []


def parquet_writer(file: File, limits: Limits) -> str:
    """The program that wrote a Parquet file, as its footer names it. Empty for any other file."""
    with suppress(InputError):
        if table_container(file, limits) == "parquet":
            from graphon_dask.readers.edges.arrow_files import open_arrow_file

            with open_arrow_file(file, "parquet", limits) as table:
                return table.writer
    return ""


def is_arrow_side_table(file: File, format_name: str, options: ReadOptions) -> bool:
    """Whether a binary table's first rows look like properties of nodes or graphs."""
    from graphon_dask.readers.edges.arrow_parts import ArrowPart, plan_arrow_table
    from graphon_dask.readers.matrices.arrow_matrices import may_be_matrix

    part = ArrowPart(file, format_name, options.limits)
    try:
        plan_arrow_table([part], options)
    except SideTableError:
        return not may_be_matrix(part, options)
    except InputError:
        pass
    return False
