"""Every stored array, and the Zarr metadata that follows from the root's attributes."""

from dataclasses import dataclass, field, fields
from typing import Any

import xxhash

from graphon_dask.store.storage.chunks import ArraySpec, array_metadata
from graphon_dask.store.unrecorded import with_unrecorded_versions

FORMAT_VERSION = 3
SOFTWARE = "graphon-dask"
RECORDS = "source/record"
# Arrays that repeat a field of the records, for people who open the store themselves.
COLUMNS = ("name", "n_nodes", "n_edges")
HISTOGRAM_SETTINGS = ("n0", "binning", "min_nodes", "weighted", "keep_density", "negative_weights")


@dataclass(frozen=True)
class ResultEntry:
    """A stored result. A higher `order` is newer."""

    order: int
    settings: dict[str, Any]
    summary: dict[str, Any]
    arrays: dict[str, ArraySpec]


@dataclass(frozen=True)
class StoredScales:
    """What a metric learnt from the collection, and the versions of every recipe at the time.

    `graphs` is how many the store then had, and `sample_hashes` are the content hashes of a sample of them.
    """

    values: dict[str, list[float]]
    graphs: int
    sample_hashes: list[str]
    versions: dict[str, int | str]

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "StoredScales":
        by_field = {**stored}
        by_field["sample_hashes"] = by_field.pop("witnesses")
        return cls(**by_field)

    def as_json(self) -> dict[str, Any]:
        return {
            "values": self.values,
            "graphs": self.graphs,
            "witnesses": self.sample_hashes,
            "versions": self.versions,
        }


@dataclass(frozen=True)
class Attributes:
    """The root's attributes."""

    n0: int
    chunk_size: int
    tile_size: int
    binning: str = "fractional"
    min_nodes: int = 0
    weighted: bool = False
    keep_density: float | None = None
    negative_weights: str = "stop"
    format_version: int = FORMAT_VERSION
    graphs: int = 0
    metric: str | None = None
    normalize: str | None = None
    inputs: list[str] = field(default_factory=list)
    unfinished_inputs: list[str] = field(default_factory=list)
    results: dict[str, ResultEntry] = field(default_factory=dict)
    # Each descriptor's array, with the names of its columns.
    descriptors: dict[str, list[str]] = field(default_factory=dict)
    # Chunks of rows that are committed, and still wait under `staged/` to be copied into place.
    staged: list[int] = field(default_factory=list)
    scales: StoredScales | None = None
    # The key of the metric that made every tile. Tiles are deleted before it changes.
    distance_key: dict[str, Any] | None = None
    # How the files' tables were read where they could be read in several ways. Formats 1 and 2 do not say.
    layout: dict[str, dict[str, Any]] | None = None
    # The limits on a file that had to be raised to read the graphs.
    limits: dict[str, int] = field(default_factory=dict)
    # For each input that was given them, the options that decide which of its files are read together.
    grouping: dict[str, dict[str, Any]] = field(default_factory=dict)

    def histogram_settings(self) -> dict[str, Any]:
        """Return the options that shaped every histogram."""
        return {name: getattr(self, name) for name in HISTOGRAM_SETTINGS}

    def as_json(self) -> dict[str, Any]:
        results = {
            key: vars(entry) | {"arrays": {name: vars(spec) for name, spec in entry.arrays.items()}}
            for key, entry in self.results.items()
        }
        return {"software": SOFTWARE, **vars(self), "results": results, "scales": self.scales and self.scales.as_json()}


def parse_attributes(values: dict[str, Any]) -> Attributes:
    """Read the root's attributes, of any format version."""
    if values["format_version"] < 3:
        values = with_unrecorded_versions(values)
    results = {}
    for key, entry in values["results"].items():
        arrays = {
            name: ArraySpec(spec["dtype"], tuple(spec["dimensions"]), tuple(spec["shape"]), tuple(spec["chunks"]))
            for name, spec in entry["arrays"].items()
        }
        results[key] = ResultEntry(entry["order"], entry["settings"], entry["summary"], arrays)
    known = {entry.name: values[entry.name] for entry in fields(Attributes) if entry.name in values}
    known["results"] = results
    if known.get("scales"):
        known["scales"] = StoredScales.from_json(known["scales"])
    return Attributes(**known)


def fingerprint(data: Any) -> str:
    """Hash bytes or a contiguous array."""
    return xxhash.xxh3_64_hexdigest(data)


def row_specs(attributes: Attributes) -> dict[str, ArraySpec]:
    """Describe the arrays with a row for each graph. They share their chunks' bounds."""
    m = attributes.graphs
    n0 = attributes.n0
    rows = attributes.chunk_size
    specs = {
        "name": ArraySpec("str", ("graph",), (m,), (rows,)),
        "n_nodes": ArraySpec("int64", ("graph",), (m,), (rows,)),
        "n_edges": ArraySpec("int64", ("graph",), (m,), (rows,)),
        "histogram": ArraySpec("float64", ("graph", "bin", "other_bin"), (m, n0, n0), (rows, n0, n0)),
        RECORDS: ArraySpec("str", ("graph",), (m,), (rows,)),
    }
    for name, columns in attributes.descriptors.items():
        specs[name] = ArraySpec("float64", ("graph", f"{name}_column"), (m, len(columns)), (rows, len(columns)))
    return specs


def array_specs(attributes: Attributes) -> dict[str, ArraySpec]:
    """Describe every array of a store, by path."""
    m = attributes.graphs
    tile = attributes.tile_size
    specs = row_specs(attributes) | {"distance": ArraySpec("float64", ("graph", "other_graph"), (m, m), (tile, tile))}
    for key, result in attributes.results.items():
        specs |= {f"results/{key}/{name}": spec for name, spec in result.arrays.items()}
    return specs


def node_metadata(attributes: Attributes) -> dict[str, dict[str, Any]]:
    """Build each group's and array's `zarr.json`, by path. The root, "", comes last and repeats the others."""

    def group(values: dict[str, Any]) -> dict[str, Any]:
        return {"zarr_format": 3, "node_type": "group", "attributes": values}

    nodes = {path: group({}) for path in ("lock", "source", "results")}
    nodes |= {f"results/{key}": group(result.settings) for key, result in attributes.results.items()}
    nodes |= {path: array_metadata(spec) for path, spec in array_specs(attributes).items()}
    consolidated = {"kind": "inline", "must_understand": False, "metadata": nodes}
    return {**nodes, "": {**group(attributes.as_json()), "consolidated_metadata": consolidated}}
