"""The graphs that a command works on, and the options that several commands share."""

from dataclasses import dataclass
from typing import Any

from graphon_dask.options.declaration import group, option
from graphon_dask.options.descriptors import HistogramSettings
from graphon_dask.options.reading import ReadOptions


def inputs_option() -> Any:
    return option((), "a file, folder, glob, archive or URL", str, many=True, metavar="INPUT", is_path=True)


def store_option(what: str = "the Zarr store: a folder or URL") -> Any:
    return option("", what, str, metavar="STORE", is_path=True)


def out_option(what: str = "where to write the result") -> Any:
    return option(None, what, str, metavar="OUT", is_path=True)


def seed_option() -> Any:
    return option(0, "the seed of every random choice", int, most=2**63 - 1)


def only_option() -> Any:
    return option(None, "work on the stored graphs whose names match this quoted glob", str, metavar="GLOB")


def label_column_option() -> Any:
    return option(None, "the table's column of labels", str, metavar="COLUMN")


def id_column_option() -> Any:
    return option(None, "the table's column of graph names, or several, as subject,session", str, metavar="COLUMN")


@dataclass(frozen=True)
class CollectionOptions:
    """The files to read, and the store to read them into."""

    inputs: tuple[str, ...] = inputs_option()
    store: str = store_option("the Zarr store: a folder or URL, made if missing")
    prune: bool | None = option(None, "drop stored graphs whose files are gone", bool)
    histogram_settings: HistogramSettings = group(HistogramSettings)
    reading: ReadOptions = group(ReadOptions)
    chunk_size: int | None = option(None, "graphs a chunk in a new store (default: by size)", int, least=1, most=4096)
