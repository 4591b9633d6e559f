"""The cheapest candidate of one family that meets a goal, in as few tests as will do.

1. Bisect each series by its estimate, and test the cheapest candidate that should pass. Each
   result corrects the estimates, and this step is repeated.
2. When nothing cheaper should pass, walk to the neighbours: of each series' dearest candidate that
   would still be a saving, test the most promising. A failure rules out the whole series.
3. Confirm the best.
"""

import bisect
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from streamsim.advice import floors
from streamsim.advice.candidates import Candidate, Family
from streamsim.advice.evidence import ESTIMATE, EXACT, MEETS, UNCLEAR, Finding
from streamsim.advice.judge import Judge, Steps
from streamsim.advice.problem import Problem

WORTH_A_TEST = 0.97  # of the best overhead so far: a smaller saving is not worth seconds
_WALK_WORK = 2e9  # about 2 s, after which no neighbour is tested
_SEARCH_WORK = 1e10  # after which a candidate that passed is good enough
_FAR_DEARER = 2  # times a rival's overhead: a slow test is not worth its row in the table
_LEAST_STEP = 1.03  # by which the aim falls after a failure; on long outages, that is a large step
_MOST_STEP = 30  # by which it rises after a pass, since a test with no failure tells little
_SAMPLE = 30  # series that stand for all, since neighbouring ones differ little


class _Place(NamedTuple):
    series: int
    position: int


