"""Processor instructions that Numba does not reach by itself, for use inside kernels.

Each is written into the kernel that calls it, so it costs no compilation of its own.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

# Numba's own annotation describes the function that emits the code, and not the instruction that kernels call.
intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for `array[index]` to be brought into the cache, without waiting for it. Any index is harmless."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = item_address(context, builder, signature, values)
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        # For reading, to be kept, and data rather than code.
        builder.call(function, [address, word(0), word(3), word(1)])

    return types.void(array, index), emit


@intrinsic
def count_bits(_: Any, word: Any) -> Any:
    """Count the bits that are set in a 64-bit word."""

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.ctpop(values[0])

    return types.int64(types.uint64), emit


def item_address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Emit the address of `array[index]`, where these are an instruction's first two arguments."""
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, values[0])
    index = context.cast(builder, values[1], index_type, types.intp)
    offset = builder.mul(index, builder.extract_value(array.strides, 0))
    return builder.gep(builder.bitcast(array.data, cgutils.voidptr_t), [offset])
