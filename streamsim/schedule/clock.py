"""Time in whole ticks, so that two events at one instant tie in the same way everywhere."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

NEVER = 2**62
"""The arrival of a lost packet. Any later time means the same."""
_MOST_TICKS = 2**32  # in a slot, which leaves 30 bits to count slots


@dataclass(frozen=True)
class Clock:
    """Tick 0 is the birth of slot 1."""

    slot: int
    """The ticks in a slot."""
    interval: Fraction
    """The ms in a slot."""

    @classmethod
    def fitting(cls, interval: Fraction, times: Iterable[Fraction]) -> Self:
        """Each time is a whole number of ticks, unless those before it leave no room for that.

        It is then rounded, by less than a billionth of a slot.
        """
        ticks = 1
        for time in times:
            if (finer := math.lcm(ticks, (time / interval).denominator)) <= _MOST_TICKS:
                ticks = finer
        return cls(_MOST_TICKS // ticks * ticks, interval)

    def ticks(self, ms: Fraction) -> int:
        return round(ms * self.slot / self.interval)

    @property
    def ticks_per_ms(self) -> float:
        return float(self.slot / self.interval)
