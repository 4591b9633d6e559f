"""Times as people type them. They are exact fractions, so 0.3s at 0.1s a slot is 3 slots."""

import re
from decimal import Decimal
from fractions import Fraction

from streamsim.numerals import to_decimal

_TIME = re.compile(r"((?!0[xob])[+−-]?[\d.][\d_.,]*(?:e[+-]?\d+)?)\s*([^\W\d_]+)\.?")
_EXPONENTS = {"us": -3, "µs": -3, "μs": -3, "ms": 0, "s": 3}
_SHORTEST_MS, _LONGEST_MS = Fraction(1, 10**6), 3_600_000


def is_time(value: object) -> bool:
    """Whether it is a number with a unit, known or not."""
    return isinstance(value, str) and bool(_TIME.fullmatch(value.strip().lower()))


def to_ms(value: object) -> Decimal:
    """The time, or a ValueError that completes "..., but"."""
    if not (parts := _TIME.fullmatch(str(value).strip().lower())):
        raise ValueError("must be a time with its unit, such as 20ms, 250us or 1.5s.")
    if parts[2] not in _EXPONENTS:
        raise ValueError("a time's unit must be us, ms or s.")
    sign, digits, exponent = to_decimal(parts[1]).as_tuple()
    return Decimal((sign, digits, int(exponent) + _EXPONENTS[parts[2]]))


def to_interval(value: object) -> Fraction:
    if not _SHORTEST_MS <= (interval := Fraction(to_ms(value))) <= _LONGEST_MS:
        raise ValueError("must be between 0.001us and 3600s.")
    return interval


def to_text(ms: Fraction) -> str:
    """As a config would hold it."""
    return f"{Decimal(ms.numerator) / ms.denominator:f}ms"
