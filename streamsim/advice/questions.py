"""From a config to what `design` is asked: its links, and the families or codes to search."""

import dataclasses
from collections.abc import Sequence

from streamsim.advice.candidates import Family
from streamsim.advice.families import FAMILIES, families_of
from streamsim.advice.problem import Problem
from streamsim.codes.spec import CodeSpec
from streamsim.config.reader import Config
from streamsim.config.sections import GoalSpec
from streamsim.errors import InputError
from streamsim.points.point import Point
from streamsim.spec import OneOf, checked_choice
from streamsim.tables.words import describe, settings_of

_MOST_LINKS = 100  # each takes seconds, and a row of the table


def problems_of(config: Config, goal: GoalSpec, max_overhead: float) -> list[Problem]:
    """One for each link of a config that has its codes filled in."""
    every = config.points()
    points = [point for point in every if point.code is every[0].code]
    for section in ("receiver", "seed"):
        if any(getattr(point, section) != getattr(points[0], section) for point in points):
            raise config.root.value[section].error(section, "design takes one, not a sweep.")
    receiver = points[0].receiver
    if receiver.deadline not in (None, goal.deadline):
        problem = f"its deadline, {receiver.deadline}, differs from the goal's, {goal.deadline}."
        raise config.root.value["receiver"].error("receiver", problem)
    if len(points) > _MOST_LINKS:
        problem = f"that makes {len(points):,} links, and design takes at most {_MOST_LINKS}."
        raise config.root.value["channel"].error("channel", problem)
    problems = [Problem(point, goal.failure_rate, max_overhead) for point in points]
    return [problem.with_deadline(goal.deadline) for problem in problems]


def packet_problems(config: Config, goal: GoalSpec, max_overhead: float) -> list[Problem]:
    problems = problems_of(
        _without(config, "code").with_defaults(code={"kind": "none"}), goal, max_overhead
    )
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


def chosen_families(config: Config, names: Sequence[str]) -> list[Family]:
    if config.has("code"):
        if names:
            raise InputError("family cannot go with a `code` section, which lists the candidates.")
        return families_of(codes_of(config))
    wanted = {checked_choice("family", name, OneOf(tuple(FAMILIES))) for name in names}
    if not wanted:
        return list(FAMILIES.values())
    named = [family for family in FAMILIES.values() if family.name in {"none", *wanted}]
    return [dataclasses.replace(family, is_deployed=True) for family in named]


def links_in_words(points: Sequence[Point]) -> list[str]:
    """What sets each link of a sweep apart."""
    rows = [settings_of(point.columns()) for point in points]
    names = {name for row in rows for name in row}
    differing = [name for name in names if len({str(row.get(name)) for row in rows}) > 1]
    return [describe(row, differing) or "the same link" for row in rows]
