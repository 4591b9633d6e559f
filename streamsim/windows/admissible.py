"""The patterns of whole-slot erasures that the sliding-window channel admits."""

import bisect
import math
from typing import NamedTuple

from streamsim.codes.window_rule import WindowRule


class Family(NamedTuple):
    """The sets, or the unbroken runs, of `size` erased slots among slots 1…`span`.

    They are ranked by their last slot, then by the one before it, and so on.
    """

    size: int
    span: int
    unbroken: bool
    from_first: bool  # whether only those that erase slot 1 belong

    def total(self) -> int:
        if self.unbroken:
            return 1 if self.from_first else self.span - self.size + 1
        if self.size < self.from_first:
            return 0
        return math.comb(self.span - self.from_first, self.size - self.from_first)

    def pattern(self, rank: int) -> list[int]:
        if self.unbroken:
            return list(range(rank + 1, rank + 1 + self.size))
        slots, below = [], self.span
        for left in range(self.size - self.from_first, 0, -1):
            below = bisect.bisect(range(below), rank, key=lambda c: math.comb(c, left)) - 1
            rank -= math.comb(below, left)
            slots.append(below + 1 + self.from_first)
        return [1, *slots[::-1]] if self.from_first else slots[::-1]


def admissible(rule: WindowRule, size: int, *, from_first: bool) -> Family:
    """The patterns of one window that erase so many slots, which are at most b."""
    return Family(size, rule.tau + 1, size > rule.erasures, from_first)
