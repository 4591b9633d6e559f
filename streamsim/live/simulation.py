"""The packet path: SimPy drives a `Sender` and a `Receiver` through the link.

Nothing that the receiver does can reach the sender within a round trip. So each process works
through a *turn* of that length at once, one packet at a time and at its exact tick, and hands its
datagrams on together. That spares SimPy an event for every packet, and changes no result.
"""

import collections
from typing import NamedTuple

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from streamsim.channels.bottleneck import DROPPED
from streamsim.engine.counts import Counts
from streamsim.engine.processes import Watchable
from streamsim.live.beginning import begin
from streamsim.live.driven import DrivenReceiver, DrivenSender, Sent
from streamsim.live.scheme import Scheme
from streamsim.schedule.clock import NEVER
from streamsim.schedule.timetable import AFTER, ARRIVAL, FIELDS, ROW, SENT, SOURCE
from streamsim.streams.in_order import InOrder
from streamsim.streams.seeds import Seeds
from streamsim.streams.timed_batches import Carried, TimedReport
from streamsim.streams.timed_scorer import Born, TimedScorer
from streamsim.streams.timing import Timing

_PACKETS_A_TURN = 512  # at most: enough to hide the arrays' share, and few to run past the end
_PACKETS_AT_THE_END = 16  # the same for the first turn after the last measured slot


class Turn(NamedTuple):
    until: int
    """The tick after its last."""
    sent: Sent
    arrivals: list[int]


class PacketStream(Watchable):
    """One stream, as `Stream` runs it in batches. `part` is its index and offset in a point.

    From time to time, watchers get what the source has made, and a `TimedReport`.
    """

    def __init__(
        self,
        scheme: Scheme,
        timing: Timing,
        *,
        slots: int,
        horizon: int,
        seed: int,
        part: tuple[int, int] | None,
    ) -> None:
        index, offset = part or (0, None)
        seeds = Seeds(seed, index)
        self._clock = clock = timing.clock(scheme.deadline / (scheme.source.interval or 1))
        lead_in, start, self._link = begin(scheme, timing, clock, seeds, offset)
        offset = offset or 0
        source = scheme.source
        self.sender = DrivenSender(scheme, clock, start, offset, lead_in, seeds.of_messages())
        self.receiver = DrivenReceiver(scheme, clock, start)
        self._ticks_a_packet = float(clock.slot / source.packets_per_slot)
        self._end = source.births(offset + slots, offset, clock)
        self._scored_until = self._now = int(self.sender.next_event)
        self._expired = start.packet  # those before it are past the horizon
        self._tally = _Tally(scheme, source.packets_before(offset + slots) - start.earlier_packets)
        self._source_bytes = source.bytes_before(offset + slots) - source.bytes_before(offset)
        self._in_order = None
        if timing.in_order:
            k = scheme.code.shape.k
            self._in_order = InOrder(k, start.packet, start.earlier_packets % k, scheme.reach)
        self._scorer = TimedScorer(
            first_slot=1 - lead_in,
            first_packet=start.packet,
            words=1,
            slots=slots,
            unit=clock.slot,
            deadline=clock.ticks(scheme.deadline),
            horizon=horizon,
        )
        self._horizon = horizon * clock.slot
        self._births: collections.deque[Born] = collections.deque()  # within the horizon

        super().__init__(-lead_in)
        env = self.env
        sent, carried = simpy.Store(env), simpy.Store(env)
        env.process(self._send(sent))
        env.process(self._carry(sent, carried))
        self._receiving = env.process(self._receive(carried))

    def _send(self, sent: simpy.Store) -> ProcessGenerator:
        while True:
            until = self._end_of_turn()
            yield self.env.timeout((until - self._now) / self._clock.slot)
            self._now = until
            sent.put(Turn(until, self.sender.run_until(until), []))
            # SimPy's slots are floats, so wait until the turn is over, however short it was.
            self._turn_over = self.env.event()
            yield self._turn_over

    def _carry(self, sent: simpy.Store, carried: simpy.Store) -> ProcessGenerator:
        while True:
            turn: Turn = yield sent.get()
            times, datagrams = turn.sent
            numbers = [datagram.number for datagram in datagrams]
            sizes = [datagram.size for datagram in datagrams]
            carried.put(turn._replace(arrivals=self._link.carry(times, numbers, sizes)))

    def _receive(self, carried: simpy.Store) -> ProcessGenerator:
        while not self._scorer.finished:
            turn: Turn = yield carried.get()
            self.receiver.expect(turn.sent.datagrams, turn.arrivals)
            self._send_back(self.receiver.run_until(turn.until))
            self._tally.keep(turn)
            if turn.until - self._scored_until >= self._longest_turn():
                self._score(turn.until)
            self._turn_over.succeed()

    def _send_back(self, feedback: Sent) -> None:
        if feedback.times:
            numbers = [datagram.number for datagram in feedback.datagrams]
            arrives = self._link.carry_back(feedback.times, numbers)
            for time, datagram, is_heard in zip(*feedback, arrives, strict=True):
                if is_heard:
                    self.sender.inbox.append((time + self._link.rtt, datagram))

    def _longest_turn(self) -> int:
        """In ticks. Past the end, it grows with the time that the last slots have taken."""
        packet = self._ticks_a_packet
        to_the_end = abs(self._end - self._scored_until) + _PACKETS_AT_THE_END * packet
        return max(1, int(min(_PACKETS_A_TURN * packet, to_the_end)))

    def _end_of_turn(self) -> int:
        first_event = int(min(self.sender.next_event, self.receiver.next_event))
        return first_event + min(self._link.rtt or NEVER, self._longest_turn())

    def _score(self, now: int) -> None:
        deliveries = self.receiver.take_deliveries()
        deliveries = deliveries.select(deliveries.symbol >= self._expired)
        born = self._take_births()
        first_involved = self.sender.first_involved(now)
        self._expired = self._first_within_horizon(now)
        unsettled = max(self._expired, self.receiver.first_unsettled(first_involved))
        if self._in_order:
            deliveries, unsettled = self._in_order.release(deliveries, unsettled, born.starts[-1])
        self._scorer.score(born, deliveries, min(unsettled, first_involved))
        self._publish_sent(born)
        self._publish_report(TimedReport(deliveries, unsettled, self._tally.count(self._link.rtt)))
        self._scored_until = now

    def _take_births(self) -> Born:
        """What the source has made since the last call."""
        fresh = self.sender.born
        self.sender.born = []
        self._births += fresh
        if not fresh:
            last = self._births[-1]
            return Born(last.starts[-1:], last.births[:0], last.messages[:0])
        return Born(
            np.concatenate([fresh[0].starts[:1], *(each.starts[1:] for each in fresh)]),
            np.concatenate([each.births for each in fresh]),
            np.concatenate([each.messages for each in fresh]),
        )

    def _first_within_horizon(self, now: int) -> int:
        while self._births[0].births[-1] < now - self._horizon:
            self._births.popleft()
        oldest = self._births[0]
        return int(oldest.starts[np.searchsorted(oldest.births, now - self._horizon)])

    def run(self) -> Counts:
        """Run to the end, and give the `Counts`. A wrong packet raises a DecodingError."""
        self._run_until(self._receiving)
        return self._scorer.counts(source_bytes=self._source_bytes, **self._tally.counts)


