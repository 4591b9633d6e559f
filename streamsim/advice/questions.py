"""From a config to what `design` is asked: its links, and the families or codes to search."""

import dataclasses
from collections.abc import Sequence

from streamsim.advice.candidates import Family
from streamsim.advice.families import FAMILIES, families_of
from streamsim.advice.problem import Problem
from streamsim.codes.spec import CodeSpec
from streamsim.config.reader import Config
from streamsim.errors import InputError
from streamsim.points.point import Point
from streamsim.spec import OneOf, checked_choice
from streamsim.tables.words import describe, settings_of

_NEEDS = {
    "frame": "frames, such as --bitrate 2Mbit/s --fps 30",
    "retransmission": "a round trip, such as --rtt 40ms",
}
_MOST_LINKS = 100  # each takes seconds, and a row of the table


def problems_of(config: Config, max_overhead: float) -> list[Problem]:
    """One for each link, source and round trip of a config that has its codes filled in."""
    every = config.points()
    first = every[0].code.block()
    points = [point for point in every if point.code.block() == first]
    for section in ("receiver", "seed"):
        alike = [point for point in points if point.source == points[0].source]
        if any(getattr(point, section) != getattr(points[0], section) for point in alike):
            raise config.root.value[section].error(section, "design takes one, not a sweep.")
    if len(points) > _MOST_LINKS:
        problem = f"that makes {len(points):,} links, and design takes at most {_MOST_LINKS}."
        raise config.root.value["channel"].error("channel", problem)
    return [_with_goal(config, point, max_overhead) for point in points]


def _with_goal(config: Config, point: Point, max_overhead: float) -> Problem:
    """The deadline is exact where a packet, or a paced repair, can arrive between slots."""
    is_paced = point.link.is_in_time() and not point.schedule.unit.holds_message
    goal = config.goal(point.source, is_exact=is_paced or not point.timing.is_in_slots)
    if (own := point.receiver.deadline) is not None and int(own) != int(goal.deadline):
        problem = f"its deadline, {int(own)}, differs from the goal's, {int(goal.deadline)}."
        raise config.root.value["receiver"].error("receiver", problem)
    return Problem(point, goal.failure_rate, max_overhead).with_deadline(goal.deadline)


def packet_problems(config: Config, max_overhead: float) -> list[Problem]:
    bare = _without(config, "code").with_defaults(code={"kind": "none"})
    problems = problems_of(bare, max_overhead)
    if problems[0].base.receiver.policy == "debt":
        problem = "packet schemes are judged with the policy earliest. Remove it."
        raise config.root.value["receiver"].error("receiver", problem)
    if config.has("code"):
        config.points()  # which checks that the links can carry each code
    return problems


def _without(config: Config, section: str) -> Config:
    sections = {name: node for name, node in config.root.value.items() if name != section}
    return dataclasses.replace(config, root=type(config.root)(sections, config.root.place))


def codes_of(config: Config) -> list[CodeSpec]:
    return [code for code, _ in config.codes()]


def chosen_families(config: Config, names: Sequence[str], problem: Problem) -> list[Family]:
    """No FEC, and retransmission alone where there is any, are always among them."""
    has = {None: True, "frames": problem.frames, "retransmission": problem.base.timing.rule}
    usable = [family for family in FAMILIES.values() if has[family.needs]]
    if config.has("code"):
        if names:
            raise InputError("family cannot go with a `code` section, which lists the candidates.")
        return [f for f in usable if f.needs == "retransmission"] + families_of(codes_of(config))
    wanted = {checked_choice("family", name, OneOf(tuple(FAMILIES))) for name in names}
    for name in wanted - {family.name for family in usable}:
        if not config.has(name):  # a sweep of retransmissions may hold the kind `none`
            raise InputError(f"family is {name}, but that needs {_NEEDS[name]}.")
    if not wanted:
        return usable
    named = [family for family in usable if family.name in wanted or family.kind == "none"]
    return [dataclasses.replace(family, is_deployed=True) for family in named]


def links_in_words(points: Sequence[Point]) -> list[str]:
    """What sets each link of a sweep apart."""
    rows = [settings_of(point.columns()) for point in points]
    names = {name for row in rows for name in row}
    differing = [name for name in names if len({str(row.get(name)) for row in rows}) > 1]
    return [describe(row, differing) or "the same link" for row in rows]
