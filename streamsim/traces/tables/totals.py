"""Refusing a table of statistics, in which a row is a period of time and no packet."""

import re

import numpy as np

from streamsim.errors import shorten
from streamsim.traces.source import Source
from streamsim.traces.tables.columns import Column

# Names are matched without their punctuation.
_PACKETS = r"(?:pkt|packet|datagram)s?"
_MOVED = r"(?:sent|transmitted|tx|received|recv|rcvd?|rx|expected)"
_NUMBER_OF = r"(?:n|num|total|count)?"
_COUNT_OF_PACKETS = re.compile(
    rf"{_NUMBER_OF}(?:{_PACKETS}{_MOVED}|{_MOVED}{_PACKETS}|packets|pkts)(?:unique)?{_NUMBER_OF}"
)
_COUNT_OR_TIME = re.compile(rf"{_NUMBER_OF}{_MOVED}{_NUMBER_OF}")
_SRT_LOSSES = re.compile(r"pkt(?:snd|rcv)(?:loss|drop)(?:total)?")
_LOSSES = re.compile(r"lost|loss|drop")


def check_rows_are_packets(source: Source, columns: list[Column], chosen: Column | None) -> None:
    numbered = [column for column in columns if column.is_named("sequence") and column.is_whole]
    if any(column.has_gaps and column.counts(in_streams=True) for column in numbered):
        return  # a log of packets may well carry running totals
    counts = [column for column in columns if _counts_packets(column)]
    if numbered and len(counts) < 2:
        counts = []
    counts += [column for column in columns if _SRT_LOSSES.fullmatch(_plain_name(column))]
    if chosen and _LOSSES.search(_plain_name(chosen)) and not chosen.is_named("sequence"):
        is_count = chosen.is_whole and np.sum(chosen.values > 1) > 1
        counts += [chosen] if is_count or chosen.is_named("totals") else []
    if counts:
        raise source.error(
            f"its column {shorten(counts[0])} gives totals for a period in each row, and not which "
            "packets were lost. Record ping, irtt, a capture, or a row for each packet."
        )


def _plain_name(column: Column) -> str:
    return re.sub(r"[\W_]", "", column.name.lower())


def _counts_packets(column: Column) -> bool:
    """Whether a row stands for several packets, by its own count or by a running total."""
    if not column.is_whole or len(column.values) < 2:
        return False
    name, steps = _plain_name(column), np.diff(column.values)
    if _mostly_rises(column):  # under a bare name such as "sent", that is a clock
        return bool(_COUNT_OF_PACKETS.fullmatch(name) and np.median(steps) > 1)
    is_count = _COUNT_OF_PACKETS.fullmatch(name) or _COUNT_OR_TIME.fullmatch(name)
    return bool(is_count and np.median(column.values) > 1)


def _mostly_rises(column: Column) -> bool:
    """Whether it keeps most of what it gains. A 0 may stand for a packet that never came."""
    steps = np.diff(column.values[column.values > 0])
    return bool(np.sum(steps > 0) > 2 and steps.sum() > steps[steps > 0].sum() / 2)
