"""NumPy's .npy and .npz, with sparse matrices as SciPy and others save them. Nothing is ever unpickled."""

import io
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph
from graphon_dask.options.reading import Limits, ReadOptions
from graphon_dask.readers.formats.variables import graphs_in
from graphon_dask.readers.sources.files import File, library_faults
from graphon_dask.readers.sources.limits import check_nodes
from graphon_dask.readers.sources.streams import read_buffer, read_zip_document

HOLDS_OBJECTS = "holds Python objects, which would have to be unpickled. Save plain numeric arrays instead."
# NumPy itself refuses a header of a sixth of this.
MOST_HEADER_BYTES = 2**16
SPARSE_PARTS = ("data", "indices", "indptr", "shape", "format", "row", "col", "coords", "offsets", "_is_array")


def read_npy(file: File, options: ReadOptions) -> Iterator[Graph]:
    array = _parse_npy(read_buffer(file, options.limits))
    if array is None:
        raise InputError(HOLDS_OBJECTS)
    return graphs_in({"array": array}, options, stack_axis=0)


def read_npz(file: File, options: ReadOptions) -> Iterator[Graph]:
    """Read the graphs among an archive's arrays. Those such as adj_data and adj_shape make one sparse matrix."""
    archive, _ = read_zip_document(file, options.limits)
    with library_faults("NumPy"):
        members = [name for name in archive.namelist() if name.endswith(".npy")]
        arrays = {name.removesuffix(".npy"): _parse_npy(archive.read(name)) for name in members}
    variables: dict[str, Any] = {name: array for name, array in arrays.items() if array is not None}
    if arrays and not variables:
        raise InputError(HOLDS_OBJECTS)
    prefixes = [name.removesuffix("shape") for name in variables if name.endswith("shape")]
    sparse_prefixes = [prefix for prefix in prefixes if f"{prefix}data" in variables]
    for prefix in sparse_prefixes:
        parts = {part: variables.pop(prefix + part) for part in SPARSE_PARTS if prefix + part in variables}
        with library_faults("sparse matrix"):
            variables[prefix.rstrip("_.") or "matrix"] = _assemble_sparse(parts, options.limits)
    return graphs_in(variables, options, stack_axis=0)


def _parse_npy(data: bytes | np.ndarray) -> np.ndarray | None:
    """The array in a .npy file, or None if it holds objects. `np.load` would allocate any size that a header claims."""
    with library_faults("NumPy"):
        stream = io.BytesIO(bytes(data[:MOST_HEADER_BYTES]))
        if np.lib.format.read_magic(stream) == (1, 0):
            shape, is_fortran, dtype = np.lib.format.read_array_header_1_0(stream)
        else:
            shape, is_fortran, dtype = np.lib.format.read_array_header_2_0(stream)
        if dtype.hasobject:
            return None
        n_values = math.prod(shape)
        if n_values * dtype.itemsize > len(data) - stream.tell():
            raise InputError(f"declares an array of shape {shape} and holds less, so it is truncated. Copy it again.")
        values = np.frombuffer(data, dtype, n_values, stream.tell())
        return values.reshape(shape, order="F" if is_fortran else "C")


def _assemble_sparse(parts: dict[str, np.ndarray], limits: Limits) -> Any:
    """Build a sparse matrix from the arrays that `scipy.sparse.save_npz` writes."""
    # It takes a while to import, and dense arrays do not need it.
    from scipy import sparse

    shape = tuple(check_nodes(int(size), limits) for size in parts["shape"])
    if "offsets" in parts:
        return sparse.dia_array((parts["data"], parts["offsets"]), shape=shape)
    if "indptr" not in parts:
        coordinates = tuple(parts["coords"]) if "coords" in parts else (parts["row"], parts["col"])
        return sparse.coo_array((parts["data"], coordinates), shape=shape)
    storage = str(parts["format"].astype(str)) if "format" in parts else "csr"
    classes = {"csr": sparse.csr_array, "csc": sparse.csc_array, "bsr": sparse.bsr_array}
    matrix = classes[storage]((parts["data"], parts["indices"], parts["indptr"]), shape=shape, copy=True)
    # SciPy's compiled code trusts the indices.
    matrix.check_format(full_check=True)
    return matrix
