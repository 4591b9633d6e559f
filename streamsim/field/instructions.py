"""The instructions that differ between processors, in LLVM's terms, each with a portable form."""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from streamsim.jit import PORTABLE

I8, I32, I64, I128 = (ir.IntType(bits) for bits in (8, 32, 64, 128))
TWO_WORDS, BYTES = ir.VectorType(I64, 2), ir.VectorType(I8, 16)


def call(builder: Any, name: str, returns: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(returns, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def widen(builder: Any, word: Any) -> Any:
    return builder.insert_element(TWO_WORDS([0, 0]), word, I32(0))


def _features(context: Any) -> set[str]:
    triple, processor, listed = context.codegen().magic_tuple()
    features = {name[1:] for name in listed.split(",") if name.startswith("+")}
    if triple.startswith(("aarch64", "arm64")):
        # macOS lists no features, but every one of Apple's processors has PMULL.
        has_pmull = features & {"aes", "crypto"} or processor.startswith("apple")
        features = {"tbl", "pmull"} if has_pmull else {"tbl"}
    return set() if PORTABLE else features


def carryless_product(context: Any, builder: Any, left: Any, right: Any) -> Any:
    """Of two words, as two words."""
    features = _features(context)
    if "pclmul" in features:
        operands, low_halves = [widen(builder, word) for word in (left, right)], I8(0)
        return call(builder, "llvm.x86.pclmulqdq", TWO_WORDS, *operands, low_halves)
    if "pmull" in features:
        product = call(builder, "llvm.aarch64.neon.pmull64", BYTES, left, right)
        return builder.bitcast(product, TWO_WORDS)
    return _portable_product(builder, left, right)


def two_products(context: Any, builder: Any, lefts: Any, rights: Any) -> Any:
    """The sum of the products of the low words and of the high words."""
    if "pclmul" in _features(context):
        name, halves = "llvm.x86.pclmulqdq", (I8(0), I8(0x11))
        return builder.xor(*(call(builder, name, TWO_WORDS, lefts, rights, h) for h in halves))
    words = [[builder.extract_element(both, I32(i)) for both in (lefts, rights)] for i in (0, 1)]
    return builder.xor(*(carryless_product(context, builder, *each) for each in words))


def _portable_product(builder: Any, left: Any, right: Any) -> Any:
    """Multiply as integers, with the bits spread five apart so that carries fall in the gaps."""
    combs = [sum(1 << bit for bit in range(first, 128, 5)) for first in range(5)]
    lefts, rights = (
        [builder.zext(builder.and_(word, I64(comb % 2**64)), I128) for comb in combs]
        for word in (left, right)
    )
    product = I128(0)
    for target, comb in enumerate(combs):
        total = I128(0)
        for first in range(5):
            total = builder.xor(total, builder.mul(lefts[first], rights[(target - first) % 5]))
        product = builder.or_(product, builder.and_(total, I128(comb)))
    return builder.bitcast(product, TWO_WORDS)


def multiply_bytes(context: Any, builder: Any, tables: Any, values: Any) -> Any:
    """A vector of 16, 32, 64… bytes times one factor.

    `tables` points at the factor's products with each low nibble, and then each high nibble.
    """
    features, size = _features(context), values.type.count
    tables = builder.bitcast(tables, BYTES.as_pointer())
    low, high = (builder.load(builder.gep(tables, [I32(half)]), align=8) for half in (0, 1))
    if "avx2" in features and size % 32 == 0:
        name, width = "llvm.x86.avx2.pshuf.b", 32
    elif "ssse3" in features:
        name, width = "llvm.x86.ssse3.pshuf.b.128", 16
    elif "tbl" in features:
        name, width = "llvm.aarch64.neon.tbl1.v16i8", 16
    else:
        return _portable_multiples(builder, low, high, values)
    # A wide shuffle looks up each sixteen bytes in a table of their own.
    low, high = (pick(builder, table, [*range(16)] * (width // 16)) for table in (low, high))
    parts = []
    for start in range(0, size, width):
        part = pick(builder, values, range(start, start + width))
        lows = builder.and_(part, part.type([15] * width))
        highs = builder.lshr(part, part.type([4] * width))
        halves = (call(builder, name, part.type, *each) for each in ((low, lows), (high, highs)))
        parts.append(builder.xor(*halves))
    while len(parts) > 1:
        both = range(2 * parts[0].type.count)
        parts = [pick(builder, parts[i], both, parts[i + 1]) for i in range(0, len(parts), 2)]
    return parts[0]


def pick(builder: Any, vector: Any, lanes: Sequence[int], following: Any = None) -> Any:
    indices = ir.VectorType(I32, len(lanes))(list(lanes))
    return builder.shuffle_vector(vector, following or vector, indices)


def _portable_multiples(builder: Any, low: Any, high: Any, values: Any) -> Any:
    """Add the factor's product with each bit that is set, which needs no shuffle."""
    total = zero = values.type(None)
    for bit in reversed(range(8)):
        product = pick(builder, high if bit > 3 else low, [1 << bit % 4] * values.type.count)
        is_set = builder.sext(builder.icmp_signed("<", values, zero), values.type)
        total = builder.xor(total, builder.and_(is_set, product))
        values = builder.add(values, values)
    return total
