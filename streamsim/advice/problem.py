"""What `design` is asked: one link, one source, and one goal."""

import dataclasses
import functools
import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from streamsim import limits
from streamsim.channels.chain import Chain
from streamsim.codes.spec import CodeSpec
from streamsim.points.point import Point
from streamsim.schedule.source import Frames, Source


@dataclass(frozen=True)
class Problem:
    base: Point
    """The link, the source and the receiver. Each candidate takes the place of its code."""
    target: float
    max_overhead: float
    log_step: Fraction | None = None
    """If the link was fitted to a log, the ms between the log's packets."""
    log_lateness: Fraction = Fraction(0)
    """The ms by which that log's packets are commonly late."""
    log_wait: int | None = None
    """The ms of deadline at which that log meets the target with no FEC, if it ever does."""

    @property
    def deadline(self) -> int | Fraction:
        """In slots, which are frames if the source has any."""
        return self.base.receiver.deadline_for(self.base.code.shape)

    @property
    def interval(self) -> Fraction:
        """The ms from one slot to the next."""
        assert self.base.source.interval is not None
        return self.base.source.interval

    @property
    def frames(self) -> Frames | None:
        return self.base.source.frames

    @functools.cached_property
    def packet_ms(self) -> Fraction:
        """The mean time from one source packet to the next."""
        return self.interval / self.base.source.packets_per_slot

    @property
    def deadline_ms(self) -> Fraction:
        return self.deadline * self.interval

    @functools.cached_property
    def span_ms(self) -> Fraction:
        """What a code may use of the deadline, once packets have time to be sent and to be late."""
        sending = self.frames.mean * self.frames.gap if self.frames else 0
        lateness = self.base.link.lateness() if self.chain else 0
        return max(self.deadline_ms - sending - lateness - self.log_lateness, self.deadline_ms / 2)

    @functools.cached_property
    def span(self) -> int:
        """The same in source packets."""
        return min(self.span_ms // self.packet_ms, limits.HORIZON)

    @functools.cached_property
    def chain(self) -> Chain | None:
        return self.base.law

    @functools.cached_property
    def is_plain(self) -> bool:
        """Whether packets come steadily, once each, and are never late. Estimates assume so."""
        has_jitter = self.chain is not None and self.base.link.lateness() > 0
        return not (self.frames or self.base.timing.rule or has_jitter or self.log_lateness)

    @functools.cached_property
    def plain(self) -> "Problem":
        """The nearest plain problem."""
        if self.is_plain:
            return self
        steady = self.replaced(
            channel=without_jitter(self.base).channel,
            source=Source(self.packet_ms),
            retransmission=None,
        )
        slots = min(self.span_ms / self.packet_ms, Fraction(limits.HORIZON))
        return dataclasses.replace(steady, log_lateness=Fraction(0)).with_deadline(slots)

    def point(self, code: CodeSpec) -> Point:
        fitted = code.for_frames(self.frames.packets if self.frames else None)
        return dataclasses.replace(self.base, code=fitted)

    def replaced(self, **parts: Any) -> "Problem":
        """With other parts in its point."""
        return dataclasses.replace(self, base=dataclasses.replace(self.base, **parts))

    def with_deadline(self, slots: int | Fraction) -> "Problem":
        return dataclasses.replace(self, base=with_deadline(self.base, slots))


def with_deadline(point: Point, slots: int | Fraction) -> Point:
    """Waiting past the deadline changes no failure, so the horizon is that too."""
    waits = {"deadline": int(slots) if slots == int(slots) else slots, "horizon": math.ceil(slots)}
    return dataclasses.replace(point, receiver=point.receiver.model_copy(update=waits))


def without_jitter(point: Point) -> Point:
    if not point.link.lateness():
        return point
    return dataclasses.replace(point, channel=point.channel.model_copy(update={"jitter": None}))
