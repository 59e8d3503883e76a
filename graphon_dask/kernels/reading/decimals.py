"""Kernels that parse decimals, and round them exactly as Python's `float` does.

References
----------
Clinger, "How to read floating point numbers accurately", PLDI 1990: one exact operation serves for short numbers.
Lemire, "Number parsing at a gigabyte per second", Software: Practice and Experience 51, 2021: the rest.
Mushtak and Lemire, "Fast number parsing without fallback", the same, 53, 2023: 128 bits of each power always suffice.
"""

import numpy as np

from graphon_dask.kernels.jit import kernel
from graphon_dask.kernels.reading.parse import MINUS, ONE, PLUS
from graphon_dask.kernels.reading.text_instructions import (
    WINDOW,
    digits_value,
    high_product,
    leading_zeros,
    non_digit_mask,
    trailing_zeros,
    word_at,
)

# Any number of so many digits fits 64 bits without a sign.
MOST_DIGITS = 19
WHOLE_POWERS = np.array([10**power for power in range(MOST_DIGITS + 1)], np.uint64)
# Floats hold the integers up to this, and these powers of ten, exactly.
MOST_EXACT = np.uint64(2**53)
EXACT_POWERS = np.array([float(10**power) for power in range(23)])
# Beyond these powers of ten, every number is 0 or infinite.
LEAST_EXPONENT = -342
MOST_EXPONENT = 308
# The bits of a product that lie below the 55 which decide the rounding.
SPARE_BITS = np.uint64(0x1FF)
TOP_BITS = np.uint64(0x8080808080808080)
# The ends of so many fields stay in the first level of the cache.
FIELDS_AT_ONCE = 512
LOWER_E = ord("e")
LOWER_CASE_BIT = 0x20


def _leading_bits(exponent: int) -> tuple[int, int]:
    """The first 128 bits of 5 ** exponent, as two words, rounded as in Lemire's table."""
    power = 5 ** abs(exponent)
    if exponent >= 0:
        bits = power << 128
    elif power < 2**64:
        bits = 2 ** (power.bit_length() + 127) // power + 1
    else:
        bits = 2 ** (2 * power.bit_length() + 128) // power + 1
    return divmod(bits >> (bits.bit_length() - 128), 2**64)


POWERS_OF_FIVE = np.array([_leading_bits(each) for each in range(LEAST_EXPONENT, MOST_EXPONENT + 1)], np.uint64)


@kernel
def _nearest_float(digits: np.uint64, exponent: int) -> float:
    """The float nearest to digits * 10 ** exponent, for digits above 0. It is NaN if that is subnormal or huge."""
    if not LEAST_EXPONENT <= exponent <= MOST_EXPONENT:
        return np.nan
    row = np.uint64(exponent - LEAST_EXPONENT)
    n_zeros = leading_zeros(digits)
    digits <<= n_zeros
    high = high_product(digits, POWERS_OF_FIVE[row, 0])
    low = digits * POWERS_OF_FIVE[row, 0]
    if high & SPARE_BITS == SPARE_BITS:
        correction = high_product(digits, POWERS_OF_FIVE[row, 1])
        low += correction
        high += np.uint64(low < correction)
    top_bit = np.int64(high >> 63)
    # It has 54 bits, one more than a float.
    mantissa = np.int64(high >> (top_bit + 9))
    # 217706 / 2**16 is log2(10), and 1023 is the bias of a float's exponent.
    biased = ((217706 * exponent) >> 16) + 63 + top_bit - n_zeros + 1023
    if not 0 < biased < 2046:
        return np.nan
    # Only these exponents can put a number exactly between two floats. It then goes to the even one.
    if low <= ONE and -4 <= exponent <= 23 and mantissa & 3 == 1 and np.uint64(mantissa) << (top_bit + 9) == high:
        mantissa -= 1
    # The mantissa's leading bit, and any carry from rounding, are added to the exponent.
    return np.int64(((biased - 1) << 52) + ((mantissa + 1) >> 1)).view(np.float64)


def decimals_at(text: np.ndarray, spans: np.ndarray, point: int) -> np.ndarray:
    """The values of the fields at `spans`, (fields, 2), which are like -12, 0.5 or 1.5e-3.

    Any other field gives NaN. So does one of more than 19 significant digits, or at the ends of the range of floats.
    The byte after each field must be in the text, and be no digit.
    """
    values = np.empty(len(spans))
    first_words, last_words = np.empty((2, FIELDS_AT_ONCE), np.uint64)
    if _short_decimals(text, spans, point, first_words, last_words, np.empty(FIELDS_AT_ONCE, np.int64), values):
        _other_decimals(text, spans, point, values)
    return values


