"""Polynomials over GF(2) as Python integers: bit e is the coefficient of x^e.

These set up fields and generators. Streams use the compiled arithmetic instead.
"""

import re

from streamsim import limits

_MOST_TERMS = 100  # more would fill a screen, and hexadecimal is then shorter
_TERM = re.compile(r"1|x(?:(?:\^|\*\*)(\d{1,9}))?")


def degree(polynomial: int) -> int:
    return polynomial.bit_length() - 1


def square(polynomial: int) -> int:
    # Squaring doubles every exponent, as does reading the bits in base 4.
    return int(f"{polynomial:b}", 4)


def divide(dividend: int, divisor: int) -> tuple[int, int]:
    """The quotient and the remainder."""
    quotient = 0
    while (shift := dividend.bit_length() - divisor.bit_length()) >= 0:
        quotient |= 1 << shift
        dividend ^= divisor << shift
    return quotient, dividend


def remainder(dividend: int, divisor: int) -> int:
    return divide(dividend, divisor)[1]


def gcd(first: int, second: int) -> int:
    while second:
        first, second = second, remainder(first, second)
    return first


def to_text(polynomial: int) -> str:
    """Write a polynomial as `x^49 + x^9 + 1`, or in hexadecimal if it has very many terms."""
    if polynomial.bit_count() > _MOST_TERMS:
        return hex(polynomial)
    bits = f"{polynomial:b}"
    exponents = [len(bits) - 1 - index for index, bit in enumerate(bits) if bit == "1"]
    return " + ".join({0: "1", 1: "x"}.get(e, f"x^{e}") for e in exponents)


def from_text(text: str) -> int:
    """Read `x^8 + x^4 + x^3 + x^2 + 1`, or raise ValueError."""
    polynomial = 0
    for term in "".join(text.lower().split()).split("+"):
        match = _TERM.fullmatch(term)
        if match is None:
            raise ValueError('must be a polynomial such as "x^8+x^4+x^3+x^2+1", or 0x11d.')
        exponent = 0 if term == "1" else int(match[1] or 1)
        if exponent > limits.DEGREE:
            raise ValueError(f"its degree must be at most {limits.DEGREE:,}.")
        if polynomial >> exponent & 1:
            raise ValueError(f"has the term {term} twice.")
        polynomial |= 1 << exponent
    return polynomial
