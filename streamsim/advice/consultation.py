"""One use of `design`: first the answer, and then what can wait."""

import dataclasses
from collections.abc import Sequence
from typing import Self

from streamsim.advice import questions, shortfall, slots
from streamsim.advice.adviser import Adviser
from streamsim.advice.candidates import Family
from streamsim.advice.design import Design, swept
from streamsim.advice.evidence import Judge, packet_budget, slot_budget
from streamsim.advice.logs import Log
from streamsim.advice.pessimism import pessimistic_channel
from streamsim.advice.problem import Problem
from streamsim.codes.reed_solomon import ReedSolomon
from streamsim.codes.spec import CodeSpec
from streamsim.collection.workers import Workers
from streamsim.config.reader import Config
from streamsim.config.sections import PredictSpec
from streamsim.errors import InputError
from streamsim.points.notes import say_notes, say_once
from streamsim.progress import Progress
from streamsim.store.records import Store

_USUAL_MAX_OVERHEAD = 4.0  # five of each packet, past which few would call it FEC


@dataclasses.dataclass
class Consultation:
    config: Config
    problems: list[Problem]
    families: list[list[Family]]
    """For each problem. A config in slots has none."""
    log: Log | None
    top: int
    _adviser: Adviser | None = None

    @classmethod
    def of(
        cls, config: Config, log: Log | None, names: Sequence[str], most: float | None, top: int
    ) -> Self:
        """Make every check, before any work is done."""
        goal = config.goal()
        if config.interval_ms:
            most = _USUAL_MAX_OVERHEAD if most is None else most
            problems = questions.packet_problems(config, most)
            problems = [log.informing(problem) for problem in problems] if log else problems
            families = [questions.chosen_families(config, names, each) for each in problems]
            return cls(config, problems, families, log, top)
        if names or most is not None:
            what = "family" if names else "max_overhead"
            raise InputError(f"{what} is for packet schemes, so it needs a packet_interval.")
        usual = {"code": list(slots.usual_codes(goal)), "receiver": {"policy": "earliest"}}
        config = config.with_defaults(**usual)
        return cls(config, questions.problems_of(config, 0), [], log, top)

    def __post_init__(self) -> None:
        self._care, self._stop = self.config.predict() or PredictSpec(), self.config.stop()
        self._codes: list[CodeSpec] = (
            questions.codes_of(self.config) if self.config.has("code") else []
        )

    def budget(self, problem: Problem) -> int:
        """The most slots for which a candidate is simulated."""
        if "max_slots" in self._stop.model_fields_set:
            return self._stop.max_slots
        if self.families and problem.chain:
            return packet_budget(problem, self._care)
        return slot_budget(problem.target)

    def say_notes(self) -> None:
        """A link's notes are those for the strongest code, as the weak ones are not advised."""
        first = self.problems[0]
        codes = [first.point(code).code for code in self._codes]
        say_once(note for code in codes for note in code.notes())
        strongest = max(codes or [ReedSolomon(n=255, k=1)], key=lambda code: code.shape.overhead)
        say_notes(
            [problem.point(strongest) for problem in self.problems],
            self.budget(first),
            numbered=False,
        )
        if self.log:
            say_once(note for problem in self.problems for note in self.log.limits(problem))

    def answer(self, store: Store, workers: Workers, show: Progress) -> Design:
        parts, is_sweep = [], len(self.problems) > 1
        for number, problem in enumerate(self.problems):
            replay = self.log.replay(problem) if self.log else None
            budget = self.budget(problem)
            judge = Judge(problem.target, self._care, budget, store, workers, show, replay)
            if not self.families:
                parts.append(slots.advise(problem, self._codes, 1 if is_sweep else self.top, judge))
                continue
            hopeless = self.log.outages_too_long(problem) if self.log else None
            hopeless = hopeless or shortfall.hopeless(problem)
            adviser = Adviser(problem, self.families[number], judge, hopeless)
            parts.append(found := adviser.advise(in_each_family=not is_sweep))
            if self.log and self.log.is_read_in_time:
                words = f"{found.conditions}, as fitted with a margin"
                parts[-1] = dataclasses.replace(found, conditions=words)
            self._adviser = None if is_sweep else adviser
        if is_sweep:
            return swept(parts, questions.links_in_words([p.base for p in self.problems]))
        return parts[0]

    def on_the_log(self, found: Design) -> Design | None:
        """The answer, with the log itself as the channel of its config."""
        if self.log is None or found.recommended is None:
            return None
        in_time = self.log.is_read_in_time or "retransmission" in found.recommended
        channel = {"kind": "trace", **self.log.replay_keys(self.problems[0], in_time=in_time)}
        config = {key: value for key, value in found.recommended.items() if key != "stop"}
        return dataclasses.replace(found, recommended=config | {"channel": channel})

    def completed(self, found: Design, show: Progress, *, with_frontier: bool) -> Design:
        """The answer with its pessimistic end and its frontier, where it has them."""
        if (adviser := self._adviser) is None:
            return found
        adviser.judge = dataclasses.replace(adviser.judge, show=show)
        if self.log and found.recommended:
            found = dataclasses.replace(found, pessimistic=_pessimistic(adviser, self.log))
        if not with_frontier:
            return found
        least_ms = self.log.least_deadline(adviser.problem.target) if self.log else 0
        return dataclasses.replace(found, frontier=adviser.frontier(least_ms))


def _pessimistic(adviser: Adviser, log: Log) -> Design | None:
    channel = pessimistic_channel(log.fit, adviser.problem, adviser.answers[0].overhead)
    if channel is None:
        say_once(["The fit has no pessimistic end that could be found. Leave a margin."])
        return None
    problem = adviser.problem.replaced(channel=channel)
    hopeless = shortfall.hopeless(problem)
    return Adviser(problem, adviser.families, adviser.judge, hopeless).advise()