class Search:
    def __init__(self, family: Family, problem: Problem, judge: Judge) -> None:
        self.family = family
        self.problem = problem
        self.rivals: Sequence[Search] = ()
        """Those that run beside it. It spends less on a candidate that one of them has beaten."""
        self.is_given_up = False
        """Whether it ended because a rival costs far less."""
        self._judge = judge
        self._series = list(family.series(problem))
        self._starts = [0] * len(self._series)
        """In each series, the first candidate that is not ruled out."""
        self._estimates: dict[_Place, float] = {}
        self._findings: dict[_Place, Finding] = {}
        self._passed_over: set[_Place] = set()
        """Those that were tested, or that the tool refused."""
        self._work = 0.0
        self._scale = floors.scale(problem)
        self._has_estimates = family.estimate is not None and problem.chain is not None
        self._is_close = self._has_estimates and family.is_close and problem.is_plain
        self._is_exact = self._is_close and family.is_exact
        self._least = 0.0
        self._most = problem.max_overhead
        self._queue_limit = math.inf
        """The overhead past which more repairs are taken to overfill the link's queue."""

    @property
    def findings(self) -> list[Finding]:
        return list(self._findings.values())

    @property
    def undecided(self) -> list[Finding]:
        """The findings that a longer test would be likely to show to meet the goal."""
        unclear = [found for found in self.findings if found.verdict == UNCLEAR]
        return [found for found in unclear if not found.rate > self.problem.target_for(found.point)]

    def cheapest(
        self, most: float, least: float = 0, *, is_rough: bool = False
    ) -> Steps[Finding | None]:
        """Of an overhead between these. If none is shown to meet the goal, one that may."""
        self._most = most
        self._least = least
        copies = self.problem.loss_rate if self.problem.base.timing.rule else 0
        for number in range(len(self._series)) if least else ():
            self._starts[number] = self._first(number, lambda p: self._cost(p) + copies >= least)
        while True:
            while place := self._next():
                # A close estimate tells more than a rough test would.
                is_expected = self._is_close and self._estimate(place) <= self.problem.target
                yield from self._test(place, is_rough or not is_expected)
                yield None  # so that the rivals have their results too, before the next is picked
            if (best := self._best()) is None:
                hopes = [found for found in self.undecided if found.overhead <= most]
                return min(hopes, key=lambda found: found.overhead, default=None)
            if is_rough or not self._findings[best].is_rough:
                return self._findings[best]
            yield from self._test(best, is_rough=False)

    def strongest(self, *, is_rough: bool) -> Steps[Finding | None]:
        """The candidate that should lose least, whatever it costs within the limit."""
        while place := self._neighbour(self._sample()):
            if is_rough and self._floor(place) > self.problem.target:
                break
            yield from self._test(place, is_rough)
            is_best = self.family.is_close and self._has_estimates
            if place in self._findings and (is_best or self._best() or self._has_spent(_WALK_WORK)):
                break
        return min(self.findings, key=Finding.weakness, default=None)

    def estimated(self, excess: float) -> Finding | None:
        """The cheapest by the estimates alone, each times the excess, with no test."""
        if (best := self._cheapest_within(self.problem.target / excess)) is None:
            return None
        point = self.problem.point(self._candidate(best).spec())
        loss = excess * self._estimate(best)
        if self._is_exact:
            return Finding(point, self._cost(best), MEETS, EXACT, loss, loss, loss)
        return Finding(point, self._cost(best), UNCLEAR, ESTIMATE, loss)

    def excess(self, found: Finding) -> float:
        """How many times its estimate one of its findings loses."""
        [place] = [place for place, one in self._findings.items() if one is found]
        return found.rate / self._estimate(place) if found.rate > 0 < self._estimate(place) else 1.0

    def _next(self) -> _Place | None:
        """The next candidate to test, or None when the search is over."""
        if any(found.is_out_of_reach for found in self.findings):
            return None
        best = self._best()
        if self._has_estimates:
            has_answer = best is not None or self._most < self.problem.max_overhead
            if has_answer and self._has_spent(_SEARCH_WORK):
                return None
            if place := self._cheapest_within(self._aim()):
                cost = self._cost(place)
                self.is_given_up = self._is_far_beaten(cost)
                is_settled = best and self._has_spent(_WALK_WORK) and self._rivals_within(cost)
                return None if is_settled or self.is_given_up else place
        elif best and (rest := self._open(best.series)):
            middle = _Place(best.series, rest[len(rest) // 2])
            if middle not in self._passed_over:
                return middle
        if self._has_spent(_WALK_WORK) and self.problem.chain and not self.family.is_listed:
            return None
        place = self._neighbour(range(len(self._series)))
        return place if place and self._floor(place) <= self.problem.target else None

    def _rivals_within(self, overhead: float) -> list[Finding]:
        """The rivals' candidates that meet the goal for no more than this."""
        findings = [found for rival in self.rivals for found in rival.findings]
        return [f for f in findings if f.verdict == MEETS and f.overhead <= overhead]

    def _is_far_beaten(self, overhead: float) -> bool:
        """Whether a rival needs far less, and its test shows that a pass here would be slow."""
        if self._is_exact or self.family.is_named or self.family.is_listed:
            return False
        cheaper = self._rivals_within(overhead / _FAR_DEARER)
        return any(found.work > _WALK_WORK * self._judge.care.effort for found in cheaper)

    def _aim(self) -> float:
        """The estimate at which a candidate should just pass, going by the tests so far."""
        target = self.problem.target
        passes = [place for place, found in self._findings.items() if found.verdict == MEETS]
        failures = [place for place in self._findings if place not in passes]
        failures = [place for place in failures if self._cost(place) <= self._queue_limit]
        aims = []
        if passes:
            weakest = max(passes, key=self._estimate)
            aims.append(self._estimate(weakest) * min(self._room(weakest), _MOST_STEP))
        if failures:
            strongest = min(failures, key=self._estimate)
            failing = self._estimate(strongest)
            if passes:
                aims += [failing / _LEAST_STEP, math.sqrt(failing * self._estimate(weakest))]
            else:  # ever longer steps, so that misleading estimates cost few tests
                step = _LEAST_STEP ** -(4 ** (len(failures) - 1))
                is_dear = self._has_spent(_WALK_WORK)  # so another near miss would take seconds
                aims.append(failing * min(self._room(strongest) / (2 if is_dear else 1), step))
        if aims:
            return min(aims)
        if self._is_exact or not (first := self._cheapest_within(target)):
            return target
        point = self.problem.point(self._candidate(first).spec())
        return self.problem.target_for(point) / self._judge.margin(point, target)

    def _room(self, place: _Place) -> float:
        """How many times as much a tested candidate could lose, and still pass."""
        found = self._findings[place]
        loss = found.likely_loss
        return self.problem.target_for(found.point) / loss if loss > 0 else math.inf

    def _cheapest_within(self, aim: float) -> _Place | None:
        """Of the open candidates, by their estimates. The earlier series wins a tie."""
        best: _Place | None = None
        limit = self._limit()
        # A sample goes first. It comes near the best, so most others then take one estimate each.
        for number in [*reversed(self._sample()), *range(len(self._series))]:
            if best is not None:
                limit = self._cost(best)
                limit = limit if number < best.series else math.nextafter(limit, -1)
            rest = self._open(number, limit)
            if not rest or not self._estimate(_Place(number, rest[-1])) <= aim or not aim:
                continue
            first = self._first(number, lambda place: self._estimate(place) <= aim, rest[-1])
            places = (_Place(number, position) for position in range(first, rest.stop))
            best = next((place for place in places if place not in self._passed_over), best)
        return best

    def _neighbour(self, series: range) -> _Place | None:
        """Of each series' dearest open candidate, the one with the lowest estimate."""
        limit = self._limit()
        dearest: list[_Place] = []
        for number in series:
            places = (_Place(number, position) for position in reversed(self._open(number, limit)))
            if place := next((place for place in places if place not in self._passed_over), None):
                dearest.append(place)
        return min(dearest, key=self._estimate, default=None)

    def _floor(self, place: _Place) -> float:
        """The least that a candidate can be hoped to lose."""
        is_only_guide = self._judge.log is not None or not self.problem.is_plain
        if is_only_guide and not self._findings:
            return 0.0
        excesses = [
            self._findings[tested].likely_loss / self._estimate(tested)
            for tested in (self._findings if is_only_guide else ())
            if self._estimate(tested)
        ]
        caution = self.family.caution if self.problem.is_plain else self.family.caution / 2
        return caution * min([1.0, *excesses]) * self._estimate(place)

    def _test(self, place: _Place, is_rough: bool) -> Steps[None]:
        self._passed_over.add(place)
        point = self.problem.point(self._candidate(place).spec())
        if not self.problem.can_send(point):
            return
        target = self.problem.target_for(point)
        found = yield from self._judge.test(point, target, is_rough=is_rough)
        self._findings[place] = found
        self._work += found.work
        if better := self._better_for_less(place):
            self._queue_limit = (self._cost(better) + self._cost(place)) / 2
        elif found.verdict != MEETS:
            self._starts[place.series] = max(self._starts[place.series], place.position + 1)

    def _better_for_less(self, place: _Place) -> _Place | None:
        """If the queue dropped packets of a failed candidate, a cheaper one that did better."""
        found = self._findings[place]
        if self._best() or not found.simulated.get("dropped"):
            return None
        cheaper = [other for other in self._findings if self._cost(other) < self._cost(place)]
        better = [other for other in cheaper if self._findings[other].rate < found.rate]
        return max(better, key=self._cost, default=None)

    def _best(self) -> _Place | None:
        passing = [
            place
            for place, found in self._findings.items()
            if found.verdict == MEETS and self._least <= found.overhead <= self._most
        ]
        return min(passing, key=lambda place: self._findings[place].overhead, default=None)

    def _limit(self) -> float:
        """The most that a candidate may add, without its copies, to be worth a test."""
        limit = min(self._most, self._queue_limit)
        for place, found in self._findings.items():
            if found.verdict == MEETS and found.overhead >= self._least:
                saving = (1 - WORTH_A_TEST) * found.overhead
                limit = min(limit, math.nextafter(self._cost(place) - saving, -1))
        return limit

    def _has_spent(self, work: float) -> bool:
        return self._work > work * self._judge.care.effort

    def _sample(self) -> range:
        return range(0, len(self._series), len(self._series) // _SAMPLE or 1)

    def _open(self, number: int, limit: float | None = None) -> range:
        """The positions in a series that are not ruled out, and cost no more than the limit."""
        most = self._limit() if limit is None else limit
        return range(self._starts[number], self._first(number, lambda p: self._cost(p) > most))

    def _first(self, number: int, holds: Callable[[_Place], bool], end: int | None = None) -> int:
        """The first open position in a series from which on something holds, or else the end."""
        positions = range(len(self._series[number].values) if end is None else end)
        return bisect.bisect_left(
            positions, True, self._starts[number], key=lambda i: holds(_Place(number, i))
        )

    def _candidate(self, place: _Place) -> Candidate:
        return self._series[place.series].at(place.position)

    def _cost(self, place: _Place) -> float:
        return self._candidate(place).overhead

    def _estimate(self, place: _Place) -> float:
        if self.family.estimate is None or self.problem.chain is None:
            return 0.0
        if place not in self._estimates:
            loss = self.family.estimate(self.problem, self._candidate(place))
            self._estimates[place] = self._scale * loss
        return self._estimates[place]
