"""What is known of a candidate's failure rate, and whether that meets a target."""

import dataclasses
import enum
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from streamsim.codes.code import Framing
from streamsim.codes.spec import CodeSpec
from streamsim.collection.dispatch import dispatch
from streamsim.collection.forecasts import Forecast
from streamsim.collection.runner import Measurement
from streamsim.collection.workers import Workers
from streamsim.config.sections import PredictSpec, StopSpec
from streamsim.points.point import Point
from streamsim.store.records import Store
from streamsim.tables.intervals import UNSEEN_EVENTS
from streamsim.tables.summary import predicted_columns

MEETS, UNCLEAR, FAILS, UNTRIED = "meets", "unclear", "fails", "untried"

_METHODS = {"exact": "exact law", "bounds": "bounds", "sampling": "weighted sampling"}
_GLANCE_ERROR = 0.3
_SIMULATED_FAILURES, _LARGE_BAND, _MILD_TARGET = 3000, 100, 1e-4


class Finding(NamedTuple):
    point: Point
    verdict: str
    judged_by: str
    rate: float
    """NaN where only its bounds are known."""
    low: float
    high: float
    slots: int | None = None

    def columns(self) -> dict[str, Any]:
        rates = {"failure_rate_low": self.low, "failure_rate_high": self.high}
        known = {"verdict": self.verdict, "judged_by": self.judged_by, "failure_rate": self.rate}
        return known | rates | ({} if self.slots is None else {"slots": self.slots})


class Depth(float, enum.Enum):
    """A share of the full effort. Only a close look may confirm: the others serve a search."""

    GLANCE = 0.1
    SECOND_GLANCE = 0.4
    CLOSE = 1.0


class Look(NamedTuple):
    point: Point
    depth: Depth
    needs_rate: bool = False
    """Otherwise a glance ends once it knows on which side of the target the rate lies."""


def slots_needed(deadline: int, target: float) -> int:
    """The fewest that could show a goal to be met, if none of them failed."""
    return math.ceil((deadline + 1) * UNSEEN_EVENTS / target)


@dataclass(frozen=True)
class Examiner:
    """Predicts where the channel has a law, and otherwise sends packets through it."""

    target: float
    care: PredictSpec
    budget: int
    store: Store
    workers: Workers

    def examine(self, looks: Sequence[Look]) -> list[Finding]:
        jobs = [self._job(look) for look in looks]
        dispatch(jobs, self.workers, lambda: None)
        return [
            self._predicted(look.point, job)
            if isinstance(job, Forecast)
            else self.counted(look.point, job.columns())
            for look, job in zip(looks, jobs, strict=True)
        ]

    def _job(self, look: Look) -> Forecast | Measurement:
        point, error, target = look.point, self.care.relative_error, None
        if point.law is None:
            return Measurement(point, StopSpec(max_slots=self.budget), self.store)
        if look.depth is not Depth.CLOSE:
            # With its own seed, a glance that was lucky does not sway the close look.
            point = dataclasses.replace(point, seed=point.seed ^ 2**30)
            error, target = _GLANCE_ERROR, None if look.needs_rate else self.target
        effort = self.care.effort * look.depth.value
        if self._is_quicker_to_simulate(point.code):
            stop = StopSpec(max_slots=math.ceil(effort * _SIMULATED_FAILURES / self.target))
            return Measurement(point, stop, self.store)
        return Forecast(point, self.store, relative_error=error, effort=effort, target=target)

    def _is_quicker_to_simulate(self, code: CodeSpec) -> bool:
        is_large = code.shape.framing is Framing.PACKETS and code.shape.band >= _LARGE_BAND
        return is_large and not code.is_mds() and self.target >= _MILD_TARGET

    def _predicted(self, point: Point, made: Forecast) -> Finding:
        assert made.prediction is not None
        rate, low, high, method = predicted_columns(made.prediction).values()
        is_sure = made.prediction.resolved or method == "bounds"
        verdict = self._by_interval(low, high if is_sure else math.inf)
        return Finding(point, verdict, _METHODS[method], rate, low, high)

    def counted(self, point: Point, row: dict[str, Any]) -> Finding:
        rate, low, high = (row[f"failure_rate{end}"] for end in ("", "_low", "_high"))
        if point.channel.is_random():
            verdict = self._by_interval(low, high)
        elif rate > self.target:
            verdict = FAILS
        else:
            is_long = row["slots"] >= slots_needed(point.deadline, self.target)
            verdict = MEETS if is_long else UNCLEAR
        judge = point.channel.kind if point.recorded_slots else "simulation"
        return Finding(point, verdict, judge, rate, low, high, row["slots"])

    def _by_interval(self, low: float, high: float) -> str:
        return FAILS if low > self.target else MEETS if high <= self.target else UNCLEAR
