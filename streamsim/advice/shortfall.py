"""When nothing meets a goal: why, and the nearest goals that something does meet."""

import dataclasses
import math
from decimal import ROUND_CEILING, Context
from fractions import Fraction

import numpy as np

from streamsim import limits
from streamsim.advice.evidence import MEETS, Finding, slots_needed
from streamsim.advice.floors import exact_loss
from streamsim.advice.logs import Log
from streamsim.advice.problem import USUAL_MAX_OVERHEAD, Problem, undelayed
from streamsim.advice.search import WORTH_A_TEST
from streamsim.advice.spelling import in_mbps, name_of, percent
from streamsim.advice.survey import Survey
from streamsim.channels import CHANNELS
from streamsim.times import in_ms

_MOST_DOUBLINGS = 6  # of the deadline, past which it would be another application's
_USELESS_TARGET = 0.25  # nobody deploys a scheme to leave more missing than this


def hopeless(problem: Problem, log: Log | None) -> str | None:
    """Why no scheme can meet the goal, if that is plain without a search."""
    if problem.tool and (obstacle := problem.tool.obstacle(problem.base)):
        return obstacle
    if problem.room < 0:
        bitrate = in_mbps(problem.base.source.bits_per_second)
        return f"No FEC can help: the source alone sends {bitrate}, more than the link can carry."
    if reason := _frames_too_large(problem) or (log and log.outages_too_long(problem)):
        return reason
    if log and log.is_long_enough(problem):
        return None  # its replays may overrule the model
    return _outages_too_long(problem)


def explain(survey: Survey, log: Log | None, reason: str | None) -> str:
    """A refusal: its cause, the log's result, and the nearest goals. `reason` is `hopeless`'s."""
    problem = survey.problem
    if problem.room < 0 or (problem.tool and problem.tool.obstacle(problem.base)):
        return str(reason)
    is_undecided = any(search.undecided for search in survey.searches)
    if is_undecided and (slots := problem.base.recorded_slots):
        needed = slots_needed(problem.deadline, problem.target)
        return (
            f"The trace is too short to tell whether a scheme meets the goal: it gives {slots:,} "
            f"{problem.base.schedule.unit.slot}s, and that takes at least {needed:,}. "
            "Record for longer, or give `design` the log itself, to fit a model to it."
        )
    strongest = survey.strongest(problem, is_rough=False)
    findings = [*survey.findings, *filter(None, [strongest])]
    limit = f"of up to {percent(problem.max_overhead)} overhead"
    if is_undecided:
        first = (
            f"No candidate {limit} was shown to meet the goal. Some may, but their tests were too "
            "short to tell: raise predict.effort."
        )
    else:
        cause = _cause(problem, findings)
        first = reason or f"No candidate {limit} was found that meets the goal. {cause}"
    sentences = [
        first,
        _on_the_log(log, problem, findings) if log else "",
        _with_more_overhead(survey, log),
        _nearest_target(survey, strongest),
        "" if is_undecided else _nearest_deadline(survey, log),
    ]
    return "\n".join(filter(None, sentences))


def _frames_too_large(problem: Problem) -> str | None:
    if not problem.frames:
        return None
    perfect = problem.replaced(
        channel=CHANNELS["iid"].from_keys({"erasure_rate": 0}), retransmission=None
    )
    if (late := exact_loss(undelayed(perfect.base)) or 0.0) <= problem.target:
        return None
    return (
        f"No FEC can help: even without loss, {percent(late)} of the frames are still being sent "
        f"after {in_ms(problem.deadline_ms)}. Raise source.peak_rate, or the deadline."
    )


def _outages_too_long(problem: Problem) -> str | None:
    if (outage := _all_lost(problem, problem.max_overhead)) <= problem.target:
        return None
    model = "by the fitted model, and " if problem.log_step else ""
    fate = f"{model}with a chance of {outage:.2g}, all that is sent in {in_ms(problem.deadline_ms)}"
    if _all_lost(problem, max(problem.max_overhead, USUAL_MAX_OVERHEAD)) > problem.target:
        return f"No FEC can help, as the deadline is shorter than the bursts: {fate} is lost."
    limit = f"--max-overhead {percent(problem.max_overhead)}"
    limit = "The link's capacity" if problem.max_overhead == problem.room else limit
    return f"{limit} allows too few repairs: {fate} is lost."


def _all_lost(problem: Problem, overhead: float) -> float:
    """The chance that a burst takes every packet within a deadline, at this overhead."""
    if (chain := problem.chain) is None or len(set(chain.loss)) == 1:
        return 0.0
    if problem.base.source.traffic and not problem.base.link.is_in_time():
        return 0.0  # a deadline holds no fixed number of packets
    packets = math.floor((problem.deadline_ms / problem.packet_ms + 1) * (1 + overhead))
    loss = np.array(chain.loss)
    if problem.base.link.is_in_time():  # only a state that loses all stops a repair at any time
        loss = np.floor(loss)
        packets = max(packets, limits.HORIZON)
    losing = loss[:, None] * chain.after(1, float(problem.deadline_ms) / max(1, packets - 1))
    return float((chain.stationary @ np.linalg.matrix_power(losing, packets)).sum())


