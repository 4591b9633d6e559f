"""The rate of a code that helps retransmission only a little, from pairs of streams.

Such a code fails mostly in long outages, which are few, so its own simulation would have to be very
long. But retransmission alone has an exact law, and fails in the same outages. So both are
simulated on the same ones, and what the code saves is taken off the exact rate.
"""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

from streamsim.codes import code_spec
from streamsim.engine.counts import Counts
from streamsim.points.intervals import Interval, saving_interval
from streamsim.points.point import Point
from streamsim.prediction.laws import exact_law

_LEAST_SHARE = 0.5  # of the failures that a code leaves, for its saving to be the surer count


class Alone(NamedTuple):
    """A point's retransmission without its code."""

    point: Point
    rate: float

    def less_saving(
        self, own: Sequence[Counts], with_code: Sequence[Counts]
    ) -> tuple[float, Interval]:
        """The rate with the code, and its interval."""
        saved, (least, most) = saving_interval(own, with_code)
        rate, low, high = (max(0.0, self.rate - each) for each in (saved, most, least))
        return rate, Interval(low, high)


def alone_of(point: Point, target: float) -> Alone | None:
    """None unless it meets the same outages, has an exact law, and comes near the target."""
    if point.timing.rule is None or not point.link.is_in_time():
        return None
    bare = dataclasses.replace(point, code=code_spec("none"))
    law = exact_law(bare)
    return Alone(bare, law.rate) if law and target >= _LEAST_SHARE * law.rate else None
