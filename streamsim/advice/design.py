"""Which codes meet a goal on a channel, in slots: by the exact law, simulation and prediction."""

import dataclasses
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import pandas as pd

from streamsim.advice.evidence import (
    FAILS,
    MEETS,
    UNCLEAR,
    UNTRIED,
    Depth,
    Examiner,
    Finding,
    Look,
    slots_needed,
)
from streamsim.collection.runner import Measurement, measure
from streamsim.config.reader import Config
from streamsim.config.sections import GoalSpec, StopSpec
from streamsim.engine.receiver import ReceiverSpec
from streamsim.points.point import Point
from streamsim.progress import Progress
from streamsim.tables.columns import DESIGN_COLUMNS
from streamsim.tables.summary import ideal_columns, law_of, summary_table

_LARGEST_USUAL_N = 8
_HIGH_RATE_N = (10, 12, 16)
_USUAL_MEMORIES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
_USUAL_DEGREES = (8, 16)
_FAILURES_AT_THE_TARGET = 2000
_USUAL_BUDGETS = (10**5, 10**8)
_FIRST_LOOK, _LOOK_FACTOR = 2048, 8
_QUICK_BUDGET, _LAST_LOOK_BEFORE_PREDICTING = 5 * 10**6, 10**4
_LEAST_LARGE_DEGREE = 8


@dataclasses.dataclass(frozen=True, eq=False)
class Design:
    candidates: pd.DataFrame
    """Every candidate, best first: by rate, then by memory and field size."""
    recommended: dict[str, Any] | None
    """A config for the best candidate that meets the goal, if one does."""
    conclusion: str
    answers: pd.DataFrame | None = None
    """With a packet interval, the cheapest scheme of each family, and its setting."""
    frontier: pd.DataFrame | None = None
    """The same at other deadlines too."""
    conditions: str = ""
    """The link, in words."""
    pessimistic: "Design | None" = None
    """From a log, the answer for the pessimistic end of the fit."""


def candidates_of(config: Config, goal: GoalSpec) -> list[Point]:
    """In rank order. Waiting past the deadline changes no failure, so the horizon is that."""
    filled = config.with_defaults(code=list(_usual_codes(goal)), receiver={"policy": "earliest"})
    points = one_of_each(filled, goal)
    waits = {"deadline": goal.deadline, "horizon": goal.deadline}
    receiver = points[0].receiver.model_copy(update=waits)
    return sorted(
        (dataclasses.replace(point, receiver=receiver) for point in points),
        key=lambda p: (-Fraction(p.code.k, p.code.n), p.code.memory, p.code.field_degree()),
    )


def one_of_each(config: Config, goal: GoalSpec) -> list[Point]:
    """The config's points, which may differ only in their codes."""
    points = config.points()
    first = [point for point in points if point.code is points[0].code]
    for section in ("channel", "receiver", "seed"):
        if any(getattr(point, section) != getattr(first[0], section) for point in first):
            raise config.root.value[section].error(section, "design takes one, not a sweep.")
    if (deadline := points[0].receiver.deadline) not in (None, goal.deadline):
        problem = f"its deadline, {deadline}, differs from the goal's, {goal.deadline}."
        raise config.root.value["receiver"].error("receiver", problem)
    return points


def _usual_codes(goal: GoalSpec) -> Iterator[dict[str, Any]]:
    sizes = [(n, k) for n in range(2, _LARGEST_USUAL_N + 1) for k in range(1, n)]
    memories = [m for m in _USUAL_MEMORIES if m <= goal.deadline]
    for n, k in [*sizes, *((n, n - 1) for n in _HIGH_RATE_N)]:
        yield {"kind": ["block-mds", "diagonal-mds"], "n": n, "k": k}
        if memories and math.gcd(n, k) == 1:
            sweeps = {"m": memories, "degree": _USUAL_DEGREES, "systematic": [True, False]}
            yield {"kind": "random", "n": n, "k": k, **sweeps}


def budget_of(config: Config, goal: GoalSpec) -> int:
    if "max_slots" in (stop := config.stop()).model_fields_set:
        return stop.max_slots
    least, most = _USUAL_BUDGETS
    return min(most, max(least, round(_FAILURES_AT_THE_TARGET / goal.failure_rate)))


