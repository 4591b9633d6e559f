"""What is known of a candidate's failure rate, and whether that meets a target.

A test is a generator that yields each job that it needs done. So many run side by side on the
workers, and none depends on which job ends first.
"""

import dataclasses
import enum
import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias, TypeVar

from streamsim import limits
from streamsim.advice.floors import exact_loss
from streamsim.advice.problem import Problem, with_deadline, without_jitter
from streamsim.channels.spec import ChannelSpec
from streamsim.collection.dispatch import dispatch
from streamsim.collection.forecasts import Forecast
from streamsim.collection.runner import Measurement
from streamsim.collection.workers import Workers
from streamsim.config.sections import PredictSpec, StopSpec
from streamsim.points.intervals import UNSEEN_EVENTS
from streamsim.points.point import Point
from streamsim.progress import Progress
from streamsim.store.records import Store
from streamsim.tables.columns import PREDICTED_COLUMNS

Result = TypeVar("Result")
Steps: TypeAlias = Generator[Forecast | Measurement, None, Result]

MEETS, UNCLEAR, FAILS, UNTRIED = "meets", "unclear", "fails", "untried"
EXACT, ESTIMATE, LATE_BOUND = "exact law", "estimate", "with every packet late"
REPLAY_COLUMNS = ("replayed_failure_rate", "replayed_by_count")

_METHODS = {"exact": EXACT, "sampling": "weighted sampling"}
_SCREENING_ERROR = 0.3  # enough to tell neighbouring candidates apart
_CLOSER = 0.2  # of the usual error, for a rate that is within that of the target
_SMALL_EFFORT = 0.25  # with much less, a long window's prediction ends with nothing
_FIRST_SLOTS, _GROWTH = 2048, 4  # few enough looks that a good code is seldom rejected by chance
_QUICK_SLOTS = 5 * 10**6  # a second or two; past this, prediction is tried first
_SLOTS_FOR_DELAYS = 10**4  # what is simulated even then, for the column `mean_delay`
_LARGE_BAND = 100  # packets, from which predicting a code is slower than simulating it
_MILD_TARGET = 1e-4  # down to which a simulation of seconds meets enough failures
_FAILURES_SIMULATED = 30_000  # at the target: some hundreds of clumps, so an error near 10%
_MOST_SIMULATED = 3 * 10**7  # about ten seconds
_FAILED_SLOTS, _USUAL_BUDGETS = 2000, (10**5, 10**8)  # the same in slots, whose clumps are small
_CLUMP_SHARE = 0.3  # of the deadline: about how many packets fail together
_FEWEST_FAILURES = 20  # at the target; with fewer, a simulation can only reject
_USUAL_TERMS = 200  # in the repairs for one source packet; past this they take most of the time
_LEAST_SHARE = 1 / 20  # of its budget, before a simulation is given up as too short
_FAR_OFF = 10  # times the target: an interval that ends past this has told nothing
_WIDE = 4  # between an interval's ends; if the whole budget leaves more, so would a neighbour's


class Stage(enum.IntEnum):
    """Screening serves the search. Only a confirmation, with its own seed, is printed."""

    SCREENING = 1
    CONFIRMATION = 2


@dataclass(frozen=True)
class Finding:
    point: Point
    overhead: float
    """With the copies that are sent again."""
    verdict: str
    judged_by: str
    rate: float
    """NaN where only its bounds are known."""
    low: float
    high: float
    stage: Stage = Stage.CONFIRMATION
    is_out_of_reach: bool = False
    """Whether it is unclear for lack of work or of packets, as any better code would be too."""
    simulated: dict[str, Any] = dataclasses.field(default_factory=dict)
    """The columns of its simulation, if it had one."""
    replayed: float = math.nan
    """Its rate on the log that the link was fitted to."""
    replayed_by_count: float = math.nan

    @property
    def most_lost(self) -> float:
        """The higher of its interval's end and its replay, or else the one rate that it has."""
        return max((each for each in (self.high, self.replayed) if each >= 0), default=self.rate)

    def weakness(self) -> tuple[bool, float]:
        """A key that sorts the strongest first."""
        return self.verdict != MEETS, self.most_lost

    def columns(self) -> dict[str, Any]:
        rates = {"failure_rate_low": self.low, "failure_rate_high": self.high}
        known = {"verdict": self.verdict, "judged_by": self.judged_by, "failure_rate": self.rate}
        replays = zip(REPLAY_COLUMNS, (self.replayed, self.replayed_by_count), strict=True)
        costs = {"total_overhead": self.overhead} if self.point.retransmission else {}
        return self.simulated | known | rates | costs | dict(replays)


def slots_needed(deadline: float | Fraction, target: float) -> int:
    """The fewest that could show a goal to be met, if none of them failed."""
    return math.ceil((deadline + 1) * UNSEEN_EVENTS / target)


