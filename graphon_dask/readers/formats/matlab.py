"""MATLAB files of every version, with matrices in variables, cells and structs."""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph
from graphon_dask.options.reading import Limits, ReadOptions
from graphon_dask.readers.formats.variables import graphs_in
from graphon_dask.readers.sources.files import File, library_faults
from graphon_dask.readers.sources.limits import check_depth, check_nodes, check_unpacked
from graphon_dask.readers.sources.streams import read_bytes

COMPRESSED, MATRIX, CELL, STRUCT, OBJECT = 15, 14, 1, 2, 3
LINKED = "links to data elsewhere, which is never followed. Save it again from MATLAB."
NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}


def read_matlab(file: File, options: ReadOptions) -> Iterator[Graph]:
    data, variables = read_bytes(file, options.limits), {}
    with library_faults("MATLAB"):
        if data.startswith(b"MATLAB 7.3"):
            variables = _Hdf5(file, options.limits).variables(data)
        else:
            from scipy.io import loadmat

            if data[126:128] in (b"IM", b"MI"):
                _Elements(file, options.limits, "<" if data[126:128] == b"IM" else ">").check(memoryview(data)[128:], 0)
            for name, value in loadmat(io.BytesIO(data), spmatrix=False).items():
                variables |= {} if name.startswith("__") else _flattened(name, value)
    return graphs_in(variables, options, stack_axis=2)


def _flattened(name: str, value: Any) -> dict[str, Any]:
    """A cell becomes a list, and a struct a variable for each field."""
    if sparse.issparse(value):
        # SciPy's compiled code trusts the indices.
        getattr(value, "check_format", lambda: None)()
    elif value.dtype.names:
        fields = {f"{name}.{key}": value[key].item() if value.size == 1 else value[key] for key in value.dtype.names}
        return {inner: item for key, field in fields.items() for inner, item in _flattened(key, field).items()}
    elif value.dtype == object:
        return {name: [_flattened(name, cell).get(name, np.empty(0)) for cell in value.ravel(order="F")]}
    return {name: value}


class _Elements:
    """Walks a version 5 file before SciPy does, which allocates what a tag claims and can crash on a bad one."""

    def __init__(self, file: File, limits: Limits, order: str) -> None:
        self.file, self.limits, self.order, self.unpacked = file, limits, order, 0

    def split(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at + 8 <= len(data):
            kind, size = struct.unpack_from(self.order + "II", data, at)
            # A small element has its size in the upper half of its type, and its data in the second word.
            kind, size, start = (kind & 0xFFFF, kind >> 16, at + 4) if kind >> 16 else (kind, size, at + 8)
            if start + size > len(data):
                raise EOFError("an element runs past the end")
            yield kind, data[start : start + size]
            at = start + size + (0 if kind == COMPRESSED else -(start + size - at) % 8)

    def check(self, data: memoryview, depth: int) -> None:
        for kind, body in self.split(data):
            if kind == COMPRESSED:
                size = 8 + struct.unpack(self.order + "II", zlib.decompressobj().decompress(body, 8))[1]
                self.unpacked += size
                check_unpacked(self.unpacked, self.file.size, self.limits)
                check_depth(depth + 1, self.limits)
                self.check(memoryview(zlib.decompressobj().decompress(body, size)), depth + 1)
            elif kind == MATRIX and len(body):
                self.check_matrix(body, depth + 1)
            elif kind not in (*NUMBER_TYPES, MATRIX):
                raise ValueError(f"unknown type of element, {kind}")

    def check_matrix(self, body: memoryview, depth: int) -> None:
        check_depth(depth, self.limits)
        (_, flags), (_, dimensions), *rest = self.split(body)
        word = struct.unpack_from(self.order + "I", flags)[0]
        if word & 0xFF in (CELL, STRUCT, OBJECT):
            if np.frombuffer(dimensions, self.order + "i4").prod(dtype=float) > len(body):
                raise ValueError("a cell or struct is larger than its data")
        elif word & 0xFF < 16:
            # The name, two index arrays if it is sparse, the values, and their imaginary parts.
            parts = 2 + 2 * (word & 0xFF == 5) + bool(word & 0x800)
            if len(rest) != parts or any(kind not in NUMBER_TYPES for kind, _ in rest):
                raise ValueError("an array lacks its values")
        self.check(body, depth)


class _Hdf5:
    """Version 7.3 is HDF5, with the axes reversed."""

    def __init__(self, file: File, limits: Limits) -> None:
        self.file, self.limits, self.unpacked = file, limits, 0

    def variables(self, data: bytes) -> dict[str, Any]:
        import h5py

        with h5py.File(io.BytesIO(data), "r") as self.root:
            return self.group(self.root, "", 1)

    def group(self, group: Any, prefix: str, depth: int) -> dict[str, Any]:
        check_depth(depth, self.limits)
        found: dict[str, Any] = {}
        for name in group:
            if not name.startswith("#"):
                node = self.child(group, name)
                is_struct = not hasattr(node, "dtype") and "MATLAB_sparse" not in node.attrs
                found |= (
                    self.group(node, f"{prefix}{name}.", depth + 1) if is_struct else {prefix + name: self.value(node)}
                )
        return found

    def child(self, group: Any, name: str) -> Any:
        if type(group.get(name, getlink=True)).__name__ != "HardLink":
            raise InputError(LINKED)
        return group[name]

    def array(self, node: Any) -> np.ndarray:
        if node.external or node.is_virtual:
            raise InputError(LINKED)
        self.unpacked += node.nbytes
        check_unpacked(self.unpacked, self.file.size, self.limits)
        return np.asarray(node[()])

    def value(self, node: Any, in_cell: bool = False) -> Any:
        if "MATLAB_sparse" in node.attrs:
            parts = [
                self.array(self.child(node, key)) if key in node else np.empty(0, int) for key in ("data", "ir", "jc")
            ]
            shape = check_nodes(int(node.attrs["MATLAB_sparse"]), self.limits), len(parts[2]) - 1
            matrix = sparse.csc_array((parts[0], parts[1].astype(np.int64), parts[2].astype(np.int64)), shape=shape)
            matrix.check_format()
            return matrix
        if not hasattr(node, "dtype") or (node.dtype == object and in_cell):
            return np.empty(0)
        array = self.array(node)
        return [self.value(self.root[link], True) for link in array.ravel()] if array.dtype == object else array.T
