"""What `design` is asked: one link, and one goal."""

import dataclasses
import functools
from dataclasses import dataclass
from fractions import Fraction

from streamsim.channels.chain import Chain
from streamsim.codes.spec import CodeSpec
from streamsim.points.point import Point


@dataclass(frozen=True)
class Problem:
    base: Point
    """The link and the receiver. Each candidate takes the place of its code."""
    target: float
    max_overhead: float

    @property
    def deadline(self) -> int:
        return self.base.deadline

    @property
    def interval(self) -> Fraction:
        """The ms from one source packet to the next."""
        assert self.base.source.interval is not None
        return self.base.source.interval

    @property
    def deadline_ms(self) -> Fraction:
        return self.deadline * self.interval

    @functools.cached_property
    def chain(self) -> Chain | None:
        return self.base.law

    def point(self, code: CodeSpec) -> Point:
        return dataclasses.replace(self.base, code=code)

    def with_deadline(self, slots: int) -> "Problem":
        """Waiting past the deadline changes no failure, so the horizon is that too."""
        receiver = self.base.receiver.model_copy(update={"deadline": slots, "horizon": slots})
        return dataclasses.replace(self, base=dataclasses.replace(self.base, receiver=receiver))
