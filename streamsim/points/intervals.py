"""95% intervals from the spread between independent streams. See docs/statistics.md.

Failures come in clumps, so slots are not independent, but streams are. Their spread gives an
effective number of independent events, and an exact interval for that number does the rest.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from streamsim.channels.continuous import TimedChain
from streamsim.engine.counts import Counts
from streamsim.points.point import Point

_TAIL = 0.025  # on each side of a 95% interval
UNSEEN_EVENTS = -math.log(_TAIL)
"""The upper bound on the expected number of events, where none was seen."""
LEAST_STREAMS = 32
"""With fewer, a lucky spread would end a simulation too early."""
_LEAST_FAILED_STREAMS = 10  # one clump can hold any number of failures, and shows no spread
_MANY_VISITS = 100  # to a link's rarest state, which then has some in each of the longest streams


class Interval(NamedTuple):
    low: float
    high: float


NO_INTERVAL = Interval(math.nan, math.nan)


def has_spread(streams: Sequence[Counts], failures_wanted: int | None = None) -> bool:
    """Whether there are enough streams, and enough have failed, to trust a narrow interval.

    Whoever wants only a few failures needs no more failed streams than that.
    """
    needed = min(_LEAST_FAILED_STREAMS, failures_wanted or _LEAST_FAILED_STREAMS)
    return _shows_spread([stream.failures for stream in streams], needed)


def _shows_spread(totals: Sequence[int], needed: int = _LEAST_FAILED_STREAMS) -> bool:
    """Whether there are enough streams' totals, and so many of them are not 0."""
    return len(totals) >= LEAST_STREAMS and sum(total != 0 for total in totals) >= needed


def failure_interval(
    point: Point, streams: Sequence[Counts], *, is_prediction: bool = False
) -> Interval:
    """Clopper and Pearson's interval at the effective sample size, as Korn and Graubard do.

    A prediction, and a run on a link in time, also allow for long outages that were not met.
    """
    return _interval(point, streams, is_prediction or point.link.is_in_time())


def threshold_interval(point: Point, streams: Sequence[Counts]) -> Interval:
    """The same for a test against a threshold, which would seldom be decided with that allowance.

    It is left out once the streams have met every kind of outage so often that their spread shows
    what it does.
    """
    if not isinstance(law := point.law, TimedChain):
        return failure_interval(point, streams)
    ms = sum(stream.slots for stream in streams) * float(point.source.interval or 1)
    visits = ms * law.stationary * np.sum(law.rates, axis=1)
    return _interval(point, streams, visits.min() < _MANY_VISITS)


def _interval(point: Point, streams: Sequence[Counts], allows_for_outages: bool) -> Interval:
    if not point.channel.is_random() or not streams:
        return NO_INTERVAL
    failures = [stream.failures for stream in streams]
    slots = [stream.slots for stream in streams]
    rate = sum(failures) / sum(slots)
    longest_delay = max(max(s.delays, default=0) for s in streams)
    size = clumps = sum(slots) / _clump_slots(point, longest_delay)
    if 0 < rate < 1 and len(streams) > 1:
        size = rate * (1 - rate) / max(_variance(failures, slots), rate * (1 - rate) / sum(slots))
    events = rate * size
    low = special.betaincinv(events, size - events + 1, _TAIL) if rate > 0 else 0.0
    high = special.betaincinv(events + 1, size - events, 1 - _TAIL) if rate < 1 else 1.0
    # A few small clumps say no more about large ones than none at all would.
    unseen = _rate_unseen_in(clumps)
    if rate and allows_for_outages:
        high += (1 - high) * _in_unseen_outages(point, sum(slots))
    return Interval(min(float(low), 1 - unseen), max(float(high), unseen))


def delay_interval(point: Point, streams: Sequence[Counts]) -> Interval:
    """The gamma interval, which is skewed as a sum of rare long delays is."""
    delays = [stream.total_delay for stream in streams]
    delivered = [stream.slots - stream.lost for stream in streams]
    if not point.channel.is_random() or np.count_nonzero(delivered) < 2:
        return NO_INTERVAL
    mean = sum(delays) / sum(delivered)
    low = high = mean
    if (variance := _variance(delays, delivered)) > 1e-15 * mean**2:
        events = mean**2 / variance
        low, high = special.gammaincinv([events, events + 1], [_TAIL, 1 - _TAIL]) * mean / events
    clump = _clump_slots(point, 0)
    return Interval(float(low), max(float(high), clump * _rate_unseen_in(sum(delivered) / clump)))


def saving_interval(weak: Sequence[Counts], strong: Sequence[Counts]) -> tuple[float, Interval]:
    """How much lower one failure rate is than another, from streams that met the same outages.

    Where too few pairs differ to show a spread, the saving may be anything from 0 on.
    """
    savings = [one.failures - other.failures for one, other in zip(weak, strong, strict=True)]
    slots = [stream.slots for stream in weak]
    mean = sum(savings) / sum(slots)
    if not _shows_spread(savings):
        return mean, Interval(min(0.0, mean), 1.0)
    error = -float(special.ndtri(_TAIL)) * math.sqrt(_variance(savings, slots))
    return mean, Interval(mean - error, mean + error)


def most_events(seen: float) -> float:
    """The upper bound on the expected number of independent events, where so many were seen."""
    return float(special.gammaincinv(seen + 1, 1 - _TAIL))


def _rate_unseen_in(trials: float) -> float:
    """The upper bound on the chance of what did not happen in so many independent trials."""
    return -math.expm1(-UNSEEN_EVENTS / trials)


def _variance(totals: Sequence[float], sizes: Sequence[int]) -> float:
    """Of Σ totals / Σ sizes, widened by Student's t for the number of streams that count."""
    weights = np.array(sizes, float) / sum(sizes)
    residuals = (np.array(totals, float) - sum(totals) * weights) / sum(sizes)
    variance = math.fsum(residuals**2 / (1 - weights))
    freedom = max(1.0, 1 / math.fsum(weights**2) - 1)
    return variance * float(special.stdtrit(freedom, _TAIL) / special.ndtri(_TAIL)) ** 2


def _in_unseen_outages(point: Point, slots: int) -> float:
    """On a link with several kinds of loss, many short outages tell nothing of the longest."""
    shape, law = point.code.shape, point.law
    if law is None or (len(law.loss) <= 2 and not min(law.loss)):
        return 0.0
    longest = point.link.correlation_slots(shape.n) * shape.slots_per_message
    return _rate_unseen_in(slots * float(point.source.packets_per_slot) / longest) if longest else 0


def _clump_slots(point: Point, longest_delay: int) -> float:
    """How long a clump is taken to be where none was seen: a burst, and its repayment."""
    shape = point.code.shape
    burst = point.link.correlation_slots(shape.n) * shape.n / max(shape.n - shape.k, 1)
    slots = shape.slots_per_message
    clump = max(longest_delay, shape.m * slots) + (1 + burst) * slots
    if point.source.frames:
        per_frame = shape.k if shape.pacing.per_frame else point.source.packets_per_slot
        return (
            max(longest_delay, shape.m * slots / per_frame)
            + 1
            + float((1 + burst) * slots / per_frame)
        )
    is_systematic = sum(row.is_copy for row in point.code.build().rows) >= shape.k
    if is_systematic and not point.schedule.unit.holds_message:
        # Only erased packets fail: as many as break the code, and the rest of a burst.
        breaking = (shape.m + 1) * (shape.n - shape.k) + 1
        return min(clump, breaking + point.link.correlation_slots(1))
    return clump
