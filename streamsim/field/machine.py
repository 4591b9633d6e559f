"""The few machine operations that field arithmetic needs and numba lacks.

A `Cursor` is the address of a 64-bit word inside an array. A `Pair` is a 128-bit polynomial,
held in one vector register.
"""

from collections.abc import Callable
from typing import Any, NewType, Protocol, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model
from numpy.typing import NDArray

from streamsim.field.instructions import (
    BYTES,
    I8,
    I32,
    I64,
    TWO_WORDS,
    call,
    carryless_product,
    multiply_bytes,
    two_products,
    widen,
)
from streamsim.jit import Function

Pair = NewType("Pair", object)
Index: TypeAlias = int | np.integer[Any]


ZERO = np.uint64(0)
ONE = np.uint64(1)

CURSOR = types.CPointer(types.uint64)


class Cursor(Protocol):
    def __getitem__(self, index: Index) -> np.uint64: ...
    def __setitem__(self, index: Index, word: np.uint64 | int) -> None: ...


class _PairType(types.Type):  # type: ignore[misc]
    pass


_PAIR = _PairType("streamsim.Pair")
register_model(_PairType)(lambda manager, kind: models.PrimitiveModel(manager, kind, TWO_WORDS))


def instruction(signature: Any, emit: Callable[..., Any]) -> Callable[[Function], Function]:
    """Give a declared function the body that `emit(context, builder, *arguments)` builds."""

    def codegen(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return emit(context, builder, *arguments)

    typers = (
        lambda _: (signature, codegen),
        lambda _, a: (signature, codegen),
        lambda _, a, b: (signature, codegen),
        lambda _, a, b, c: (signature, codegen),
        lambda _, a, b, c, d: (signature, codegen),
    )
    compiled = intrinsic(typers[len(signature.args)])
    return lambda _: compiled


def _emit_multiply_add(context: Any, builder: Any, total: Any, left: Any, right: Any) -> Any:
    return builder.xor(total, carryless_product(context, builder, left, right))


def _emit_keep_rolled(context: Any, builder: Any) -> Any:
    nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
    builder.call(nothing, [], attrs=("convergent", "nounwind", "readnone"))
    return context.get_dummy_value()


@instruction(types.none(), _emit_keep_rolled)
def keep_rolled() -> None:
    """Stop the compiler unrolling or vectorising a loop whose few turns would not repay it."""
    raise NotImplementedError


def _type_start_of(_: Any, array: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.bitcast(data, I64.as_pointer())

    return (CURSOR(array), emit) if array.layout == "C" else None


start_of: Callable[[NDArray[Any]], Cursor] = intrinsic(_type_start_of)
"""The start of a contiguous array, which must outlive the cursor. A cursor's index is never
checked for its sign, which matters in the busiest loops."""


@instruction(CURSOR(CURSOR, types.intp), lambda _, b, cursor, words: b.gep(cursor, [words]))
def advance(cursor: Cursor, words: Index) -> Cursor:
    raise NotImplementedError


@instruction(_PAIR(types.uint64), lambda _, b, word: widen(b, word))
def pair(low_word: np.uint64) -> Pair:
    raise NotImplementedError


@instruction(types.uint64(_PAIR), lambda _, b, both: b.extract_element(both, I32(0)))
def low(both: Pair) -> np.uint64:
    raise NotImplementedError


@instruction(types.uint64(_PAIR), lambda _, b, both: b.extract_element(both, I32(1)))
def high(both: Pair) -> np.uint64:
    raise NotImplementedError


@instruction(_PAIR(_PAIR, types.uint64, types.uint64), _emit_multiply_add)
def multiply_add(total: Pair, left: np.uint64, right: np.uint64) -> Pair:
    """total + left·right, without carries."""
    raise NotImplementedError


def _emit_multiply_add_two(context: Any, builder: Any, total: Any, *cursors: Any) -> Any:
    both = [builder.load(builder.bitcast(at, TWO_WORDS.as_pointer()), align=8) for at in cursors]
    return builder.xor(total, two_products(context, builder, *both))


@instruction(_PAIR(_PAIR, CURSOR, CURSOR), _emit_multiply_add_two)
def multiply_add_two(total: Pair, left: Cursor, right: Cursor) -> Pair:
    """total + left[0]·right[0] + left[1]·right[1]."""
    raise NotImplementedError


@instruction(
    types.uint64(types.uint64, types.uint64, types.int64),
    lambda _, b, *arguments: call(b, "llvm.fshr.i64", I64, *arguments),
)
def shift_down(high_word: np.uint64, low_word: np.uint64, bits: int) -> np.uint64:
    """The 64 bits that start `bits` (0 to 63) into a two-word number."""
    raise NotImplementedError


def _emit_window(context: Any, builder: Any, both: Any, bits: Any) -> Any:
    lanes = ir.VectorType(I32, 2)
    highs = builder.shuffle_vector(both, both, lanes([1, 1]))
    amounts = builder.shuffle_vector(widen(builder, bits), both, lanes([0, 0]))
    shifted = call(builder, "llvm.fshr.v2i64", TWO_WORDS, highs, both, amounts)
    return builder.extract_element(shifted, I32(0))


@instruction(types.uint64(_PAIR, types.int64), _emit_window)
def word_from(both: Pair, bits: int) -> np.uint64:
    """`shift_down` for a pair, which stays in its vector register."""
    raise NotImplementedError


@instruction(
    types.int64(types.uint64),
    lambda _, b, word: b.sub(I64(63), b.ctlz(word, ir.IntType(1)(0))),
)
def top_bit(word: np.uint64) -> int:
    """The degree of a one-word polynomial, and −1 for zero."""
    raise NotImplementedError


def _byte_address(builder: Any, cursor: Any, index: Any) -> Any:
    return builder.gep(builder.bitcast(cursor, I8.as_pointer()), [index])


@instruction(
    types.uint64(CURSOR, types.intp),
    lambda _, b, cursor, index: b.zext(b.load(_byte_address(b, cursor, index)), I64),
)
def byte_at(cursor: Cursor, index: Index) -> np.uint64:
    raise NotImplementedError


def _emit_set_byte(context: Any, builder: Any, cursor: Any, index: Any, value: Any) -> Any:
    builder.store(builder.trunc(value, I8), _byte_address(builder, cursor, index))
    return context.get_dummy_value()


@instruction(types.none(CURSOR, types.intp, types.uint64), _emit_set_byte)
def set_byte(cursor: Cursor, index: int, value: np.uint64) -> None:
    raise NotImplementedError


def _emit_add_looked_up(context: Any, builder: Any, target: Any, source: Any, tables: Any) -> Any:
    target, source = (builder.bitcast(each, BYTES.as_pointer()) for each in (target, source))
    products = multiply_bytes(context, builder, tables, builder.load(source, align=8))
    builder.store(builder.xor(builder.load(target, align=8), products), target, align=8)
    return context.get_dummy_value()


@instruction(types.none(CURSOR, CURSOR, CURSOR), _emit_add_looked_up)
def add_looked_up(target: Cursor, source: Cursor, tables: Cursor) -> None:
    """For sixteen bytes: target += tables[low nibble] + tables[16 + high nibble] of the source."""
    raise NotImplementedError


@instruction(types.int64(CURSOR, types.intp), lambda _, b, at, index: b.load(b.gep(at, [index])))
def read(record: Cursor, index: int) -> int:
    """A word as a signed number."""
    raise NotImplementedError


@instruction(
    types.int64(CURSOR, types.intp),
    lambda _, b, cursor, index: b.zext(b.load(_byte_address(b, cursor, index)), I64),
)
def flag_at(flags: Cursor, index: Index) -> int:
    """An entry of a boolean array, as 0 or 1."""
    raise NotImplementedError
