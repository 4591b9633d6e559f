"""What a user should know of a run's codes and channels, each said once."""

import logging
from collections.abc import Iterable, Sequence

from streamsim.points.point import Point

logger = logging.getLogger(__name__)


def say_once(notes: Iterable[str | None]) -> None:
    for note in dict.fromkeys(notes):
        if note:
            logger.warning(note)


def say_notes(points: Sequence[Point], slots: int) -> None:
    say_once(
        note
        for point in points
        for note in point.code.notes() + point.link.notes(point.code.shape, slots)
    )
    say_if_units_differ(points)


def say_if_units_differ(points: Sequence[Point]) -> None:
    if len({point.schedule.unit for point in points}) > 1:
        logger.warning(
            "Some codes count packets, and others messages of k symbols, so their failure rates "
            "and delays do not compare. `per_packet: true` makes any code count packets."
        )
