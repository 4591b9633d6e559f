"""A long sum of products in a byte field, a vector of terms at a time.

A shuffle multiplies a whole vector by one factor, but here each term has its own. So the values
are first summed by the bits of their factors, as Σ a·v = Σ_j α^j · (the sum of the v whose a has
bit j), which leaves only eight products for the end.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from streamsim.field.blocks import load_vector
from streamsim.field.instructions import I8, I64, call, multiply_bytes, pick
from streamsim.field.machine import CURSOR, Cursor, instruction

TERMS = 32  # in a vector
NIBBLE_WORDS = 4  # of a factor's products with each low nibble, and then each high nibble
_BYTES, _WORDS = ir.VectorType(I8, TERMS), ir.VectorType(I64, TERMS // 8)


def _packed(builder: Any, values: Any) -> Any:
    """A vector of words as bytes. Merging and then sorting them beats narrowing each."""
    merged = _WORDS(None)
    for part in range(8):
        words = load_vector(builder, builder.gep(values, [I64(part * _WORDS.count)]), _WORDS)
        merged = builder.or_(merged, builder.shl(words, _WORDS([8 * part] * _WORDS.count)))
    order = np.arange(TERMS).reshape(_WORDS.count, 8).T.ravel().tolist()
    return pick(builder, builder.bitcast(merged, _BYTES), order)


def _emit_sum(context: Any, builder: Any, *arguments: Any) -> Any:
    factors, values, vectors, nibbles = arguments
    zero = _BYTES(None)
    sums = [cgutils.alloca_once_value(builder, zero) for _ in range(8)]
    with cgutils.for_range(builder, vectors) as loop:
        word = builder.mul(loop.index, I64(_WORDS.count))
        bits = load_vector(builder, builder.gep(factors, [word]), _BYTES)
        terms = _packed(builder, builder.gep(values, [builder.mul(loop.index, I64(TERMS))]))
        for of_bit in reversed(sums):
            is_set = builder.sext(builder.icmp_signed("<", bits, zero), _BYTES)
            builder.store(builder.xor(builder.load(of_bit), builder.and_(is_set, terms)), of_bit)
            bits = builder.add(bits, bits)
    total = zero
    for bit, of_bit in enumerate(sums):
        tables = builder.gep(nibbles, [I64(NIBBLE_WORDS << bit)])
        total = builder.xor(total, multiply_bytes(context, builder, tables, builder.load(of_bit)))
    return builder.zext(call(builder, f"llvm.vector.reduce.xor.v{TERMS}i8", I8, total), I64)


@instruction(types.uint64(CURSOR, CURSOR, types.intp, CURSOR), _emit_sum)
def sum_of_products(factors: Cursor, values: Cursor, vectors: int, nibbles: Cursor) -> np.uint64:
    """Over so many vectors of terms. A factor takes a byte, and a value takes a word.

    `nibbles` has the products of each factor from 0 on.
    """
    raise NotImplementedError