def rank(points: list[Point], top: int, examiner: Examiner, show: Progress) -> pd.DataFrame:
    """Judge the candidates in order, until `top` have been found."""
    rows, found = [], 0
    for number, point in enumerate(points):
        row: dict[str, Any] = _judge(point, examiner) if found < top else {"verdict": UNTRIED}
        # Where no run could be long enough, later candidates would be unclear too.
        is_short = row.get("slots", 0) < slots_needed(point.deadline, examiner.target)
        found += row["verdict"] == MEETS or (row["verdict"] == UNCLEAR and is_short)
        rows.append(point.columns() | {"rate": point.code.k / point.code.n, **row})
        show(number / len(points), f"rate {point.code.k}/{point.code.n}, {found} found")
    return summary_table(rows, DESIGN_COLUMNS)


def _judge(point: Point, examiner: Examiner) -> dict[str, Any]:
    exact = ideal_columns(law_of(point)) if _is_like_the_ideal_code(point) else {}
    if exact.get("ideal_failure_rate", 0) > examiner.target:
        return exact | {"verdict": FAILS, "judged_by": "exact law"}
    # Early looks can only reject, so that looking often confirms nothing by luck.
    slots, may_predict = _FIRST_LOOK, point.law is not None
    while True:
        stop = StopSpec(max_slots=min(slots, examiner.budget))
        measurement = Measurement(point, stop, examiner.store)
        measure([measurement], examiner.workers, None)
        row = exact | measurement.columns()
        found = examiner.counted(point, row)
        is_last = slots >= examiner.budget or point.recorded_slots
        if found.verdict == FAILS or (is_last and found.verdict == MEETS):
            return row | found.columns()
        is_slow = examiner.budget > _QUICK_BUDGET and slots >= _LAST_LOOK_BEFORE_PREDICTING
        if may_predict and (is_last or is_slow):
            may_predict = False
            if (predicted := _predicted(point, examiner)).verdict != UNCLEAR:
                return row | predicted.columns()
        if is_last:
            return row | found.columns()
        slots *= _LOOK_FACTOR


def _predicted(point: Point, examiner: Examiner) -> Finding:
    [glance] = examiner.examine([Look(point, Depth.GLANCE)])
    return glance if glance.verdict == FAILS else examiner.examine([Look(point, Depth.CLOSE)])[0]


def _is_like_the_ideal_code(point: Point) -> bool:
    code = point.code.build()
    is_dense = all(all(row) for matrix in code.matrices for row in matrix)
    return is_dense and code.field.degree >= _LEAST_LARGE_DEGREE


def recommendation(point: Point, budget: int) -> dict[str, Any]:
    config = point.resolved() | {"stop": {"max_slots": budget}}
    # With the usual horizon, a run shows the late messages too.
    config["receiver"]["horizon"] = max(point.deadline, ReceiverSpec().horizon)
    return config


def conclude(table: pd.DataFrame, points: list[Point], goal: GoalSpec, budget: int) -> Design:
    recommended = None
    if len(meeting := table.index[table["verdict"] == MEETS]):
        recommended = recommendation(points[meeting[0]], budget)
    return Design(table, recommended, _in_words(table, goal, points))


def _in_words(table: pd.DataFrame, goal: GoalSpec, points: list[Point]) -> str:
    aim = f"a failure rate of {goal.failure_rate:g} at a deadline of {goal.deadline} slots"
    meeting, unclear = (table.index[table["verdict"] == v] for v in (MEETS, UNCLEAR))
    if len(meeting):
        code, is_replayed = points[meeting[0]].code, points[0].recorded_slots
        evidence = "on this one recording" if is_replayed else "with 95% confidence"
        doubts = int((unclear < meeting[0]).sum())
        rest = f" {doubts} ranked above it could not be decided in the slots given." * bool(doubts)
        return f"{code.title()} in {code.field()} meets {aim}, {evidence}.{rest}"
    if not len(unclear):
        return (
            f"None of the {len(table):,} candidates meets {aim}. Allow a longer deadline or more "
            "failures, or list codes of a lower rate."
        )
    needed = slots_needed(goal.deadline, goal.failure_rate)
    slots = int(table["slots"][unclear[0]])
    if points[0].recorded_slots:
        return (
            f"The trace is too short to tell whether a code meets {aim}: it gives {slots:,} "
            f"slots, and that takes at least {needed:,}. Record for longer, or design for the "
            "channel that `streamsim fit` gives."
        )
    return (
        f"No candidate was shown to meet {aim}, but {len(unclear)} may. Raise stop.max_slots "
        f"well above {max(slots, needed):,}: the run resumes."
    )
