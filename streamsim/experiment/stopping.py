"""When a point has been measured enough. It is decided in trial order, so on no timing."""

from collections.abc import Sequence
from typing import Annotated

from streamsim import limits
from streamsim.engine.counts import Counts
from streamsim.experiment.point import Point
from streamsim.numerals import Between
from streamsim.spec import Spec

_LEAST_STREAMS = 32
_LEAST_FAILED_STREAMS = 10


class StopSpec(Spec):
    """A point stops when it meets every target that is given, or at `max_slots`."""

    max_slots: Annotated[int, Between(1, limits.SLOTS)] = 1_000_000
    """The most slots that a point measures."""
    min_failures: Annotated[int, Between(1, limits.SLOTS)] | None = None
    """Stop once so many messages have failed."""
    relative_error: Annotated[float, Between(1e-6, 1)] | None = None
    """Stop once half the failure rate's 95% interval is at most this share of the rate."""

    @property
    def has_target(self) -> bool:
        return self.min_failures is not None or self.relative_error is not None

    def target_met(self, point: Point, streams: Sequence[Counts]) -> str | None:
        """The `stop_reason` if these first streams are enough."""
        if not self.has_target or len(streams) < _LEAST_STREAMS:
            return None
        failures = [stream.failures for stream in streams if stream.failures]
        # One clump can hold any number of failures, and says little about the spread.
        spread = _LEAST_FAILED_STREAMS
        if self.relative_error is None:
            spread = min(spread, self.min_failures or spread)
        if len(failures) < spread or sum(failures) < (self.min_failures or 0):
            return None
        if self.relative_error is None:
            return "min_failures"
        from streamsim.experiment.intervals import failure_interval

        low, high = failure_interval(point, streams)
        rate = sum(failures) / sum(stream.slots for stream in streams)
        return "relative_error" if (high - low) / 2 <= self.relative_error * rate else None
