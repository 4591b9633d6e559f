"""What a user should know of a run's codes and channels, each said once."""

import itertools
import logging
import math
import re
from collections.abc import Iterable, Iterator, Sequence

from streamsim.channels.chain import outruns, spare_capacity
from streamsim.channels.finite_state import messages_to_forget
from streamsim.points.point import Point
from streamsim.schedule.timetable import share_still_leaving
from streamsim.schedule.units import MESSAGE

_MOST_LINKS = 4  # in one note; a longer sweep goes on alike
_MOST_RANGES = 8  # of points before a note: about half a line
_NUMBER = re.compile(r"(?<![\w.^])(\d+(?:,\d{3})*(?:\.\d+)?(?:e[+-]\d+)?)(?!\w|\.\d)")

logger = logging.getLogger(__name__)


def say_once(notes: Iterable[str | None]) -> None:
    for note in dict.fromkeys(notes):
        if note:
            logger.warning(note)


def say_by_point(notes: Sequence[Iterable[str | None]], *, numbered: bool = True) -> None:
    """From each point's notes. Those that differ only in their numbers become one, with ranges.

    A note names its points, unless it holds for all.
    """
    alike: dict[tuple[str, ...], dict[int, list[str]]] = {}
    for number, own in enumerate(notes, 1):
        for parts in map(_NUMBER.split, filter(None, own)):
            alike.setdefault(tuple(parts[::2]), {})[number] = parts[1::2]
    for words, points in alike.items():
        ranges = [*map(_range_of, zip(*points.values(), strict=True)), ""]
        note = "".join(itertools.chain(*zip(words, ranges, strict=True)))
        is_for_some = numbered and len(points) < len(notes)
        logger.warning(f"{name_points(list(points))}: {note}" if is_for_some else note)


def _range_of(numbers: Sequence[str]) -> str:
    ordered = sorted(numbers, key=lambda text: float(text.replace(",", "")))
    return " to ".join(dict.fromkeys([ordered[0], ordered[-1]]))


def name_points(numbers: Sequence[int]) -> str:
    """From rising numbers.

    >>> name_points([1, 2, 3, 7])
    'Points 1–3, 7'
    """
    runs = itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    shown = [[n for _, n in run] for _, run in itertools.islice(runs, _MOST_RANGES)]
    text = ", ".join(f"{run[0]}–{run[-1]}" if run[1:] else str(run[0]) for run in shown)
    if rest := len(numbers) - sum(map(len, shown)):
        text += f" and {rest:,} more"
    return f"{'Points' if len(numbers) > 1 else 'Point'} {text}"


def say_notes(points: Sequence[Point], slots: int, *, numbered: bool = True) -> None:
    """For a run of so many slots. Without `numbered`, no note names its points."""
    logs = [point for point in points if _is_a_log(point)]
    say_once(note for point in logs for note in point.link.notes(point.code.shape, slots))
    say_by_point([_notes_of(point, slots) for point in points], numbered=numbered)
    say_once([_on_counting_packets(points)])
    say_if_units_differ(points)


def _is_a_log(point: Point) -> bool:
    """A log's notes name its file, and two files' numbers make no range."""
    return point.channel.kind == "trace"


def _notes_of(point: Point, slots: int) -> Iterator[str | None]:
    yield from point.code.notes()
    yield from () if _is_a_log(point) else point.link.notes(point.code.shape, slots)
    yield _on_the_steady_state(point)
    yield on_phases(point)
    if (frames := point.source.frames) and slots < len(frames.packets) and not _is_a_log(point):
        yield f"Only the first {slots:,} of the source's {len(frames.packets):,} frames are sent."
    if frames and (
        late := share_still_leaving(frames, point.timing.clock(point.deadline), point.deadline)
    ):
        yield (
            f"Even with no loss, {100 * late:.3g}% of the frames are still being sent at their "
            "deadline. Raise source.peak_rate, or the deadline."
        )
    rule, arq = point.timing.rule, point.code.arq()
    if arq and arq.mode != "never" and point.retransmission is None:
        yield "With no `retransmission` section, these are SRT's losses with arq:never."
    if rule and rule.wait + rule.rtt > point.deadline * (point.source.interval or 1):
        yield (
            f"With a round trip of {float(rule.rtt):g} ms, no copy can arrive within the deadline."
        )


def _on_the_steady_state(point: Point) -> str | None:
    chain, shape, waits = point.law, point.code.shape, point.receiver.policy == "debt"
    if chain is None or not chain.erasure_rate:
        return None
    capacity = f"the capacity 1 − k/n = {1 - shape.k / shape.n:.3g}"
    if outruns(chain, shape.n, shape.k):
        if not point.schedule.unit.holds_message and not waits:
            return None  # the link says so, in the words of packets
        return (
            f"The erasure rate is at or above {capacity}, so the debt has no steady state, and "
            "the debt policy fails ever more often."
        )
    if not spare_capacity(chain, shape.n, shape.k):
        return (
            f"The link is exactly at {capacity}, but so regular that the debt stays bounded. One "
            "more erasure would never be repaid."
        )
    if (waits or shape.m) and messages_to_forget(chain, shape) > point.link.lead_in(shape):
        return (
            f"At an erasure rate of {chain.erasure_rate:.4g}, a stream takes very long to forget "
            "its start, so a simulated rate may look better than the steady state."
        )
    return None


def on_phases(point: Point) -> str | None:
    chain, shape = point.law, point.code.shape
    if chain is None or chain.period == 1:
        return None
    steps = (shape.n if chain.granularity == "symbol" else 1) * point.code.phases()
    if math.gcd(chain.period, steps) == 1:
        return None
    return (
        "The link is periodic and keeps in step with the code, so a stream's rate can depend on "
        "the phase at which it starts. A point's rate is the mean over the phases."
    )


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
    units = {point.schedule.unit for point in points}
    if len(units) > 1:
        *others, last = sorted(f"{unit.item}s" for unit in units)
        advice = " `per_packet: true` makes any code count packets." if MESSAGE in units else ""
        logger.warning(
            f"Some points count {', '.join(others)} and others {last}, so their failure rates and "
            f"delays do not compare.{advice}"
        )
