"""NumPy's .npy and .npz, with sparse matrices as SciPy and others save them. Nothing is ever unpickled."""

import io
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph
from graphon_dask.options.reading import Limits, ReadOptions
from graphon_dask.readers.formats.variables import graphs_in
from graphon_dask.readers.sources.files import File, library_faults
from graphon_dask.readers.sources.limits import check_nodes
from graphon_dask.readers.sources.streams import held_zip, read_bytes

OBJECTS = "holds Python objects, which would have to be unpickled. Save plain numeric arrays instead."
SPARSE_PARTS = ("data", "indices", "indptr", "shape", "format", "row", "col", "coords", "offsets", "_is_array")


def read_npy(file: File, options: ReadOptions) -> Iterator[Graph]:
    array = _array(read_bytes(file, options.limits))
    if array is None:
        raise InputError(OBJECTS)
    return graphs_in({"array": array}, options, stack_axis=0)


def read_npz(file: File, options: ReadOptions) -> Iterator[Graph]:
    archive, _ = held_zip(file, options.limits)
    with library_faults("NumPy"):
        arrays = {name[:-4]: _array(archive.read(name)) for name in archive.namelist() if name.endswith(".npy")}
    variables: dict[str, Any] = {name: array for name, array in arrays.items() if array is not None}
    if arrays and not variables:
        raise InputError(OBJECTS)
    for prefix in [name[:-5] for name in variables if name.endswith("shape") and f"{name[:-5]}data" in variables]:
        parts = {part: variables.pop(prefix + part) for part in SPARSE_PARTS if prefix + part in variables}
        with library_faults("sparse matrix"):
            variables[prefix.rstrip("_.") or "matrix"] = _sparse(parts, options.limits)
    return graphs_in(variables, options, stack_axis=0)


def _array(data: bytes) -> np.ndarray | None:
    """The array, or None for one of objects. `np.load` would allocate whatever size the header claims."""
    with library_faults("NumPy"):
        stream, npy = io.BytesIO(data), np.lib.format
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, fortran, dtype = read_header(stream)
        if dtype.hasobject:
            return None
        if math.prod(shape) * dtype.itemsize > len(data) - stream.tell():
            raise InputError(f"declares an array of shape {shape} and holds less, so it is truncated. Copy it again.")
        return np.frombuffer(data, dtype, math.prod(shape), stream.tell()).reshape(shape, order="F" if fortran else "C")


def _sparse(parts: dict[str, np.ndarray], limits: Limits) -> Any:
    shape = tuple(check_nodes(int(size), limits) for size in parts["shape"])
    if "offsets" in parts:
        return sparse.dia_array((parts["data"], parts["offsets"]), shape=shape)
    if "indptr" not in parts:
        coordinates = tuple(parts["coords"]) if "coords" in parts else (parts["row"], parts["col"])
        return sparse.coo_array((parts["data"], coordinates), shape=shape)
    kind = str(parts["format"].astype(str)) if "format" in parts else "csr"
    make = {"csr": sparse.csr_array, "csc": sparse.csc_array, "bsr": sparse.bsr_array}[kind]
    matrix = make((parts["data"], parts["indices"], parts["indptr"]), shape=shape, copy=True)
    # SciPy's compiled code trusts the indices.
    matrix.check_format(full_check=True)
    return matrix
