"""The one evaluator: from a point and a target to an interval, and so to a verdict.

A test is a generator that yields each job that it needs done. So many run side by side on the
workers, and none depends on which job ends first. To yield None is to wait for a round.
"""

import dataclasses
import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias, TypeVar

from streamsim.advice import budgets
from streamsim.advice.evidence import (
    BY_THE_LOG,
    EXACT,
    FAILS,
    IN_PAIRS,
    LATE_BOUND,
    MEETS,
    ONE_RUN,
    UNCLEAR,
    UNTRIED,
    Finding,
    slots_needed,
    verdict_of,
)
from streamsim.advice.meter import Meter
from streamsim.advice.pairs import Alone, alone_of
from streamsim.advice.problem import undelayed, with_deadline
from streamsim.channels.trace import TraceChannel
from streamsim.collection.dispatch import dispatch
from streamsim.collection.forecasts import Forecast
from streamsim.collection.runner import Measurement
from streamsim.collection.stopping import Threshold, is_decided
from streamsim.collection.workers import Workers
from streamsim.config.sections import PredictSpec, StopSpec
from streamsim.points.intervals import most_events, threshold_interval
from streamsim.points.point import Point
from streamsim.prediction.laws import exact_law
from streamsim.prediction.predictor import can_follow_receiver
from streamsim.store.records import Store
from streamsim.tables.columns import PREDICTED_COLUMNS

Result = TypeVar("Result")
Steps: TypeAlias = Generator[Forecast | Measurement | None, None, Result]

_METHODS = {"exact": EXACT, "sampling": "weighted sampling"}
_ROUGH_ERROR = 0.3  # enough to tell neighbouring candidates apart
_SMALL_SHARE = 0.25  # of the usual effort or error; with much less effort, nothing is resolved
_MILD_TARGET = 1e-4  # down to which a simulation of seconds meets enough failures to be precise
_LARGE_BAND = 100  # packets, from which predicting a code is slower than simulating it
_WIDE_BAND = 400  # packets, from which a prediction takes minutes and resolves nothing
_PAIRED_SHARES = (1 / 16, 1 / 4, 1)  # of a simulation's slots, after which pairs are looked at
_LOG_MARGIN = 1.5  # the least by which a log must beat the target, to overrule its own model
_STEERED_PACKETS = 500_000  # in an adaptive sender's test: a minute, for over an hour of voice
_STEERED_FAILURES = 200  # at the target, in its run on a model, so that its start weighs little


class Replay(NamedTuple):
    """A log as a channel, in both its readings."""

    by_count: TraceChannel
    in_time: TraceChannel | None
    is_read_in_time: bool
    hardest: tuple[int, int] | None = None
    """The first and the end of some entries on which the target has to be met as well."""

    def channel_for(self, point: Point) -> TraceChannel:
        is_timed = self.is_read_in_time or needs_time(point)
        return self.in_time if self.in_time and is_timed else self.by_count


def needs_time(point: Point) -> bool:
    """Whether its sender hears from the receiver, which a link that counts packets cannot show."""
    return point.timing.rule is not None or point.feedback is not None


