"""A plan says how one slot's symbols change the receiver's estimate, and what that determines.

It is a run of words: the header below; the `RANK` positions whose symbols told something new;
the `DETERMINED` message symbols, each by its distance from the end of the slot; and a matrix of
gains, with a row for each of the last `SPAN` message symbols and a column for each position.
"""

import numpy as np

from streamsim.field.arithmetic import Arithmetic, width
from streamsim.field.machine import Cursor, advance
from streamsim.jit import inlined

NEXT_STATE, SPAN, RANK, DETERMINED, PENDING, HEADER = range(6)


@inlined
def read(record: Cursor, index: int) -> int:
    return np.int64(record[index])  # type: ignore[return-value]


@inlined
def positions_of(plan: Cursor) -> Cursor:
    return advance(plan, HEADER)


@inlined
def distances_of(plan: Cursor) -> Cursor:
    return advance(plan, HEADER + read(plan, RANK))


@inlined
def gains_of(plan: Cursor) -> Cursor:
    return advance(distances_of(plan), read(plan, DETERMINED))


@inlined
def words_in(field: Arithmetic, plan: Cursor) -> int:
    gains = read(plan, SPAN) * read(plan, RANK) * width(field)
    return HEADER + read(plan, RANK) + read(plan, DETERMINED) + gains
