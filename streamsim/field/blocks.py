"""Machine operations on a payload's bytes, at any alignment.

A `Block` is a run of bytes that stays in vector registers. Its size is part of its type, so one
routine is compiled for each size that it is given.
"""

from collections.abc import Callable
from typing import Any, NewType

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from streamsim.field.instructions import I8, I64, multiply_bytes
from streamsim.field.machine import CURSOR, Cursor, instruction

Block = NewType("Block", object)

NARROW = 16  # the least that a shuffle takes
WIDE = 128  # eight narrow registers, of x86's sixteen, hold a sum, and share each factor's tables


class _BlockType(types.Type):  # type: ignore[misc]
    def __init__(self, size: int) -> None:
        super().__init__(f"streamsim.Block{size}")
        self.vector = ir.VectorType(I8, size)


register_model(_BlockType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))


def load_vector(builder: Any, cursor: Any, vector: Any) -> Any:
    """The vector of this type at a cursor, which need not be aligned."""
    return builder.load(builder.bitcast(cursor, vector.as_pointer()), align=1)


def _zero_block(size: int) -> Callable[[], Block]:
    kind = _BlockType(size)
    made: Callable[[], Block] = intrinsic(lambda _: (kind(), lambda *_: kind.vector(None)))
    return made


narrow_zero, wide_zero = _zero_block(NARROW), _zero_block(WIDE)


def _type_plus(_: Any, total: Any, source: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.xor(arguments[0], load_vector(builder, arguments[1], total.vector))

    return total(total, CURSOR), emit


plus: Callable[[Block, Cursor], Block] = intrinsic(_type_plus)
"""total + the bytes at a cursor."""


def _type_plus_multiple(_: Any, total: Any, source: Any, tables: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        values = load_vector(builder, arguments[1], total.vector)
        return builder.xor(arguments[0], multiply_bytes(context, builder, arguments[2], values))

    return total(total, CURSOR, CURSOR), emit


plus_multiple: Callable[[Block, Cursor, Cursor], Block] = intrinsic(_type_plus_multiple)
"""total + the bytes at a cursor times a factor, which is given by its nibbles' products."""


def _type_store(_: Any, target: Any, block: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        address = builder.bitcast(arguments[0], block.vector.as_pointer())
        builder.store(arguments[1], address, align=1)
        return context.get_dummy_value()

    return types.none(CURSOR, block), emit


store: Callable[[Cursor, Block], None] = intrinsic(_type_store)


def _emit_advance_bytes(context: Any, builder: Any, cursor: Any, count: Any) -> Any:
    address = builder.gep(builder.bitcast(cursor, I8.as_pointer()), [count])
    return builder.bitcast(address, I64.as_pointer())


@instruction(CURSOR(CURSOR, types.intp), _emit_advance_bytes)
def advance_bytes(cursor: Cursor, count: int) -> Cursor:
    """Only operations on bytes may follow, unless the count is a whole number of words."""
    raise NotImplementedError


def _emit_copy_bytes(context: Any, builder: Any, *arguments: Any) -> Any:
    target, source = (builder.bitcast(each, I8.as_pointer()) for each in arguments[:2])
    cgutils.raw_memmove(builder, target, source, arguments[2], 1)
    return context.get_dummy_value()


@instruction(types.none(CURSOR, CURSOR, types.intp), _emit_copy_bytes)
def copy_bytes(target: Cursor, source: Cursor, count: int) -> None:
    raise NotImplementedError


def _emit_clear_bytes(context: Any, builder: Any, target: Any, count: Any) -> Any:
    cgutils.memset(builder, target, count, 0)
    return context.get_dummy_value()


@instruction(types.none(CURSOR, types.intp), _emit_clear_bytes)
def clear_bytes(target: Cursor, count: int) -> None:
    raise NotImplementedError
