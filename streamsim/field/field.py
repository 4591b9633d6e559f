"""A field as Python sees it: elements are integers, and α is x."""

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from streamsim.arrays import Words
from streamsim.field import polynomials, wide, word
from streamsim.field.arithmetic import Arithmetic, invert_each, multiply_each
from streamsim.jit import import_galois

if TYPE_CHECKING:
    import galois


@dataclass(frozen=True, repr=False)
class Field:
    """GF(2^d) as the polynomials modulo an irreducible `modulus` of degree d."""

    modulus: int

    def __repr__(self) -> str:
        return f"GF(2^{self.degree})"

    @property
    def degree(self) -> int:
        return polynomials.degree(self.modulus)

    @property
    def words(self) -> int:
        return -(-self.degree // 64)

    def arithmetic(self) -> Arithmetic:
        """The field as kernels take it. It holds scratch space, so threads must not share one."""
        return word.prepare(self.modulus) if self.words == 1 else wide.prepare(self.modulus)

    def pack(self, elements: Iterable[int]) -> Words:
        if self.words == 1:
            return np.fromiter(elements, np.uint64)
        data, size = bytearray(), 8 * self.words
        for element in elements:  # `join` would hold over a hundred bytes more for each
            data += element.to_bytes(size, "little")
        return np.frombuffer(data, np.uint64).copy()

    def unpack(self, words: Words) -> list[int]:
        if self.words == 1:
            return words.ravel().tolist()
        return [int.from_bytes(row.tobytes(), "little") for row in words.reshape(-1, self.words)]

    def multiply(self, left: Sequence[int], right: Sequence[int]) -> list[int]:
        products = self.pack(left)
        multiply_each(self.arithmetic(), products, products, self.pack(right))
        return self.unpack(products)

    def invert(self, elements: Sequence[int]) -> list[int]:
        inverses = self.pack(elements)
        invert_each(self.arithmetic(), inverses, inverses)
        return self.unpack(inverses)

    def powers_of_alpha(self, exponents: Iterable[int]) -> dict[int, int]:
        """α^e for each exponent e, among others met on the way."""
        powers = {0: 1}
        for exponent in sorted(set(exponents)):
            halvings = []
            while exponent not in powers and exponent >= self.degree:
                halvings.append(exponent)
                exponent //= 2
            power = powers.get(exponent) or powers.setdefault(exponent, 1 << exponent)
            for doubled in reversed(halvings):
                unreduced = polynomials.square(power) << (doubled & 1)
                power = powers[doubled] = polynomials.remainder(unreduced, self.modulus)
        return powers

    def draw(self, source: np.random.BitGenerator, count: int) -> Words:
        """Random non-zero elements, one a row. Drawing in parts gives the same elements."""
        elements = source.random_raw(count * self.words).reshape(count, self.words)
        elements[:, -1] >>= np.uint64(-self.degree % 64)
        if self.words == 1:
            return np.maximum(elements, 1, out=elements)
        if not elements.all():
            elements[~elements.any(axis=1), 0] = 1
        return elements

    def to_galois(self) -> "type[galois.FieldArray]":
        return cast("type[galois.FieldArray]", _galois_field(self.modulus))


@functools.cache
def _galois_field(modulus: int) -> Any:
    galois, degree = import_galois(), polynomials.degree(modulus)
    if degree == 1:
        return galois.GF(2)
    if degree <= 62:
        return galois.GF(2, degree, irreducible_poly=modulus)
    # Finding a primitive element means factoring 2^d − 1, so name α, which arithmetic never
    # relies on. Python integers avoid galois's compiled products, which overflow at d = 63.
    return galois.GF(
        2,
        degree,
        irreducible_poly=modulus,
        primitive_element=2,
        verify=False,
        compile="python-calculate",
    )
