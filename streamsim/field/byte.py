"""Arithmetic in a field of at most 8 bits, by tables. A packed element is one byte."""

import functools
from typing import NamedTuple

import numpy as np

from streamsim.arrays import Words
from streamsim.field import polynomials
from streamsim.field.blocks import advance_bytes
from streamsim.field.long_sums import NIBBLE_WORDS, TERMS, sum_of_products
from streamsim.field.machine import (
    ZERO,
    Cursor,
    add_looked_up,
    advance,
    byte_at,
    keep_rolled,
    read,
    set_byte,
    start_of,
)
from streamsim.field.multiword import clear_words
from streamsim.jit import inlined, routine

MOST_DEGREE = 8
WHOLE_BYTE_DEGREES = (1, 2, 4, 8)
"""In these, any byte is a run of elements, and the tables multiply each of them."""
# In bytes: every product; for each factor, its products with each low and high nibble; inverses.
_NIBBLES, _INVERSES = 256 * 256, 256 * (256 + 32)
_BLOCK_WORDS = 2  # what one shuffle takes
_LONG_SUM = 2 * TERMS  # from which vectors repay the eight products at their end


class ByteField(NamedTuple):
    tables: Words


@functools.lru_cache(maxsize=64)
def prepare(modulus: int) -> ByteField:
    degree = polynomials.degree(modulus)
    size = 1 << degree
    products, multiples = np.zeros((256, 256), np.uint8), np.arange(size)
    for bit in range(degree):
        products[:size, :size] ^= np.outer(multiples, np.arange(size) >> bit & 1).astype(np.uint8)
        multiples = np.minimum(multiples << 1, multiples << 1 ^ modulus)
    inverses = np.argmax(products == 1, axis=1).astype(np.uint8)
    if degree in WHOLE_BYTE_DEGREES:
        parts = [
            products[:, np.arange(256) >> bit & size - 1] << bit for bit in range(0, 8, degree)
        ]
        products = np.bitwise_or.reduce(parts)
    nibbles = np.hstack([products[:, :16], products[:, ::16]])
    return ByteField(np.concatenate([products.ravel(), nibbles.ravel(), inverses]).view(np.uint64))


def width(field: ByteField) -> int:
    return 1


def dot(field: ByteField, out: Cursor, left: Cursor, right: Cursor, count: int) -> None:
    total, tables = ZERO, start_of(field.tables)
    for index in range(count):
        keep_rolled()
        total ^= byte_at(tables, left[index] << 8 | right[index])
    out[0] = total


def invert(field: ByteField, out: Cursor, element: Cursor) -> None:
    out[0] = byte_at(start_of(field.tables), _INVERSES + element[0])


def words_for(field: ByteField, count: int) -> int:
    return (count + 8 * _BLOCK_WORDS - 1) // (8 * _BLOCK_WORDS) * _BLOCK_WORDS


def is_zero_at(field: ByteField, packed: Cursor, index: int) -> bool:
    return bool(byte_at(packed, index) == ZERO)


def take(field: ByteField, out: Cursor, packed: Cursor, index: int) -> None:
    out[0] = byte_at(packed, index)


def put(field: ByteField, packed: Cursor, index: int, element: Cursor) -> None:
    set_byte(packed, index, element[0])


def add_scaled(
    field: ByteField, target: Cursor, source: Cursor, factor: Cursor, words: int
) -> None:
    _add_multiple(field, target, source, factor[0], words)


@inlined
def nibbles_of(field: ByteField, factor: np.uint64) -> Cursor:
    """The factor's products with each low nibble, and then each high nibble."""
    return advance(start_of(field.tables), _NIBBLES // 8 + NIBBLE_WORDS * np.int64(factor))


@inlined
def _add_multiple(
    field: ByteField, target: Cursor, source: Cursor, factor: np.uint64, words: int
) -> None:
    nibbles = nibbles_of(field, factor)
    for start in range(0, words, _BLOCK_WORDS):
        keep_rolled()
        add_looked_up(advance(target, start), advance(source, start), nibbles)


def combine(
    field: ByteField, out: Cursor, packed: Cursor, start: int, values: Cursor, count: int
) -> None:
    total, tables = ZERO, start_of(field.tables)
    done = 0
    if count >= _LONG_SUM:
        vectors = count // TERMS
        total = _long_sum(advance_bytes(packed, start), values, vectors, nibbles_of(field, ZERO))
        done = vectors * TERMS
    for index in range(done, count):
        keep_rolled()
        total ^= byte_at(tables, byte_at(packed, start + index) << 8 | values[index])
    out[0] = total


@routine
def _long_sum(factors: Cursor, values: Cursor, vectors: int, nibbles: Cursor) -> np.uint64:
    """It is compiled once, and not into each caller."""
    return sum_of_products(factors, values, vectors, nibbles)


def combine_some(
    field: ByteField,
    out: Cursor,
    packed: Cursor,
    start: int,
    values: Cursor,
    terms: Cursor,
    count: int,
) -> None:
    total, tables = ZERO, start_of(field.tables)
    for term in range(count):
        keep_rolled()
        index = np.int64(terms[term])
        total ^= byte_at(tables, byte_at(packed, start + index) << 8 | values[index])
    out[0] = total


def combine_rows(
    field: ByteField,
    out: Cursor,
    words: int,
    packed: Cursor,
    rows: Cursor,
    terms: Cursor,
    count: int,
) -> None:
    clear_words(out, words)
    for term in range(count):
        keep_rolled()
        row = advance(rows, read(terms, 2 * term + 1))
        _add_multiple(field, out, row, byte_at(packed, read(terms, 2 * term)), words)
