"""The cheapest packet scheme for a link, overall and in each family."""

import dataclasses
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from streamsim import limits
from streamsim.advice import shortfall
from streamsim.advice.candidates import Family
from streamsim.advice.design import Design, recommendation
from streamsim.advice.evidence import MEETS, UNCLEAR, Finding, Judge, Stage, Steps
from streamsim.advice.families import for_tools, title_of
from streamsim.advice.problem import Problem
from streamsim.advice.search import WORTH_A_TEST, Search
from streamsim.advice.spelling import in_ms, link_in_words, name_of, percent
from streamsim.advice.tools import settings_for
from streamsim.config.yaml_writer import to_yaml
from streamsim.spec import as_json
from streamsim.tables.cells import table_of
from streamsim.tables.columns import DESIGN_COLUMNS
from streamsim.tables.summary import summary_table

ANSWER_COLUMNS = (
    *("family", "scheme", "deadline_ms", "overhead", "verdict", "judged_by"),
    *("failure_rate", "failure_rate_low", "failure_rate_high", "setting", "for_tools"),
)
REPLAY_COLUMNS = ("replayed_failure_rate",)
_FRONTIER = (1 / 4, 1 / 2, 3 / 4, 3 / 2)  # times the deadline
_LONGEST_TESTED = 64  # of the frontier's other deadlines, as longer ones take minutes


class Answer(NamedTuple):
    family: Family
    problem: Problem
    found: Finding | None
    is_for_tools: bool = False
    """Whether it is only the cheapest that a tool takes."""

    @property
    def overhead(self) -> float:
        """What it costs to be sure of the goal."""
        return self.found.overhead if self.found and self.found.verdict == MEETS else math.inf

    def settings(self) -> list[str]:
        if self.found is None:
            return []
        loss = self.found.high if math.isnan(self.found.rate) else self.found.rate
        return settings_for(self.family.tools, self.problem, self.found.point.code, loss)


