"""Finds the tight windows whose decoding matrix is singular, many at a time."""

import dataclasses
import functools
import math
from typing import NamedTuple

import numpy as np

from streamsim.arrays import Flags, Integers, Words
from streamsim.codes.code import Code, Shape
from streamsim.field import polynomials
from streamsim.field.arithmetic import Arithmetic, at, clear, copy, set_one
from streamsim.field.field import Field
from streamsim.field.machine import start_of
from streamsim.jit import inlined, kernel
from streamsim.proofs.null_space import (
    Generator,
    Vectors,
    add_equation,
    entry,
    generator_of,
    row_of,
)

_SMALL_FIELD = Field(polynomials.from_text("x^64 + x^4 + x^3 + x + 1"))
_STACK_WORDS = 2**23  # 64 MiB, which holds every level of all but huge windows


def find_singular(code: Code, windows: Integers, phase: int = 0) -> Flags:
    """Whether each window, a row of symbols, is singular in the code's own field.

    A determinant is a polynomial in α. If it is non-zero in a one-word field, and its degree is
    below d, it is non-zero in GF(2^d). A zero there proves nothing, and is checked again.
    """
    if _words_in_use(code, windows.shape[1]) == code.field.words:
        return _in_own_field(code, windows, phase)
    singular = _in_own_field(_in_small_field(code), windows, phase)
    if singular.any():
        singular[singular] = _in_own_field(code, windows[singular], phase)
    return singular


def _words_in_use(code: Code, rows: int) -> int:
    words = code.field.words
    return 1 if words == 1 or _top_degree(code) * rows < code.field.degree else words


@functools.lru_cache(maxsize=8)
def _top_degree(code: Code) -> int:
    return polynomials.degree(max(max(row) for matrix in code.matrices for row in matrix))


@functools.lru_cache(maxsize=8)
def _in_small_field(code: Code) -> Code:
    reduce = functools.partial(polynomials.remainder, divisor=_SMALL_FIELD.modulus)
    matrices = [tuple(tuple(map(reduce, row)) for row in matrix) for matrix in code.matrices]
    return dataclasses.replace(code, field=_SMALL_FIELD, matrices=matrices)


def basis_size(shape: Shape, length: int) -> tuple[int, int]:
    """The most vectors that the null space of a window of this length needs, and their width."""
    n, k = shape.n, shape.k
    highest_debt = min(shape.m * k, (length - 1) * k, length * k * (n - k) // n)
    return k + highest_debt, min(shape.band, k * length)


def work_for_a_window(code: Code, length: int) -> int:
    """About how many products of words it takes, if it shares no rows with the one before."""
    rows = code.shape.k * length
    return rows * math.prod(basis_size(code.shape, length)) * _words_in_use(code, rows) ** 2


class _Stack(NamedTuple):
    """Level e spans the null space after e equations, over the band of the last one's slot.

    Only the last `levels` are kept, in a ring, so that memory is bounded.
    """

    vectors: Words
    levels: int  # a power of two
    height: int  # the most vectors in a level
    width: int
    slots: Integers  # how many slots each level covers
    products: Words


def _stack_for(shape: Shape, field: Field, windows: Integers) -> _Stack:
    rows, words = windows.shape[1], field.words
    height, width = basis_size(shape, rows // shape.k)
    levels = 1 << rows.bit_length()
    while levels > 2 and levels * height * width * words > _STACK_WORDS:
        levels //= 2
    vectors = np.empty(levels * height * width * words, np.uint64)
    products = np.empty((height + 4) * words, np.uint64)
    return _Stack(vectors, levels, height, width, np.zeros(rows + 1, np.int64), products)


def _in_own_field(code: Code, windows: Integers, phase: int) -> Flags:
    stack, singular = _stack_for(code.shape, code.field, windows), np.empty(len(windows), bool)
    _eliminate_each(code.field.arithmetic(), generator_of(code, phase), stack, windows, singular)
    return singular


def count_until_singular(
    shape: Shape, field: Field, generators: Words, windows: Integers
) -> Integers:
    """For each packed generator, a row, how many windows come before its first singular one."""
    stack, counts = _stack_for(shape, field, windows), np.empty(len(generators), np.int64)
    code = Generator(shape.n, shape.k, shape.band, generators[0].copy())
    _count_each(field.arithmetic(), code, generators, stack, windows, counts)
    return counts


@kernel
def _eliminate_each(
    field: Arithmetic, code: Generator, stack: _Stack, windows: Integers, singular: Flags
) -> None:
    depth = 0
    for window in range(len(windows)):
        depth = _independent_rows(field, code, stack, windows, window, depth)
        singular[window] = depth < windows.shape[1]


@kernel
def _count_each(
    field: Arithmetic,
    code: Generator,
    generators: Words,
    stack: _Stack,
    windows: Integers,
    counts: Integers,
) -> None:
    for index in range(len(generators)):
        for word in range(len(code.entries)):
            code.entries[word] = generators[index, word]
        depth, counts[index] = 0, len(windows)
        for window in range(len(windows)):
            depth = _independent_rows(field, code, stack, windows, window, depth)
            if depth < windows.shape[1]:
                counts[index] = window
                break


@inlined
def _independent_rows(
    field: Arithmetic, code: Generator, stack: _Stack, windows: Integers, window: int, depth: int
) -> int:
    """How many equations of a window come before a dependent one: all, if it is non-singular.

    Invariant: levels 0…depth are those of the previous window, so a common prefix is done once.
    """
    shared, size = 0, windows.shape[1]
    while shared < depth and windows[window, shared] == windows[window - 1, shared]:
        shared += 1
    depth = shared if shared + stack.levels > size else 0  # the ring may have lost that level
    while depth < size and _push(field, code, stack, depth, windows[window, depth]):
        depth += 1
    return depth


@inlined
def _level(field: Arithmetic, stack: _Stack, level: int, size: int) -> Vectors:
    start = at(field, stack.vectors, (level & stack.levels - 1) * stack.height * stack.width)
    return Vectors(start, stack.width, size, stack.width)


@inlined
def _push(field: Arithmetic, code: Generator, stack: _Stack, depth: int, symbol: int) -> bool:
    """Make the next level with one more equation, unless that tells nothing new."""
    slot = max(stack.slots[depth] - 1, 0)
    while symbol >= (slot + 1) * code.n:
        slot += 1
    stack.slots[depth + 1] = slot + 1
    old = _level(field, stack, depth, stack.slots[depth] * code.k - depth)
    new = _level(field, stack, depth + 1, (slot + 1) * code.k - depth)
    _slide(field, old, new)
    row = row_of(field, code, slot, symbol - slot * code.n, stack.width)
    return add_equation(field, new, row, 0, start_of(stack.products))


@inlined
def _slide(field: Arithmetic, old: Vectors, new: Vectors) -> None:
    """Move the band on, with a unit vector for each new unknown."""
    fresh = new.size - old.size
    kept = old.length - fresh
    for vector in range(old.size):
        copy(field, entry(field, new, vector, 0), entry(field, old, vector, fresh), kept)
        clear(field, entry(field, new, vector, kept), fresh)
    for unknown in range(fresh):
        clear(field, entry(field, new, old.size + unknown, 0), new.length)
        set_one(field, entry(field, new, old.size + unknown, kept + unknown))
