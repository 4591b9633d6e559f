"""What is known of a candidate's failure rate, and whether that meets a target."""

import dataclasses
import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from streamsim.points.intervals import UNSEEN_EVENTS
from streamsim.points.point import Point

MEETS = "meets"
UNCLEAR = "unclear"
FAILS = "fails"
UNTRIED = "untried"

EXACT = "exact law"
ESTIMATE = "estimate"
LATE_BOUND = "with every packet late"
IN_PAIRS = "paired simulation"
BY_THE_LOG = "the log"
ONE_RUN = "one run"

REPLAY_COLUMNS = ("replayed_failure_rate", "replayed_by_count")


@dataclass(frozen=True)
class Finding:
    point: Point
    overhead: float
    """With the copies that are sent again."""
    verdict: str
    judged_by: str
    rate: float = math.nan
    """NaN where only its bounds are known."""
    low: float = math.nan
    high: float = math.nan
    is_rough: bool = False
    """Whether it served only to lead the search, and has to be confirmed before it is printed."""
    is_out_of_reach: bool = False
    """Whether it is unclear for lack of work or of packets, as any better code would be too."""
    work: float = 0.0
    """What the test took, in the unit of `prediction.work`."""
    simulated: dict[str, Any] = dataclasses.field(default_factory=dict)
    """The columns of its simulation, if it had one."""
    replayed: float = math.nan
    """Its rate on the log that the link was fitted to."""
    replayed_by_count: float = math.nan
    log_bound: float = math.inf
    """The most that it may lose, going by that log alone."""

    @property
    def most_lost(self) -> float:
        """The lowest target that this test would have met."""
        own = self.rate if math.isnan(self.high) else min(self.high, self.log_bound)
        return self.replayed if self.replayed > own else own

    @property
    def likely_loss(self) -> float:
        """The same, but for the width of an interval from a test that ended early."""
        if self.verdict == MEETS or not self.high > 2 * self.low:
            return self.most_lost
        return min(self.low if math.isnan(self.rate) else self.rate, self.log_bound)

    def weakness(self) -> tuple[bool, bool, float]:
        """A key that sorts the strongest first."""
        return self.verdict != MEETS, math.isnan(self.most_lost), self.most_lost

    def columns(self) -> dict[str, Any]:
        rates = {"failure_rate_low": self.low, "failure_rate_high": self.high}
        known = {"verdict": self.verdict, "judged_by": self.judged_by, "failure_rate": self.rate}
        replays = zip(REPLAY_COLUMNS, (self.replayed, self.replayed_by_count), strict=True)
        costs = {"total_overhead": self.overhead} if self.point.retransmission else {}
        return self.simulated | known | rates | costs | dict(replays)


def verdict_of(low: float, high: float, target: float) -> str:
    return FAILS if low > target else MEETS if high <= target else UNCLEAR


def slots_needed(deadline: float | Fraction, target: float) -> int:
    """The fewest that could show a goal to be met, if none of them failed."""
    return math.ceil((deadline + 1) * UNSEEN_EVENTS / target)
