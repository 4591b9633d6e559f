"""A family's answer, and its row in a table."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from streamsim.advice.candidates import Family
from streamsim.advice.evidence import MEETS, REPLAY_COLUMNS, Finding
from streamsim.advice.problem import Problem
from streamsim.advice.spelling import name_of
from streamsim.advice.tools import settings_for, srt_notes
from streamsim.config.yaml_writer import to_yaml
from streamsim.points.point import Point
from streamsim.spec import as_json
from streamsim.tables.cells import table_of

ANSWER_COLUMNS = (
    *("family", "scheme", "deadline_ms", "overhead", "verdict", "judged_by"),
    *("failure_rate", "failure_rate_low", "failure_rate_high", "setting", "for_tools", "config"),
)


class Answer(NamedTuple):
    family: Family
    problem: Problem
    found: Finding | None
    is_for_tools: bool = False
    """Whether it is only the cheapest that a tool takes."""
    excess: float = 1.0
    """Its loss over its estimate, where that is for a plainer problem."""

    @property
    def overhead(self) -> float:
        """What it costs to be sure of the goal."""
        return self.found.overhead if self.found and self.found.verdict == MEETS else math.inf

    def settings(self) -> list[str]:
        if self.found is None:
            return []
        return settings_for(self.family.tools, self.problem, self.found.point, self.found.most_lost)

    def notes(self) -> list[str]:
        if self.found is None:
            return []
        if any(line.startswith("SRT") for line in self.settings()):
            return srt_notes(self.problem)
        point = self.found.point
        return [
            f"{tool.name} may leave {tool.excess(point):g} times as much missing as the model, "
            f"so {name_of(point)} is too near the target for it."
            for tool in self.family.tools
            if not self.settings() and settings_for([tool], self.problem, point, loss=0)
        ]


def table_of_answers(answers: Sequence[Answer], *, with_replays: bool) -> pd.DataFrame:
    rows = []
    for answer in answers:
        row: dict[str, Any] = {"family": answer.family.name, "for_tools": answer.is_for_tools}
        row["deadline_ms"] = float(answer.problem.deadline_ms)
        if found := answer.found:
            row |= found.columns() | {"scheme": name_of(found.point)}
            row["overhead"] = found.overhead
            row["setting"] = "; ".join(_settings_or_config(answer, found.point))
            row["config"] = "\n".join(_as_config(found.point).values())
        rows.append(row)
    return table_of(rows, ANSWER_COLUMNS + (REPLAY_COLUMNS if with_replays else ()))


def _as_config(point: Point) -> dict[str, str]:
    """The lines of a config that make this scheme."""
    blocks = {"code": point.code, "retransmission": point.retransmission}
    keys = {
        name: {k: v for k, v in block.block().items() if k in {"kind", *block.model_fields_set}}
        for name, block in blocks.items()
        if block
    }
    return {name: to_yaml({name: as_json(block)}).strip() for name, block in keys.items()}


def _settings_or_config(answer: Answer, point: Point) -> list[str]:
    """A config's line stands in for whatever no tool's setting says."""
    lines, config = answer.settings(), _as_config(point)
    if not lines and point.code.kind != "none":
        lines = [config["code"]]
    if point.timing.rule and not any(line.startswith("SRT") for line in lines):
        lines.append(config["retransmission"])
    return lines
