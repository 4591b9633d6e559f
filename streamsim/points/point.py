"""A point, and the independent streams that measure it."""

import functools
import itertools
import math
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import simpy
from simpy.events import ProcessGenerator

from streamsim import times
from streamsim.channels.chain import Chain
from streamsim.channels.spec import ChannelSpec
from streamsim.codes.adaptive import MEMORY
from streamsim.codes.spec import CodeSpec
from streamsim.engine.counts import Counts
from streamsim.engine.receiver import ReceiverSpec
from streamsim.live.scheme import Scheme
from streamsim.live.simulation import PacketStream
from streamsim.retransmission.feedback import FeedbackSpec
from streamsim.retransmission.kinds import RetransmissionSpec
from streamsim.schedule.schedule import Schedule
from streamsim.schedule.source import UNTIMED, Source
from streamsim.spec import as_json
from streamsim.streams.seeds import digest_of
from streamsim.streams.stream import Stream
from streamsim.streams.timing import Timing

MODEL_VERSION = 1
"""Part of every point's key. Raise it when a change alters what any stream counts."""

_FIRST_STREAM_SLOTS = 2**7  # so that even a small budget has enough streams for an interval
_LONGEST_STREAM_SLOTS = 2**22  # about a second's work, which is the most that a kill can lose
_STREAMS_OF_A_LENGTH = 16  # so that the longest few never outweigh the rest


class Trial(NamedTuple):
    """One stream of a point."""

    number: int
    offset: int  # the slots of earlier trials
    slots: int


