"""Whether the first message is determined by the slots of a window that are not erased."""

from collections.abc import Sequence

import numpy as np

from streamsim.arrays import Flags, Words
from streamsim.codes.code import Code
from streamsim.field.arithmetic import Arithmetic, clear, is_zero, set_one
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


def find_unrecovered(code: Code, span: int, patterns: Sequence[Sequence[int]]) -> Flags:
    """Whether slots 1…`span` leave s(1) undetermined, for each list of erased slots and phase."""
    erased = np.zeros((len(patterns), span), bool)
    for row, slots in zip(erased, patterns, strict=True):
        row[[slot - 1 for slot in slots]] = True
    unknowns, words, field = span * code.shape.k, code.field.words, code.field.arithmetic()
    unrecovered = np.empty((len(code.matrices), len(patterns)), bool)
    basis = np.empty(unknowns * unknowns * words, np.uint64)
    products = np.empty((unknowns + 4) * words, np.uint64)
    for phase, flags in enumerate(unrecovered):
        _decide_each(field, generator_of(code, phase), basis, products, erased, flags)
    return unrecovered.T


@kernel
def _decide_each(
    field: Arithmetic,
    code: Generator,
    basis: Words,
    products: Words,
    erased: Flags,
    unrecovered: Flags,
) -> None:
    """Invariant: the free vectors span the messages so far that would make all that arrived zero.

    s(1) is determined once they are all zero there.
    """
    patterns, span = erased.shape
    for pattern in range(patterns):
        free = Vectors(start_of(basis), span * code.k, 0, 0)
        for slot in range(span):
            free = _with_next_message(field, free, code.k)
            involved = min(code.band, free.length)
            for position in range(0 if erased[pattern, slot] else code.n):
                row = row_of(field, code, slot, position, involved)
                if add_equation(field, free, row, free.length - involved, start_of(products)):
                    free = Vectors(free.start, free.stride, free.size - 1, free.length)
            unrecovered[pattern] = _touches_first(field, free, code.k)
            if not unrecovered[pattern]:
                break


@inlined
def _with_next_message(field: Arithmetic, old: Vectors, k: int) -> Vectors:
    new = Vectors(old.start, old.stride, old.size + k, old.length + k)
    for symbol in range(k):
        clear(field, entry(field, new, old.size + symbol, 0), new.stride)
        set_one(field, entry(field, new, old.size + symbol, old.length + symbol))
    return new


@inlined
def _touches_first(field: Arithmetic, free: Vectors, k: int) -> bool:
    touches = False
    for vector in range(free.size):
        touches |= not is_zero(field, entry(field, free, vector, 0), k)
    return touches
