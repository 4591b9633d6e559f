"""Small fields by tables of logarithms, which make a quotient as cheap as a product.

The search works in these, and `verify` in the engine's arithmetic, so each checks the other.
"""

import functools
import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamsim.field import moduli
from streamsim.field.field import Field
from streamsim.jit import inlined

Elements: TypeAlias = NDArray[np.int32]


@functools.cache
def primitive_field(degree: int) -> Field:
    """The field of the first modulus for which α generates every non-zero element."""
    order = 2**degree - 1
    divisors = [d for d in range(1, math.isqrt(order) + 1) if order % d == 0]
    shorter = {*divisors, *(order // d for d in divisors)} - {order}

    def is_primitive(field: Field) -> bool:
        powers = field.powers_of_alpha(shorter)
        return all(powers[exponent] != 1 for exponent in shorter)

    return next(filter(is_primitive, map(Field, moduli.irreducible_moduli(degree))))


class LogTables(NamedTuple):
    """The logarithm of zero is so large that any sum with it finds a zero in `exp`."""

    order: np.int32  # of α, which is one less than the field's size
    log: Elements
    exp: Elements


@functools.lru_cache(maxsize=4)
def log_tables(degree: int) -> LogTables:
    modulus, order, powers = primitive_field(degree).modulus, 2**degree - 1, [1]
    while len(powers) < order:
        powers.append(min(powers[-1] << 1, powers[-1] << 1 ^ modulus))
    log = np.full(order + 1, 2 * order, np.int32)
    log[powers] = np.arange(order)
    exp = np.zeros(4 * order + 1, np.int32)
    exp[: 2 * order] = powers * 2
    return LogTables(np.int32(order), log, exp)


@inlined
def times(field: LogTables, left: int, right: int) -> int:
    product: int = field.exp[field.log[left] + field.log[right]]
    return product


@inlined
def over(field: LogTables, dividend: int, divisor: int) -> int:
    quotient: int = field.exp[field.log[dividend] + field.order - field.log[divisor]]
    return quotient


@inlined
def determinant(field: LogTables, matrix: Elements, size: int) -> int:
    """Of the corner of `matrix`, which it overwrites. A sign is nothing in characteristic 2.

    The search needs values, not just ranks. At 6×6 this measured 4,500 times as fast as `solve`.
    """
    product: int = field.exp[0]
    for column in range(size):
        pivot = column
        while pivot < size and not matrix[pivot, column]:
            pivot += 1
        if pivot == size:
            return times(field, product, 0)
        if pivot != column:
            for place in range(column, size):
                matrix[column, place] ^= matrix[pivot, place]
        product, stop = times(field, product, matrix[column, column]), size
        while not matrix[column, stop - 1]:
            stop -= 1
        for row in range(column + 1, size):
            if matrix[row, column]:
                factor = field.log[over(field, matrix[row, column], matrix[column, column])]
                for place in range(column + 1, stop):
                    matrix[row, place] ^= field.exp[factor + field.log[matrix[column, place]]]
    return product
