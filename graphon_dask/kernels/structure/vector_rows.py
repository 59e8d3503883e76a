"""Instructions on a row of a block of vectors, which a kernel then keeps in one register."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from graphon_dask.kernels.instructions import intrinsic, item_address

# The columns of a block of vectors. A row of it fills one vector register.
BLOCK = 8


class _RowType(types.Type):
    """Numba's type for `BLOCK` doubles in a register. Its own loops take eight scalar steps, through memory."""


_ROW = _RowType("Row")
_DOUBLES = ir.VectorType(ir.DoubleType(), BLOCK)


@register_model(_RowType)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, row: _RowType) -> None:
        super().__init__(manager, row, _DOUBLES)


@intrinsic
def zero_row(_: Any) -> Any:
    """Make a row of zeros."""
    return _ROW(), lambda *_: _DOUBLES(None)


@intrinsic
def load_row(_: Any, block: Any, index: Any) -> Any:
    """Read `block[index]`, from a C-ordered array of `BLOCK` columns in single or double precision."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fpext(builder.load(_row_pointer(context, builder, signature, values), align=4), _DOUBLES)

    return (_ROW(block, index), emit) if _is_block(block) else None


@intrinsic
def store_row(_: Any, block: Any, index: Any, row: Any) -> Any:
    """Write a row to `block[index]`, rounded to the block's precision."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = _row_pointer(context, builder, signature, values)
        builder.store(builder.fptrunc(values[2], _stored_row(context, block)), pointer, align=4)

    return (types.void(block, index, _ROW), emit) if _is_block(block) and block.mutable else None


@intrinsic
def add_multiple(_: Any, total: Any, factor: Any, row: Any) -> Any:
    """Return `total + factor * row`."""

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        factors = _DOUBLES(None)
        for lane in range(BLOCK):
            factors = builder.insert_element(factors, values[1], ir.IntType(32)(lane))
        return builder.fadd(values[0], builder.fmul(factors, values[2]))

    return _ROW(_ROW, types.float64, _ROW), emit


def _is_block(array: Any) -> bool:
    return array.layout == "C" and array.dtype in (types.float32, types.float64)


def _stored_row(context: Any, block: Any) -> Any:
    return ir.VectorType(context.get_data_type(block.dtype), BLOCK)


def _row_pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pointer = _stored_row(context, signature.args[0]).as_pointer()
    return builder.bitcast(item_address(context, builder, signature, values), pointer)
