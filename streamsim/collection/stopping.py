"""When a point has been measured enough. It is decided in trial order, so on no timing."""

from collections.abc import Sequence

from streamsim.config.sections import StopSpec
from streamsim.engine.counts import Counts
from streamsim.points.point import Point

_STREAMS_BETWEEN_LOOKS = 16  # which double the slots: so few looks seldom mislead by chance
_LEAST_SHARE = 1 / 20  # of the budget, for an interval of some use where nothing can be decided


class Threshold(StopSpec):
    """Stops a point once it is clear on which side of a failure rate it lies, or never will be."""

    failure_rate: float

    @property
    def has_target(self) -> bool:
        return True


def target_met(stop: StopSpec, point: Point, streams: Sequence[Counts]) -> str | None:
    """The `stop_reason` if these first streams are enough."""
    if not stop.has_target:
        return None
    from streamsim.points.intervals import failure_interval, has_spread, threshold_interval

    failures = sum(stream.failures for stream in streams)
    slots = sum(stream.slots for stream in streams)
    rate = failures / slots
    if isinstance(stop, Threshold):
        if len(streams) % _STREAMS_BETWEEN_LOOKS:
            return None
        low, high = threshold_interval(point, streams)
        share = slots / stop.max_slots
        return "threshold" if is_decided(stop.failure_rate, rate, low, high, share) else None
    if failures < (stop.min_failures or 0):
        return None
    if stop.relative_error is None:
        return "min_failures" if has_spread(streams, stop.min_failures) else None
    if not has_spread(streams):
        return None
    low, high = failure_interval(point, streams)
    return "relative_error" if (high - low) / 2 <= stop.relative_error * rate else None


def is_decided(threshold: float, rate: float, low: float, high: float, share: float) -> bool:
    """Whether the rest of the budget, after this share of it, would change nothing."""
    margin = high - rate
    # An early pass needs twice the usual margin, so that looking often confirms nothing.
    if low > threshold or high + margin <= threshold:
        return True
    if margin < rate / 2:  # with many failures, it falls as the root of the slots
        return bool(rate + margin * share**0.5 > threshold)
    return share >= _LEAST_SHARE and margin * share > threshold  # and at best as the slots do