@dataclass(frozen=True)
class Judge:
    care: PredictSpec
    max_slots: int | None
    """The user's own budget for a simulation."""
    store: Store
    workers: Workers
    meter: Meter
    log: Replay | None = None
    """The log that the link was fitted to."""

    def run(self, searches: Sequence[Steps[Result]], words: str) -> list[Result]:
        """Do the jobs that the searches ask for, until each has its result."""
        results: dict[int, Result] = {}
        while len(results) < len(searches):
            jobs = []
            for index, search in enumerate(searches):
                try:
                    if index not in results and (job := next(search)) is not None:
                        jobs.append(job)
                except StopIteration as end:
                    results[index] = end.value
            with self.meter.following(jobs, words) as show:
                dispatch(jobs, self.workers, show)
        return [results[index] for index in range(len(searches))]

    def test(self, point: Point, target: float, *, is_rough: bool = False) -> Steps[Finding]:
        """What a point loses, known well enough to say whether that meets the target.

        From a log, it has to meet the target in a replay, and also on the model, unless the replay
        leaves no doubt. An adaptive sender rests on no model, so its replay decides. A rough test
        may end as soon as the point is seen to meet the target.
        """
        if self.log is None:
            return (yield from self._on_its_link(point, target, is_rough))
        log = self.log.channel_for(point)
        spent = 0.0
        for channel in [log.part(*self.log.hardest), log] if self.log.hardest else [log]:
            seen = yield from self.replay(point, channel, target)
            spent += seen.work
            seen = dataclasses.replace(seen, work=spent)
            if seen.verdict == FAILS:
                return seen
        if point.feedback:
            return dataclasses.replace(seen, judged_by=ONE_RUN)
        bound = _bound_from_log(seen)
        by_the_log = dataclasses.replace(seen, verdict=MEETS, judged_by=BY_THE_LOG, high=bound)
        if bound <= target and is_rough:
            return dataclasses.replace(by_the_log, is_rough=True)
        found = yield from self._on_its_link(point, target, is_rough)
        spent += found.work
        if bound <= target and found.verdict != MEETS:
            found = by_the_log
        return dataclasses.replace(found, replayed=seen.rate, log_bound=bound, work=spent)

    def replay(self, point: Point, log: TraceChannel, target: float) -> Steps[Finding]:
        seen = yield from self._simulate(dataclasses.replace(point, channel=log), target, 1)
        return dataclasses.replace(seen, point=point, replayed=seen.rate)

    def margin(self, point: Point, target: float) -> float:
        """About how many times its rate the end of a point's interval will be."""
        if not self._is_simulated(point, target):
            return 1 + self.care.relative_error / 2
        window = min(float(point.deadline), point.code.shape.band)
        clumps = self.affordable_slots(point, target) * target / (1 + window / 3)
        return 1 + 3 / math.sqrt(max(clumps, 9))

    def steered_slots(self, point: Point, target: float) -> tuple[int, int]:
        """The slots that an adaptive sender's test would have, and the most that it may have."""
        channel = self.log.channel_for(point) if self.log else point.channel
        slots = dataclasses.replace(point, channel=channel).recorded_slots
        if slots is None:
            slots = max(slots_needed(point.deadline, target), math.ceil(_STEERED_FAILURES / target))
        return slots, int(self.care.effort * _STEERED_PACKETS / point.source.packets_per_slot)

    def _is_simulated(self, point: Point, target: float) -> bool:
        widest = _LARGE_BAND if target >= _MILD_TARGET / 10 else _WIDE_BAND
        return point.code.shape.band >= widest or not can_follow_receiver(point)

    def _on_its_link(self, point: Point, target: float, is_rough: bool) -> Steps[Finding]:
        if point.feedback:
            found = yield from self._simulate(point, target, self.affordable_slots(point, target))
            return dataclasses.replace(found, judged_by=ONE_RUN, low=math.nan, high=math.nan)
        if point.source.interval is None and point.law:
            return (yield from self._in_slots(point, target))
        if exact_law(point) is not None:
            return (yield from self._predict(point, target, is_rough=False))
        if target < _MILD_TARGET and _can_be_bounded(point):
            return (yield from self._as_if_all_were_late(point, target, is_rough))
        if not self._is_simulated(point, target):
            return (yield from self._predict(point, target, is_rough))
        slots = self.affordable_slots(point, target)
        measured = budgets.in_long_streams(point, slots)
        if slots and target >= _MILD_TARGET and (alone := alone_of(measured, target)):
            found = yield from self._in_pairs(measured, alone, target, slots)
        else:
            found = yield from self._simulate(measured, target, slots)
        return dataclasses.replace(found, point=point)

    def _in_slots(self, point: Point, target: float) -> Steps[Finding]:
        """Every row has a simulation's delays. Prediction decides what that cannot."""
        slots = self.affordable_slots(point, target) if target >= _MILD_TARGET else budgets.CLUMPS
        seen = yield from self._simulate(point, target, slots)
        if seen.verdict != UNCLEAR:
            return seen
        found = yield from self._predict(point, target, is_rough=True)
        if found.is_rough and found.verdict != FAILS:
            found = yield from self._predict(point, target, is_rough=False)
        return dataclasses.replace(found, simulated=seen.simulated)

    def _as_if_all_were_late(self, point: Point, target: float, is_rough: bool) -> Steps[Finding]:
        """An upper bound, for a rate that jitter keeps from being predicted."""
        assert point.source.interval is not None
        slots = point.deadline - point.link.lateness() / point.source.interval
        hurried = with_deadline(undelayed(point), slots)
        found = yield from self._on_its_link(hurried, target, is_rough)
        found = dataclasses.replace(found, point=point, judged_by=LATE_BOUND)
        return dataclasses.replace(found, rate=math.nan, low=0) if found.verdict == MEETS else found

    def _predict(self, point: Point, target: float, is_rough: bool) -> Steps[Finding]:
        """With ever more care, until the verdict is clear or more would not make it so."""
        error = self.care.relative_error
        spent = 0.0
        if is_rough:
            # With its own seed, a rough test that was lucky does not sway the confirmation.
            other = dataclasses.replace(point, seed=point.seed ^ 2**30)
            found = yield from self._forecast(other, target, _ROUGH_ERROR, _SMALL_SHARE, True)
            if found.verdict != UNCLEAR or not found.rate <= target * (1 + error / 2):
                return dataclasses.replace(found, point=point, is_rough=True)
            spent = found.work
        found = yield from self._forecast(point, target, error, 1, False)
        spent += found.work
        error *= _SMALL_SHARE
        if found.verdict == UNCLEAR and found.rate * (1 + error / 2) < target:
            closer = yield from self._forecast(point, target, error, _SMALL_SHARE, False)
            spent += closer.work
            found = found if closer.verdict == UNCLEAR else closer
        return dataclasses.replace(found, work=spent)

    def _forecast(
        self, point: Point, target: float, error: float, effort: float, may_stop: bool
    ) -> Steps[Finding]:
        """With `may_stop`, it ends once it knows on which side of the target the rate lies."""
        job = Forecast(
            point,
            self.store,
            relative_error=error,
            effort=effort * self.care.effort,
            target=target if may_stop else None,
        )
        yield job
        assert job.prediction is not None
        row = job.columns()
        rate, low, high, method = (row[name] for name in PREDICTED_COLUMNS)
        verdict = verdict_of(low, high, target)
        found = Finding(
            point, _overhead_in(row), verdict, _METHODS.get(method, method), rate, low, high
        )
        is_out_of_reach = verdict == UNCLEAR and high - low > target
        return dataclasses.replace(found, is_out_of_reach=is_out_of_reach, work=job.prediction.work)

    def affordable_slots(self, point: Point, target: float) -> int:
        """The usual number, or what the work allows. It is 0 if that is too few for an interval."""
        if point.feedback:
            return self.steered_slots(point, target)[0]
        slots = self.max_slots or budgets.usual_slots(point, target, self.care.effort)
        if self.max_slots or point.recorded_slots:
            return slots
        return budgets.affordable_of(slots, point, self.care.effort)

    def _in_pairs(self, point: Point, alone: Alone, target: float, slots: int) -> Steps[Finding]:
        """For so many slots at most, each simulated with the code and without."""
        for share in _PAIRED_SHARES:
            stop = StopSpec(max_slots=math.ceil(share * slots))
            yield (bare := Measurement(alone.point, stop, self.store))
            yield (coded := Measurement(point, stop, self.store))
            rate, (low, high) = alone.less_saving(bare.streams, coded.streams)
            has_spread = low > 0
            if has_spread and is_decided(target, rate, low, high, share):
                break
        row = coded.columns()
        verdict = verdict_of(low, high, target)
        found = Finding(point, _overhead_in(row), verdict, IN_PAIRS, rate, low, high)
        return dataclasses.replace(found, work=budgets.work_on(point, coded.streams), simulated=row)

    def _simulate(self, point: Point, target: float, slots: int) -> Steps[Finding]:
        """For so many slots at most. A recording is played to its end, and its rate decides.

        So does an adaptive sender's: it steers to just under the target, where no interval fits.
        """
        if not slots:
            overhead = point.code.shape.overhead
            return Finding(point, overhead, UNCLEAR, UNTRIED, is_out_of_reach=True)
        job = Measurement(point, Threshold(max_slots=slots, failure_rate=target), self.store)
        yield job
        row = job.columns()
        rate = row["failure_rate"]
        low, high = threshold_interval(point, job.streams)
        if point.channel.is_random() and not point.feedback:
            verdict = verdict_of(low, high, target)
            is_too_short = high - rate > target
        else:
            is_too_short = row["slots"] < slots_needed(point.deadline, target)
            verdict = FAILS if rate > target else UNCLEAR if is_too_short else MEETS
        if _overloads(point, row):
            verdict = FAILS
        return Finding(
            point,
            _overhead_in(row),
            verdict,
            point.channel.kind if point.recorded_slots else "simulation",
            rate,
            low,
            high,
            is_out_of_reach=verdict == UNCLEAR and is_too_short and rate <= target,
            work=budgets.work_on(point, job.streams),
            simulated=row,
        )


def _bound_from_log(seen: Finding) -> float:
    """An upper bound on a replayed rate, if failures come in clumps as long as the deadline."""
    spells = seen.simulated["slots"] / (float(seen.point.deadline) + 1)
    return max(most_events(seen.rate * spells) / spells, _LOG_MARGIN * seen.rate)


def _can_be_bounded(point: Point) -> bool:
    """Whether only jitter keeps it from being predicted, and the deadline outlasts that."""
    is_steady = not point.source.frames and point.timing.rule is None and point.law is not None
    is_in_time = 0 < point.link.lateness() <= point.deadline * (point.source.interval or 0)
    return is_steady and is_in_time and not point.timing.needs_packet_path


def _overloads(point: Point, row: dict[str, Any]) -> bool:
    """Whether it sends more than the link carries. A repair is as long as its longest packet."""
    if (queue := point.link.bottleneck()) is None:
        return False
    return bool(point.source.bits_per_second * (1 + row["byte_overhead"]) > queue.bits_per_second)


def _overhead_in(row: dict[str, Any]) -> float:
    return float(row.get("total_overhead") or row["overhead"])
