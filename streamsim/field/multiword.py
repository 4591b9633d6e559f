"""Sums and products of polynomials that span many words, before any reduction."""

import numpy as np

from streamsim.field.machine import (
    ZERO,
    Cursor,
    advance,
    high,
    keep_rolled,
    low,
    multiply_add,
    pair,
    shift_down,
    top_bit,
)
from streamsim.jit import inlined, routine

_MIXER = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio, as in Fibonacci hashing
_KARATSUBA_WORDS = 32  # up to here, its extra sums cost more than the products that it saves
_SPARSE_SHARE = 4  # a pass for each non-zero word stores more, so it pays for one word in four


@inlined
def clear_words(target: Cursor, words: int) -> None:
    for index in range(words):
        keep_rolled()
        target[index] = ZERO


@inlined
def copy_words(target: Cursor, source: Cursor, words: int) -> None:
    """Copy upwards, so a target may overlap a later source."""
    for index in range(words):
        keep_rolled()
        target[index] = source[index]


@inlined
def add_words(target: Cursor, source: Cursor, words: int) -> None:
    """Vectorising this would gain nothing, and nearly double the time to compile a wide field."""
    for index in range(words):
        keep_rolled()
        target[index] ^= source[index]


@inlined
def are_zero_words(source: Cursor, words: int) -> bool:
    bits = ZERO
    for index in range(words):
        keep_rolled()
        bits |= source[index]
    return bool(bits == ZERO)


@inlined
def are_equal_words(left: Cursor, right: Cursor, words: int) -> bool:
    index = 0
    while index < words and left[index] == right[index]:
        index += 1
    return index == words


@inlined
def mix(word: np.uint64) -> np.uint64:
    """A hash whose high bits are good."""
    return word * _MIXER


@inlined
def digest_of_words(source: Cursor, words: int) -> np.uint64:
    digest = ZERO
    for index in range(words):
        digest = mix(digest ^ (digest >> 29) ^ source[index])
    return digest


@inlined
def degree_below(polynomial: Cursor, bound: int) -> int:
    """The degree of a polynomial that has no term above x^bound, and −1 for zero."""
    index = bound >> 6
    while index > 0 and polynomial[index] == ZERO:
        index -= 1
    return 64 * index + top_bit(polynomial[index])


@routine
def add_shifted(target: Cursor, source: Cursor, words: int, shift: int) -> None:
    """target += source·x^shift. The target has a spare word."""
    target, bits = advance(target, shift >> 6), shift & 63
    if bits == 0:
        add_words(target, source, words)
        return
    target[0] ^= source[0] << bits
    for index in range(1, words):
        target[index] ^= shift_down(source[index], source[index - 1], 64 - bits)
    target[words] ^= source[words - 1] >> (64 - bits)


@inlined
def take_shifted(target: Cursor, source: Cursor, words: int, shift: int) -> None:
    """target = source // x^shift. The source has a spare word."""
    source = advance(source, shift >> 6)
    for index in range(words):
        keep_rolled()
        target[index] = shift_down(source[index + 1], source[index], shift & 63)


@routine
def add_product(target: Cursor, left: Cursor, right: Cursor, words: int, spare: Cursor) -> None:
    """target += left·right. Put a sparse factor, such as α^e, on the left: it costs one pass."""
    occupied = 0
    for index in range(words):
        keep_rolled()
        occupied += left[index] != ZERO
    if occupied * _SPARSE_SHARE <= words + _SPARSE_SHARE:
        _add_sparse_product(target, left, right, words)
    else:
        _add_dense_product(target, left, right, words, spare)


@inlined
def _add_sparse_product(target: Cursor, left: Cursor, right: Cursor, words: int) -> None:
    for first in range(words):
        factor = left[first]
        if factor == ZERO:
            continue
        carry = ZERO
        for index in range(words):
            keep_rolled()
            product = multiply_add(pair(ZERO), factor, right[index])
            target[first + index] ^= low(product) ^ carry
            carry = high(product)
        target[first + words] ^= carry


@routine
def _add_schoolbook_product(target: Cursor, left: Cursor, right: Cursor, words: int) -> None:
    carry = ZERO
    for column in range(2 * words - 1):
        total = pair(carry)
        for index in range(max(0, column - words + 1), min(column + 1, words)):
            keep_rolled()
            total = multiply_add(total, left[index], right[column - index])
        target[column] ^= low(total)
        carry = high(total)
    target[2 * words - 1] ^= carry


@routine
def _add_dense_product(
    target: Cursor, left: Cursor, right: Cursor, words: int, spare: Cursor
) -> None:
    """Karatsuba's three half-size products, in at most 2·words + 64 spare words."""
    if words <= _KARATSUBA_WORDS:
        _add_schoolbook_product(target, left, right, words)
        return
    half = (words + 1) // 2
    rest = words - half
    middle, deeper = advance(target, half), advance(spare, 2 * half)
    for start, size in ((0, half), (half, rest)):
        clear_words(spare, 2 * size)
        _add_dense_product(spare, advance(left, start), advance(right, start), size, deeper)
        add_words(advance(target, 2 * start), spare, 2 * size)
        add_words(middle, spare, 2 * size)
    left_sum, right_sum = spare, advance(spare, half)
    for total, factor in ((left_sum, left), (right_sum, right)):
        copy_words(total, factor, half)
        add_words(total, advance(factor, half), rest)
    _add_dense_product(middle, left_sum, right_sum, half, deeper)
