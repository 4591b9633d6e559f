"""The cheapest packet scheme for a link, overall and in each family."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from streamsim.advice import shortfall
from streamsim.advice.design import Design, one_of_each, recommendation
from streamsim.advice.evidence import MEETS, UNCLEAR, Examiner, Finding
from streamsim.advice.families import FAMILIES, Family, families_of, title_of
from streamsim.advice.search import Link, Search, side_by_side
from streamsim.advice.spelling import in_ms, link_in_words, name_of, percent, settings_for
from streamsim.config.reader import Config
from streamsim.config.sections import GoalSpec
from streamsim.errors import InputError
from streamsim.progress import Progress
from streamsim.spec import OneOf, checked_choice
from streamsim.tables.cells import table_of
from streamsim.tables.columns import DESIGN_COLUMNS
from streamsim.tables.summary import summary_table

ANSWER_COLUMNS = (
    *("family", "scheme", "deadline_ms", "overhead", "verdict", "judged_by"),
    *("failure_rate", "failure_rate_low", "failure_rate_high", "setting"),
)
_FRONTIER = (1 / 4, 1 / 2, 3 / 4, 3 / 2)  # times the deadline
_LONGEST_PREDICTED = 64  # of the frontier's other deadlines, as longer ones take minutes


def link_of(config: Config, goal: GoalSpec, max_overhead: float) -> Link:
    assert config.interval_ms is not None
    point = one_of_each(config.with_defaults(code={"kind": "none"}), goal)[0]
    if point.receiver.policy == "debt" and "policy" in point.receiver.model_fields_set:
        problem = "packet schemes are judged with the policy earliest. Remove it."
        raise config.root.value["receiver"].error("receiver", problem)
    return Link(point.channel, point.seed, config.interval_ms, goal.failure_rate, max_overhead)


def chosen_families(config: Config, names: Sequence[str]) -> list[Family]:
    if config.has("code"):
        if names:
            raise InputError("family cannot go with a `code` section, which lists the candidates.")
        return families_of(code for code, _ in config.codes())
    wanted = {checked_choice("family", name, OneOf(tuple(FAMILIES))) for name in names}
    if not wanted:
        return list(FAMILIES.values())
    named = [family for family in FAMILIES.values() if family.name in {"none", *wanted}]
    return [dataclasses.replace(family, is_deployed=True) for family in named]


@dataclasses.dataclass(frozen=True)
class Adviser:
    link: Link
    families: Sequence[Family]
    examiner: Examiner
    show: Progress

    def advise(self, deadline: int, *, with_frontier: bool = True) -> Design:
        searches, answers = self._cheapest(deadline)
        best = next((found for found in answers.values() if found and found.verdict == MEETS), None)
        if best is None:
            conclusion = shortfall.explain(self.link, searches, self._strongest)
        else:
            conclusion = self._in_words(best) + _doubts(searches, answers)
        rows = [
            found.point.columns() | found.columns() | {"rate": 1 / (1 + scheme.overhead)}
            for search in searches
            for scheme, found in search.findings.items()
        ]
        rows.sort(key=lambda row: -row["rate"])
        return Design(
            summary_table(rows, DESIGN_COLUMNS),
            best and recommendation(best.point, self.examiner.budget),
            conclusion,
            self._table([(name, deadline, found) for name, found in answers.items()]),
            self._frontier(deadline, answers) if with_frontier else None,
            link_in_words(self.link.channel, self.link.chain, self.link.interval_ms),
        )

    def _cheapest(self, deadline: int) -> tuple[list[Search], dict[str, Finding | None]]:
        """The searches, and each family's confirmed answer, cheapest first."""
        searches = [Search(family, self.link, deadline) for family in self.families]
        answers: dict[str, Finding | None] = {}
        most = self.link.max_overhead
        for are_deployed in (True, False):
            group = [each for each in searches if each.family.is_deployed == are_deployed]
            steps = [search.cheapest(most, confirmed=True) for search in group]
            found = side_by_side(steps, self.examiner, self.show, "the cheapest of each family")
            for search, one in zip(group, found, strict=True):
                if one or (are_deployed and search.family.name != "none"):
                    answers[search.family.name] = one
            most = min([most, *(math.nextafter(_overhead(one), -1) for one in found)])
        if answers.get("none"):
            return searches, {"none": answers["none"]}
        return searches, dict(sorted(answers.items(), key=lambda item: _overhead(item[1])))

    def _frontier(self, deadline: int, answers: dict[str, Finding | None]) -> pd.DataFrame:
        others = sorted({round(share * max(deadline, 4)) for share in _FRONTIER} - {deadline})
        families = [family for family in self.families if family.name in answers]
        searches = [
            Search(family, self.link, other)
            for family in families
            for other in others
            if family.is_exact or other <= _LONGEST_PREDICTED
        ]
        steps = [each.cheapest(self.link.max_overhead, confirmed=False) for each in searches]
        found = side_by_side(steps, self.examiner, self.show, "other deadlines")
        entries = [(s.family.name, s.deadline, one) for s, one in zip(searches, found, strict=True)]
        entries += [(name, deadline, one) for name, one in answers.items()]
        order = list(answers)
        return self._table(sorted(entries, key=lambda entry: (order.index(entry[0]), entry[1])))

    def _strongest(self, deadline: int, needs_rate: bool) -> Finding | None:
        """The families that have an exact law go first, and may spare the others."""
        found: list[Finding | None] = []
        for are_exact in (True, False):
            group = [f for f in self.families if f.is_deployed and f.is_exact == are_exact]
            steps = [Search(f, self.link, deadline).strongest(needs_rate=needs_rate) for f in group]
            found += side_by_side(steps, self.examiner, self.show, "the nearest goal")
            if any(one and one.verdict == MEETS for one in found):
                break
        return min(filter(None, found), key=lambda f: (f.verdict != MEETS, f.high), default=None)

    def _table(self, entries: Sequence[tuple[str, int, Finding | None]]) -> pd.DataFrame:
        rows, interval = [], self.link.interval_ms
        for family, deadline, found in entries:
            row: dict[str, Any] = {"family": family, "deadline_ms": float(deadline * interval)}
            if found:
                code = found.point.code
                row |= found.columns() | {"scheme": name_of(code), "overhead": _overhead(found)}
                row["setting"] = "; ".join(settings_for(code, interval))
            rows.append(row)
        return table_of(rows, ANSWER_COLUMNS)

    def _in_words(self, best: Finding) -> str:
        wait = in_ms(best.point.deadline, self.link.interval_ms)
        aim = f"at most {self.link.target:g} of packets missing after {wait}"
        aim += ", on this one recording" * bool(best.point.recorded_slots)
        if not (overhead := _overhead(best)):
            return f"No FEC is needed to leave {aim}."
        name = name_of(best.point.code)
        return f"{name} is the cheapest, at {percent(overhead)} overhead, to leave {aim}."


def _doubts(searches: Sequence[Search], answers: dict[str, Finding | None]) -> str:
    titles = [
        title_of(name)
        for search in searches
        if (name := search.family.name) in answers
        and any(
            found.verdict == UNCLEAR and scheme.overhead < _overhead(answers[name])
            for scheme, found in search.findings.items()
        )
    ]
    return f" Cheaper ones could not be decided in: {', '.join(titles)}." * bool(titles)


def _overhead(found: Finding | None) -> float:
    return found.point.code.shape.overhead if found else math.inf
