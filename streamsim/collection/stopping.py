"""When a point has been measured enough. It is decided in trial order, so on no timing."""

from collections.abc import Sequence

from streamsim.config.sections import StopSpec
from streamsim.engine.counts import Counts
from streamsim.points.point import Point

_LEAST_STREAMS = 32  # with fewer, a lucky spread stops runs too early
_LEAST_FAILED_STREAMS = 10  # and so do a few clumps of one size


def target_met(stop: StopSpec, point: Point, streams: Sequence[Counts]) -> str | None:
    """The `stop_reason` if these first streams are enough."""
    if not stop.has_target or len(streams) < _LEAST_STREAMS:
        return None
    failures = [stream.failures for stream in streams if stream.failures]
    # One clump can hold any number of failures, and says little about the spread.
    spread = _LEAST_FAILED_STREAMS
    if stop.relative_error is None:
        spread = min(spread, stop.min_failures or spread)
    if len(failures) < spread or sum(failures) < (stop.min_failures or 0):
        return None
    if stop.relative_error is None:
        return "min_failures"
    from streamsim.points.intervals import failure_interval

    low, high = failure_interval(point, streams)
    rate = sum(failures) / sum(stream.slots for stream in streams)
    return "relative_error" if (high - low) / 2 <= stop.relative_error * rate else None