class _Tally:
    """What went over the link for the source packets 0 to `packets` − 1."""

    def __init__(self, scheme: Scheme, packets: int) -> None:
        self.counts: collections.Counter[str] = collections.Counter()
        self._packets = packets
        self._symbols = scheme.code.shape.n if scheme.schedule.is_bundled else 1  # in a packet
        self._turns: list[Turn] = []

    def keep(self, turn: Turn) -> None:
        self._turns.append(turn)

    def count(self, rtt: int) -> Carried:
        """Count the turns that were kept, and give their packets as a timetable would."""
        turns = self._turns
        self._turns = []
        datagrams = [datagram for turn in turns for datagram in turn.sent.datagrams]
        packets = np.zeros((len(datagrams), FIELDS), np.int64)
        packets[:, SENT] = [time for turn in turns for time in turn.sent.times]
        packets[:, ARRIVAL] = [arrival for turn in turns for arrival in turn.arrivals]
        packets[:, AFTER] = [datagram.packet for datagram in datagrams]
        packets[:, ROW] = [SOURCE * (datagram.kind != "repair") for datagram in datagrams]
        sizes = np.array([datagram.size for datagram in datagrams], np.int64)
        is_copy = np.array([datagram.kind == "copy" for datagram in datagrams], bool)
        is_measured = (packets[:, AFTER] >= 0) & (packets[:, AFTER] < self._packets)
        first_arrivals = packets[is_measured & ~is_copy, ARRIVAL]
        self.counts.update(
            sent_packets=self._symbols * len(first_arrivals),
            erased_symbols=self._symbols * int(np.count_nonzero(first_arrivals >= NEVER)),
            copies=int(np.count_nonzero(is_measured & is_copy)),
            dropped=int(np.count_nonzero(packets[is_measured, ARRIVAL] == DROPPED)),
            sent_bytes=int(sizes[is_measured].sum()),
        )
        return Carried(packets[~is_copy], packets[is_copy], rtt)
