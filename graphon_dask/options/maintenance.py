"""The options of the commands that fill, show and tend a store, and that make and inspect files."""

from dataclasses import dataclass

from graphon_dask.options.clustering import Truth
from graphon_dask.options.collection import CollectionOptions, inputs_option, out_option, seed_option, store_option
from graphon_dask.options.declaration import group, option
from graphon_dask.options.descriptors import DistanceChoice
from graphon_dask.options.reading import ReadOptions
from graphon_dask.options.runtime import Runtime


@dataclass(frozen=True)
class HistogramOptions:
    collection: CollectionOptions = group(CollectionOptions)
    runtime: Runtime = group(Runtime)
    seed: int = seed_option()


@dataclass(frozen=True)
class DistanceOptions:
    out: str | None = out_option("a CSV or Parquet file for the matrix, with names")
    distance: DistanceChoice = group(DistanceChoice)
    collection: CollectionOptions = group(CollectionOptions)
    runtime: Runtime = group(Runtime)
    seed: int = seed_option()


@dataclass(frozen=True)
class ReportOptions:
    out: str = out_option("the HTML file to write")
    known: Truth = group(Truth)
    distance: DistanceChoice = group(DistanceChoice)
    collection: CollectionOptions = group(CollectionOptions)
    runtime: Runtime = group(Runtime)
    seed: int = seed_option()


@dataclass(frozen=True)
class RemoveOptions:
    names: tuple[str, ...] = option((), "a stored graph's name, or a quoted glob", str, many=True, metavar="NAME")
    store: str = store_option()
    runtime: Runtime = group(Runtime)


@dataclass(frozen=True)
class InfoOptions:
    store: str = store_option()


@dataclass(frozen=True)
class DoctorOptions:
    store: str | None = option(
        None, "a store's folder or URL to try; nothing is left there", str, metavar="STORE", is_path=True
    )
    runtime: Runtime = group(Runtime)


@dataclass(frozen=True)
class InspectOptions:
    inputs: tuple[str, ...] = inputs_option()
    reading: ReadOptions = group(ReadOptions)


@dataclass(frozen=True)
class SimulateOptions:
    out: str = out_option("the folder to write")
    graphons: tuple[str, ...] = option(
        ("W1", "W2", "W3", "W4"),
        "W1 to W4 from the paper, flat, two-blocks, power-law or sparse",
        str,
        many=True,
        metavar="NAME",
    )
    per_graphon: int = option(10, "graphs from each graphon", int, least=1)
    nodes: tuple[int, ...] = option((200, 400), "the number of nodes, or its least and most", int, least=1, many=True)
    seed: int = seed_option()
