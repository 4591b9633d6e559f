"""One use of `design`: first the answer, and then what can wait."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

from streamsim.advice import questions, slots
from streamsim.advice.adviser import Adviser
from streamsim.advice.budgets import usual_slots
from streamsim.advice.candidates import Family
from streamsim.advice.design import Design, swept
from streamsim.advice.judge import Judge
from streamsim.advice.logs import Log
from streamsim.advice.meter import Meter
from streamsim.advice.problem import USUAL_MAX_OVERHEAD, Problem, without_queue
from streamsim.advice.tools import TOOLS
from streamsim.codes.reed_solomon import ReedSolomon
from streamsim.codes.spec import CodeSpec
from streamsim.collection.workers import Workers
from streamsim.config.reader import Config
from streamsim.config.sections import PredictSpec
from streamsim.errors import InputError
from streamsim.points.notes import say_notes, say_once
from streamsim.progress import Progress
from streamsim.spec import OneOf, checked_choice
from streamsim.store.records import Store


@dataclasses.dataclass
class DesignJob:
    config: Config
    problems: list[Problem]
    families: list[list[Family]]
    """For each problem. A config in slots has none."""
    log: Log | None
    top: int
    _adviser: Adviser | None = None

    @classmethod
    def of(
        cls,
        config: Config,
        log: Log | None,
        *,
        families: Sequence[str],
        max_overhead: float | None,
        tool: str | None,
        top: int,
    ) -> Self:
        """Make every check, before any work is done."""
        goal = config.goal()
        if not config.interval_ms:
            given = {"family": families or None, "max_overhead": max_overhead, "tool": tool}
            for name in (name for name, value in given.items() if value is not None):
                raise InputError(f"{name} is for packet schemes, so it needs a packet_interval.")
            usual = {"code": list(slots.usual_codes(goal)), "receiver": {"policy": "earliest"}}
            config = config.with_defaults(**usual)
            return cls(config, questions.problems_of(config, 0), [], log, top)
        most = USUAL_MAX_OVERHEAD if max_overhead is None else max_overhead
        problems = questions.packet_problems(config, most)
        if log:
            problems = [log.informing(problem) for problem in problems]
        chosen = [questions.chosen_families(config, families, each) for each in problems]
        if tool is not None:
            sender = TOOLS[checked_choice("tool", tool, OneOf(tuple(TOOLS)))]
            problems = [problem.for_tool(sender) for problem in problems]
            chosen = [questions.sent_by(sender, each, families) for each in chosen]
        return cls(config, problems, chosen, log, top)

    def __post_init__(self) -> None:
        stop = self.config.stop()
        self._max_slots = stop.max_slots if "max_slots" in stop.model_fields_set else None
        self._care = self.config.predict() or PredictSpec()
        self._codes: list[CodeSpec] = (
            questions.codes_of(self.config) if self.config.has("code") else []
        )

    def budget(self) -> int:
        """The most slots for which a candidate is simulated."""
        first = self.problems[0]
        return self._max_slots or usual_slots(first.base, first.target, self._care.effort)

    def say_notes(self) -> None:
        """A link's notes are those for the strongest code, as the weak ones are not advised."""
        codes = [self.problems[0].point(code).code for code in self._codes]
        say_once(note for code in codes for note in code.notes())
        strongest = max(codes or [ReedSolomon(n=255, k=1)], key=lambda code: code.shape.overhead)
        points = [dataclasses.replace(each, tool=None).point(strongest) for each in self.problems]
        points = [without_queue(point) for point in points]  # no advice overfills it
        say_notes(points, self.budget(), numbered=False)
        if self.log:
            say_once(note for problem in self.problems for note in self.log.limits(problem))

    def answer(self, folder: Path, store: Store, workers: Workers, show: Progress) -> Design:
        """`folder` is where the configs of the answer's rows will be saved."""
        is_sweep = len(self.problems) > 1
        meter = Meter(show)
        parts = []
        for number, problem in enumerate(self.problems):
            replay = self.log.replay(problem) if self.log else None
            judge = Judge(self._care, self._max_slots, store, workers, meter, replay)
            if not self.families:
                parts.append(slots.advise(problem, self._codes, 1 if is_sweep else self.top, judge))
                continue
            adviser = Adviser(problem, self.families[number], judge, self.log, folder)
            name = f"schemes/link-{number + 1}" if is_sweep else "recommended"
            parts.append(adviser.advise(name, in_each_family=not is_sweep))
            self._adviser = None if is_sweep else adviser
        return swept(parts, questions.links_in_words(self.problems)) if is_sweep else parts[0]

    def replay_config(self, found: Design) -> dict[str, Any] | None:
        """A config that repeats the recommended scheme's replay on the log, slack and all."""
        if self.log is None or found.recommended is None:
            return None
        config = self.log.as_channel_of(found.recommended, self.problems[0])
        deadline = self.problems[0].base.resolved(with_field=False)["receiver"]["deadline"]
        config["receiver"] = config["receiver"] | {"deadline": deadline}
        return {section: keys for section, keys in config.items() if section != "goal"}

    def completed(self, found: Design, show: Progress, *, with_frontier: bool) -> Design:
        """The answer with its second table and its frontier, where it has them."""
        if (adviser := self._adviser) is None:
            return found
        adviser.judge = dataclasses.replace(adviser.judge, meter=Meter(show))
        found = dataclasses.replace(found, pessimistic=adviser.in_the_worst_sixth("pessimistic"))
        return dataclasses.replace(found, frontier=adviser.frontier()) if with_frontier else found