@dataclasses.dataclass
class Adviser:
    problem: Problem
    families: Sequence[Family]
    judge: Judge
    answers: list[Answer] = dataclasses.field(default_factory=list, init=False)
    """Each family's, cheapest first."""
    _searches: list[Search] = dataclasses.field(default_factory=list, init=False)

    def advise(self, *, in_each_family: bool = True) -> Design:
        """Without `in_each_family`, a family is searched only for what beats those before it."""
        self._find_answers(in_each_family)
        rows = self._with_rows_for_tools(self.answers if in_each_family else self.answers[:1])
        best = (
            self.answers[0].found if self.answers and self.answers[0].overhead < math.inf else None
        )
        if best is None:
            conclusion = shortfall.explain(self.problem, self._searches, self._strongest)
        else:
            conclusion = self._in_words(best) + self._doubts()
        return Design(
            self._candidates(),
            recommendation(best.point, self.judge.budget) if best else None,
            conclusion,
            self._table(rows),
            conditions=link_in_words(self.problem),
        )

    def frontier(self) -> pd.DataFrame:
        """What each family that was answered for would cost at other deadlines."""
        deadline, judge = self.problem.deadline, dataclasses.replace(self.judge, log=None)
        others = {min(round(share * max(deadline, 4)), limits.HORIZON) for share in _FRONTIER}
        problems = [self.problem.with_deadline(other) for other in sorted(others - {deadline})]
        searches = [
            Search(answer.family, problem, judge)
            for answer, problem in itertools.product(self.answers, problems)
            if (answer.family.is_close and problem.chain) or problem.deadline <= _LONGEST_TESTED
        ]
        found = judge.run([_roughly(search) for search in searches], "other deadlines")
        rows = [Answer(s.family, s.problem, one) for s, one in zip(searches, found, strict=True)]
        order = [answer.family for answer in self.answers]
        rows = sorted(
            rows + self.answers, key=lambda a: (order.index(a.family), a.problem.deadline)
        )
        return self._table(rows)

    def _find_answers(self, in_each_family: bool) -> None:
        def turn(family: Family) -> tuple[bool, ...]:
            by_speed = () if in_each_family else (not family.is_exact, not family.is_close)
            return (family.name != "none", not family.is_deployed, *by_speed)

        for _, group in itertools.groupby(sorted(self.families, key=turn), turn):
            searches = [Search(family, self.problem, self.judge) for family in group]
            least = min((answer.overhead for answer in self.answers), default=math.inf)
            if least == 0:
                break
            most = self.problem.max_overhead
            is_shown = searches[0].family.is_deployed and in_each_family
            most = most if is_shown else min(most, math.nextafter(least, -1))
            steps = [search.cheapest(most) for search in searches]
            found = self.judge.run(steps, "the cheapest of each family")
            self._searches += searches
            self.answers += [
                Answer(search.family, self.problem, one)
                for search, one in zip(searches, found, strict=True)
                if one or (is_shown and search.family.name != "none")
            ]
        order = list(self.families)
        self.answers.sort(key=lambda a: (a.overhead, a.found is None, order.index(a.family)))

    def _with_rows_for_tools(self, answers: Sequence[Answer]) -> list[Answer]:
        """Under an answer that suits none of its family's tools, the cheapest that does."""
        unfit = [
            a for a in answers if a.overhead < math.inf and a.family.tools and not a.settings()
        ]
        searches = [self._search_for_tools(answer.family) for answer in unfit]
        steps = [search.cheapest(self.problem.max_overhead) for search in searches]
        found = self.judge.run(steps, "the cheapest that a tool takes")
        self._searches += searches
        rows = []
        for answer in answers:
            rows.append(answer)
            if answer in unfit:
                rows.append(answer._replace(found=found[unfit.index(answer)], is_for_tools=True))
        return rows

    def _search_for_tools(self, family: Family) -> Search:
        def is_taken(found: Finding) -> bool:
            return bool(Answer(family, self.problem, found).settings())

        return Search(for_tools(family), self.problem, self.judge, is_taken)

    def _strongest(self, problem: Problem, stage: Stage) -> Finding | None:
        """The families that have an exact law go first, and may spare the others."""
        found: list[Finding | None] = []
        for are_exact in (True, False):
            group = [f for f in self.families if f.is_deployed and f.is_exact == are_exact]
            steps = [Search(family, problem, self.judge).strongest(stage) for family in group]
            found += self.judge.run(steps, "the nearest goal")
            if any(one and one.verdict == MEETS for one in found):
                break
        return min(filter(None, found), key=Finding.weakness, default=None)

    def _candidates(self) -> pd.DataFrame:
        tested = {each: one for search in self._searches for each, one in search.findings.items()}
        rows = [
            found.point.columns() | found.columns() | {"rate": 1 / (1 + found.overhead)}
            for found in sorted(tested.values(), key=lambda found: found.overhead)
        ]
        table = summary_table(rows, DESIGN_COLUMNS)
        for column in REPLAY_COLUMNS if self.judge.log else ():
            table[column] = [row.get(column, math.nan) for row in rows]
        return table

    def _table(self, answers: Sequence[Answer]) -> pd.DataFrame:
        rows = []
        for answer in answers:
            row: dict[str, Any] = {"family": answer.family.name, "for_tools": answer.is_for_tools}
            row["deadline_ms"] = float(answer.problem.deadline_ms)
            if found := answer.found:
                row |= found.columns() | {"scheme": name_of(found.point.code)}
                row["overhead"] = found.overhead
                row["setting"] = "; ".join(answer.settings() or _as_config(found))
            rows.append(row)
        return table_of(rows, ANSWER_COLUMNS + (REPLAY_COLUMNS if self.judge.log else ()))

    def _in_words(self, best: Finding) -> str:
        wait = in_ms(self.problem.deadline_ms)
        aim = f"at most {self.problem.target:g} of packets missing after {wait}"
        if best.point.recorded_slots:
            aim += ", on this one recording"
        if not best.overhead:
            return f"No FEC is needed to leave {aim}."
        name = name_of(best.point.code)
        return f"{name} is the cheapest, at {percent(best.overhead)} overhead, to leave {aim}."

    def _doubts(self) -> str:
        """The families in which something cheaper than the answer could not be decided."""
        titles = [
            title_of(search.family.name)
            for search in self._searches
            if any(
                found.verdict == UNCLEAR
                and found.overhead < WORTH_A_TEST * self.answers[0].overhead
                for found in search.findings.values()
            )
        ]
        if not titles:
            return ""
        return f" Cheaper ones could not be decided in: {', '.join(dict.fromkeys(titles))}."


def _roughly(search: Search) -> Steps[Finding | None]:
    """By the estimates alone, where they are exact, or close and a test would take seconds."""
    family, most = search.family, search.problem.max_overhead
    if family.is_close and search.problem.chain and (family.is_exact or not search.is_quick):
        return search.estimated(most)
    return (yield from search.cheapest(most, Stage.SCREENING))


def _as_config(found: Finding) -> list[str]:
    if not found.overhead:
        return []
    return to_yaml({"code": as_json(found.point.code.block())}).splitlines()
