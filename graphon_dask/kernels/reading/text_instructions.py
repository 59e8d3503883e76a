"""Machine instructions that Numba lacks, for kernels that take text many bytes at a time.

They are written in LLVM's portable terms, for little-endian processors. Text is a contiguous array of bytes. Whatever
lies beyond its end reads as 0, so no load can leave it.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from graphon_dask.kernels.instructions import intrinsic

# The bytes that one mask covers, with a bit for each.
WINDOW = 64

_BYTE = ir.IntType(8)
_INT = ir.IntType(32)
_WORD = ir.IntType(64)
_BYTES = ir.VectorType(_BYTE, WINDOW)


def _load(context: Any, builder: Any, signature: Any, arguments: Any, kind: Any, n_bytes: int) -> Any:
    """Load a value from the text and the offset that are the first two arguments."""
    text = context.make_array(signature.args[0])(context, builder, arguments[0])
    at = arguments[1]
    address = builder.gep(text.data, [at])
    n_left = builder.sub(text.nitems, at)
    usual = builder.block
    with builder.if_then(builder.icmp_signed("<", n_left, _WORD(n_bytes)), likely=False):
        padded = builder.bitcast(cgutils.alloca_once_value(builder, ir.Constant(kind, None)), address.type)
        n_copied = builder.select(builder.icmp_signed("<", n_left, _WORD(0)), _WORD(0), n_left)
        cgutils.raw_memcpy(builder, padded, address, n_copied, 1)
        near_end = builder.block
    source = builder.phi(address.type)
    source.add_incoming(address, usual)
    source.add_incoming(padded, near_end)
    return builder.load(builder.bitcast(source, kind.as_pointer()), align=1)


def _repeated(builder: Any, byte: Any) -> Any:
    """A window full of one byte."""
    first = builder.insert_element(ir.Constant(_BYTES, None), byte, _INT(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INT, WINDOW), None))


@intrinsic
def word_at(typing_context: Any, text: Any, at: Any) -> Any:
    """The eight bytes from `at`, with the first as the lowest."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _load(context, builder, signature, arguments, _WORD, 8)

    return types.uint64(text, types.int64), generate


@intrinsic
def byte_mask(typing_context: Any, text: Any, at: Any, wanted: Any) -> Any:
    """A bit for each byte of the window from `at` that is in the tuple `wanted`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        window = _load(context, builder, signature, arguments, _BYTES, WINDOW)
        found = ir.Constant(ir.VectorType(ir.IntType(1), WINDOW), None)
        for byte in cgutils.unpack_tuple(builder, arguments[2]):
            found = builder.or_(found, builder.icmp_unsigned("==", window, _repeated(builder, byte)))
        return builder.bitcast(found, _WORD)

    return types.uint64(text, types.int64, types.UniTuple(types.uint8, len(wanted))), generate


@intrinsic
def non_digit_mask(typing_context: Any, text: Any, at: Any) -> Any:
    """A bit for each byte of the window from `at` that is no digit."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        window = _load(context, builder, signature, arguments, _BYTES, WINDOW)
        values = builder.sub(window, _repeated(builder, _BYTE(ord("0"))))
        return builder.bitcast(builder.icmp_unsigned(">", values, _repeated(builder, _BYTE(9))), _WORD)

    return types.uint64(text, types.int64), generate


@intrinsic
def copy_window(typing_context: Any, text: Any, at: Any, out: Any, place: Any) -> Any:
    """Copy the window from `at` to `place` in the bytes `out`, which must have room for all of it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        window = _load(context, builder, signature, arguments, _BYTES, WINDOW)
        target = context.make_array(signature.args[2])(context, builder, arguments[2])
        address = builder.gep(target.data, [arguments[3]])
        builder.store(window, builder.bitcast(address, _BYTES.as_pointer()), align=1)
        return context.get_dummy_value()

    return types.void(text, types.int64, out, types.int64), generate


@intrinsic
def digits_value(typing_context: Any, word: Any, length: Any) -> Any:
    """The integer that the first `length` bytes of a word spell. It means nothing unless they are 1 to 8 digits."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        n_unused_bits = builder.and_(builder.mul(arguments[1], _WORD(-8)), _WORD(63))
        value = builder.shl(arguments[0], n_unused_bits)
        # Neighbouring digits are joined into pairs, then fours, then all eight.
        for n_digits, mask in ((1, 0x0F0F0F0F0F0F0F0F), (2, 0x00FF00FF00FF00FF), (4, 0x0000FFFF0000FFFF)):
            value = builder.mul(builder.and_(value, _WORD(mask)), _WORD((10**n_digits << 8 * n_digits) + 1))
            value = builder.lshr(value, _WORD(8 * n_digits))
        return value

    return types.int64(types.uint64, types.int64), generate


@intrinsic
def trailing_zeros(typing_context: Any, word: Any) -> Any:
    """The place of the lowest bit that is set, or 64 if none is."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.false_bit)

    return types.int64(types.uint64), generate


@intrinsic
def leading_zeros(typing_context: Any, word: Any) -> Any:
    """How many bits lie above the highest that is set."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctlz(arguments[0], cgutils.false_bit)

    return types.int64(types.uint64), generate


@intrinsic
def high_product(typing_context: Any, left: Any, right: Any) -> Any:
    """The upper 64 bits of a product of 128."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(factor, wide) for factor in arguments))
        return builder.trunc(builder.lshr(product, wide(64)), _WORD)

    return types.uint64(types.uint64, types.uint64), generate
