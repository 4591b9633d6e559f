"""The few machine operations that field arithmetic needs and numba lacks.

A `Cursor` is the address of a 64-bit word inside an array. A `Pair` is a 128-bit polynomial,
held in one vector register.
"""

from collections.abc import Callable
from typing import Any, NewType, Protocol

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from streamsim.arrays import Words
from streamsim.jit import PORTABLE, Function

Pair = NewType("Pair", object)


ZERO = np.uint64(0)
ONE = np.uint64(1)

_I32, _I64, _I128 = ir.IntType(32), ir.IntType(64), ir.IntType(128)
_VECTOR = ir.VectorType(_I64, 2)
_CURSOR = types.CPointer(types.uint64)


class Cursor(Protocol):
    def __getitem__(self, index: int) -> np.uint64: ...
    def __setitem__(self, index: int, word: np.uint64 | int) -> None: ...


class _PairType(types.Type):  # type: ignore[misc]
    pass


_PAIR = _PairType("streamsim.Pair")
register_model(_PairType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _instruction(signature: Any, emit: Callable[..., Any]) -> Callable[[Function], Function]:
    """Give a declared function the body that `emit(context, builder, *arguments)` builds."""

    def codegen(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return emit(context, builder, *arguments)

    typers = (
        lambda _: (signature, codegen),
        lambda _, a: (signature, codegen),
        lambda _, a, b: (signature, codegen),
        lambda _, a, b, c: (signature, codegen),
    )
    compiled = intrinsic(typers[len(signature.args)])
    return lambda _: compiled


def _call(builder: Any, name: str, returns: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(returns, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _emit_pair(_: Any, builder: Any, word: Any) -> Any:
    return builder.insert_element(_VECTOR([0, 0]), word, _I32(0))


def _emit_multiply_add(context: Any, builder: Any, total: Any, left: Any, right: Any) -> Any:
    features = context.codegen().magic_tuple()[2].split(",")
    if PORTABLE or "+pclmul" not in features:
        return builder.xor(total, _portable_product(builder, left, right))
    operands = [_emit_pair(context, builder, word) for word in (left, right)]
    low_halves = ir.IntType(8)(0)
    return builder.xor(total, _call(builder, "llvm.x86.pclmulqdq", _VECTOR, *operands, low_halves))


def _portable_product(builder: Any, left: Any, right: Any) -> Any:
    """Multiply as integers, with the bits spread five apart so that carries fall in the gaps."""
    combs = [sum(1 << bit for bit in range(first, 128, 5)) for first in range(5)]
    lefts, rights = (
        [builder.zext(builder.and_(word, _I64(comb % 2**64)), _I128) for comb in combs]
        for word in (left, right)
    )
    product = _I128(0)
    for target, comb in enumerate(combs):
        total = _I128(0)
        for first in range(5):
            total = builder.xor(total, builder.mul(lefts[first], rights[(target - first) % 5]))
        product = builder.or_(product, builder.and_(total, _I128(comb)))
    return builder.bitcast(product, _VECTOR)


def _emit_keep_rolled(context: Any, builder: Any) -> Any:
    nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
    builder.call(nothing, [], attrs=("convergent", "nounwind", "readnone"))
    return context.get_dummy_value()


@_instruction(types.none(), _emit_keep_rolled)
def keep_rolled() -> None:
    """Stop the compiler unrolling or vectorising a loop whose few turns would not repay it."""
    raise NotImplementedError


_WORDS = types.Array(types.uint64, 1, "C")


@_instruction(_CURSOR(_WORDS), lambda c, b, array: c.make_array(_WORDS)(c, b, array).data)
def start_of(array: Words) -> Cursor:
    """The first word of a flat array, which must outlive the cursor."""
    raise NotImplementedError


@_instruction(_CURSOR(_CURSOR, types.intp), lambda _, b, cursor, words: b.gep(cursor, [words]))
def advance(cursor: Cursor, words: int) -> Cursor:
    raise NotImplementedError


@_instruction(_PAIR(types.uint64), _emit_pair)
def pair(low_word: np.uint64) -> Pair:
    raise NotImplementedError


@_instruction(types.uint64(_PAIR), lambda _, b, both: b.extract_element(both, _I32(0)))
def low(both: Pair) -> np.uint64:
    raise NotImplementedError


@_instruction(types.uint64(_PAIR), lambda _, b, both: b.extract_element(both, _I32(1)))
def high(both: Pair) -> np.uint64:
    raise NotImplementedError


@_instruction(_PAIR(_PAIR, types.uint64, types.uint64), _emit_multiply_add)
def multiply_add(total: Pair, left: np.uint64, right: np.uint64) -> Pair:
    """total + left·right, without carries."""
    raise NotImplementedError


@_instruction(
    types.uint64(types.uint64, types.uint64, types.int64),
    lambda _, b, *arguments: _call(b, "llvm.fshr.i64", _I64, *arguments),
)
def shift_down(high_word: np.uint64, low_word: np.uint64, bits: int) -> np.uint64:
    """The 64 bits that start `bits` (0 to 63) into a two-word number."""
    raise NotImplementedError


def _emit_window(context: Any, builder: Any, both: Any, bits: Any) -> Any:
    lanes = ir.VectorType(_I32, 2)
    highs = builder.shuffle_vector(both, both, lanes([1, 1]))
    amounts = builder.shuffle_vector(_emit_pair(context, builder, bits), both, lanes([0, 0]))
    shifted = _call(builder, "llvm.fshr.v2i64", _VECTOR, highs, both, amounts)
    return builder.extract_element(shifted, _I32(0))


@_instruction(types.uint64(_PAIR, types.int64), _emit_window)
def word_from(both: Pair, bits: int) -> np.uint64:
    """`shift_down` for a pair, which stays in its vector register."""
    raise NotImplementedError


@_instruction(
    types.int64(types.uint64),
    lambda _, b, word: b.sub(_I64(63), b.ctlz(word, ir.IntType(1)(0))),
)
def top_bit(word: np.uint64) -> int:
    """The degree of a one-word polynomial, and −1 for zero."""
    raise NotImplementedError
