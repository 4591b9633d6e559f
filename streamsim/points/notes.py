"""What a user should know of a run's codes and channels, each said once."""

import logging
from collections.abc import Iterable, Sequence

from streamsim.points.point import Point

_MOST_LINKS = 4  # in one note; a longer sweep goes on alike

logger = logging.getLogger(__name__)


def say_once(notes: Iterable[str | None]) -> None:
    for note in dict.fromkeys(notes):
        if note:
            logger.warning(note)


def say_notes(points: Sequence[Point], slots: int) -> None:
    say_once(note for point in points for note in _notes_of(point, slots))
    say_once([_on_counting_packets(points)])
    say_if_units_differ(points)


def _notes_of(point: Point, slots: int) -> list[str]:
    notes = point.code.notes() + point.link.notes(point.code.shape, slots)
    rule, arq = point.timing.rule, point.code.arq()
    if arq and arq.mode != "never" and point.retransmission is None:
        notes.append("With no `retransmission` section, these are SRT's losses with arq:never.")
    if rule and rule.wait + rule.rtt > point.deadline * (point.source.interval or 1):
        notes.append(
            f"With a round trip of {float(rule.rtt):g} ms, no copy can arrive within the deadline."
        )
    return notes


def _on_counting_packets(points: Sequence[Point]) -> str | None:
    """One note for all the points whose repair packets use up their link's bursts."""
    advice = [
        point.link.in_time_instead()
        for point in points
        if point.source.interval and point.schedule.adds_packets
    ]
    if not (sentences := list(dict.fromkeys(filter(None, advice)))[:_MOST_LINKS]):
        return None
    return (
        "This link counts packets, so repair packets use up its bursts, and a real outage would "
        f"do more harm. {' '.join(sentences)}"
    )


def say_if_units_differ(points: Sequence[Point]) -> None:
    if len({point.schedule.unit for point in points}) > 1:
        logger.warning(
            "Some codes count packets, and others messages of k symbols, so their failure rates "
            "and delays do not compare. `per_packet: true` makes any code count packets."
        )
