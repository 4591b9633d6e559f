"""The lines of the pings that number their packets: iputils, BSD, macOS, BusyBox, fping, hping3.

Translations change the words, so a line is known by its numbers and punctuation.
"""

import math
import re
from collections.abc import Iterable, Iterator

from streamsim.traces.ping.lines import ADDRESS, PROMPT, Line, Target, round_trip_in
from streamsim.traces.ping.run import Run
from streamsim.traces.source import Source
from streamsim.traces.trace import Trace

HEADER = re.compile(r"(?:^|ms)(?:H?PING6?|Ping|[^\x00-\x7f]{2,8} ) ?(\S*) ?\(.*\d.*[^:]$")
TOTALS = re.compile(
    r"[^\d=]*(\d{1,15})[^\d=/,\uff0c]*[,\uff0c\ufffd][^\d=]*(\d{1,15})[^\d=][^=]*%[^=]*"
)
# The Czech and Georgian translations rename icmp_seq.
NUMBER = re.compile(r"(?:icmp?_[sr]e?q\w? ?[= ]|\bpo\S{1,2}ad\S=|\b(seq)=)(\d{1,15})\b")
FPING = re.compile(
    r"(\S+) +: (?:\[(\d{1,15})\], (?:(\d+ bytes)|timed out)|xmt/rcv/%\w+ = (\d{1,15})/(\d{1,15}))"
)
FPING_LIST = re.compile(r"(\S+) +:((?: (?:-|\d+\.\d+|\d+)){2,})")
_FPING_TIME = re.compile(r", (\d{1,15}(?:\.\d+)?) ms")
_REPLY = re.compile(r"(?i)\.?(?: ident=\d+)?\s+(?:ttl|hlim|time|rtt|win) ?[=<] ?\d")
_NO_ARRIVAL = re.compile(
    r"(?i)^DUP! |[(\uff08](?!DIFFERENT)[^()]*(?:!|checksum|校驗)[^()]*[)\uff09]"
)
_DUPLICATE = re.compile(r"DUP")
_ROUTER_ERROR = re.compile(r"(?i)unreachable|exceeded|redirect|filtered|prohibited|quench")
_LOCAL_ERROR = re.compile(r"(?:\S*ping6?: )?(?:sendmsg|sendto|local error)\b")
_FROM_ZERO = re.compile(r"\)(?: from \S+)?: \d+ data bytes|PING6\(|HPING")
_HARMLESS = re.compile(
    r"--+ .* --+$|.*\d/[\d.,]+/\d.*|pipe \d|\d+(?:/| з )\d+ .*%|load: |"  # running totals
    r"(?:\S*ping6?: )?(?i:warning|recvmsg)|ping6?: wrote |PATTERN: |"
    r"\d+ bytes from [^=]*: [A-Z][^=]*$|Vr HL TOS|4 +5 +[0-9a-f]{2} |"  # BSD's report of an error
    r"ICMP .* from |\S+ +: duplicate for |\[\d\d:\d\d:\d\d\]$"
)


def read_runs(source: Source, lines: Iterable[Line]) -> Iterator[Trace]:
    """A header starts a run, and totals end it."""
    target, run = Target(source), Run(source)
    for line in lines:
        if (number := NUMBER.search(line.text)) is not None:
            _add_numbered(run, target, line, number)
        elif header := HEADER.search(line.text):
            target.starts_run(line, header[1])
            yield run.finish()
            run = Run(source, first=0 if _FROM_ZERO.search(line.text) else 1, header=line)
        elif fping := FPING.match(line.text):
            target.answers(line, fping[1])
            if fping[2]:
                shown = _FPING_TIME.match(line.text, fping.end())
                delay = float(shown[1]) if shown else math.nan
                run.add(line, int(fping[2]), is_reply=bool(fping[3]), delay=delay)
            else:
                yield run.finish(line, int(fping[4]), int(fping[5]), first=0)
                run = Run(source)
        elif fping := FPING_LIST.fullmatch(line.text):
            target.answers(line, fping[1])
            times = fping[2].split()
            if run.is_empty:
                for index, time in enumerate(times):
                    delay = math.nan if time == "-" else float(time)
                    run.add(line, index, is_reply=time != "-", delay=delay)
            yield run.finish(line, len(times), len(times) - times.count("-"), first=0)
            run = Run(source)
        elif totals := TOTALS.fullmatch(line.text):
            first = 0 if "packets received" in line.text else 1
            yield run.finish(line, int(totals[1]), int(totals[2]), first=first)
            run = Run(source)
        elif _LOCAL_ERROR.match(line.text):
            run.add_local_error()
        elif re.search(r"(?i)ttl=\d|connect: ", line.text):
            raise line.unknown(source)
        elif not (_HARMLESS.match(line.text) or PROMPT.match(line.text)):
            run.add_unknown(line)
    yield run.finish(is_last=True)


def _add_numbered(run: Run, target: Target, line: Line, number: re.Match[str]) -> None:
    before, after = line.text[: number.start()], line.text[number.end() :]
    has_size = re.match(r"\d+ ", before) is not None
    if NUMBER.search(after) or "PING" in after:  # two lines have run together
        raise line.unknown(run.source)
    if _REPLY.match(after) or (has_size and not after and line.is_whole):
        if _NO_ARRIVAL.search(line.text):  # a second copy, or a corrupt one
            if not _DUPLICATE.search(line.text):
                run.add(line, int(number[2]), is_reply=False)
            return
        if addresses := ADDRESS.findall(before):
            target.answers(line, addresses[-1])
        run.add(line, int(number[2]), is_reply=True, delay=round_trip_in(line, after))
    elif not line.is_whole and (has_size or not (after or run.is_next(int(number[2])))):
        run.source.note("the last line is cut off, and left out.", line.number)
    elif (
        number[1]
        or not (before or after)
        or re.match(r"\W*\w+ ?=", after)
        or (has_size and not _ROUTER_ERROR.search(after))
    ):
        run.add_unknown(line, could_be_a_title=False)
    else:
        run.add(line, int(number[2]), is_reply=False)
