"""Sums of whole payloads. A payload is a packed vector, whose size and place count in bytes."""

from typing import NamedTuple

from streamsim.field import byte
from streamsim.field.arithmetic import Arithmetic, by_field, skip
from streamsim.field.blocks import (
    NARROW,
    WIDE,
    Block,
    advance_bytes,
    copy_bytes,
    narrow_zero,
    plus,
    plus_multiple,
    store,
    wide_zero,
)
from streamsim.field.machine import Cursor, byte_at, keep_rolled, read, set_byte, start_of
from streamsim.field.packed import add_scaled
from streamsim.jit import inlined, routine


class Sum(NamedTuple):
    """Σ factors[i]·(the payload j bytes after `payloads`), over the pairs i, j in `terms`."""

    factors: Cursor  # packed
    payloads: Cursor
    terms: Cursor
    size: int  # how many pairs


@routine
def add_sum(field: Arithmetic, out: Cursor, start: Cursor, added: Sum, size: int) -> None:
    """out = start + a sum. `out` may be `start`, but no payload of the sum."""
    _add_sum(field, out, start, added, size)


def _add_sum_of_bytes(
    field: byte.ByteField, out: Cursor, start: Cursor, added: Sum, size: int
) -> None:
    if size >= WIDE:
        _add_by_blocks(field, out, start, added, size, wide_zero(), WIDE)
    elif size >= NARROW:
        _add_by_blocks(field, out, start, added, size, narrow_zero(), NARROW)
    else:
        _add_by_bytes(field, out, start, added, size)


@by_field(for_byte=_add_sum_of_bytes)
def _add_sum(field: Arithmetic, out: Cursor, start: Cursor, added: Sum, size: int) -> None:
    copy_bytes(out, start, size)
    for term in range(added.size):
        factor = skip(field, added.factors, read(added.terms, 2 * term))
        payload = advance_bytes(added.payloads, read(added.terms, 2 * term + 1))
        add_scaled(field, out, payload, factor, size // 8)


@inlined
def _add_by_blocks(
    field: byte.ByteField, out: Cursor, start: Cursor, added: Sum, size: int, zero: Block, step: int
) -> None:
    """The last block may overlap the one before, so it is read first and written last."""
    last = plus(zero, advance_bytes(start, size - step))
    for offset in range(0, size - step, step):
        total = plus(zero, advance_bytes(start, offset))
        store(advance_bytes(out, offset), _plus_sum(field, total, added, offset))
    store(advance_bytes(out, size - step), _plus_sum(field, last, added, size - step))


@inlined
def _plus_sum(field: byte.ByteField, total: Block, added: Sum, offset: int) -> Block:
    payloads = advance_bytes(added.payloads, offset)
    for term in range(added.size):
        keep_rolled()
        nibbles = byte.nibbles_of(field, byte_at(added.factors, read(added.terms, 2 * term)))
        payload = advance_bytes(payloads, read(added.terms, 2 * term + 1))
        total = plus_multiple(total, payload, nibbles)
    return total


@inlined
def _add_by_bytes(field: byte.ByteField, out: Cursor, start: Cursor, added: Sum, size: int) -> None:
    for offset in range(size):
        total = byte_at(start, offset)
        for term in range(added.size):
            keep_rolled()
            factor = byte_at(added.factors, read(added.terms, 2 * term))
            value = byte_at(added.payloads, read(added.terms, 2 * term + 1) + offset)
            total ^= byte_at(start_of(field.tables), factor << 8 | value)
        set_byte(out, offset, total)
