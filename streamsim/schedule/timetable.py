"""A stream's packets, in the order made: what each combines, and when it leaves.

Source packets are numbered through the stream, from 0 at the start of slot 1. A packet is a row of
an array, with the fields below. It combines the source packets FIRST…STOP−1, with the entries of
the generator's ROW from OFFSET on. It follows the source packet AFTER, and NUMBER decides its luck.
"""

import functools
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from streamsim.arrays import Integers
from streamsim.codes import frame
from streamsim.codes.code import Code
from streamsim.jit import kernel
from streamsim.schedule.clock import Clock
from streamsim.schedule.schedule import Schedule
from streamsim.schedule.source import Frames

ROW, OFFSET, FIRST, STOP, AFTER, NUMBER, SENT, ARRIVAL, FIELDS = range(9)
SOURCE, ALONE = -1, -2
"""As a ROW: a source packet as it is, and a copy of one that may mend no other."""
_GAPS, _CHOICES, _START, _STEP = NUMBER, SENT, OFFSET, ARRIVAL  # as a pattern uses those fields


class Departures(NamedTuple):
    first_slot: int
    starts: Integers
    """The first source packet of each slot, and then of the next batch."""
    packets: Integers
    until: int
    """No later batch has a packet that leaves before this tick."""
    oldest: int
    """Or one that involves a source packet before this."""


class Timetable:
    """For a stream that starts `offset` slots into its source, after `lead_in` slots unmeasured."""

    def __init__(
        self, code: Code, schedule: Schedule, clock: Clock, offset: int, lead_in: int
    ) -> None:
        self._code, self._schedule, self._clock = code, schedule, clock
        frames, self._slot = schedule.source.frames, -lead_in
        self._offset = offset % len(frames.packets) if frames else 0
        self._gap = clock.ticks(schedule.repair_gap)
        self._source_gap = clock.ticks(frames.gap) if frames else 0
        messages, self._rest = divmod(schedule.source.packets_before(offset), code.shape.k)
        self._phase, self._made = messages % len(code.matrices), 0
        self._next_leave = -lead_in * clock.slot
        if frames and lead_in:
            waits = _steady_waits(frames, clock.slot, self._source_gap)
            self._next_leave += int(waits[(offset - lead_in) % len(waits)])
        self._open = np.zeros(0, np.int64)  # when the packets of an unfinished block left
        self.first_packet = int(self._starts(self._slot, 0)[0])
        self.oldest = self.first_packet - max(code.shape.band, self._memory_of_frames())

    def packets_in(self, slots: int) -> int:
        """The source packets of slots 1 to this one."""
        return int(self._starts(slots, 0)[0])

    def take(self, slots: int) -> Departures:
        starts, pacing = self._starts(self._slot, slots), self._code.shape.pacing
        leaves = self._leaves(np.diff(starts))
        if pacing.per_frame:
            packets = self._after_frames(starts, leaves)
        elif pacing.timeout is not None:
            packets = self._in_blocks(int(starts[0]), leaves, self._clock.ticks(pacing.timeout))
        else:
            packets = self._periodic(int(starts[0]), leaves)
        self._slot += slots
        return Departures(self._slot - slots + 1, starts, packets, self._next_leave, self.oldest)

    def _starts(self, first: int, slots: int) -> Integers:
        before = self._schedule.source.packets_before
        starts: Integers = before(self._offset + first + np.arange(slots + 1)) - before(
            self._offset
        )
        return starts

    def _memory_of_frames(self) -> int:
        return (
            self._schedule.source.most_packets_in(self._code.shape.m)
            if self._code.shape.pacing.per_frame
            else 0
        )

    def _leaves(self, counts: Integers) -> Integers:
        """At its slot's birth, or one gap after the source packet before it if that is later."""
        leaves = (self._slot + np.arange(len(counts) + 1)) * self._clock.slot
        if self._source_gap:
            leaves = np.repeat(leaves, np.append(counts, 1))
            leaves[0], paced = self._next_leave, np.arange(len(leaves)) * self._source_gap
            leaves = np.maximum.accumulate(leaves - paced) + paced
        self._next_leave = int(leaves[-1])
        return leaves[:-1]

    def _periodic(self, start: int, leaves: Integers) -> Integers:
        code, (pattern, oldest) = self._code, _pattern_of(self._code)
        (n, k), first, stop = (
            (code.shape.n, code.shape.k),
            start + self._rest,
            start + self._rest + len(leaves),
        )
        number = code.symbols_sent_in(first)
        packets = np.empty((code.symbols_sent_in(stop) - number, FIELDS), np.int64)
        base = number // n * k - self._rest
        _repeat(pattern, k, number, base, self._phase, start, leaves, self._gap, packets)
        if self._schedule.is_bundled:
            packets[:, NUMBER] //= n
        self.oldest = stop // k * k - self._rest + int(oldest[stop % k])
        return packets

    def _after_frames(self, starts: Integers, leaves: Integers) -> Integers:
        m, rule = self._code.shape.m, self._code.shape.pacing.per_frame
        assert rule is not None
        firsts, stops = self._starts(self._slot - m, len(starts) - 1), starts[1:]
        repairs, closes = rule.repairs(np.diff(starts)), leaves[stops - starts[0] - 1]
        packets, places, rank = self._with_repairs(
            int(starts[0]), leaves, firsts[:-1], stops, closes, repairs
        )
        first, number = packets[places, FIRST], packets[places, NUMBER] - packets[places, STOP]
        packets[places, OFFSET] = frame.offsets(m, first, rank, number)
        self.oldest = int(firsts[-1])
        return packets

    def _in_blocks(self, start: int, leaves: Integers, timeout: int) -> Integers:
        """A block that closes early keeps the first columns of its repairs' rows."""
        shape, known = self._code.shape, np.concatenate([self._open, leaves])
        bounds = np.zeros(len(known) + 1, np.int64)
        bounds = bounds[: _close_blocks(known, self._next_leave, shape.k, timeout, bounds) + 1]
        firsts, stops, base = bounds[:-1], bounds[1:], start - len(self._open)
        closes = np.where(stops - firsts == shape.k, known[stops - 1], known[firsts] + timeout)
        repairs = np.full(len(stops), shape.n - shape.k)
        packets, places, rank = self._with_repairs(
            start, leaves, base + firsts, base + stops, closes, repairs
        )
        packets[places, ROW] = shape.k + rank
        self._open, self.oldest = known[bounds[-1] :], base + int(bounds[-1])
        return packets

    def _with_repairs(
        self,
        start: int,
        leaves: Integers,
        firsts: Integers,
        stops: Integers,
        closes: Integers,
        repairs: Integers,
    ) -> tuple[Integers, Integers, Integers]:
        """The packets, the places of the repairs among them, and each one's place in its block."""
        packets = np.zeros((len(leaves) + int(repairs.sum()), FIELDS), np.int64)
        places, rank = np.empty((2, len(packets) - len(leaves)), np.int64)
        blocks = np.stack([firsts, stops, closes, repairs], axis=1)
        _list_blocks(start, leaves, blocks, self._gap, self._made, packets, places, rank)
        self._made += len(packets)
        return packets, places, rank


