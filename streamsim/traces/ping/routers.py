"""The pings of Cisco IOS and of MikroTik's RouterOS."""

import math
import re
from collections.abc import Iterable, Iterator

import numpy as np

from streamsim.traces.ping.lines import Line, Target
from streamsim.traces.ping.run import Run
from streamsim.traces.source import Source
from streamsim.traces.trace import Trace

CISCO = re.compile(r"Sending \d+, \d+-byte ICMP Echos to (\S+),|Success rate is \d+ percent")
MIKROTIK = re.compile(r"SEQ +HOST +SIZE +TTL +TIME")
_CISCO_MARKS = re.compile(r"[!.UQM?&ANCI]+")
_CISCO_TOTALS = re.compile(r"Success rate is \d+ percent \((\d{1,15})/(\d{1,15})\)")
_MIKROTIK_ROW = re.compile(
    r"(\d{1,15})\s+(?:(\S+)\s+\d+\s+\d+\s+(\d[\dmus]*s)\b\s*(.*)|.*[a-z]{3}.*)"
)
_MIKROTIK_TOTALS = re.compile(r"sent=(\d{1,15}) received=(\d{1,15}) ")


def read_cisco(source: Source, lines: Iterable[Line]) -> Iterator[Trace]:
    """One character a packet, and ! for a reply."""
    target, marks = Target(source), ""
    for line in lines:
        if totals := _CISCO_TOTALS.match(line.text):
            if (marks.count("!"), len(marks)) != (int(totals[1]), int(totals[2])):
                raise source.error(
                    f"Cisco's ping counts {totals[2]} sent and {totals[1]} received, but its "
                    f"marks show {len(marks)} and {marks.count('!')}.",
                    line.number,
                )
            yield Trace("ping", np.array(list(marks)) != "!" if marks else np.ones(0, bool))
            marks = ""
        elif (header := CISCO.match(line.text)) and header[1] and not marks:
            target.answers(line, header[1])
        elif _CISCO_MARKS.fullmatch(line.text):
            marks += line.text
        elif marks or "!!" in line.text:
            raise line.unknown(source)
    if marks:
        yield Trace("ping", np.array(list(marks)) != "!")


def read_mikrotik(source: Source, lines: Iterable[Line]) -> Iterator[Trace]:
    """A numbered row for each packet, with running totals after every twenty."""
    target, run = Target(source), Run(source)
    totals: tuple[Line, int, int] | None = None
    for line in lines:
        if row := _MIKROTIK_ROW.fullmatch(line.text):
            if totals and int(row[1]) == 0:
                yield run.finish(*totals, first=0)
                run = Run(source)
            totals, is_reply = None, bool(row[2]) and row[4] in ("", "echo reply")
            if is_reply:
                target.answers(line, row[2])
            if line.is_whole or is_reply or line.text.endswith("timeout"):
                delay = _mikrotik_delay(row[3]) if is_reply else math.nan
                run.add(line, int(row[1]), is_reply=is_reply, delay=delay)
        elif found := _MIKROTIK_TOTALS.match(line.text):
            totals = (line, int(found[1]), int(found[2]))
        elif not (MIKROTIK.search(line.text) or re.match(r"\w+-rtt=|\[.*\] ?\S*>", line.text)):
            run.add_unknown(line)
    yield run.finish(*totals, first=0) if totals else run.finish(is_last=True)


def _mikrotik_delay(text: str) -> float:
    """The ms in a time such as 2ms31us."""
    scales = {"s": 1e3, "ms": 1, "us": 1e-3}
    return sum(float(count) * scales[unit] for count, unit in re.findall(r"(\d+)([mu]?s)", text))
