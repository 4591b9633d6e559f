"""What all kinds of ping log share: stamped lines, addresses and the target."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from streamsim.errors import InputError, shorten
from streamsim.traces.clock import CLOCK, seconds_on_clock
from streamsim.traces.source import Source

ADDRESS = re.compile(
    r"(?<![\d.])\d{1,3}(?:\.\d{1,3}){3}(?!\d)|"
    r"(?<![0-9a-zA-Z:])(?:(?:[0-9a-f]{1,4}:){7}[0-9a-f]{1,4}|"
    r"(?:[0-9a-f]{1,4}(?::[0-9a-f]{1,4}){0,6})?::(?:[0-9a-f]{1,4}(?::[0-9a-f]{1,4}){0,6})?)(?:%\w+)?"
)
PROMPT = re.compile(r"(?:PS )?[A-Z]:\\.*>|\S*@\S.*[$#%>](?: |$)|[$%] ")
LONGEST_LINE = 400  # no ping writes more, and the patterns are slow on long lines
_EPOCH = re.compile(r"\[?(\d{9,10}(?:[.,]\d+)?)\]?[\s:,|-]+")
_AFTER_CLOCK = re.compile(
    r"(?:Z|[+-]\d\d:?\d\d| [A-Z]{3,4}(?=[ :\]]))?(?: \d{4}(?=[:\]]))?[\])\s:,;|>\"-]*"
)
_DATE_WORDS = re.compile(r"[^=<]{0,32}")
_MEASURE = re.compile(r"([^\s=<]*) ?([=<]) ?(\d{1,15}(?:[.,]\d+)?)(?= ?([^\s\d.,]*))")
_NO_TIME = re.compile(r"(?i)ttl|hlim|win|ident|id|sum|urp|ack")
_MILLISECONDS = {"us": 1e-3, "µs": 1e-3, "usec": 1e-3, "s": 1e3, "sec": 1e3}


class Line(NamedTuple):
    number: int
    text: str
    """Without the time stamp."""
    time: float
    is_whole: bool
    """Whether a newline ends it. The last line of a log that was killed has none."""

    def unknown(self, source: Source) -> InputError:
        return source.error(
            f'"{shorten(self.text)}" is not understood, so it could hide a reply or a loss. If it '
            "is not ping's, remove it or put # before it.",
            self.number,
        )


def lines_of(source: Source) -> Iterator[Line]:
    for first, block in source.blocks():
        lines = block.replace("\xa0", " ").split("\n")
        for index, line in enumerate(lines):
            text, time = without_stamp(line)
            if text and not text.startswith("#"):
                if len(text) > LONGEST_LINE:
                    raise Line(first + index, text, time, True).unknown(source)
                yield Line(first + index, text, time, index < len(lines) - 1)


def without_stamp(line: str) -> tuple[str, float]:
    text, time = line.strip(' \t"\a').removeprefix("^C"), math.nan
    if text.startswith("#") or len(text) > LONGEST_LINE:
        return text, time
    if epoch := _EPOCH.match(text):
        text, time = text[epoch.end() :], float(epoch[1].replace(",", "."))
    elif text.count(":") > 1 and (clock := CLOCK.search(text)):
        time, before = seconds_on_clock(clock[0]), text[: clock.start()]
        if _DATE_WORDS.fullmatch(before) and not re.search(r"[^\W\d] [^\W\d]{4}|\.$|\. $", before):
            text = _AFTER_CLOCK.sub("", text[clock.end() :], count=1)
        else:
            text = re.sub(r"[\s\[(|-]*(?:\d+[./]\d+[./]\d+ )?$", "", before)
    return text.strip(), time


def round_trip_in(line: Line, words: str) -> float:
    """The ms in a reply's `words`, or NaN. In any language, they are its last value but the TTL."""
    for name, relation, value, unit in reversed(_MEASURE.findall(words)):
        if not _NO_TIME.fullmatch(name):
            if not (line.is_whole or unit):
                return math.nan
            # Windows' own totals count "<1ms" as 0.
            delay = 0 if relation == "<" else float(value.replace(",", "."))
            return delay * _MILLISECONDS.get(unit, 1)
    return math.nan


class Target:
    """The one host that a log may be about. A name can have another address in each run."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._names: set[str] = set()
        self._address: str | None = None

    def starts_run(self, line: Line, name: str | None) -> None:
        address = ADDRESS.search(line.text.rpartition("-->")[2])
        if name in self._names:
            self._address = None
        self._names |= {name} if name else set()
        if address:
            self.answers(line, address[0])

    def answers(self, line: Line, address: str) -> None:
        address = address.partition("%")[0]
        if self._address not in (None, address):
            raise self._source.error(
                f"the log mixes two hosts, {shorten(self._address)} and {shorten(address)}, whose "
                "losses are not those of one link. Give each host a file of its own.",
                line.number,
            )
        self._address = address
