"""Chunks and metadata are written without Zarr's arrays, and must be just what Zarr writes and reads."""

import json
from pathlib import Path

import numpy as np
import pytest
import zarr
from zarr.codecs import BloscCodec, Crc32cCodec

from graphon_dask.store.storage.chunks import FILLS, ArraySpec, array_metadata, chunk_key, decode_chunk, encode_chunk
from graphon_dask.store.storage.objects import LocalObjects

# Each array has one chunk, which its values do not fill.
CASES = {
    "text": (ArraySpec("str", ("graph",), (3,), (4,)), np.array(["a", "", "é\n猫"], object)),
    "counts": (ArraySpec("int64", ("graph",), (3,), (4,)), np.array([0, 7, 2**40])),
    "rows": (ArraySpec("float64", ("graph", "bin"), (2, 3), (4, 3)), np.arange(6.0).reshape(3, 2).T),
    "tiles": (ArraySpec("float64", ("graph", "other_graph"), (2, 2), (3, 3)), np.array([[0, np.nan], [0.5, 0]])),
}
each_case = pytest.mark.parametrize(("spec", "values"), CASES.values(), ids=CASES)


@each_case
def test_zarr_reads_what_is_written(spec, values):
    objects = LocalObjects("s")
    objects.put("a/zarr.json", json.dumps(array_metadata(spec)).encode())
    objects.put(chunk_key("a", spec, ()), encode_chunk(spec, values))
    np.testing.assert_equal(zarr.open_array("s/a")[:].tolist(), values.tolist())


@each_case
def test_what_zarr_writes_is_read_and_has_the_same_metadata(spec, values):
    compressors = [BloscCodec(cname="lz4", clevel=1, shuffle="noshuffle")] if spec.is_compressed else []
    array = zarr.create_array(
        "a",
        shape=spec.shape,
        chunks=spec.chunks,
        dtype=spec.dtype,
        fill_value=FILLS[spec.dtype],
        dimension_names=spec.dimensions,
        compressors=[*compressors, Crc32cCodec()],
    )
    array[:] = values
    decoded = decode_chunk(spec, Path(chunk_key("a", spec, ())).read_bytes())
    np.testing.assert_equal(decoded[tuple(map(slice, spec.shape))].tolist(), values.tolist())
    assert json.loads(json.dumps(array_metadata(spec))) == json.loads(Path("a/zarr.json").read_text())


@each_case
def test_a_flipped_cut_or_zeroed_chunk_is_damaged(spec, values):
    content = encode_chunk(spec, values)
    for place in range(len(content)):
        assert decode_chunk(spec, content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :]) is None
        assert decode_chunk(spec, content[:place]) is None
        assert decode_chunk(spec, bytes(place)) is None
