"""The advice for one link: its table, its conclusion and its notes, and then what can wait."""

import dataclasses
import itertools
import math
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from streamsim import limits
from streamsim.advice import shortfall
from streamsim.advice.answers import Answer, table_of_answers
from streamsim.advice.candidates import Family
from streamsim.advice.design import Design, config_of
from streamsim.advice.evidence import BY_THE_LOG, ONE_RUN, REPLAY_COLUMNS, UNTRIED, Finding
from streamsim.advice.families import title_of
from streamsim.advice.judge import Judge, Steps, needs_time
from streamsim.advice.logs import Log
from streamsim.advice.problem import Problem
from streamsim.advice.search import WORTH_A_TEST, Search
from streamsim.advice.sixths import Sixths
from streamsim.advice.spelling import link_in_words, name_of, percent
from streamsim.advice.survey import Survey
from streamsim.advice.tools import TOOLS, tools_for
from streamsim.config.reader import folder_name
from streamsim.notes import Note
from streamsim.tables.columns import DESIGN_COLUMNS
from streamsim.tables.summary import summary_table
from streamsim.times import in_ms

_FRONTIER = (1 / 4, 1 / 2, 3 / 4, 3 / 2)  # times the deadline
_LONGEST_TESTED = 64  # of the frontier's other deadlines, as longer ones take minutes


