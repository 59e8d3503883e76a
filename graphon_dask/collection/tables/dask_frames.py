"""A Dask DataFrame as a long table.

The workers save its partitions as Parquet parts. So its rows never pass through the driver, it is computed only once,
and its graphs can be read again for a drawing or a test.
"""

from typing import Any

from graphon_dask.collection.preflight import USE_SHARED_STORAGE
from graphon_dask.errors import InputError
from graphon_dask.options.paths import absolute, storage_options
from graphon_dask.readers.sources.files import Source, stat_file
from graphon_dask.readers.sources.names import UNNAMED
from graphon_dask.readers.sources.parts import as_part
from graphon_dask.readers.sources.remote import concurrently
from graphon_dask.runtime.workers import Workers


def save_as_source(frame: Any, workers: Workers, folder: str) -> Source:
    """Have the workers write a frame to a folder, and return it as a source whose graphs go by their own names."""
    folder = absolute(folder)
    frame = frame.rename(columns={name: str(name) for name in frame.columns})
    # Optimizing a frame may change the number of its partitions.
    frame = frame.optimize()
    workers.compute(frame.to_parquet(folder, compute=False, storage_options=storage_options(folder) or None))
    try:
        files = concurrently(stat_file, [f"{folder}/part.{index}.parquet" for index in range(frame.npartitions)])
        return Source(UNNAMED, tuple(map(as_part, files)))
    except FileNotFoundError:
        raise InputError(
            f"{folder}: the driver does not see what the workers wrote. Give a `store`. {USE_SHARED_STORAGE}"
        ) from None
