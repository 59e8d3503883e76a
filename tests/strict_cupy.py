"""A stand-in for CuPy with only the functions used, each of which CuPy documents.

Like CuPy, it refuses to mix its arrays with NumPy's, or to become one without `get`.
"""

from types import SimpleNamespace

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

state = SimpleNamespace(uploads=0, memory=float("inf"))


class OutOfMemoryError(MemoryError):
    pass


cuda = SimpleNamespace(memory=SimpleNamespace(OutOfMemoryError=OutOfMemoryError))


def get_default_memory_pool():
    return SimpleNamespace(free_all_blocks=lambda: None)


def _inward(value):
    if isinstance(value, np.ndarray):
        raise TypeError("Unsupported type <class 'numpy.ndarray'>")
    if isinstance(value, tuple | list):
        return type(value)(map(_inward, value))
    return value._data if isinstance(value, ndarray) else value


def _outward(value):
    return tuple(map(_outward, value)) if isinstance(value, tuple) else ndarray(np.asarray(value))


def _lifted(function):
    return lambda *a, **k: _outward(function(*_inward(a), **{key: _inward(value) for key, value in k.items()}))


class ndarray(NDArrayOperatorsMixin):
    def __init__(self, data):
        if data.nbytes > state.memory:
            raise OutOfMemoryError
        self._data = data

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed. Please use `.get()`.")

    def __array_ufunc__(self, ufunc, method, *inputs, **options):
        assert method == "__call__"
        assert set(options) <= {"out"}
        return _lifted(ufunc)(*inputs, **options)

    def __len__(self):
        return len(self._data)

    def get(self):
        return self._data.copy()

    def __setitem__(self, key, value):
        self._data[_inward(key)] = _inward(value)

    __getitem__ = _lifted(np.ndarray.__getitem__)
    astype = _lifted(np.ndarray.astype)
    sum = _lifted(np.ndarray.sum)
    T = property(_lifted(np.transpose))


def asarray(values):
    state.uploads += 1
    return values if isinstance(values, ndarray) else ndarray(np.array(values))


def bincount(x, weights=None, minlength=None):
    if not len(x):
        raise ValueError("zero-size array")
    return _lifted(np.bincount)(x, weights=weights, minlength=minlength or 0)


argwhere, concatenate, nonzero, ones, sqrt, triu = map(
    _lifted, (np.argwhere, np.concatenate, np.nonzero, np.ones, np.sqrt, np.triu)
)