@dataclasses.dataclass
class Adviser:
    problem: Problem
    families: Sequence[Family]
    judge: Judge
    log: Log | None
    folder: Path
    """Where the rows' configs will be saved."""
    _rows: list[Answer] = dataclasses.field(default_factory=list, init=False)
    _sixths: Sixths | None = dataclasses.field(default=None, init=False)

    def advise(self, name: str, *, in_each_family: bool = True) -> Design:
        """The answer. `name` is that of its cheapest scheme's config."""
        survey = Survey(self.problem, self.families, self.judge)
        if not (reason := shortfall.hopeless(self.problem, self.log)):
            survey.find_answers(in_each_family=in_each_family)
        self._rows = survey.with_rows_for_tools(in_each_family=in_each_family)
        if reason:
            shown = [f for f in self.families if f.is_deployed and f.name != "none"]
            self._rows = [Answer(family, self.problem, None) for family in shown]
        if survey.least == math.inf:
            return self._design(
                survey, self._rows, name, shortfall.explain(survey, self.log, reason)
            )
        found = self._design(survey, self._rows, name, self._in_words(survey))
        if self.log is None or not in_each_family:
            return found
        fixed = [row.found.point for row in self._fixed_rows() if row.found]
        point = fixed[0] if fixed else self.problem.replaced(retransmission=None).base
        self._sixths = Sixths.of(self.log, point, self.problem.target, self.judge)
        notes = self._sixths.notes() if self._sixths else []
        notes += _on_adapting(self._rows)
        return dataclasses.replace(found, notes=(*notes, *found.notes))

    def in_the_worst_sixth(self, name: str) -> Design | None:
        """From a log, the cheapest fixed scheme that meets the goal in its worst sixth as well."""
        milder = self._fixed_rows()
        if self._sixths is None or self.judge.log is None or not milder:
            return None
        replay = self.judge.log._replace(hardest=self._sixths.worst)
        judge = dataclasses.replace(self.judge, log=replay)
        families = [family for family in self.families if family.needs != "feedback"]
        survey = Survey(self.problem, families, judge, milder=milder)
        if self._sixths.holds_in_each:
            survey.answers = milder[:1]
        else:
            survey.find_answers(in_each_family=False)
        rows = survey.with_rows_for_tools(in_each_family=False)
        conclusion = "No scheme was found that meets the goal there too."
        if survey.least < math.inf:
            conclusion = self._in_words(survey)
        found = self._design(survey, rows, name, conclusion)
        return dataclasses.replace(found, conditions=self._sixths.conditions())

    def frontier(self) -> pd.DataFrame:
        """What each family that was answered for would cost at other deadlines, on the model."""
        wait = self.problem.wait
        judge = dataclasses.replace(self.judge, log=None)
        least_ms = self.log.least_deadline(self.problem.target) if self.log else 0
        others = {min(round(share * max(wait, 4)), limits.HORIZON) for share in _FRONTIER}
        others = {other for other in others if other * self.problem.interval >= least_ms}
        answers = [row for row in self._rows if not row.is_for_tools]
        searches = []
        steps = []
        for answer, other in itertools.product(answers, sorted(others - {wait})):
            problem = answer.problem.with_wait(other)
            is_known = problem.chain and (answer.family.is_close or answer.family.kind == "none")
            is_quick = problem.is_plain and other <= _LONGEST_TESTED
            if answer.family.needs != "feedback" and (is_known or is_quick):
                searches.append(Search(answer.family, problem, judge))
                steps.append(_roughly(searches[-1], answer.excess))
        found = judge.run(steps, "other deadlines")
        rows = [Answer(s.family, s.problem, one) for s, one in zip(searches, found, strict=True)]
        order = [answer.family for answer in answers]
        rows += answers
        rows.sort(key=lambda row: (order.index(row.family), row.problem.wait))
        return table_of_answers(rows)

    def _fixed_rows(self) -> list[Answer]:
        """Those that meet the goal. An adaptive sender does so only in the long run."""
        meeting = [row for row in self._rows if row.overhead < math.inf]
        return [row for row in meeting if row.family.needs != "feedback"]

    def _design(self, survey: Survey, rows: list[Answer], name: str, conclusion: str) -> Design:
        is_met = survey.least < math.inf
        files = [_file_for(row, name) for row in rows]
        if is_met:
            files[0] = f"{name}.yaml"
        configs = {
            file: self._config_of(row.problem, row.found)
            for file, row in zip(files, rows, strict=True)
            if row.found
        }
        margin = ", as fitted with a margin" if self.log else ""
        paths = [(self.folder / file).as_posix() for file in files]
        notes = [*survey.notes, *_on_dear_families(rows), *self._assumptions()]
        notes += _on_tools(survey, rows)
        return Design(
            _candidates(survey),
            configs[files[0]] if is_met else None,
            conclusion,
            table_of_answers(self._with_replays_by_count(rows), paths, with_replays=bool(self.log)),
            conditions=link_in_words(self.problem) + margin,
            notes=tuple(dict.fromkeys(notes)),
            configs=configs,
            items=self.problem.items,
            least_shown=min(1 / self.log.trace.packets, self.problem.target) if self.log else 0.0,
        )

    def _config_of(self, problem: Problem, found: Finding) -> dict[str, object]:
        config = config_of(problem, found.point, self.judge)
        if self.log and found.judged_by in (BY_THE_LOG, ONE_RUN):
            return self.log.as_channel_of(config, problem)
        return config

    def _assumptions(self) -> list[Note]:
        """The values that the user may not have chosen, where they bear on the table."""
        problem = self.problem
        notes = []
        if problem.own_slack is None and problem.slack_ms:
            wording = (
                "Schemes must deliver {slack} early, for timers and jitter. --slack sets that."
            )
            notes.append(Note(wording, slack=in_ms(problem.slack_ms)))
        if problem.loses_requests_alike and problem.can_ask_again:
            wording = (
                "Requests are lost as often as packets. retransmission.request_loss sets that."
            )
            notes.append(Note(wording))
        return notes

    def _with_replays_by_count(self, answers: list[Answer]) -> list[Answer]:
        """The other reading of the log, for comparison."""
        if (replay := self.judge.log) is None or not replay.is_read_in_time:
            return answers

        def with_count(answer: Answer) -> Steps[Answer]:
            if answer.found is None or needs_time(answer.found.point):
                return answer
            seen = yield from self.judge.replay(answer.found.point, replay.by_count, 1)
            found = dataclasses.replace(answer.found, replayed_by_count=seen.rate)
            return answer._replace(found=found)

        return self.judge.run([with_count(answer) for answer in answers], "the log, by count")

    def _in_words(self, survey: Survey) -> str:
        best = survey.answers[0].found
        assert best is not None
        wait = in_ms(self.problem.wait_ms)
        aim = f"at most {self.problem.target:g} of {self.problem.items} missing after {wait}"
        if best.point.recorded_slots:
            aim += ", on this one recording"
        if best.point.code.kind == "none" and best.point.timing.rule is None:
            sentences = [f"No FEC is needed to leave {aim}."]
        else:
            cheapest = (
                f"the cheapest for {tool.title}" if (tool := self.problem.tool) else "the cheapest"
            )
            cost = percent(best.overhead)
            sentences = [
                f"{name_of(best.point)} is {cheapest}, at {cost} overhead, to leave {aim}."
            ]
        if best.judged_by == BY_THE_LOG:
            sentences.append(
                "The fitted model does not bear that out, but the log is long enough to overrule "
                "it, so the log decides."
            )
        if titles := _undecided_families(survey, WORTH_A_TEST * best.overhead):
            sentences.append(f"Cheaper ones could not be decided in: {', '.join(titles)}.")
        return " ".join(sentences)


