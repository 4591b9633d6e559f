"""A user's own generator."""

from collections.abc import Sequence
from typing import Annotated

from streamsim import limits
from streamsim.codes.code import Exponents, Matrix
from streamsim.codes.spec import CodeSpec
from streamsim.errors import SettingError
from streamsim.field.field import Field
from streamsim.numerals import Between


class MatrixCode(CodeSpec):
    """Your own generator, as n rows of (m+1)k entries in the order [G(m) … G(0)].

    Give either `generator` or `exponents`. With `exponents` and `tau`, the default degree is above
    that of any window's determinant. Otherwise, give a `degree` or a `modulus`.
    """

    kind = "matrix"
    names = ["given generator"]
    tables = ("generator", "exponents")

    generator: tuple[tuple[Annotated[int, Between(0, None)], ...], ...] | None = None
    """The entries, as integers whose bit e is the coefficient of α^e."""
    exponents: tuple[tuple[Annotated[int, Between(0, 2**63 - 1)] | None, ...], ...] | None = None
    """The entries as powers of α, with null for zero."""

    def check(self) -> None:
        if (self.generator is None) == (self.exponents is None):
            raise SettingError("generator", "exactly one of generator and exponents is needed.")
        key, rows = ("exponents" if self.generator is None else "generator"), self._rows
        if len(rows) != self.n:
            raise SettingError(key, f"must have n = {self.n} rows, not {len(rows)}.")
        for index, row in enumerate(rows):
            if not row or len(row) % self.k or len(row) != len(rows[0]):
                problem = f"rows must have one length, a multiple of k = {self.k}."
                raise SettingError(key, problem, (index,))
        if self.memory > limits.MEMORY:
            raise SettingError(key, f"its memory must be at most {limits.MEMORY}.")

    @property
    def _rows(self) -> Exponents:
        return self.generator or self.exponents or ()

    @property
    def memory(self) -> int:
        return len(self._rows[0]) // self.k - 1

    def default_degree(self) -> int:
        """A degree above that of any window's determinant, so the field adds no failure."""
        if self.exponents is None or self.tau is None:
            raise SettingError("degree", "a degree or a modulus is needed to read the entries.")
        largest = max(e or 0 for row in self.exponents for e in row)
        return largest * self.k * (self.tau + 1) + 1

    def least_degree(self) -> int:
        return max([1, *(entry.bit_length() for row in self.generator or () for entry in row)])

    def exponent_rows(self) -> Exponents | None:
        return self.exponents

    def matrices(self, field: Field) -> Sequence[Matrix]:
        return super().matrices(field) if self.generator is None else (self.generator,)
