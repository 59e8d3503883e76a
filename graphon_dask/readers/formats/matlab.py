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

# The layout and codes of version 5, as in MathWorks' "MAT-File Format".
HEADER_BYTES = 128
BYTE_ORDERS = {b"IM": "<", b"MI": ">"}  # by the last two bytes of the header
TAG_BYTES = 8
MATRIX_TYPE = 14
COMPRESSED_TYPE = 15
NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
CONTAINER_CLASSES = (1, 2, 3)  # cell, struct and object
SPARSE_CLASS = 5
LAST_NUMERIC_CLASS = 15
COMPLEX_FLAG = 0x800

HAS_LINKS = "links to data elsewhere, which is never followed. Save it again from MATLAB."


def read_matlab(file: File, options: ReadOptions) -> Iterator[Graph]:
    data = read_bytes(file, options.limits)
    with library_faults("MATLAB"):
        if data.startswith(b"MATLAB 7.3"):
            variables = _Hdf5Reader(file, options.limits).read_variables(data)
        else:
            variables = _read_with_scipy(data, file, options.limits)
    return graphs_in(variables, options, stack_axis=2)


def _read_with_scipy(data: bytes, file: File, limits: Limits) -> dict[str, Any]:
    """Read the variables of a file from before version 7.3."""
    from scipy.io import loadmat

    byte_order = BYTE_ORDERS.get(bytes(data[HEADER_BYTES - 2 : HEADER_BYTES]))
    if byte_order:
        _Version5Checker(file, limits, byte_order).check(memoryview(data)[HEADER_BYTES:], 0)
    variables: dict[str, Any] = {}
    for name, value in loadmat(io.BytesIO(data), spmatrix=False).items():
        if not name.startswith("__"):
            variables |= _flatten(name, value)
    return variables


def _flatten(name: str, value: Any) -> dict[str, Any]:
    """Turn a value from SciPy into variables by name. A cell becomes a list, and a struct a variable for each field."""
    if sparse.issparse(value):
        # SciPy's compiled code trusts the indices.
        if hasattr(value, "check_format"):
            value.check_format()
        return {name: value}
    if value.dtype.names:
        variables: dict[str, Any] = {}
        for key in value.dtype.names:
            field = value[key].item() if value.size == 1 else value[key]
            variables |= _flatten(f"{name}.{key}", field)
        return variables
    if value.dtype == object:
        return {name: [_flatten(name, cell).get(name, np.empty(0)) for cell in value.ravel(order="F")]}
    return {name: value}


class _Version5Checker:
    """Checks a version 5 file before SciPy reads it. SciPy allocates what a tag claims, and can crash on a bad one."""

    def __init__(self, file: File, limits: Limits, byte_order: str) -> None:
        self.file = file
        self.limits = limits
        self.byte_order = byte_order
        self.unpacked_bytes = 0

    def elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        """Split data into elements, and yield the type and body of each."""
        offset = 0
        while offset + TAG_BYTES <= len(data):
            element_type, size = struct.unpack_from(self.byte_order + "II", data, offset)
            start = offset + TAG_BYTES
            if element_type >> 16:
                # A small element has its size in the upper half of its type, and its data in the second word.
                size = element_type >> 16
                element_type &= 0xFFFF
                start = offset + 4
            end = start + size
            if end > len(data):
                raise EOFError("an element runs past the end")
            yield element_type, data[start:end]
            # Only a compressed element is not padded to a multiple of eight bytes.
            padding = 0 if element_type == COMPRESSED_TYPE else (offset - end) % 8
            offset = end + padding

    def check(self, data: memoryview, depth: int) -> None:
        """Check a run of elements, and all that are nested in them."""
        for element_type, body in self.elements(data):
            if element_type == COMPRESSED_TYPE:
                inner_tag = zlib.decompressobj().decompress(body, TAG_BYTES)
                _, inner_size = struct.unpack(self.byte_order + "II", inner_tag)
                size = TAG_BYTES + inner_size
                self.unpacked_bytes += size
                check_unpacked(self.unpacked_bytes, self.file.size, self.limits)
                check_depth(depth + 1, self.limits)
                self.check(memoryview(zlib.decompressobj().decompress(body, size)), depth + 1)
            elif element_type == MATRIX_TYPE:
                if len(body):
                    self.check_matrix(body, depth + 1)
            elif element_type not in NUMBER_TYPES:
                raise ValueError(f"unknown type of element, {element_type}")

    def check_matrix(self, body: memoryview, depth: int) -> None:
        """Check that an array has the data that its class and dimensions call for."""
        check_depth(depth, self.limits)
        (_, flag_bytes), (_, dimensions), *parts = self.elements(body)
        (flags,) = struct.unpack_from(self.byte_order + "I", flag_bytes)
        array_class = flags & 0xFF
        if array_class in CONTAINER_CLASSES:
            if np.frombuffer(dimensions, self.byte_order + "i4").prod(dtype=float) > len(body):
                raise ValueError("a cell or struct is larger than its data")
        elif array_class <= LAST_NUMERIC_CLASS:
            n_parts = 2  # the name and the values
            if array_class == SPARSE_CLASS:
                n_parts += 2  # the row indices and the column starts
            if flags & COMPLEX_FLAG:
                n_parts += 1  # the imaginary parts
            if len(parts) != n_parts or any(element_type not in NUMBER_TYPES for element_type, _ in parts):
                raise ValueError("an array lacks its values")
        self.check(body, depth)


