"""The cheapest scheme of each family for one problem, and the cheapest that each tool takes."""

import dataclasses
import itertools
import math
from collections.abc import Sequence
from fractions import Fraction

from streamsim.advice.answers import TUNNEL, Answer
from streamsim.advice.candidates import Family
from streamsim.advice.evidence import MEETS, UNCLEAR, UNTRIED, Finding, slots_needed
from streamsim.advice.judge import Judge
from streamsim.advice.problem import Problem
from streamsim.advice.search import Search
from streamsim.advice.spelling import percent
from streamsim.advice.tools import Tool, tools_for
from streamsim.notes import Note

_QUICK_SHARE = 1 / 20  # of an adaptive sender's budget: as long as other schemes' tests take
_SPARE_WORK = 5e9  # about 5 s
_SLOW_TEST = 1e9


@dataclasses.dataclass
class Survey:
    problem: Problem
    families: Sequence[Family]
    judge: Judge
    milder: Sequence[Answer] = ()
    """The answers to a milder problem, cheapest first. None here may cost less than its like."""
    answers: list[Answer] = dataclasses.field(default_factory=list, init=False)
    """Each family's, cheapest first."""
    searches: list[Search] = dataclasses.field(default_factory=list, init=False)
    notes: list[Note] = dataclasses.field(default_factory=list, init=False)
    """On what was not tried."""

    @property
    def least(self) -> float:
        """The overhead of the cheapest answer so far."""
        return min((answer.overhead for answer in self.answers), default=math.inf)

    @property
    def findings(self) -> list[Finding]:
        return [found for search in self.searches for found in search.findings]

    def find_answers(self, *, in_each_family: bool) -> None:
        """Without `in_each_family`, a family is searched only for what beats those before it."""

        def turn(family: Family) -> tuple[bool, ...]:
            by_speed = () if in_each_family else (not family.is_exact, not family.is_close)
            return (family.name != "none", family.kind != "none", not family.is_deployed, *by_speed)

        usable = self._usable(self.problem)
        for _, group in itertools.groupby(sorted(usable, key=turn), turn):
            if self.least > 0:
                self._search([(family, self._alone(family)) for family in group], in_each_family)
        # A code adds more than it saves in copies, so it pays only where they fall short.
        is_enough = any(a.family.kind == "none" and a.overhead < math.inf for a in self.answers)
        # No scheme costs less than the link loses, so near that a slow search has little to gain.
        may_gain = self._has_work_left() or self.least > 2 * self.problem.loss_rate
        if self.problem.can_ask_again and may_gain and not is_enough:
            codes = [family for family in usable if family.is_deployed and family.kind != "none"]
            is_for_all = in_each_family and self._has_work_left()
            self._search([(family, self.problem) for family in codes], is_for_all)
        for family in self.families:
            if family.needs == "feedback" and (self.least > 0 or self.judge.log or family.is_named):
                self._try_adaptive(family, is_enough and self.least > 0, in_each_family)
        self._sort()

    def _try_adaptive(self, family: Family, copies_suffice: bool, in_each_family: bool) -> None:
        """Its test goes packet by packet, so it is made only where it can tell and may pay."""
        target = self.problem.target
        point = self.problem.point(next(iter(family.series(self.problem))).at(0).spec())
        slots, most = self.judge.steered_slots(point, target)
        is_wanted = family.is_named or family.is_listed
        may_change = self.judge.log is not None or point.recorded_slots is not None
        if copies_suffice and not is_wanted:
            reason = "retransmission is enough. --family adaptive tries it"
        elif slots < slots_needed(point.deadline, target):
            reason = "the log is too short to show that it holds this target"
        elif slots > most:
            reason = "its test would take {slots:,} {items}, and predict.effort allows {most:,}"
        elif slots > _QUICK_SHARE * most and not (is_wanted or may_change):
            reason = "it seldom pays on a link that never changes. --family adaptive tries it"
        else:
            self._search([(family, self.problem)], in_each_family, "the adaptive sender")
            return
        wording = f"The adaptive sender was not tried: {reason}."
        self.notes.append(Note(wording, slots=slots, most=most, items=self.problem.items))
        self.answers.append(Answer(family, self.problem, None, verdict=UNTRIED))

    def with_rows_for_tools(self, *, in_each_family: bool) -> list[Answer]:
        """The answers, and under each the cheapest for the tools that do not take it."""
        answers = self.answers if in_each_family else self.answers[:1]
        rows = {answer.family.name: [answer] for answer in answers}
        waiting = {answer.family.name: self._tools_for(answer) for answer in answers}
        while searches := self._next_for_tools(rows, waiting):
            steps = [s.cheapest(s.problem.max_overhead, self._least_for(s)) for s in searches]
            results = self.judge.run(steps, "what a tool takes")
            for search, found in zip(searches, results, strict=True):
                answer = Answer(search.family, search.problem, found, is_for_tools=True)
                rows[search.family.name] += [answer] if answer.overhead < math.inf else []
            self.searches += searches
        for name, own in rows.items():
            rows[name] = _with_each_tool_once(_cheapest_first(own))
        self.answers = [rows.get(a.family.name, [a])[0] for a in self.answers]
        self._sort()
        return [row for answer in self.answers for row in rows.get(answer.family.name, ())]

    def strongest(self, problem: Problem, *, is_rough: bool) -> Finding | None:
        """The scheme that loses least. The families with an exact law may spare the others."""
        problem = problem if problem.can_ask_again else problem.replaced(retransmission=None)
        families = [family for family in self._usable(problem) if family.is_deployed]
        found: list[Finding | None] = []
        for _, group in itertools.groupby(sorted(families, key=_slowness), _slowness):
            steps = [Search(f, problem, self.judge).strongest(is_rough=is_rough) for f in group]
            found += self.judge.run(steps, "the nearest goal")
            if any(one and one.verdict == MEETS for one in found):
                break
        return min(filter(None, found), key=Finding.weakness, default=None)

    def _has_work_left(self) -> bool:
        """Whether more may be spent on rows that will not be the cheapest."""
        return sum(found.work for found in self.findings) < _SPARE_WORK * self.judge.care.effort

    def _usable(self, problem: Problem) -> list[Family]:
        """The families of fixed schemes that can be of use."""
        fixed = [family for family in self.families if family.needs != "feedback"]
        return [f for f in fixed if f.needs != "retransmission" or problem.can_ask_again]

    def _alone(self, family: Family) -> Problem:
        """A code is first tried without retransmission."""
        is_asking = family.needs == "retransmission"
        return self.problem if is_asking else self.problem.replaced(retransmission=None)

    def _search(
        self,
        asked: Sequence[tuple[Family, Problem]],
        in_each_family: bool,
        words: str = "the cheapest of each family",
    ) -> None:
        """Search side by side, and keep each family's best answer so far."""
        answers = {answer.family.name: answer for answer in self.answers}
        searches = [Search(family, problem, self.judge) for family, problem in asked]
        steps = []
        for search in searches:
            search.rivals = searches
            own = answers.get(search.family.name)
            is_shown = search.family.is_deployed and in_each_family
            to_beat = (own.overhead if own else math.inf) if is_shown else self.least
            most = min(self.problem.max_overhead, math.nextafter(to_beat, -1))
            steps.append(search.cheapest(most, self._least_for(search)))
        results = self.judge.run(steps, words)
        for search, found in zip(searches, results, strict=True):
            family = search.family
            excess = search.excess(found) if found and not search.problem.is_plain else 1.0
            verdict = UNTRIED if search.is_given_up and found is None else None
            new = Answer(family, search.problem, found, excess=excess, verdict=verdict)
            is_shown = family.is_deployed and in_each_family and family.name != "none"
            if (old := answers.get(family.name)) is None:
                is_kept = is_shown or new.overhead < math.inf
            else:
                is_kept = new.overhead < old.overhead or (found is not None and old.found is None)
            if is_kept:
                answers[family.name] = new
        self.answers = list(answers.values())
        self.searches += searches

    def _least_for(self, search: Search) -> float:
        """The least that a search's answer may cost: that of its like for the milder problem."""
        like = [
            answer.overhead
            for answer in self.milder
            if (answer.family, answer.problem.tool) == (search.family, search.problem.tool)
        ]
        cheapest = [answer.overhead for answer in self.milder[:1]]
        return max((cost for cost in (*cheapest, *like) if cost < math.inf), default=0)

    def _sort(self) -> None:
        """Cheapest first. One that only may meet the goal never stands below a dearer answer."""
        least = self.least
        self.answers = [
            answer._replace(found=None, verdict=UNCLEAR)
            if answer.found and answer.found.overhead < least < math.inf
            else answer
            for answer in self.answers
        ]
        order = list(self.families)
        self.answers.sort(key=lambda a: (a.overhead, a.found is None, order.index(a.family)))

    def _tools_for(self, answer: Answer) -> list[Tool]:
        """Those that may get a row of their own under an answer."""
        if self.problem.tool or answer.overhead == math.inf or answer.family.name == "none":
            return []
        is_asking = answer.family.needs == "retransmission"
        tools = [
            tool
            for tool in tools_for(answer.family.kind)
            if tool is not TUNNEL and tool.obstacle(self.problem.base) is None
            if not is_asking or answer.problem.for_tool(tool).can_ask_again
        ]
        # Where each takes seconds, one stands for all. `--tool` asks for another.
        if answer.found and answer.found.work > _SLOW_TEST:
            return [] if self.milder else tools[:1]
        model = dataclasses.replace(answer.problem, log_lateness=Fraction(0))
        return tools if model.replaced(retransmission=None).is_plain else tools[:1]

    def _next_for_tools(
        self, rows: dict[str, list[Answer]], waiting: dict[str, list[Tool]]
    ) -> list[Search]:
        """For each family, a search for its next tool that has no line yet."""
        searches = []
        for name, own in rows.items():
            served = [tool for row in own for tool in row.tools()]
            waiting[name] = [tool for tool in waiting[name] if tool not in served]
            if waiting[name]:
                problem = own[0].problem.for_tool(waiting[name].pop(0))
                searches.append(Search(own[0].family, problem, self.judge))
        return searches


def _with_each_tool_once(rows: list[Answer]) -> list[Answer]:
    """A family's rows, in which only the tunnel has more than one line."""
    kept = rows[:1]
    for row in rows[1:]:
        served = tuple(tool for cheaper in kept for tool in cheaper.tools() if tool is not TUNNEL)
        if (row := row._replace(served=served)).tools():
            kept.append(row)
    return kept


def _slowness(family: Family) -> bool:
    return not family.is_exact


def _cheapest_first(rows: list[Answer]) -> list[Answer]:
    """A family's rows. A tool's own timers or pace may have found one that beats the first."""
    first, *others = rows
    others.sort(key=lambda row: row.overhead)
    if not others or others[0].overhead >= first.overhead:
        return [first, *others]
    if percent(others[0].overhead) == percent(first.overhead):
        return [first, *others]
    problem = dataclasses.replace(others[0].problem, tool=None)
    best = others[0]._replace(problem=problem, is_for_tools=False)
    rest = [*others[1:], first._replace(is_for_tools=True)]
    return [best, *sorted(rest, key=lambda row: row.overhead)]
