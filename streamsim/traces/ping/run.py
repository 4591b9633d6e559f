"""One run of a ping that numbers its packets, held to its own totals."""

import math
import re
from array import array

import numpy as np

from streamsim.arrays import Flags, Floats
from streamsim.traces.arrivals import in_sending_order, losses_among
from streamsim.traces.clock import Pace
from streamsim.traces.jumps import Numbered, unwrap
from streamsim.traces.ping.lines import Line
from streamsim.traces.source import Source
from streamsim.traces.trace import Trace

_ICMP_NUMBERS = 2**16
_DURATION = re.compile(r"%[^\d%]*,[^\d,]+(\d{1,15}) ?[^\d,]*$")  # of iputils, in ms
_FEWEST_FOR_AN_INTERVAL = 10  # the duration also holds the wait for the last reply


class Run:
    def __init__(
        self, source: Source, first: int | None = None, header: Line | None = None
    ) -> None:
        """`first` is the number of the first packet. An excerpt starts where it starts."""
        self.source, self._first, self._header = source, first, header
        self._numbers, self._lines, self._is_reply = array("q"), array("q"), array("b")
        self._times, self._delays = array("d"), array("d")
        self._local_errors: list[int] = []
        """For each, how many numbered lines came before it."""
        self._unknown: Line | None = None

    @property
    def is_empty(self) -> bool:
        return not (self._numbers or self._local_errors)

    def is_next(self, number: int) -> bool:
        return bool(self._numbers) and (number - self._numbers[-1]) % _ICMP_NUMBERS == 1

    def add(self, line: Line, number: int, *, is_reply: bool, delay: float = math.nan) -> None:
        self._numbers.append(number)
        self._lines.append(line.number)
        self._is_reply.append(is_reply)
        self._times.append(line.time if is_reply else math.nan)
        self._delays.append(delay)

    def add_local_error(self) -> None:
        """A packet that could not be sent has used up a number."""
        self._local_errors.append(len(self._numbers))

    def add_unknown(self, line: Line, *, could_be_a_title: bool = True) -> None:
        if self._header or not self.is_empty or not could_be_a_title:
            self._unknown = self._unknown or line

    def finish(
        self,
        totals: Line | None = None,
        sent: int = 0,
        received: int = 0,
        *,
        first: int | None = None,
        is_last: bool = False,
    ) -> Trace:
        if self._unknown and not totals:
            raise self._unknown.unknown(self.source)
        if self._header and self.is_empty and not (totals or is_last):
            raise self.source.error(
                "this run has no replies and no totals, so its losses cannot be counted.",
                self._header.number,
            )
        first = first if self._first is None else self._first
        lost, delays, pace = self._losses(first, bool(totals))
        if totals:
            self.source.check_length(sent)
            # Silent losses at the end show only here.
            lost = np.pad(lost, (0, max(0, sent - len(lost))), constant_values=True)
            self._check_totals(totals, sent, received, lost)
            duration = _DURATION.search(totals.text)
            if not pace and duration and int(duration[1]) and sent >= _FEWEST_FOR_AN_INTERVAL:
                pace = Pace(int(duration[1]) / 1000 / (sent - 1), True)
        delays = np.pad(delays, (0, len(lost) - len(delays)), constant_values=math.nan)
        return Trace("ping", lost, pace.rounded() if pace else None, delays=delays)

    def _losses(self, first: int | None, has_totals: bool) -> tuple[Flags, Floats, Pace | None]:
        if not self._numbers:
            return np.ones(0 if has_totals else len(self._local_errors), bool), np.empty(0), None
        numbers, lines = np.array(self._numbers), np.array(self._lines)
        is_reply, times = np.array(self._is_reply, bool), np.array(self._times)
        if numbers[is_reply].max(initial=0) < _ICMP_NUMBERS:
            numbers %= _ICMP_NUMBERS  # macOS counts its timeouts on, while the replies wrap
        if first is None:
            first = max(numbers[0] - self._local_errors.count(0), min(numbers[0], 1))
        elif (numbers[:100] == 0).any():
            first = 0
        log = Numbered(
            np.insert(numbers, 0, first),
            np.insert(lines, 0, lines[0]),
            np.diff(times, prepend=[math.nan, math.nan]),
        )
        positions, pace = unwrap(self.source, log, starts_anywhere=False)
        positions = positions[1:]
        last = int(positions.max()) if has_totals else self._last_sent(positions, is_reply)
        replies = Numbered(numbers[is_reply], lines[is_reply])
        if len(replies.numbers) > 1 and not np.ptp(replies.numbers):
            raise self.source.error(
                "every reply has the same sequence number, as from a loop of ping -c 1, so the "
                "log cannot show which packets were lost. Record one long run.",
                int(replies.places[1]),
            )
        lost, repeats = losses_among(self.source, replies, positions[is_reply], last + 1)
        if len(repeats):
            raise self.source.error(
                f"the number {replies.numbers[repeats[0]]} repeats, and ping does not mark it as "
                "a duplicate. If the log holds two runs, give each a file of its own.",
                int(replies.places[repeats[0]]),
            )
        delays = np.array(self._delays)[is_reply]
        return lost, in_sending_order(delays, positions[is_reply], repeats, len(lost)), pace

    def _last_sent(self, positions: np.ndarray, is_reply: Flags) -> int:
        """Local errors before the last reply are gaps already. Those after it are not."""
        replied = int(np.flatnonzero(is_reply).max(initial=-1)) + 1
        highs, last = np.maximum.accumulate(positions), -1
        for lines_before in self._local_errors:
            if lines_before >= replied:
                last = max(last, int(highs[lines_before - 1]) if lines_before else -1) + 1
        return max(last, int(highs[-1]))

    def _check_totals(self, totals: Line, sent: int, received: int, lost: Flags) -> None:
        replies = len(lost) - int(lost.sum())
        if (sent, received) == (len(lost), replies):
            if self._unknown:
                self.source.note(
                    "this line is not understood, but ping's totals agree without it.",
                    self._unknown.number,
                )
            return
        if self._unknown:
            raise self._unknown.unknown(self.source)
        cause = (
            "Replies that came after the wait time of -W have no line. Record without -W."
            if "out of wait time" in totals.text
            else "Lines are missing, or it ran with -q or -f. To read an excerpt, remove the "
            "header and the totals."
        )
        raise self.source.error(
            f"ping counts {sent} sent and {received} received, but its lines show {len(lost)} "
            f"and {replies}. {cause}",
            totals.number,
        )
