"""The step of elimination that both proofs use: one more equation shrinks a null space.

It never inverts, and resumes from the rows that windows share. On Construction A (6, 3, τ=3) that
measured 20 times as fast as playing the windows to the stream, and 13,000 times as fast as `solve`.
"""

from typing import NamedTuple

from streamsim import limits
from streamsim.arrays import Words
from streamsim.codes.code import Code
from streamsim.errors import InputError
from streamsim.field.arithmetic import Arithmetic, at, copy, dot, is_zero, skip
from streamsim.field.machine import Cursor
from streamsim.jit import inlined


class Generator(NamedTuple):
    """The matrices of one period, each as n rows of `band` entries."""

    n: int
    k: int
    band: int
    entries: Words
    period: int = 1
    phase: int = 0  # which matrix the window's first slot uses


def generator_of(code: Code, phase: int) -> Generator:
    shape = code.shape
    return Generator(shape.n, shape.k, shape.band, code.packed, len(code.matrices), phase)


def require_room(code: Code, basis_entries: int) -> None:
    """Refuse a proof whose basis, or whose generator with all its zeros, would be too large."""
    shape = code.shape
    entries = max(basis_entries, len(code.matrices) * shape.n * shape.band)
    if entries * code.field.words > limits.GENERATOR_WORDS:
        raise InputError(
            f"With tau = {shape.tau} in {code.field}, a matrix of the proof would pass its limit "
            f"of {limits.GENERATOR_WORDS // 2**17} MiB."
        )


@inlined
def row_of(field: Arithmetic, code: Generator, slot: int, position: int, columns: int) -> Cursor:
    """The last `columns` coefficients of a symbol. Its slot counts from the window's first."""
    matrix = (code.phase + slot) % code.period if code.period > 1 else 0
    return at(field, code.entries, (matrix * code.n + position + 1) * code.band - columns)


class Vectors(NamedTuple):
    start: Cursor
    stride: int
    size: int  # how many vectors
    length: int


@inlined
def entry(field: Arithmetic, vectors: Vectors, vector: int, column: int) -> Cursor:
    return skip(field, vectors.start, vector * vectors.stride + column)


@inlined
def add_equation(
    field: Arithmetic, basis: Vectors, row: Cursor, first: int, products: Cursor
) -> bool:
    """Whether a row, which is zero before column `first`, is independent of the earlier ones.

    If so, all but the last vector of the basis now span the null space. `products` is scratch
    space, with an element for each vector and four more.
    """
    for vector in range(basis.size):
        product = skip(field, products, vector)
        dot(field, product, row, entry(field, basis, vector, first), basis.length - first)
    for pivot in range(basis.size):
        if not is_zero(field, skip(field, products, pivot), 1):
            _cancel(field, basis, pivot, products)
            last = entry(field, basis, basis.size - 1, 0)
            copy(field, entry(field, basis, pivot, 0), last, basis.length)
            return True
    return False


@inlined
def _cancel(field: Arithmetic, vectors: Vectors, pivot: int, products: Cursor) -> None:
    """Make the later vectors' products 0, by cross-multiplying, since scale does not matter."""
    factors, terms = skip(field, products, vectors.size), skip(field, products, vectors.size + 2)
    copy(field, factors, skip(field, products, pivot), 1)
    for vector in range(pivot + 1, vectors.size):
        if is_zero(field, skip(field, products, vector), 1):
            continue
        copy(field, skip(field, factors, 1), skip(field, products, vector), 1)
        for column in range(vectors.length):
            target = entry(field, vectors, vector, column)
            copy(field, terms, target, 1)
            copy(field, skip(field, terms, 1), entry(field, vectors, pivot, column), 1)
            dot(field, target, factors, terms, 2)
