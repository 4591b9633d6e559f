"""The cheapest candidate of one family that meets a goal, in as few tests as will do."""

import bisect
import itertools
import math
from collections.abc import Callable

from streamsim.advice import floors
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
_QUICK_SPAN = 32  # packets, up to which a test takes well under a second
_MOST_SLOW_TESTS = 10  # in going through the series, before the estimates choose
_PRICE_STEP = 1.1  # overheads within this factor count as about the same
_SAMPLE = 12  # one series in so many
_MOST_SERIES = 60  # among which the strongest is looked for; their neighbours differ little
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
        self._scale = floors.scale(problem)
        self._taken: set[Candidate] = set()
        self._is_guided = family.is_close and problem.chain is not None
        self._is_exact = self._is_guided and family.is_exact and problem.is_plain
        is_in_slots = problem.base.source.interval is None
        self.is_quick = is_in_slots or (problem.is_plain and problem.span <= _QUICK_SPAN)
        """Whether every candidate that its floor allows can be tested."""

    def cheapest(self, most: float, stage: Stage = Stage.CONFIRMATION) -> Steps[Finding | None]:
        """Of overhead `most` or less, and if it is asked again, the next cheapest.

        Where no test can be long enough, it is the first that may meet the goal, as `unclear`.
        """
        while True:
            if self._is_guided:
                yield from self._follow_estimates(most, stage)
                if stage is Stage.CONFIRMATION and self._may_have_missed():
                    yield from self._try_each_series(most, stage)
            elif not (yield from self._try_each_series(most, stage)):
                yield from self._try_each_price(most)
            if (best := self._best(most)) is None:
                return None
            if self._passes(found := (yield from self._test(best, stage))):
                self._taken.add(best)
                return found

    def _may_have_missed(self) -> bool:
        """Whether it is worth testing cheaper ones that the estimates rank lower."""
        if any(found.is_out_of_reach for found in self.findings.values()):
            return False
        was_misled = any(found.replayed > self.problem.target for found in self.findings.values())
        is_rough = self.is_quick and not self._is_exact
        return was_misled or is_rough or not self.problem.is_plain

    def excess(self, found: Finding) -> float:
        """How many times its estimate one of its findings loses."""
        [each] = [each for each, one in self.findings.items() if one is found]
        return found.rate / self._estimate(each) if found.rate > 0 < self._estimate(each) else 1.0

    def estimated(self, most: float, excess: float) -> Finding | None:
        """The cheapest by the estimates alone, each times the excess, with no test."""
        if (best := self._cheapest_within(self.problem.target / excess, most)) is None:
            return None
        point, loss = self.problem.point(best.spec()), excess * self._estimate(best)
        if self._is_exact:
            return Finding(point, best.overhead, MEETS, EXACT, loss, loss, loss)
        return Finding(point, best.overhead, UNCLEAR, ESTIMATE, loss, math.nan, math.nan)

    def strongest(self, stage: Stage) -> Steps[Finding | None]:
        """Of the most promising, the one that loses least. In screening, any that passes."""
        found = list[Finding]()
        for each in self._most_promising(self.problem.max_overhead):
            to_beat = min((one.most_lost for one in found), default=1)
            if self._floor(each) >= (self.problem.target if stage is Stage.SCREENING else to_beat):
                break
            found.append((yield from self._test(each, stage)))
            if found[-1].verdict == MEETS:
                break
        return min(found, key=Finding.weakness, default=None)

    def _most_promising(self, most: float) -> list[Candidate]:
        some = self._series[:: math.ceil(len(self._series) / _MOST_SERIES) or 1]
        every = some if self._is_guided else self._series
        tops = [series.at(end - 1) for series in every if (end := _affordable(series, most))]
        tops.sort(key=lambda each: (self._estimate(each), -each.overhead))
        return tops[: 1 if self._is_guided else _MOST_STRONGEST]

    def _follow_estimates(self, most: float, stage: Stage) -> Steps[None]:
        """Test the cheapest whose estimate is within an aim, and correct the aim by the result."""
        target = aim = self.problem.target
        if not self._is_exact and not self.is_quick:
            aim /= self._judge.usual_margin(self.problem)
        passing, failing = 0.0, math.inf  # the estimates between which the best aim lies
        doubts = 0
        for _ in range(_MOST_ROUNDS):
            each = self._cheapest_within(aim, self._limit(most))
            is_last_hope = each is None and not passing and self._may_beat_estimates(failing)
            if is_last_hope:
                each = next(iter(self._most_promising(self._limit(most))), None)
            if each is None or (is_last_hope and self._floor(each) > target):
                if failing == math.inf or not passing:
                    return
                passing = aim
            else:
                found, estimate = (yield from self._test(each, stage)), self._estimate(each)
                is_final = self._is_exact and self._passes(found) and failing == math.inf
                if found.is_out_of_reach or is_final or (is_last_hope and not self._passes(found)):
                    return
                doubts += found.verdict == UNCLEAR and not self.is_quick
                if doubts > _MOST_IN_VAIN:
                    return
                room = target / max(_loss_to_allow(found), target / _MOST_STEP)
                if self._passes(found):
                    passing = max(aim, estimate)
                    aim = max(passing, estimate * room)
                else:
                    failing = estimate
                    step = _LEAST_STEP ** (1 + 2 * doubts)
                    aim = estimate * max(min(room, 1 / step), 1 / _MOST_STEP)
            if failing <= passing * _LEAST_STEP:
                return
            if passing and failing < math.inf:
                aim = math.sqrt(passing * failing)

    def _may_beat_estimates(self, failing: float) -> bool:
        """Whether one may pass though no estimate is within the aim, which was only a guess."""
        return failing < math.inf or not self.problem.is_plain

    def _cheapest_within(self, aim: float, most: float) -> Candidate | None:
        """Of the candidates not yet tested, by their estimates. The earlier series wins a tie."""
        best: tuple[float, int, Candidate] | None = None
        order = range(len(self._series))
        # A sample goes first. It comes near the best, so most others then take one estimate each.
        for place in [*order[::-_SAMPLE], *order]:
            series = self._series[place]
            if best is not None:
                most = best[0] if place < best[1] else math.nextafter(best[0], -1)
            if not (end := _affordable(series, most)) or self._estimate(series.at(end - 1)) > aim:
                continue
            index = _first(series, end - 1, lambda each: self._estimate(each) <= aim)
            while index < end and series.at(index) in self.findings:
                index += 1
            if index < end:
                best = (series.at(index).overhead, place, series.at(index))
        return best[2] if best else None

    def _try_each_series(self, most: float, stage: Stage) -> Steps[bool]:
        """Bisect each series, over what its floors allow and the best so far leaves worth it.

        It gives up, and says so, after a few slow tests, if there are estimates to choose by.
        """
        is_slow = not self.is_quick or self._judge.log is not None
        enough = len(self.findings) + _MOST_SLOW_TESTS if is_slow else math.inf
        for series in self._series:
            high = _affordable(series, self._limit(most))
            if not high or self._floor(series.at(high - 1)) > self.problem.target:
                continue
            low = _first(series, high, lambda each: self._floor(each) <= self.problem.target)
            is_estimated = self._floor(series.at(low)) > 0
            # Without a close floor, the dearest comes first, since most series fail even there.
            index = low if is_estimated and not self._is_guided else high - 1
            while low < high:
                if (each := series.at(index)) not in self.findings:
                    if self._is_out_of_reach():
                        return True
                    if is_estimated and len(self.findings) >= enough:
                        return False
                found = yield from self._test(each, Stage.SCREENING)
                is_hopeful = found.verdict == UNCLEAR and not _is_likely_to_fail(
                    found, self.problem.target
                )
                if is_hopeful and (self.is_quick or found.rate < self.problem.target):
                    found = yield from self._test(each, stage)
                low, high = (low, index) if self._passes(found) else (index + 1, high)
                index = (low + high) // 2
        return True

    def _try_each_price(self, most: float) -> Steps[None]:
        """From the cheapest up, test only the most promising of those that cost about the same."""
        tops = [s.at(end - 1) for s in self._series if (end := _affordable(s, self._limit(most)))]
        untried = sorted((each for each in tops if each not in self.findings), key=_price)
        for _, alike in itertools.groupby(untried, _price):
            each = min(alike, key=self._estimate)
            if self._floor(each) <= self.problem.target and not self._is_out_of_reach():
                found = yield from self._test(each, Stage.SCREENING)
                if self._passes(found):
                    return

    def _best(self, most: float) -> Candidate | None:
        """One that is shown to meet the goal comes before any that only may."""
        passing = [
            (found.verdict != MEETS, found.overhead, order, each)
            for order, (each, found) in enumerate(self.findings.items())
            if self._passes(found) and found.overhead <= most and each not in self._taken
        ]
        return min(passing)[-1] if passing else None

    def _limit(self, most: float) -> float:
        if (best := self._best(math.inf)) is None:
            return most
        is_costly = not self.is_quick and self.problem.chain is not None
        return min(most, math.nextafter(best.overhead * (WORTH_A_TEST if is_costly else 1), -1))

    def _passes(self, found: Finding) -> bool:
        may_meet = found.is_out_of_reach and (self._is_guided or bool(found.simulated))
        return (found.verdict == MEETS or may_meet) and self._is_wanted(found)

    def _is_out_of_reach(self) -> bool:
        vain = [f for f in self.findings.values() if f.is_out_of_reach and not f.simulated]
        return len(vain) >= _MOST_IN_VAIN

    def _floor(self, each: Candidate) -> float:
        return self.family.caution * self._estimate(each) * min(self._scale, 1 / self._scale)

    def _estimate(self, each: Candidate) -> float:
        if each not in self.estimates:
            has_law = self.problem.chain is not None
            loss = self.family.estimate(self.problem, each) if has_law else 0.0
            self.estimates[each] = self._scale * loss
        return self.estimates[each]

    def _test(self, each: Candidate, stage: Stage) -> Steps[Finding]:
        if each not in self.findings or self.findings[each].stage < stage:
            point = self.problem.point(each.spec())
            self.findings[each] = yield from self._judge.test(point, stage)
        return self.findings[each]


def _is_likely_to_fail(found: Finding, target: float) -> bool:
    """Whether the target lies in the lowest quarter of its interval."""
    return target < found.low + (found.high - found.low) / 4 and found.high < 2 * target


def _price(each: Candidate) -> int:
    return math.floor(math.log(each.overhead, _PRICE_STEP))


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
