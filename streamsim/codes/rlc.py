"""Sliding-window random linear codes (RFC 8681)."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

from streamsim import limits
from streamsim.codes import tinymt
from streamsim.codes.packet_scheme import BYTE_MODULUS, RepairScheme
from streamsim.codes.rows import Row, SparseMatrices, sum_of
from streamsim.errors import SettingError
from streamsim.field.field import Field
from streamsim.numerals import Between

_BIT_MODULUS = 0b11


class Rlc(RepairScheme):
    """RFC 8681's sliding-window code, of degree 8 or 1. Each k source packets are followed by n−k
    random combinations of the latest `window` source packets.

    Repair packets are numbered from 0, modulo 65,536, and that number seeds the coefficients.

    >>> Rlc(n=2, k=1, window=4).build().matrices[0]
    ((0, 0, 0, 1), (39, 42, 153, 208))
    """

    kind = "rlc"
    names = ["RLC ({n}, {k}), window {window}", "RLC ({n}, {k})", "RLC"]
    axes = {"window": "Window (packets)", "density": "Density", **RepairScheme.axes}
    is_structured = False

    window: Annotated[int, Between(1, limits.WINDOW)]
    """How many source packets a repair packet covers."""
    density: Annotated[int, Between(0, tinymt.FULL_DENSITY)] = tinymt.FULL_DENSITY
    """The RFC's DT: a coefficient is non-zero with a chance of (density + 1) / 16."""

    def check(self) -> None:
        if self.degree not in (None, 1, 8):
            raise SettingError("degree", "RFC 8681 defines only the degrees 1 and 8.")
        if self.modulus not in (None, _BIT_MODULUS, BYTE_MODULUS):
            raise SettingError("modulus", "RFC 8681 fixes it, as 0x11d in degree 8.")

    @property
    def memory(self) -> int:
        return (self.window - 1) // self.k

    def phases(self) -> int:
        is_binary = self.degree == 1 or self.modulus == _BIT_MODULUS
        if is_binary and self.density == tinymt.FULL_DENSITY:
            return 1
        return tinymt.KEYS // math.gcd(tinymt.KEYS, self.n - self.k)

    def stored_entries(self) -> int:
        return tinymt.KEYS * self.window // 8

    def matrices(self, field: Field) -> SparseMatrices:
        band, repairs = self.shape.band, self.n - self.k
        table = tinymt.coefficients(self.window, self.density, field.degree)[:, :, None]
        sources = [sum_of([column]) for column in range(band - self.k, band)]
        rows = [Row(band - self.window, table, first, repairs) for first in range(repairs)]
        return SparseMatrices((*sources, *rows), band, self.phases())

    def recipe(self) -> dict[str, Any]:
        return {
            "rule": "Positions 1 to k are the source packets. Each later one combines the latest "
            "`window` of them, oldest first, with the coefficients of RFC 8681, section 3.6. Its "
            "repair key counts the repair packets from 0, modulo 65536. Source packets before "
            "the first are zero, and take their coefficients like any others.",
            "window": self.window,
            "density": self.density,
        }

    @classmethod
    def for_readers(cls, settings: dict[str, Any], row: Mapping[Any, Any]) -> dict[str, Any]:
        usual = ("density", tinymt.FULL_DENSITY)
        return dict(pair for pair in super().for_readers(settings, row).items() if pair != usual)