class Replay(NamedTuple):
    """A log as a channel, in both its readings."""

    by_count: ChannelSpec
    in_time: ChannelSpec | None
    is_read_in_time: bool

    def channel_for(self, point: Point) -> ChannelSpec:
        """Copies that are sent again need a link in time."""
        needs_time = self.is_read_in_time or point.timing.rule is not None
        return self.in_time if self.in_time and needs_time else self.by_count


@dataclass(frozen=True)
class Judge:
    """Tests a point against the target: by prediction, simulation, or the replay of a trace."""

    target: float
    care: PredictSpec
    budget: int
    """The most slots to simulate."""
    store: Store
    workers: Workers
    show: Progress
    log: Replay | None = None
    """The log that the link was fitted to. A point must meet the target on that too."""

    def run(self, searches: Sequence[Steps[Result]], words: str) -> list[Result]:
        """Do the jobs that the searches ask for, until each has its result."""
        results: dict[int, Result] = {}
        while len(results) < len(searches):
            jobs = []
            for index, search in enumerate(searches):
                try:
                    jobs += [] if index in results else [next(search)]
                except StopIteration as end:
                    results[index] = end.value
            dispatch(jobs, self.workers, lambda: self.show(len(results) / len(searches), words))
        return [results[index] for index in range(len(searches))]

    def test(self, point: Point, stage: Stage) -> Steps[Finding]:
        if self.log is None:
            return (yield from self._on_its_link(point, stage))
        seen = yield from self.replay(point, self.log.channel_for(point))
        if seen.verdict == FAILS:
            return dataclasses.replace(seen, point=point, replayed=seen.rate)
        found = yield from self._on_its_link(point, stage)
        return dataclasses.replace(found, replayed=seen.rate)

    def replay(self, point: Point, log: ChannelSpec) -> Steps[Finding]:
        return (yield from self._simulate(dataclasses.replace(point, channel=log), self.budget))

    def _on_its_link(self, point: Point, stage: Stage) -> Steps[Finding]:
        if point.law is None:
            return (yield from self._simulate(point, self.budget))
        if point.source.interval is None:
            return (yield from self._simulate_then_predict(point))
        if exact_loss(point) is not None:
            return (yield from self._predict(point, Stage.CONFIRMATION))
        if self.target < _MILD_TARGET and _can_be_bounded(point):
            return (yield from self._as_if_all_were_late(point, stage))
        if _has_a_chain(point) and not self._is_quicker_to_simulate(point.code.shape.band):
            return (yield from self._predict(point, stage))
        can_confirm = self.budget * self.target >= _FEWEST_FAILURES
        budget = self.budget if can_confirm else min(self.budget, _QUICK_SLOTS // 10)
        return (yield from self._simulate(point, math.ceil(budget / _slowness(point))))

    def usual_margin(self, problem: Problem) -> float:
        """About how far the interval of a code that spans the deadline reaches past its rate."""
        if problem.is_plain and not self._is_quicker_to_simulate(problem.span):
            # A near miss by a long code would cost a second prediction of half a minute.
            return 1 + self.care.relative_error * (2 if problem.span >= _LARGE_BAND else 1 / 2)
        clumps = (
            self.budget
            * self.target
            / (1 + _CLUMP_SHARE * min(float(problem.deadline), limits.WINDOW))
        )
        return min(2, 1 + 3 / math.sqrt(clumps))

    def _is_quicker_to_simulate(self, band: int) -> bool:
        return band >= _LARGE_BAND and self.target >= _MILD_TARGET

    def _as_if_all_were_late(self, point: Point, stage: Stage) -> Steps[Finding]:
        """An upper bound, for a rate that jitter keeps from being predicted."""
        assert point.source.interval is not None
        slots = point.deadline - point.link.lateness() / point.source.interval
        found = yield from self._on_its_link(with_deadline(without_jitter(point), slots), stage)
        bounded = dataclasses.replace(found, point=point, judged_by=LATE_BOUND)
        return (
            dataclasses.replace(bounded, rate=math.nan, low=0.0)
            if found.verdict == MEETS
            else bounded
        )

    def _simulate_then_predict(self, point: Point) -> Steps[Finding]:
        """In slots, every row has a simulation's delays. Prediction decides what that cannot."""
        is_slow = self.budget > _QUICK_SLOTS
        seen = yield from self._simulate(point, _SLOTS_FOR_DELAYS if is_slow else self.budget)
        if seen.verdict != UNCLEAR:
            return seen
        found = yield from self._predict(point, Stage.SCREENING)
        if found.verdict != FAILS:
            found = yield from self._predict(point, Stage.CONFIRMATION)
        if found.verdict == UNCLEAR:
            return (yield from self._simulate(point, self.budget))
        return dataclasses.replace(found, stage=Stage.CONFIRMATION, simulated=seen.simulated)

    def _predict(self, point: Point, stage: Stage) -> Steps[Finding]:
        error, effort = self.care.relative_error, self.care.effort
        if stage is Stage.SCREENING:
            # With its own seed, a screening that was lucky does not sway the confirmation.
            other = dataclasses.replace(point, seed=point.seed ^ 2**30)
            found = yield from self._forecast(other, _SCREENING_ERROR, effort * _SMALL_EFFORT, True)
            return dataclasses.replace(found, point=point, stage=stage)
        found = yield from self._forecast(point, error, effort, False)
        is_near = found.verdict == UNCLEAR and found.rate < self.target
        if is_near and found.rate * (1 + error * _CLOSER / 2) < self.target:
            closer = yield from self._forecast(
                point, error * _CLOSER, effort * _SMALL_EFFORT, False
            )
            return closer if closer.verdict != UNCLEAR else found
        return found

    def _forecast(
        self, point: Point, error: float, effort: float, may_stop: bool
    ) -> Steps[Finding]:
        """With `may_stop`, it ends once it knows on which side of the target the rate lies."""
        target = self.target if may_stop else None
        yield (
            job := Forecast(point, self.store, relative_error=error, effort=effort, target=target)
        )
        row = job.columns()
        rate, low, high, method = (row[name] for name in PREDICTED_COLUMNS)
        verdict, judge = self._by_interval(low, high), _METHODS.get(method, method)
        is_spent = not may_stop and math.isnan(rate) and high > _WIDE * low
        is_vain = verdict == UNCLEAR and (is_spent or high > _FAR_OFF * self.target)
        return Finding(
            point, _overhead_in(row), verdict, judge, rate, low, high, is_out_of_reach=is_vain
        )

    def _simulate(self, point: Point, budget: int) -> Steps[Finding]:
        """A sequential test, on ever more slots."""
        slots = _FIRST_SLOTS if point.channel.is_random() else budget
        while True:
            slots = min(slots, budget)
            yield (job := Measurement(point, StopSpec(max_slots=slots), self.store))
            found = self._counted(point, job.columns())
            if slots == budget or self._is_settled(found, slots / budget):
                return found
            slots *= _GROWTH

    def _is_settled(self, found: Finding, share: float) -> bool:
        """Whether a simulation may end after this share of its budget."""
        if found.verdict == FAILS or found.point.source.interval is None:
            return found.verdict == FAILS
        # An early pass needs twice the usual margin, so that looking often confirms nothing.
        margin = found.high - found.rate
        is_hopeless = margin < found.rate / 2 and found.rate + margin * share**0.5 > self.target
        # At best, the end of the interval falls in proportion to the slots.
        is_vain = (
            found.is_out_of_reach and share >= _LEAST_SHARE and found.high * share > self.target
        )
        return found.high + margin <= self.target or is_hopeless or is_vain

    def _counted(self, point: Point, row: dict[str, Any]) -> Finding:
        rate, low, high = (row[f"failure_rate{end}"] for end in ("", "_low", "_high"))
        is_short = row["slots"] < slots_needed(point.deadline, self.target)
        if point.channel.is_random():
            verdict = self._by_interval(low, high)
            is_short = rate <= self.target and high > 2 * rate
        else:
            verdict = FAILS if rate > self.target else UNCLEAR if is_short else MEETS
        judge = point.channel.kind if point.recorded_slots else "simulation"
        is_vain = verdict == UNCLEAR and is_short
        return Finding(
            point,
            _overhead_in(row),
            verdict,
            judge,
            rate,
            low,
            high,
            Stage.CONFIRMATION,
            is_vain,
            row,
        )

    def _by_interval(self, low: float, high: float) -> str:
        return FAILS if low > self.target else MEETS if high <= self.target else UNCLEAR


def slot_budget(target: float) -> int:
    """How many slots a candidate is simulated for, unless the config says."""
    least, most = _USUAL_BUDGETS
    return min(most, max(least, round(_FAILED_SLOTS / target)))


def packet_budget(problem: Problem, care: PredictSpec) -> int:
    """How many packets or frames a candidate may be simulated for, unless the config says."""
    failures = _FAILED_SLOTS if problem.frames else _FAILURES_SIMULATED
    most = _MOST_SIMULATED / float(problem.base.source.packets_per_slot)
    return math.ceil(care.effort * min(failures / problem.target, most))


def _has_a_chain(point: Point) -> bool:
    """Whether its packets meet the link in a fixed period, so that it can be predicted."""
    pacing, timing = point.code.shape.pacing, point.timing
    return not (point.source.frames or pacing.timeout or timing.rule or timing.link.lateness())


def _slowness(point: Point) -> float:
    """How many times as long as usual a packet takes to simulate, if that is longer."""
    shape = point.code.shape
    return max(1.0, shape.band * shape.overhead / shape.pacing.interleave / _USUAL_TERMS)


def _can_be_bounded(point: Point) -> bool:
    source, lateness = point.source, point.link.lateness()
    is_steady = not source.frames and point.timing.rule is None
    return is_steady and 0 < lateness <= point.deadline * (source.interval or 0)


def _overhead_in(row: dict[str, Any]) -> float:
    return float(row.get("total_overhead") or row["overhead"])