def _cause(problem: Problem, findings: list[Finding]) -> str:
    refused = [found for found in findings if found.verdict != MEETS]
    if any(found.replayed <= problem.target_for(found.point) for found in refused):
        return (
            "Some meet it on the log, but not on the fitted model, and the log is too short or "
            "the margin too thin to rule out luck."
        )
    if problem.tool:
        return problem.tool.scope(problem.base)
    if problem.max_overhead == problem.room:
        return "The link has no room for more."
    if problem.max_overhead == problem.most_on_record:
        return "The trace is too short to confirm one with more repairs."
    if problem.loss_rate >= problem.max_overhead / (1 + problem.max_overhead):
        return f"The link loses {percent(problem.loss_rate)}, more than such repairs make up."
    if problem.base.timing.rule and not problem.can_ask_again:
        return "No copy can come within this deadline, and these families repair too little."
    return "Within this deadline, these families repair too little."


def _on_the_log(log: Log, problem: Problem, findings: list[Finding]) -> str:
    missing = percent(log.missing_after(problem.deadline_ms))
    bare = f"The log itself has {missing} of its packets missing"
    replayed = [found for found in findings if not math.isnan(found.replayed)]
    if not replayed:
        return f"{bare}."
    best = min(replayed, key=lambda found: (found.replayed, found.overhead))
    left = f"{best.replayed:.2g}" if best.replayed else "none"
    return f"{bare}. Replayed on it, {name_of(best.point)} leaves {left}, the least of those tried."


def _with_more_overhead(survey: Survey, log: Log | None) -> str:
    problem = survey.problem.up_to(USUAL_MAX_OVERHEAD)
    if problem.max_overhead <= survey.problem.max_overhead or hopeless(problem, log):
        return ""
    freer = Survey(problem, survey.families, survey.judge)
    freer.find_answers(in_each_family=False)
    if freer.least == math.inf or (best := freer.answers[0].found) is None:
        return ""
    return (
        f"With a higher --max-overhead, {name_of(best.point)} meets it at {percent(freer.least)}."
    )


def _nearest_target(survey: Survey, found: Finding | None) -> str:
    """A test that fails may end early, so each target that it suggests is tested in turn."""
    problem = survey.problem
    for _ in ("replay", "model", "noise"):  # each of these may raise the target once
        if found is None or math.isnan(reach := found.most_lost):
            break
        reach *= problem.target / problem.target_for(found.point)
        if slots := found.point.recorded_slots:
            reach = max(reach, slots_needed(problem.deadline, 1) / slots)
        target = float(Context(2, ROUND_CEILING).create_decimal_from_float(reach * (1 + 1e-9)))
        if not problem.target < target <= _USELESS_TARGET:
            break
        problem = dataclasses.replace(problem, target=target)
        test = survey.judge.test(found.point, problem.target_for(found.point))
        [found] = survey.judge.run([test], "the nearest goal")
        if found.verdict == MEETS:
            return f"At this deadline, {name_of(found.point)} meets a target of {target:.2g}."
    return ""


def _nearest_deadline(survey: Survey, log: Log | None) -> str:
    problem = survey.problem

    def met_at(slots: int) -> Finding | None:
        found = survey.strongest(problem.with_wait(slots), is_rough=True)
        return found if found and found.verdict == MEETS else None

    short = long = int(problem.wait)
    longest = min((long + 4) << (_MOST_DOUBLINGS if problem.chain else 1), limits.HORIZON)
    otherwise = f"No deadline up to {in_ms(longest * problem.interval)} was found to meet it."
    # The model takes a log's late packets for lost, so it cannot see that waiting brings them.
    if log and (ms := log.wait_without_fec(problem.target)) and ms > problem.wait_ms:
        longest = min(longest, ms // problem.interval)
        wait = in_ms(Fraction(math.ceil(ms + problem.with_wait(longest).slack_ms)))
        otherwise = f"At this target, the log needs no FEC at a deadline of {wait}."
    best = None
    while best is None:
        if long >= longest:
            return otherwise
        short = long
        long = min(2 * long + 1, longest)
        best = met_at(long)
    while short + 1 < long and short < WORTH_A_TEST * long:
        middle = (short + long) // 2
        if found := met_at(middle):
            best = found
            long = middle
        else:
            short = middle
    wait = in_ms(long * problem.interval)
    return f"At this target, {name_of(best.point)} meets a deadline of {wait}."
