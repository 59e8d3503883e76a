"""How long a whole number in a text format may be."""

# Any number of this many digits fits a signed 64-bit integer.
MAX_ID_DIGITS = 18
# A declared count may be longer, so that an absurd one is refused as too large, and not as a syntax error.
MAX_COUNT_DIGITS = 29


def is_count(field: str) -> bool:
    """Whether a field is a whole number, with no sign, that is short enough to convert."""
    return field.isdecimal() and len(field) <= MAX_COUNT_DIGITS