@dataclass(frozen=True)
class Point:
    seed: int
    code: CodeSpec
    channel: ChannelSpec
    receiver: ReceiverSpec
    source: Source = UNTIMED
    retransmission: RetransmissionSpec | None = None
    feedback: FeedbackSpec | None = None
    engine: str = "auto"
    first_stream_slots: int = _FIRST_STREAM_SLOTS

    @functools.cached_property
    def timing(self) -> Timing:
        rule = self.retransmission.rule(self.code.arq()) if self.retransmission else None
        schedule = Schedule(self.code.shape, self.source)
        return Timing.of(
            schedule,
            self.channel,
            rule,
            in_order=self.receiver.is_in_order,
            feedback=self.feedback,
            asks_for_packet_path=self.engine == "packet",
        )

    @property
    def covered_packets(self) -> int:
        """The most source packets that one repair covers."""
        shape = self.code.shape
        return self.source.most_packets_in(shape.m + 1) if shape.pacing.per_frame else shape.band

    @functools.cached_property
    def scheme(self) -> Scheme:
        """What a sender and a receiver need of it."""
        deadline = Fraction(self.deadline * (self.source.interval or 1))
        reach = self.source.most_packets_in(self.receiver.horizon + 2) + 2 * self.covered_packets
        return Scheme(self.code, self.source, deadline, reach, self.retransmission, self.feedback)

    @property
    def schedule(self) -> Schedule:
        return self.timing.schedule

    @property
    def link(self) -> ChannelSpec:
        """The channel as it acts on the code's symbols."""
        return self.timing.link

    @property
    def law(self) -> Chain | None:
        """With its steps evenly spread, if the link is in time."""
        return self.link.law()

    @property
    def deadline(self) -> int | Fraction:
        """In slots. It is rounded down where that changes nothing."""
        slots = self.receiver.deadline_for(self.code.shape)
        return int(slots) if self.timing.arrives_in_slots or slots == int(slots) else slots

    @property
    def recorded_slots(self) -> int | None:
        if self.link.recorded_symbols(self.code.shape.n) is None:
            return None
        return self.timing.recorded_slots(self.code.build())

    @property
    def remembered_slots(self) -> int | None:
        """The length of an adaptive sender's memory."""
        if self.feedback is None or self.source.interval is None:
            return None
        return math.ceil(1000 * MEMORY / self.source.interval)

    def sent_symbols(self, counts: Counts) -> int:
        """The code symbols that the channel decided on in a stream."""
        recorded = not self.link.is_in_time() and self.link.recorded_symbols(self.code.shape.n)
        return counts.sent_packets or recorded or self.code.build().symbols_sent_in(counts.slots)

    def key(self) -> str:
        """Stands for all that decides a trial's counts, and for no label or budget."""
        code = [self.code.build().digest, self.code.tau, *self.schedule.identity()]
        deadline = self.deadline if isinstance(self.deadline, int) else str(self.deadline)
        receiver = [self.receiver.policy, deadline, self.receiver.horizon]
        parts = code, self.link.identity(self.code.shape.n), receiver, *self.timing.identity()
        if self.first_stream_slots != _FIRST_STREAM_SLOTS:
            parts += (self.first_stream_slots,)
        return digest_of([MODEL_VERSION, self.seed, *parts, *self.tokens()])[:32]

    def tokens(self) -> list[str]:
        """Any of these makes the key one that no earlier run had."""
        return [*self.code.tokens(), *self.channel.tokens()]

    def trials(self, max_slots: int) -> Iterator[Trial]:
        """Streams grow, so that any budget has enough for an interval, and a larger one extends it.

        Their lengths do not depend on the code, so that codes see the same erasures. But an
        adaptive sender needs long ones from the first.
        """
        if self.recorded_slots is not None:
            yield Trial(0, 0, self.recorded_slots)
            return
        offset = 0
        for number in itertools.count():
            doublings = min(number // _STREAMS_OF_A_LENGTH, _LONGEST_STREAM_SLOTS.bit_length())
            wanted = self.remembered_slots or self.first_stream_slots << doublings
            slots = min(wanted, _LONGEST_STREAM_SLOTS, max_slots - offset)
            if not slots:
                return
            yield Trial(number, offset, slots)
            offset += slots

    def stream(self, slots: int, batch: int | None, trial: Trial | None) -> Stream | PacketStream:
        """A trial's stream, or with none, a stream from an empty debt."""
        part = None if trial is None else (trial.number, trial.offset)
        if self.timing.needs_packet_path:
            horizon = self.receiver.horizon
            return PacketStream(
                self.scheme, self.timing, slots=slots, horizon=horizon, seed=self.seed, part=part
            )
        return Stream(
            self.code.build(),
            self.timing,
            slots=slots,
            policy=self.receiver.policy,
            deadline=self.deadline,
            horizon=self.receiver.horizon,
            seed=self.seed,
            batch=batch,
            part=part,
        )

    def count(self, trial: Trial, batch: int | None, cancelled: threading.Event | None) -> Counts:
        """Run a trial, or raise CancelledError soon after that is set."""
        stream = self.stream(trial.slots, batch, trial)
        if cancelled is not None:
            stream.env.process(_stop_when(cancelled, stream.watch_encoder()))
        return stream.run()

    def columns(self, *, with_field: bool = True) -> dict[str, Any]:
        """The settings in a row of results."""
        code = self.code.settings() if with_field else self.code.shape_columns()
        shape = self.code.shape
        channel = self.channel.for_code(shape).columns(shape.n)
        asking = self.retransmission.columns() if self.retransmission else {}
        asking |= self.feedback.columns() if self.feedback else {}
        blocks = self.code, self.channel, self.receiver, self.retransmission, self.feedback
        derived = " ".join(name for block in blocks if block for name in block.derived())
        settings = code | channel | asking | self.receiver.columns(shape) | self.source.columns()
        return {
            "seed": self.seed,
            **settings,
            **({"engine": self.engine} if self.engine != "auto" else {}),
            "derived": derived,
            "overhead": self.schedule.overhead,
        }

    def resolved(self, *, with_field: bool = True) -> dict[str, Any]:
        """A config for this point alone, with every default written out."""
        code = self.code.block()
        if with_field:
            code |= {key: self.code.settings()[key] for key in ("degree", "modulus")}
        elif self.code.modulus:
            code["modulus"] = hex(self.code.modulus)
        deadline: Any = self.receiver.deadline_for(self.code.shape)
        if (isinstance(deadline, Fraction) or self.source.traffic) and self.source.interval:
            deadline = times.to_text(deadline * self.source.interval)
        blocks = {"code": code, "channel": self.channel.for_code(self.code.shape).block()}
        blocks |= {"retransmission": self.retransmission.block()} if self.retransmission else {}
        blocks |= {"feedback": self.feedback.block()} if self.feedback else {}
        blocks["receiver"] = self.receiver.block() | {"deadline": deadline}
        engine = {"engine": self.engine} if self.engine != "auto" else {}
        return as_json(self.source.sections() | {"seed": self.seed, **blocks, **engine})  # type: ignore[no-any-return]


def _stop_when(cancelled: threading.Event, batches: simpy.Store) -> ProcessGenerator:
    while not cancelled.is_set():
        yield batches.get()
    raise CancelledError
