"""When nothing meets a goal: why, and the nearest goals that something does meet."""

import math
from collections.abc import Callable, Sequence
from decimal import ROUND_CEILING, Context
from typing import TypeAlias

import numpy as np

from streamsim import limits
from streamsim.advice.evidence import MEETS, UNCLEAR, Finding, Stage, slots_needed
from streamsim.advice.problem import Problem
from streamsim.advice.search import Search
from streamsim.advice.spelling import in_ms, name_of, percent

Strongest: TypeAlias = Callable[[Problem, Stage], Finding | None]
"""The scheme that loses least. In screening, any that meets the goal."""

_LONGEST_DEADLINE, _MOST_STRETCH = 256, 32  # slots, or times the deadline if that is more
_CLOSE_ENOUGH = 1.03  # a deadline that is within this of the least one is as good an answer


def explain(problem: Problem, searches: Sequence[Search], strongest: Strongest) -> str:
    findings = [finding for search in searches for finding in search.findings.values()]
    doubts = [finding for finding in findings if finding.verdict == UNCLEAR]
    if doubts and (slots := doubts[0].point.recorded_slots):
        needed = slots_needed(problem.deadline, problem.target)
        return (
            f"The trace is too short to tell whether a scheme meets the goal: it gives {slots:,} "
            f"source packets, and that takes at least {needed:,}. "
            "Record for longer, or give `design` the log itself, to fit a model to it."
        )
    limit = f"of up to {percent(problem.max_overhead)} overhead"
    if doubts:
        more = "predict.effort" if problem.chain else "stop.max_slots"
        first = f"No candidate {limit} was shown to meet the goal. Some may: raise {more}."
    else:
        first = f"No candidate {limit} meets the goal. {_cause(problem)}"
    return "\n".join([first, *nearest_goals(problem, strongest)])


def nearest_goals(problem: Problem, strongest: Strongest) -> list[str]:
    nearest = [_nearest_target(problem, strongest), _nearest_deadline(problem, strongest)]
    return [sentence for sentence in nearest if sentence]


def _cause(problem: Problem) -> str:
    if (chain := problem.chain) is not None:
        if chain.erasure_rate >= problem.max_overhead / (1 + problem.max_overhead):
            return f"The link loses {percent(chain.erasure_rate)}, more than such repairs make up."
        packets = math.floor((problem.deadline + 1) * (1 + problem.max_overhead))
        losing = np.array(chain.loss)[:, None] * chain.transition
        outage = float((chain.stationary @ np.linalg.matrix_power(losing, packets)).sum())
        if outage > problem.target:
            return (
                f"The deadline is shorter than the bursts: with a chance of {outage:.2g}, all that "
                f"is sent in {in_ms(problem.deadline_ms)} is lost."
            )
    return "Within this deadline, these families repair too little."


def _nearest_target(problem: Problem, strongest: Strongest) -> str:
    if (found := strongest(problem, Stage.CONFIRMATION)) is None:
        return ""
    reach = found.most_lost
    if slots := found.point.recorded_slots:
        reach = max(reach, slots_needed(problem.deadline, 1) / slots)
    target = float(Context(2, ROUND_CEILING).create_decimal_from_float(reach * (1 + 1e-9)))
    if not problem.target < target < 1:
        return ""
    return f"At this deadline, {name_of(found.point.code)} meets a target of {target:.2g}."


def _nearest_deadline(problem: Problem, strongest: Strongest) -> str:
    def met_at(slots: int) -> Finding | None:
        found = strongest(problem.with_deadline(slots), Stage.SCREENING)
        return found if found and found.verdict == MEETS else None

    short = long = problem.deadline
    longest = max(_LONGEST_DEADLINE, _MOST_STRETCH * long if problem.chain else long)
    longest, best = min(longest, limits.HORIZON), None
    while best is None:
        if long == longest:
            return f"No deadline up to {in_ms(longest * problem.interval)} was found to meet it."
        short, long = long, min(2 * long + 1, longest)
        best = met_at(long)
    while long > max(short + 1, short * _CLOSE_ENOUGH):
        middle = (short + long) // 2
        if found := met_at(middle):
            best, long = found, middle
        else:
            short = middle
    wait = in_ms(long * problem.interval)
    return f"At this target, {name_of(best.point.code)} meets a deadline of {wait}."
