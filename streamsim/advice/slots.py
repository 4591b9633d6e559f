"""A config in slots: the paper's kind of codes, ranked by rate, then by memory and field size."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import pandas as pd

from streamsim.advice.candidates import Candidate, Family, listed
from streamsim.advice.design import Design, recommendation
from streamsim.advice.evidence import EXACT, FAILS, MEETS, UNCLEAR, UNTRIED, Judge, slots_needed
from streamsim.advice.problem import Problem
from streamsim.advice.search import Search
from streamsim.advice.spelling import link_in_words
from streamsim.codes.spec import CodeSpec
from streamsim.config.sections import GoalSpec
from streamsim.points.point import Point
from streamsim.tables.columns import DESIGN_COLUMNS
from streamsim.tables.summary import ideal_columns, law_of, summary_table

_LARGEST_USUAL_N = 8  # which gives some hundreds of candidates
_HIGH_RATE_N = (10, 12, 16)  # for the rates above 7/8
_USUAL_MEMORIES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)  # each at most half as much again
_USUAL_DEGREES = (8, 16)  # the fields that implementations have
_LEAST_LARGE_DEGREE = 8  # from which a dense code seldom departs from the ideal one


def usual_codes(goal: GoalSpec) -> Iterator[dict[str, Any]]:
    sizes = [(n, k) for n in range(2, _LARGEST_USUAL_N + 1) for k in range(1, n)]
    memories = [m for m in _USUAL_MEMORIES if m <= goal.deadline]
    for n, k in [*sizes, *((n, n - 1) for n in _HIGH_RATE_N)]:
        yield {"kind": ["block-mds", "diagonal-mds"], "n": n, "k": k}
        if memories and math.gcd(n, k) == 1:
            sweeps = {"m": memories, "degree": _USUAL_DEGREES, "systematic": [True, False]}
            yield {"kind": "random", "n": n, "k": k, **sweeps}


def advise(problem: Problem, codes: Sequence[CodeSpec], top: int, judge: Judge) -> Design:
    """Search until the best `top` are found. The rest stay untried."""
    ranked = sorted(codes, key=lambda c: (-Fraction(c.k, c.n), c.memory, c.field_degree()))
    family = Family("codes", ranked[0].kind, listed(ranked), _ideal_loss)
    search = Search(family, problem, judge)
    for found in range(top):
        if judge.run([search.cheapest(math.inf)], f"{found} found") == [None]:
            break
    points = [problem.point(code) for code in ranked]
    rows = [
        point.columns() | {"rate": point.code.k / point.code.n} | _results(search, series.at(0))
        for point, series in zip(points, family.series(problem), strict=True)
    ]
    table, recommended = summary_table(rows, DESIGN_COLUMNS), None
    if len(meeting := table.index[table["verdict"] == MEETS]):
        recommended = recommendation(points[meeting[0]], judge.budget)
    goal = GoalSpec(deadline=problem.deadline, failure_rate=problem.target)
    conclusion = _in_words(table, goal, points)
    return Design(table, recommended, conclusion, conditions=link_in_words(problem))


def _ideal_columns(point: Point) -> dict[str, Any]:
    """The ideal code's exact law, where the point's code is like it."""
    code = point.code.build()
    is_dense = all(all(row) for matrix in code.matrices for row in matrix)
    is_ideal = is_dense and code.field.degree >= _LEAST_LARGE_DEGREE
    return ideal_columns(law_of(point)) if is_ideal else {}


def _ideal_loss(problem: Problem, each: Candidate) -> float:
    loss = _ideal_columns(problem.point(each.spec())).get("ideal_failure_rate", 0.0)
    return 0.0 if math.isnan(loss) else float(loss)


def _results(search: Search, each: Candidate) -> dict[str, Any]:
    if each not in search.estimates:
        return {"verdict": UNTRIED}
    ideal = _ideal_columns(search.problem.point(each.spec()))
    if each in search.findings:
        return ideal | search.findings[each].columns()
    return ideal | {"verdict": FAILS, "judged_by": EXACT}


def _in_words(table: pd.DataFrame, goal: GoalSpec, points: list[Point]) -> str:
    aim = f"a failure rate of {goal.failure_rate:g} at a deadline of {goal.deadline} slots"
    meeting, unclear = (table.index[table["verdict"] == v] for v in (MEETS, UNCLEAR))
    if len(meeting):
        code, is_replayed = points[meeting[0]].code, points[0].recorded_slots
        evidence = "on this one recording" if is_replayed else "with 95% confidence"
        doubts = int((unclear < meeting[0]).sum())
        rest = f" {doubts} ranked above it could not be decided in the slots given."
        return f"{code.title()} in {code.field()} meets {aim}, {evidence}.{rest if doubts else ''}"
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
