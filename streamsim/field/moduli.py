"""Irreducible polynomials: a known one for each degree, a test, and all of a small degree."""

import bisect
import contextlib
import functools
import importlib.util
import itertools
import sqlite3
from collections.abc import Callable, Iterator
from pathlib import Path

from streamsim import limits
from streamsim.field import polynomials
from streamsim.field.arithmetic import multiply_each
from streamsim.field.field import Field
from streamsim.jit import import_galois

TABLE_DEGREE = 10_000  # galois's table of lowest-weight polynomials ends here
_PLAIN_DEGREE = 512  # up to here, one test in Python costs less than loading a kernel

# x^4 + x + 1 has order 15, so x^4t + x^t + 1 is irreducible whenever t = 3^a·5^b.
_TRINOMIAL_DEGREES = sorted(4 * 3**a * 5**b for a in range(11) for b in range(7))


def next_known_degree(degree: int) -> int:
    """The first degree, from this one up to the limit, that has a known modulus."""
    if degree <= TABLE_DEGREE:
        return degree
    return min(_TRINOMIAL_DEGREES[bisect.bisect_left(_TRINOMIAL_DEGREES, degree)], limits.DEGREE)


@functools.cache
def default_modulus(degree: int) -> int:
    """The modulus for a degree that `next_known_degree` returned."""
    if degree == 1:
        return 0b11  # galois gives x, which would make α zero
    if degree <= TABLE_DEGREE:
        return _read_table(degree) or int(import_galois().irreducible_poly(2, degree, terms="min"))
    if degree in _TRINOMIAL_DEGREES:
        return 1 << degree | 1 << degree // 4 | 1
    return power_of_two_modulus(degree)


def _read_table(degree: int) -> int | None:
    """galois's answer, straight from its file, since importing it and asking takes a second.

    The file is not part of its interface, so this gives None if it has moved or changed its form.
    """
    package = importlib.util.find_spec("galois")
    if package is None or package.origin is None:
        return None
    path = Path(package.origin).absolute().parent / "_databases" / "irreducible_polys.db"
    query = "SELECT nonzero_degrees FROM polys WHERE characteristic = 2 AND degree = ?"
    try:
        with contextlib.closing(
            sqlite3.connect(f"{path.as_uri()}?immutable=1&mode=ro", uri=True)
        ) as table:
            ((exponents,),) = table.execute(query, [int(degree)])
        modulus = sum(1 << int(exponent) for exponent in str(exponents).split(","))
    except (sqlite3.Error, ValueError):
        return None
    return modulus if polynomials.degree(modulus) == degree else None


def power_of_two_modulus(degree: int) -> int:
    """Double x² + x + 1 by f → x^deg(f)·f(x + 1/x), which keeps it irreducible (Varshamov)."""
    modulus = 0b111
    while (half := polynomials.degree(modulus)) < degree:
        modulus = _substitute(modulus ^ 1 << half, half) << 1 ^ (1 << 2 * half | 1)
    return modulus


def _substitute(polynomial: int, terms: int) -> int:
    """x^(terms − 1)·polynomial(x + 1/x), where `terms` is a power of two above its degree."""
    if terms == 1 or not polynomial:
        return polynomial
    half = terms // 2
    lower = _substitute(polynomial & (1 << half) - 1, half)
    upper = _substitute(polynomial >> half, half)
    return lower << half ^ upper << terms ^ upper


@functools.lru_cache(maxsize=256)
def is_irreducible(modulus: int) -> bool:
    degree = polynomials.degree(modulus)
    if degree <= _PLAIN_DEGREE:
        return degree > 0 and passes_rabin_test(modulus, _square_plainly)
    if next_known_degree(degree) == degree and modulus == default_modulus(degree):
        return True
    return passes_rabin_test(modulus)


def _square_plainly(modulus: int, value: int, times: int) -> int:
    for _ in range(times):
        value = polynomials.remainder(polynomials.square(value), modulus)
    return value


def _square_in_kernel(modulus: int, value: int, times: int) -> int:
    ring = Field(modulus)
    arithmetic, power = ring.arithmetic(), ring.pack([value])
    for _ in range(times):
        multiply_each(arithmetic, power, power, power)
    return ring.unpack(power)[0]


def passes_rabin_test(
    modulus: int, square: Callable[[int, int, int], int] = _square_in_kernel
) -> bool:
    """Whether the modulus divides x^(2^d) − x, and is coprime to it for each divisor of d."""
    degree, done = polynomials.degree(modulus), 0
    power = x = polynomials.remainder(2, modulus)
    for divisor in range(1, degree // 2 + 1):
        if degree % divisor == 0:
            power, done = square(modulus, power, divisor - done), divisor
            if polynomials.gcd(modulus, power ^ x) != 1:
                return False
    return square(modulus, power, degree - done) == x


def irreducible_moduli(degree: int) -> Iterator[int]:
    """Every irreducible polynomial of a degree but x itself, in increasing order."""
    candidates = itertools.count((1 << degree) + 1, 2)
    for modulus in itertools.takewhile(lambda value: value < 2 << degree, candidates):
        has_root = degree > 1 and modulus.bit_count() % 2 == 0
        if not has_root and passes_rabin_test(modulus):
            yield modulus
