"""The cheapest candidate of one family that meets a goal, in as few tests as will do."""

import bisect
import math
from collections.abc import Callable

from streamsim.advice.candidates import Candidate, Family, Series
from streamsim.advice.evidence import (
    ESTIMATE,
    EXACT,
    MEETS,
    UNCLEAR,
    Finding,
    Judge,
    Stage,
    Steps,
)
from streamsim.advice.problem import Problem

WORTH_A_TEST = 0.96  # of the best overhead so far: a smaller saving is not worth seconds
_MOST_ROUNDS = 12  # each at least halves the range of aims, on a log scale
_LEAST_STEP, _MOST_STEP = 1.15, 30  # by which an aim moves after one test
_QUICK_DEADLINE = 32  # slots, up to which a test takes well under a second
_MOST_STRONGEST = 8  # past so many, the estimates leave little hope of a stronger one
_MOST_IN_VAIN = 2  # a test that tells nothing takes its whole budget, as its neighbours would


class Search:
    def __init__(
        self,
        family: Family,
        problem: Problem,
        judge: Judge,
        is_wanted: Callable[[Finding], bool] = lambda found: True,
    ) -> None:
        self.family, self.problem, self._judge, self._is_wanted = family, problem, judge, is_wanted
        self.findings: dict[Candidate, Finding] = {}
        self.estimates: dict[Candidate, float] = {}
        self._series = list(family.series(problem))
        self._is_guided = family.is_close and problem.chain is not None
        self._taken: set[Candidate] = set()

    @property
    def is_quick(self) -> bool:
        return self.problem.deadline <= _QUICK_DEADLINE

    def cheapest(self, most: float, stage: Stage = Stage.CONFIRMATION) -> Steps[Finding | None]:
        """Of overhead `most` or less, and if it is asked again, the next cheapest.

        Where no test can be long enough, it is the first that may meet the goal, as `unclear`.
        """
        while True:
            if self._is_guided:
                yield from self._follow_estimates(most, stage)
            if not self._is_guided or (self.is_quick and not self.family.is_exact):
                yield from self._try_each_series(most)
            if (best := self._best(most)) is None:
                return None
            if self._passes(found := (yield from self._test(best, stage))):
                self._taken.add(best)
                return found

    def estimated(self, most: float) -> Finding | None:
        """The cheapest by the estimates alone, with no test."""
        if (best := self._cheapest_within(self.problem.target, most)) is None:
            return None
        point, loss = self.problem.point(best.spec()), self._estimate(best)
        if self.family.is_exact:
            return Finding(point, MEETS, EXACT, loss, loss, loss)
        return Finding(point, UNCLEAR, ESTIMATE, loss, math.nan, math.nan)

    def strongest(self, stage: Stage) -> Steps[Finding | None]:
        """Of the most promising, the one that loses least. In screening, any that passes."""
        most, found = self.problem.max_overhead, list[Finding]()
        tops = [s.at(end - 1) for s in self._series if (end := _affordable(s, most))]
        tops.sort(key=lambda each: (self._estimate(each), -each.overhead))
        for each in tops[: 1 if self._is_guided else _MOST_STRONGEST]:
            to_beat = min((one.most_lost for one in found), default=1)
            if self._floor(each) >= (self.problem.target if stage is Stage.SCREENING else to_beat):
                break
            found.append((yield from self._test(each, stage)))
            if found[-1].verdict == MEETS:
                break
        return min(found, key=Finding.weakness, default=None)

    def _follow_estimates(self, most: float, stage: Stage) -> Steps[None]:
        """Test the cheapest whose estimate is within an aim, and correct the aim by the result."""
        target = aim = self.problem.target
        if not self.family.is_exact and not self.is_quick:
            aim /= self._judge.usual_margin(self.problem.deadline)
        passing, failing = 0.0, math.inf  # the estimates between which the best aim lies
        for _ in range(_MOST_ROUNDS):
            if (each := self._cheapest_within(aim, self._limit(most))) is None:
                if failing == math.inf:
                    return
                passing = aim
            else:
                found, estimate = (yield from self._test(each, stage)), self._estimate(each)
                if found.is_out_of_reach or (self._passes(found) and found.judged_by == EXACT):
                    return
                room = target / max(_loss_to_allow(found), target / _MOST_STEP)
                if self._passes(found):
                    passing, aim = aim, max(aim, estimate * room)
                else:
                    failing = estimate
                    aim = estimate * max(min(room, 1 / _LEAST_STEP), 1 / _MOST_STEP)
            if failing <= passing * _LEAST_STEP:
                return
            if passing and failing < math.inf:
                aim = math.sqrt(passing * failing)

    def _cheapest_within(self, aim: float, most: float) -> Candidate | None:
        """Of the candidates not yet tested, by their estimates. The earlier series wins a tie."""
        best = None
        for series in self._series:
            end = _affordable(series, most if best is None else math.nextafter(best.overhead, -1))
            if not end or (best is not None and self._estimate(series.at(end - 1)) > aim):
                continue
            index = _first(series, end, lambda each: self._estimate(each) <= aim)
            while index < end and series.at(index) in self.findings:
                index += 1
            best = series.at(index) if index < end else best
        return best

    def _try_each_series(self, most: float) -> Steps[None]:
        """Bisect each series, over what its floors allow and the best so far leaves worth it."""
        for series in self._series:
            high = _affordable(series, self._limit(most))
            if not high or self._floor(series.at(high - 1)) > self.problem.target:
                continue
            low = _first(series, high, lambda each: self._floor(each) <= self.problem.target)
            # With no floor to go by, the dearest comes first, since most series fail even there.
            index = low if self._floor(series.at(low)) else high - 1
            while low < high:
                if self._is_out_of_reach() and series.at(index) not in self.findings:
                    return
                found = yield from self._test(series.at(index), Stage.SCREENING)
                if found.verdict == UNCLEAR and self.is_quick:
                    found = yield from self._test(series.at(index), Stage.CONFIRMATION)
                low, high = (low, index) if self._passes(found) else (index + 1, high)
                index = (low + high) // 2

    def _best(self, most: float) -> Candidate | None:
        """One that is shown to meet the goal comes before any that only may."""
        passing = [
            (found.verdict != MEETS, found.overhead, order, each)
            for order, (each, found) in enumerate(self.findings.items())
            if self._passes(found) and found.overhead <= most and each not in self._taken
        ]
        return min(passing)[-1] if passing else None

    def _limit(self, most: float) -> float:
        if (best := self._best(most)) is None:
            return most
        is_costly = not self.is_quick and self.problem.chain is not None
        return math.nextafter(best.overhead * (WORTH_A_TEST if is_costly else 1), -1)

    def _passes(self, found: Finding) -> bool:
        may_meet = found.is_out_of_reach and (self._is_guided or bool(found.simulated))
        return (found.verdict == MEETS or may_meet) and self._is_wanted(found)

    def _is_out_of_reach(self) -> bool:
        vain = [f for f in self.findings.values() if f.is_out_of_reach and not f.simulated]
        return len(vain) >= _MOST_IN_VAIN

    def _floor(self, each: Candidate) -> float:
        return self.family.caution * self._estimate(each)

    def _estimate(self, each: Candidate) -> float:
        if each not in self.estimates:
            has_law = self.problem.chain is not None
            self.estimates[each] = self.family.estimate(self.problem, each) if has_law else 0.0
        return self.estimates[each]

    def _test(self, each: Candidate, stage: Stage) -> Steps[Finding]:
        if each not in self.findings or self.findings[each].stage < stage:
            point = self.problem.point(each.spec())
            self.findings[each] = yield from self._judge.test(point, stage)
        return self.findings[each]


def _affordable(series: Series, most: float) -> int:
    """How many of a series cost `most` or less."""
    return _first(series, len(series.values), lambda each: each.overhead > most)


def _first(series: Series, end: int, holds: Callable[[Candidate], bool]) -> int:
    return bisect.bisect_left(range(end), True, key=lambda index: holds(series.at(index)))


def _loss_to_allow(found: Finding) -> float:
    """The loss that must fit under the target. A test that ended early knows only its low end."""
    if found.verdict == MEETS or found.high <= 2 * found.rate:
        return found.most_lost
    return found.low if math.isnan(found.rate) else found.rate
