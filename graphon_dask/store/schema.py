"""Every stored array, and the Zarr metadata that follows from the root's attributes."""

import json
from dataclasses import asdict, dataclass, field
from functools import lru_cache
from typing import Any

import xxhash
import zarr
from zarr.codecs import BloscCodec, Crc32cCodec

FORMAT_VERSION = 1
SOFTWARE = "graphon-dask"
# The fill value marks work that is not done, so none may be a value that work can give.
FILLS: dict[str, Any] = {"str": "", "int64": -1, "float64": float("nan")}


@dataclass(frozen=True)
class Record:
    """Where a row came from, and what it must hold. `siblings` counts the rows from the same source.

    `weights_matter` marks a graph whose weights were ignored, and which is nearly complete without them.
    """

    name: str
    source: str = ""
    files: list[dict[str, Any]] = field(default_factory=list)
    digest: str = ""
    parsing: dict[str, Any] = field(default_factory=dict)
    siblings: int = 0
    n_nodes: int = -1
    n_edges: int = -1
    fingerprint: str = ""
    weights_matter: bool = False

    def text(self) -> str:
        return json.dumps(vars(self), separators=(",", ":"))


@dataclass(frozen=True)
class ArraySpec:
    dtype: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]

    def as_attribute(self) -> dict[str, Any]:
        return json.loads(json.dumps(asdict(self)))


def fingerprint(data: Any) -> str:
    """A hash of bytes or of a contiguous array."""
    return xxhash.xxh3_64_hexdigest(data)


def array_specs(attributes: dict[str, Any]) -> dict[str, ArraySpec]:
    m, n0, rows, tile = (attributes[key] for key in ("graphs", "n0", "chunk_size", "tile_size"))
    specs = {
        "name": ArraySpec("str", ("graph",), (m,), (rows,)),
        "n_nodes": ArraySpec("int64", ("graph",), (m,), (rows,)),
        "n_edges": ArraySpec("int64", ("graph",), (m,), (rows,)),
        "histogram": ArraySpec("float64", ("graph", "bin", "other_bin"), (m, n0, n0), (rows, n0, n0)),
        "distance": ArraySpec("float64", ("graph", "other_graph"), (m, m), (tile, tile)),
        "source/record": ArraySpec("str", ("graph",), (m,), (rows,)),
    }
    for key, result in attributes["results"].items():
        for name, spec in result["arrays"].items():
            sizes = (tuple(spec[part]) for part in ("dimensions", "shape", "chunks"))
            specs[f"results/{key}/{name}"] = ArraySpec(spec["dtype"], *sizes)
    return specs


def array_metadata(spec: ArraySpec) -> dict[str, Any]:
    return {**_template(spec.dtype, spec.dimensions, spec.chunks), "shape": spec.shape}


@lru_cache(maxsize=64)
def _template(dtype: str, dimensions: tuple[str, ...], chunks: tuple[int, ...]) -> dict[str, Any]:
    # Distances do not compress, and the solvers read them many times over.
    squeeze = [] if "other_graph" in dimensions else [BloscCodec(cname="lz4", clevel=1, shuffle="noshuffle")]
    array = zarr.create_array(
        {},
        shape=chunks,
        chunks=chunks,
        dtype=dtype,
        fill_value=FILLS[dtype],
        dimension_names=dimensions,
        compressors=[*squeeze, Crc32cCodec()],
    )
    return array.metadata.to_dict()


def node_metadata(attributes: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Each group's and array's `zarr.json`, by path. The root, "", comes last and repeats the others."""

    def group(values: dict[str, Any]) -> dict[str, Any]:
        return {"zarr_format": 3, "node_type": "group", "attributes": values}

    nodes = {path: group({}) for path in ("lock", "source", "results")}
    nodes |= {f"results/{key}": group(result["settings"]) for key, result in attributes["results"].items()}
    nodes |= {path: array_metadata(spec) for path, spec in array_specs(attributes).items()}
    consolidated = {"kind": "inline", "must_understand": False, "metadata": nodes}
    return {**nodes, "": {**group(attributes), "consolidated_metadata": consolidated}}
