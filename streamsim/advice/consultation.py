"""One use of `design`: first the answer, and then what can wait."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Self

from streamsim.advice import questions, slots
from streamsim.advice.adviser import Adviser
from streamsim.advice.candidates import Family
from streamsim.advice.design import Design, swept
from streamsim.advice.evidence import Judge, packet_budget, slot_budget
from streamsim.advice.logs import Log, channel_of, pessimistic_channel
from streamsim.advice.problem import Problem
from streamsim.codes.reed_solomon import ReedSolomon
from streamsim.codes.spec import CodeSpec
from streamsim.collection.workers import Workers
from streamsim.config.reader import Config
from streamsim.config.sections import PredictSpec
from streamsim.errors import InputError
from streamsim.points.notes import say_once
from streamsim.progress import Progress
from streamsim.store.records import Store

_USUAL_MAX_OVERHEAD = 4.0  # five of each packet, past which few would call it FEC


@dataclasses.dataclass
class Consultation:
    problems: list[Problem]
    families: list[Family]
    """Empty for a config in slots."""
    codes: list[CodeSpec]
    log: Log | None
    top: int
    care: PredictSpec
    budget: int
    _adviser: Adviser | None = None

    @classmethod
    def of(
        cls, config: Config, log: Log | None, names: Sequence[str], most: float | None, top: int
    ) -> Self:
        """Make every check, before any work is done."""
        goal, care, families = config.goal(), config.predict() or PredictSpec(), []
        if config.interval_ms:
            most = _USUAL_MAX_OVERHEAD if most is None else most
            problems = questions.packet_problems(config, goal, most)
            families = questions.chosen_families(config, names)
        elif names or most is not None:
            what = "family" if names else "max_overhead"
            raise InputError(f"{what} is for packet schemes, so it needs a packet_interval.")
        else:
            usual = {"code": list(slots.usual_codes(goal)), "receiver": {"policy": "earliest"}}
            problems = questions.problems_of(config := config.with_defaults(**usual), goal, 0)
        budget = slot_budget(goal.failure_rate)
        if "max_slots" in (stop := config.stop()).model_fields_set:
            budget = stop.max_slots
        elif families and problems[0].chain:
            budget = packet_budget(goal.failure_rate, care)
        codes = questions.codes_of(config) if config.has("code") else []
        return cls(problems, families, codes, log, top, care, budget)

    def notes(self) -> Iterator[str]:
        """A link's notes are those for the strongest code, as the weak ones are not advised."""
        for code in self.codes:
            yield from code.notes()
        strongest = max(self.codes or [ReedSolomon(n=255, k=1)], key=lambda c: c.shape.overhead)
        for problem in self.problems:
            yield from problem.point(strongest).link.notes(strongest.shape, self.budget)

    def answer(self, store: Store, workers: Workers, show: Progress) -> Design:
        target, replay = self.problems[0].target, self.log.replay if self.log else None
        judge = Judge(target, self.care, self.budget, store, workers, show, replay)
        if len(self.problems) > 1:
            parts = [self._for_one_link(problem, judge) for problem in self.problems]
            return swept(parts, questions.links_in_words([p.base for p in self.problems]))
        if not self.families:
            return slots.advise(self.problems[0], self.codes, self.top, judge)
        self._adviser = Adviser(self.problems[0], self.families, judge)
        return self._adviser.advise()

    def _for_one_link(self, problem: Problem, judge: Judge) -> Design:
        if self.families:
            return Adviser(problem, self.families, judge).advise(in_each_family=False)
        return slots.advise(problem, self.codes, 1, judge)

    def completed(self, found: Design, show: Progress, *, with_frontier: bool) -> Design:
        """The answer with its pessimistic end and its frontier, where it has them."""
        if (adviser := self._adviser) is None:
            return found
        adviser.judge = dataclasses.replace(adviser.judge, show=show)
        if self.log and found.recommended:
            found = dataclasses.replace(found, pessimistic=_pessimistic(adviser, self.log))
        return dataclasses.replace(found, frontier=adviser.frontier()) if with_frontier else found


def _pessimistic(adviser: Adviser, log: Log) -> Design | None:
    problem = adviser.problem
    if (
        keys := pessimistic_channel(log.fit, problem.deadline, adviser.answers[0].overhead)
    ) is None:
        say_once(["The fit has no pessimistic end that could be found. Leave a margin."])
        return None
    base = dataclasses.replace(problem.base, channel=channel_of(keys))
    return Adviser(
        dataclasses.replace(problem, base=base), adviser.families, adviser.judge
    ).advise()
