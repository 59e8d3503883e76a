"""One array's Zarr metadata, and its whole chunks as bytes.

Every read and write here is of one whole chunk, under one of three chains of codecs. Applying those directly takes a
tenth of the millisecond that a call through Zarr's arrays does. `tests/store/test_chunks.py` holds the two together.
"""

import math
from dataclasses import dataclass
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import Blosc, VLenUTF8, blosc

# Blosc's own threads would compete with the workers', and do not survive a fork. Zarr turns them off too.
blosc.use_threads = False

# The fill value marks work that is not done, so none may be a value that work can give.
FILLS: dict[str, Any] = {"str": "", "int64": -1, "float64": float("nan")}
DTYPES: dict[str, Any] = {"str": np.dtypes.StringDType(), "int64": np.dtype("<i8"), "float64": np.dtype("<f8")}
CHECKSUM_BYTES = 4
_BLOSC = Blosc(cname="lz4", clevel=1, shuffle=Blosc.NOSHUFFLE)


@dataclass(frozen=True)
class ArraySpec:
    dtype: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]

    @property
    def is_compressed(self) -> bool:
        # Distances do not compress, and the solvers read them many times over.
        return "other_graph" not in self.dimensions


def array_metadata(spec: ArraySpec) -> dict[str, Any]:
    """Build an array's `zarr.json`."""
    is_text = spec.dtype == "str"
    codecs: list[dict[str, Any]] = [{"name": "bytes", "configuration": {"endian": "little"}}]
    if is_text:
        codecs = [{"name": "vlen-utf8", "configuration": {}}]
    if spec.is_compressed:
        settings = {"typesize": 1 if is_text else 8, "cname": "lz4", "clevel": 1, "shuffle": "noshuffle"}
        codecs.append({"name": "blosc", "configuration": settings | {"blocksize": 0}})
    return {
        "shape": spec.shape,
        "data_type": "string" if is_text else spec.dtype,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": spec.chunks}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "fill_value": "NaN" if spec.dtype == "float64" else FILLS[spec.dtype],
        "codecs": [*codecs, {"name": "crc32c"}],
        "attributes": {},
        "dimension_names": spec.dimensions,
        "zarr_format": 3,
        "node_type": "array",
        "storage_transformers": [],
    }


def chunk_key(path: str, spec: ArraySpec, index: tuple[int, ...]) -> str:
    """Return the key of one chunk of an array. Indices that are left out are 0."""
    index += (0,) * (len(spec.chunks) - len(index))
    return "/".join([path, "c", *map(str, index)])


def empty_chunk(spec: ArraySpec) -> np.ndarray:
    """Return one whole chunk of an array's fill value."""
    return np.full(spec.chunks, FILLS[spec.dtype], DTYPES[spec.dtype])


def encode_chunk(spec: ArraySpec, values: np.ndarray) -> bytes:
    """Encode one chunk. What `values` does not cover is filled."""
    if values.shape != spec.chunks:
        padded = empty_chunk(spec)
        padded[tuple(map(slice, values.shape))] = values
        values = padded
    values = np.ascontiguousarray(values, DTYPES[spec.dtype])
    content = VLenUTF8().encode(values.astype(object)) if spec.dtype == "str" else values
    content = _BLOSC.encode(content) if spec.is_compressed else content.tobytes()
    return content + _checksum(content)


def decode_chunk(spec: ArraySpec, stored: bytes) -> np.ndarray | None:
    """Decode one chunk, with its padding. Return None if it is damaged."""
    content = stored[:-CHECKSUM_BYTES]
    if not content or _checksum(content) != stored[-CHECKSUM_BYTES:]:
        return None
    if spec.is_compressed:
        content = _BLOSC.decode(content)
    if spec.dtype == "str":
        values = VLenUTF8().decode(content).astype(DTYPES["str"])
    else:
        values = np.frombuffer(content, DTYPES[spec.dtype]).copy()
    return values.reshape(spec.chunks) if values.size == math.prod(spec.chunks) else None


def _checksum(content: bytes) -> bytes:
    return google_crc32c.value(content).to_bytes(CHECKSUM_BYTES, "little")
