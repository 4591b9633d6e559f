"""An erasure pattern that is written out in the config."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
import pydantic

from streamsim.arrays import Flags
from streamsim.channels.recording import Recording
from streamsim.codes.code import Shape
from streamsim.errors import SettingError
from streamsim.numerals import Between
from streamsim.schedule.schedule import Schedule

Position = Annotated[int, Between(1, None)]


class Pattern(Recording):
    """A pattern of your own. It plays once from slot 1, and sets the number of slots.

    Nothing is erased after its end.
    """

    kind = "pattern"
    names = ["given pattern"]
    tables = ("received",)

    received: Annotated[tuple[tuple[Position, ...], ...], pydantic.Field(min_length=1)]
    """For each slot, the positions that arrive, counted from 1."""

    def check_fits(self, shape: Shape) -> None:
        if not Schedule(shape).unit.holds_message:
            problem = "a per-packet code takes a `trace`, with a 0 or a 1 for each packet sent."
            raise SettingError("kind", problem)
        self.arrivals(shape.n)

    def arrivals(self, n: int) -> Flags:
        return flags_of(self.received, n).ravel()


def flags_of(received: Sequence[Sequence[int]], n: int) -> Flags:
    """A pattern as a (slots, n) array that is True where a symbol arrives."""
    flags = np.zeros((len(received), n), bool)
    for slot, positions in enumerate(received):
        if len(set(positions)) < len(positions) or not all(1 <= p <= n for p in positions):
            problem = f"a slot's positions must be distinct, and between 1 and n = {n}."
            raise SettingError("received", problem, (slot,))
        flags[slot, [position - 1 for position in positions]] = True
    return flags