def _file_for(row: Answer, name: str) -> str:
    """Where the config of a row other than the cheapest is saved."""
    parts = [] if name == "recommended" else [Path(name).name]
    parts.append(row.family.name)
    if row.problem.tool:
        parts.append(row.problem.tool.name)
    return f"schemes/{folder_name('-'.join(parts))}.yaml"


def _on_adapting(rows: list[Answer]) -> list[Note]:
    """What a log cannot promise of the adaptive sender, or why to pay more for it."""
    if rows[0].family.needs == "feedback":
        wording = (
            "The adaptive sender follows the link, but can still miss the target in a worse hour. "
            "No repair mends an outage that outlasts the deadline."
        )
        return [Note(wording)]
    wording = (
        "No log shows that the link will stay as it was. If it gets worse, the cheapest scheme "
        "will miss the target, while the adaptive sender, at {cost} here, will send more."
    )
    dearer = [row for row in rows[1:] if row.family.needs == "feedback"]
    return [Note(wording, cost=percent(row.overhead)) for row in dearer if row.overhead < math.inf]


def _on_dear_families(rows: list[Answer]) -> list[Note]:
    fixed = [row for row in rows if row.family.needs != "feedback"]
    names = [row.family.name for row in fixed if row.verdict == UNTRIED]
    wording = "Left out, as far dearer and slow to test: {families}. --family searches for one."
    return [Note(wording, families=", ".join(names))] if names else []


def _on_tools(survey: Survey, rows: list[Answer]) -> list[Note]:
    """What to know of the tools that have a setting, and why the others have none."""
    notes = [note for row in rows for note in row.notes()]
    if survey.problem.tool or survey.least == math.inf:
        return notes
    served = [tool for row in rows for tool in row.tools()]
    kinds = [row.family.kind for row in rows if row.found and row.family.kind != "none"]
    lacking = [tool for kind in kinds for tool in tools_for(kind) if tool not in served]
    searched = [search.problem.tool for search in survey.searches]
    obstacles = {tool: tool.obstacle(survey.problem.base) for tool in lacking}
    notes += filter(None, obstacles.values())
    if titles := [tool.title for tool in obstacles if tool in searched]:
        notes.append(Note("No setting was found for {tools}.", tools=", ".join(titles)))
    untried = [tool for tool in obstacles if not obstacles[tool] and tool not in searched]
    if names := [tool.name for tool in untried if tool.name in TOOLS]:
        notes.append(Note("Not tried: {tools}. --tool searches for one.", tools=", ".join(names)))
    return notes


def _undecided_families(survey: Survey, overhead: float) -> list[str]:
    """The titles of those in which something cheaper than this may meet the goal."""
    titles = [
        title_of(search.family.name)
        for search in survey.searches
        for found in search.undecided
        if found.overhead < overhead
    ]
    return list(dict.fromkeys(titles))


def _candidates(survey: Survey) -> pd.DataFrame:
    tested = {found.point: found for found in survey.findings}
    rows = [
        found.point.columns() | found.columns() | {"rate": 1 / (1 + found.overhead)}
        for found in sorted(tested.values(), key=lambda found: found.overhead)
    ]
    table = summary_table(rows, DESIGN_COLUMNS)
    for column in REPLAY_COLUMNS[:1] if survey.judge.log else ():
        table[column] = [row.get(column, math.nan) for row in rows]
    return table


def _roughly(search: Search, excess: float) -> Steps[Finding | None]:
    """By the estimates alone, where they are exact, or close and a test would take seconds."""
    family = search.family
    problem = search.problem
    is_quick = problem.is_plain and problem.span <= _LONGEST_TESTED / 2
    if family.is_close and problem.chain and (family.is_exact or not is_quick):
        return search.estimated(excess)
    return (yield from search.cheapest(problem.max_overhead, is_rough=True))
