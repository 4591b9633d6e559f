"""The general eliminator, which defines what the received symbols determine.

It sees which positions arrived, never their values, and keeps a basis of the null space of all
equations so far: one *free* vector for each way in which the messages could still differ. A
symbol is determined when every free vector is zero there.

Vectors are kept oldest first, and a pivot is the oldest that an equation sees. So a vector ends
at the symbol that it began as, and once that leaves the encoder's memory, no equation sees the
vector again: the symbols that it touches are lost, and it is dropped. That leaves at most (m+1)k
vectors, over the last `span` symbols, however long the stream.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamsim.arrays import Flags, Integers, Words
from streamsim.engine import plan as plans
from streamsim.engine.elimination import Vectors, eliminate, entry, measure
from streamsim.engine.generator import Generator
from streamsim.field.arithmetic import Arithmetic, at, clear, copy, is_zero, set_one, skip
from streamsim.field.machine import Cursor, start_of
from streamsim.jit import inlined, routine

FREE, UNREACHABLE = -1, -2
_SIZES = np.dtype([("span", np.int64), ("vectors", np.int64)])


class Eliminator(NamedTuple):
    reach: int  # symbols older than this many are given up
    stride: int  # room in a vector
    sizes: NDArray[Any]  # one record of _SIZES
    vectors: Words
    pending: Flags  # for each symbol of the span: neither determined nor lost
    spent_on: Integers  # for each vector: the position that pivoted on it in this slot, or FREE
    products: Words
    plan: Words  # the latest slot's


def new_eliminator(code: Generator, words: int, reach: int, stride: int) -> Eliminator:
    rank = min(code.n, code.band)
    return Eliminator(
        reach,
        stride,
        np.zeros(1, _SIZES),
        np.empty(code.band * stride * words, np.uint64),
        np.empty(stride, bool),
        np.empty(code.band, np.int64),
        np.empty((code.band + 1) * words, np.uint64),
        np.empty(plans.HEADER + rank + stride * (1 + rank * words), np.uint64),
    )


def widened(old: Eliminator, code: Generator, words: int) -> Eliminator:
    """The same state, with twice the room."""
    new = new_eliminator(code, words, old.reach, min(2 * old.stride, old.reach + code.k))
    new.sizes[:] = old.sizes
    new.pending[: old.stride] = old.pending
    rows = old.vectors.reshape(code.band, -1)[: old.sizes[0]["vectors"]]
    new.vectors.reshape(code.band, -1)[: len(rows), : rows.shape[1]] = rows
    return new


@inlined
def vectors_of(state: Eliminator) -> Vectors:
    sizes = state.sizes[0]
    return Vectors(start_of(state.vectors), state.stride, sizes.vectors, sizes.span)


@routine
def plan_slot(
    field: Arithmetic, code: Generator, state: Eliminator, phase: int, received: Flags
) -> None:
    """Take in one slot, and leave its plan in `state.plan`. There is room for k more symbols."""
    _add_unknowns(field, state, code.k)
    rank = 0
    for position in range(code.n):
        if received[position] and rank < state.sizes[0].vectors:
            rank += _add_equation(field, code, state, phase * code.n + position, position)
    plan = start_of(state.plan)
    plan[plans.SPAN], plan[plans.RANK] = state.sizes[0].span, rank
    _list_determined(field, state, plan)
    _write_gains(field, state, plan)
    _retire(field, state, code.band - code.k)
    plan[plans.PENDING] = state.sizes[0].span


@inlined
def _add_unknowns(field: Arithmetic, state: Eliminator, k: int) -> None:
    old = vectors_of(state)
    for vector in range(old.size):
        clear(field, entry(field, old, vector, old.length), k)
    for new in range(k):
        clear(field, entry(field, old, old.size + new, 0), old.length + k)
        set_one(field, entry(field, old, old.size + new, old.length + new))
        state.pending[old.length + new] = True
    for vector in range(old.size + k):
        state.spent_on[vector] = FREE
    state.sizes[0].vectors += k
    state.sizes[0].span += k


@inlined
def _add_equation(
    field: Arithmetic, code: Generator, state: Eliminator, row: int, position: int
) -> bool:
    """Spend the oldest free vector that the equation sees, if there is one.

    A spent vector has product 1 with its own equation and 0 with the slot's others, so it is
    the correction to the estimate for a unit error in that equation: its gain.
    """
    vectors, products = vectors_of(state), start_of(state.products)
    shift = vectors.length - code.band
    first = max(code.first[row], -shift)
    coefficients = at(field, code.entries, row * code.band + first)
    measure(field, vectors, coefficients, first + shift, code.stop[row] + shift, products)
    for vector in range(vectors.size):
        if state.spent_on[vector] == FREE and not is_zero(field, skip(field, products, vector), 1):
            eliminate(field, vectors, vector, products)
            state.spent_on[vector] = position
            return True
    return False


@inlined
def _list_determined(field: Arithmetic, state: Eliminator, plan: Cursor) -> None:
    vectors, distances, count = vectors_of(state), plans.distances_of(plan), 0
    for column in range(vectors.length):
        is_determined = state.pending[column]
        for vector in range(vectors.size):
            if is_determined and state.spent_on[vector] == FREE:
                is_determined = is_zero(field, entry(field, vectors, vector, column), 1)
        if is_determined:
            state.pending[column] = False
            distances[count] = vectors.length - column
            count += 1
    plan[plans.DETERMINED] = count


@inlined
def _write_gains(field: Arithmetic, state: Eliminator, plan: Cursor) -> None:
    vectors, rank, index = vectors_of(state), plans.read(plan, plans.RANK), 0
    for vector in range(vectors.size):
        if state.spent_on[vector] != FREE:
            plans.positions_of(plan)[index] = state.spent_on[vector]
            for column in range(vectors.length):
                gain = skip(field, plans.gains_of(plan), column * rank + index)
                copy(field, gain, entry(field, vectors, vector, column), 1)
            index += 1


@inlined
def _retire(field: Arithmetic, state: Eliminator, memory: int) -> None:
    """Drop spent and unreachable vectors, and the oldest symbols while their fate is known."""
    vectors = vectors_of(state)
    recent = min(memory, vectors.length)
    for vector in range(vectors.size):
        tail = entry(field, vectors, vector, vectors.length - recent)
        if state.spent_on[vector] == FREE and is_zero(field, tail, recent):
            state.spent_on[vector] = UNREACHABLE
            for column in range(vectors.length - recent):
                state.pending[column] &= is_zero(field, entry(field, vectors, vector, column), 1)
    oldest = max(0, vectors.length - state.reach)
    while oldest < vectors.length and not state.pending[oldest]:
        oldest += 1
    span, kept = vectors.length - oldest, 0
    for column in range(span):
        state.pending[column] = state.pending[oldest + column]
    for vector in range(vectors.size):
        if state.spent_on[vector] == FREE:
            source = entry(field, vectors, vector, oldest)
            copy(field, entry(field, vectors, kept, 0), source, span)
            kept += 1
    state.sizes[0].span, state.sizes[0].vectors = span, kept