class _Hdf5Reader:
    """Reads version 7.3, which is HDF5 with the axes reversed."""

    def __init__(self, file: File, limits: Limits) -> None:
        self.file = file
        self.limits = limits
        self.unpacked_bytes = 0

    def read_variables(self, data: bytes) -> dict[str, Any]:
        import h5py

        with h5py.File(io.BytesIO(data), "r") as self.root:
            return self.read_group(self.root, "", 1)

    def read_group(self, group: Any, prefix: str, depth: int) -> dict[str, Any]:
        """Read a group's variables. A struct gives one for each field, named 'struct.field'."""
        check_depth(depth, self.limits)
        variables: dict[str, Any] = {}
        for name in group:
            if name.startswith("#"):
                continue
            member = self.member(group, name)
            is_struct = not hasattr(member, "dtype") and "MATLAB_sparse" not in member.attrs
            if is_struct:
                variables |= self.read_group(member, f"{prefix}{name}.", depth + 1)
            else:
                variables[prefix + name] = self.read_value(member)
        return variables

    def member(self, group: Any, name: str) -> Any:
        """A member of a group, which must not be a soft or external link."""
        if type(group.get(name, getlink=True)).__name__ != "HardLink":
            raise InputError(HAS_LINKS)
        return group[name]

    def read_array(self, dataset: Any) -> np.ndarray:
        if dataset.external or dataset.is_virtual:
            raise InputError(HAS_LINKS)
        self.unpacked_bytes += dataset.nbytes
        check_unpacked(self.unpacked_bytes, self.file.size, self.limits)
        return np.asarray(dataset[()])

    def read_value(self, member: Any, in_cell: bool = False) -> Any:
        """Read an array, a sparse matrix, or a cell as a list. A struct or cell within a cell comes out empty."""
        if "MATLAB_sparse" in member.attrs:
            return self.read_sparse(member)
        if not hasattr(member, "dtype") or (member.dtype == object and in_cell):
            return np.empty(0)
        array = self.read_array(member)
        if array.dtype == object:
            return [self.read_value(self.root[reference], in_cell=True) for reference in array.ravel()]
        return array.T

    def read_sparse(self, group: Any) -> Any:
        def read_part(name: str) -> np.ndarray:
            return self.read_array(self.member(group, name)) if name in group else np.empty(0, int)

        values = read_part("data")
        rows = read_part("ir")
        column_starts = read_part("jc")
        n_rows = check_nodes(int(group.attrs["MATLAB_sparse"]), self.limits)
        shape = (n_rows, len(column_starts) - 1)
        matrix = sparse.csc_array((values, rows.astype(np.int64), column_starts.astype(np.int64)), shape=shape)
        matrix.check_format()
        return matrix