@kernel
def _non_digits(word: np.uint64) -> np.uint64:
    """The top bit of each byte of a word that is no digit."""
    word ^= np.uint64(0x3030303030303030)
    return (((word & ~TOP_BITS) + np.uint64(0x7676767676767676)) | word) & TOP_BITS


@kernel
def _short_decimals(
    text: np.ndarray,
    spans: np.ndarray,
    point: int,
    first_words: np.ndarray,
    last_words: np.ndarray,
    lengths: np.ndarray,
    out: np.ndarray,
) -> int:
    """Parse the fields that have up to 7 digits, and then perhaps a point and up to 8. Returns how many are left NaN.

    The first loop copies the two ends of some fields. The second then has no branch, and is vectorised.
    """
    n_left = 0
    for offset in range(0, len(spans), FIELDS_AT_ONCE):
        count = np.uint64(min(FIELDS_AT_ONCE, len(spans) - offset))
        for i in range(count):
            start = spans[np.uint64(offset) + i, 0]
            end = spans[np.uint64(offset) + i, 1]
            is_negative = text[np.uint64(start)] == MINUS
            first_words[i] = word_at(text, start + is_negative)
            last_words[i] = word_at(text, end - 8) if end >= 8 else word_at(text, 0) << (8 * (8 - end) & 63)
            # The sign is kept in the lowest bit.
            lengths[i] = 2 * (end - start) - is_negative
        for i in range(count):
            length = lengths[i] >> 1
            n_whole = trailing_zeros(_non_digits(first_words[i])) >> 3
            n_decimals = length - n_whole - 1
            decimals = (last_words[i] >> (-8 * n_decimals & 63)) if n_decimals > 0 else np.uint64(0)
            has_point = np.uint8(first_words[i] >> (8 * n_whole & 63)) == point
            has_decimals = (n_decimals > 0) & (n_decimals <= 8)
            has_decimals &= _non_digits(last_words[i]) >> (-8 * n_decimals & 63) == 0
            is_short = (n_whole > 0) & (n_whole < 8) & ((n_whole == length) | (has_point & has_decimals))
            # The decimals are padded with zeros to eight. The sum is exact, so only the division rounds.
            scaled = np.int32(digits_value(first_words[i], n_whole)) * 1e8 + np.int32(digits_value(decimals, 8))
            value = scaled / (-1e8 if lengths[i] & 1 else 1e8)
            out[np.uint64(offset) + i] = value if is_short else np.nan
            n_left += not is_short
    return n_left


@kernel
def _other_decimals(text: np.ndarray, spans: np.ndarray, point: int, out: np.ndarray) -> None:
    """Parse the fields that are still NaN in `out`."""
    for i in range(len(spans)):
        start = spans[i, 0]
        end = spans[i, 1]
        if out[i] == out[i] or not 0 < end - start < WINDOW - 1:
            continue
        sign = text[np.uint64(start)]
        start += (sign == MINUS) | (sign == PLUS)
        stops = non_digit_mask(text, start)
        n_whole = trailing_zeros(stops)
        at = start + n_whole
        if at > end:
            continue
        n_decimals = 0
        if at < end and text[np.uint64(at)] == point:
            n_decimals = trailing_zeros(stops >> (n_whole + 1))
            at += 1 + n_decimals

        digits = np.uint64(0)
        is_plain = n_whole + n_decimals > 0
        for first, n_digits in ((start, n_whole), (start + n_whole + 1, n_decimals)):
            while n_digits > 0:
                length = min(n_digits, 8)
                is_plain &= digits < WHOLE_POWERS[np.uint64(MOST_DIGITS - length)]
                digits *= WHOLE_POWERS[np.uint64(length)]
                digits += np.uint64(digits_value(word_at(text, first), length))
                first += 8
                n_digits -= 8

        exponent = -n_decimals
        if at < end and text[np.uint64(at)] | LOWER_CASE_BIT == LOWER_E:
            exponent_sign = text[np.uint64(at + 1)]
            at += 1 + ((exponent_sign == MINUS) | (exponent_sign == PLUS))
            length = trailing_zeros(stops >> (at - start))
            is_plain &= 0 < length <= 8
            written = digits_value(word_at(text, at), length)
            exponent += -written if exponent_sign == MINUS else written
            at += length
        if at != end or not is_plain:
            continue

        if digits <= MOST_EXACT and -len(EXACT_POWERS) < exponent <= 0:
            value = np.int64(digits) / EXACT_POWERS[np.uint64(-exponent)]
        elif digits:
            value = _nearest_float(digits, exponent)
        else:
            value = 0.0
        # A branch on the sign would often be mispredicted.
        out[i] = value * (1 - 2 * (sign == MINUS))
