"""The cheapest scheme of one family, at one deadline, in as few looks as will do.

A search is a generator: it yields the look that it needs, and is sent the finding. So many run
side by side on the workers, and none depends on which look ends first.
"""

import bisect
import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias, TypeVar

from streamsim.advice.evidence import FAILS, MEETS, UNCLEAR, Depth, Examiner, Finding, Look
from streamsim.advice.families import Family, Need, Scheme
from streamsim.channels.chain import Chain
from streamsim.channels.spec import ChannelSpec
from streamsim.codes.no_code import NoCode
from streamsim.codes.spec import CodeSpec
from streamsim.engine.receiver import ReceiverSpec
from streamsim.points.point import Point
from streamsim.progress import Progress

Result = TypeVar("Result")
Steps: TypeAlias = Generator[Look, Finding, Result]

_GUIDED_PROBES = 3
_SLACK = 1.2  # neighbours on ladders exceed their floors by about the same factor
_LONG_DEADLINE, _RARE = 40, 1e-4  # where a first glance would often end with nothing
_MOST_TOPS = 8
_MOST_DOUBTS = 2


@dataclass(frozen=True)
class Link:
    """All that is asked, but for the deadline."""

    channel: ChannelSpec
    seed: int
    interval_ms: Fraction
    target: float
    max_overhead: float

    @property
    def chain(self) -> Chain | None:
        """A step for each packet, if the channel has a law."""
        return self.point(NoCode(), 0).law

    def point(self, code: CodeSpec, deadline: int) -> Point:
        """Waiting past the deadline changes no failure, so the horizon is that."""
        waits = ReceiverSpec(policy="earliest", deadline=deadline, horizon=deadline)
        return Point(self.seed, code, self.channel, waits, self.interval_ms)


def side_by_side(
    searches: Sequence[Steps[Result]], examiner: Examiner, show: Progress, words: str
) -> list[Result]:
    results: dict[int, Result] = {}
    replies: dict[int, Finding | None] = dict.fromkeys(range(len(searches)))
    while replies:
        looks = {}
        for index, reply in replies.items():
            try:
                looks[index] = searches[index].send(reply) if reply else next(searches[index])
            except StopIteration as end:
                results[index] = end.value
        replies = dict(zip(looks, examiner.examine(list(looks.values())), strict=True))
        show(len(results) / len(searches), words)
    return [results[index] for index in range(len(searches))]


class Search:
    def __init__(self, family: Family, link: Link, deadline: int) -> None:
        self.family, self.deadline = family, deadline
        self.findings: dict[Scheme, Finding] = {}
        self._link, self._chain, self._target = link, link.chain, link.target
        rate = link.channel.nominal_rate(1)
        self._need = Need(deadline, link.target / rate if rate else 1.0)
        self._floors: dict[Scheme, float] = {}
        self._depths: dict[Scheme, Depth] = {}
        self._excesses: list[float] = []  # of each loss seen over its floor

    def cheapest(self, most: float, *, confirmed: bool) -> Steps[Finding | None]:
        """Of overhead `most` or less. On too short a recording, its verdict is `unclear`."""
        while True:
            best: Scheme | None = None
            for ladder in self.family.ladders(self._need):
                limit = math.nextafter(best.overhead, -1) if best else most
                affordable = ladder[: bisect.bisect(ladder, limit, key=lambda s: s.overhead)]
                best = (yield from self._climb(affordable, confirmed)) or best
            if best is None:
                return None
            found = yield from self._look(best, Depth.CLOSE if confirmed else Depth.GLANCE)
            if self._passes(found):
                return found

    def strongest(self, *, needs_rate: bool) -> Steps[Finding | None]:
        """Of the ladders' most promising tops, the one that loses least, or any that passes."""
        ladders, most = self.family.ladders(self._need), self._link.max_overhead
        tops = [top for each in ladders for top in [s for s in each if s.overhead <= most][-1:]]
        tops.sort(key=lambda scheme: (self._floor(scheme), -scheme.overhead))
        found: list[Finding] = []
        for scheme in tops[:_MOST_TOPS]:
            to_beat = min((each.high for each in found), default=1) if needs_rate else self._target
            if self._floor(scheme) >= to_beat or any(each.verdict == MEETS for each in found):
                break
            found.append((yield from self._look(scheme, Depth.GLANCE, needs_rate)))
        return min(found, key=lambda each: (each.verdict != MEETS, each.high), default=None)

    def _climb(self, ladder: Sequence[Scheme], confirmed: bool) -> Steps[Scheme | None]:
        """The lowest rung that passes: first where the floors point, and then by bisection."""
        if not ladder or self._floor(ladder[-1]) > self._target:
            return None
        if (
            len(ladder) > 1
            and self._floor(ladder[-1]) * min(self._excesses, default=0) > _SLACK * self._target
        ):
            return None
        low, high, probes = self._first_within(ladder, self._target), len(ladder), 0
        while low < high:
            if not self._floor(ladder[low]):
                rung = (low + high) // 2 if probes else high - 1
            elif probes < _GUIDED_PROBES:
                aim = self._target / max([1.0, *self._excesses[-1:]])
                rung = low + self._first_within(ladder[low : high - 1], aim)
            else:
                rung = (low + high) // 2
            probes += 1
            if (yield from self._seems_to_pass(ladder[rung], confirmed)):
                high = rung
            else:
                low = rung + 1
        return ladder[high] if high < len(ladder) else None

    def _first_within(self, ladder: Sequence[Scheme], loss: float) -> int:
        return bisect.bisect_left(ladder, True, key=lambda scheme: self._floor(scheme) <= loss)

    def _floor(self, scheme: Scheme) -> float:
        if self._chain is None:
            return 0.0
        if scheme not in self._floors:
            keys = dict(scheme.keys)
            self._floors[scheme] = self.family.floor(self._chain, self.deadline, **keys)
        return self._floors[scheme]

    def _seems_to_pass(self, scheme: Scheme, confirmed: bool) -> Steps[bool]:
        if self.family.is_exact and self._chain and scheme not in self.findings:
            return True
        if self._is_out_of_reach(confirmed) and scheme not in self.findings:
            return False
        is_hard = self.deadline >= _LONG_DEADLINE and self._target < _RARE
        found = yield from self._look(scheme, Depth.SECOND_GLANCE if is_hard else Depth.GLANCE)
        if self._chain and found.verdict == UNCLEAR:
            found = yield from self._look(scheme, Depth.CLOSE if confirmed else Depth.SECOND_GLANCE)
        if found.low and (floor := self._floor(scheme)):
            self._excesses.append((found.low if math.isnan(found.rate) else found.rate) / floor)
        return self._passes(found)

    def _passes(self, found: Finding) -> bool:
        return found.verdict == MEETS or (found.verdict != FAILS and self._chain is None)

    def _is_out_of_reach(self, confirmed: bool) -> bool:
        """A prediction that is not resolved takes all its budget, and its neighbours would too."""
        vain = sum(f.verdict == UNCLEAR and math.isnan(f.rate) for f in self.findings.values())
        return vain >= (_MOST_DOUBTS if confirmed else 1)

    def _look(self, scheme: Scheme, depth: Depth, needs_rate: bool = False) -> Steps[Finding]:
        if self._depths.get(scheme, 0) < depth:
            point = self._link.point(scheme.spec(), self.deadline)
            self.findings[scheme] = yield Look(point, depth, needs_rate)
            self._depths[scheme] = depth
        return self.findings[scheme]