def share_still_leaving(frames: Frames, clock: Clock, slots: int | Fraction) -> float:
    """Of the frames, so many slots after their births. They are late on any link."""
    gap = clock.ticks(frames.gap)
    last = _steady_waits(frames, clock.slot, gap) + (frames.packets - 1) * gap
    return float(np.mean(last > round(slots * clock.slot)))


@functools.lru_cache(maxsize=8)
def _steady_waits(frames: Frames, slot: int, gap: int) -> Integers:
    """How long each frame waits behind those before it, once the sizes have gone round."""
    excess = np.append(0, np.cumsum(np.tile(frames.packets, 2) * gap - slot))
    waits: Integers = excess - np.minimum.accumulate(excess)
    return waits[len(frames.packets) : -1]


@functools.lru_cache(maxsize=8)
def _pattern_of(code: Code) -> tuple[Integers, Integers]:
    """A message's packets, and for each of its slots the oldest source packet still to be used."""
    shape, pattern = code.shape, np.empty((code.shape.n, FIELDS), np.int64)
    pattern[:, ROW] = np.where(code.is_source, SOURCE, np.arange(shape.n))
    pattern[:, [FIRST, STOP, _CHOICES, _START, _STEP]] = [
        (row.first, row.stop, len(row.table), row.start, row.step) for row in code.rows
    ]
    pattern[:, [FIRST, STOP]] -= shape.m * shape.k
    pattern[:, AFTER], pattern[:, _GAPS] = code.send_slots, Schedule(shape).gaps_after(code)
    to_come = np.append(pattern[:, FIRST], shape.k + pattern[:, FIRST].min())
    oldest = np.minimum.accumulate(to_come[::-1])[::-1]
    slots = np.arange(shape.k)
    return pattern, np.minimum(oldest[np.searchsorted(code.send_slots, slots)], slots)


@kernel
def _repeat(
    pattern: Integers,
    k: int,
    number: int,
    base: int,
    phase: int,
    start: int,
    leaves: Integers,
    gap: int,
    packets: Integers,
) -> None:
    """From the packet of this number on, whose message starts at the source packet `base`."""
    message, position = divmod(number, len(pattern))
    for index in range(len(packets)):
        own, packet = pattern[position], packets[index]
        packet[ROW], packet[OFFSET] = own[ROW], 0
        if own[_CHOICES] > 1:
            choice = (own[_START] + (phase + message) * own[_STEP]) % own[_CHOICES]
            packet[OFFSET] = choice * (own[STOP] - own[FIRST])
        packet[FIRST], packet[STOP] = base + own[FIRST], base + own[STOP]
        packet[AFTER], packet[NUMBER] = base + own[AFTER], number + index
        packet[SENT] = leaves[packet[AFTER] - start] + own[_GAPS] * gap
        position += 1
        if position == len(pattern):
            message, position, base = message + 1, 0, base + k


@kernel
def _close_blocks(leaves: Integers, next_leave: int, k: int, timeout: int, bounds: Integers) -> int:
    """Write where each block that closes ends, after the 0 in `bounds`, and give their number."""
    count = 0
    for index in range(len(leaves)):
        following = leaves[index + 1] if index + 1 < len(leaves) else next_leave
        if index + 1 - bounds[count] == k or following > leaves[bounds[count]] + timeout:
            count += 1
            bounds[count] = index + 1
    return count


@kernel
def _list_blocks(
    start: int,
    leaves: Integers,
    blocks: Integers,
    gap: int,
    made: int,
    packets: Integers,
    places: Integers,
    rank: Integers,
) -> None:
    """A block is its first packet, the one after its last, when it closes, and its repairs."""
    place = block = repair = 0
    for source in range(start, start + len(leaves)):
        is_last = block < len(blocks) and blocks[block, 1] == source + 1
        for gaps in range(blocks[block, 3] + 1 if is_last else 1):
            packet = packets[place]
            packet[AFTER], packet[STOP], packet[NUMBER] = source, source + 1, made + place
            if gaps:
                packet[FIRST], packet[SENT] = blocks[block, 0], blocks[block, 2] + gaps * gap
                places[repair], rank[repair] = place, gaps - 1
                repair += 1
            else:
                packet[ROW], packet[FIRST], packet[SENT] = SOURCE, source, leaves[source - start]
            place += 1
        block += is_last
