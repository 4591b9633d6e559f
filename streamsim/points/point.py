"""A point, and the independent streams that measure it."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from streamsim import times
from streamsim.channels.chain import Chain
from streamsim.channels.spec import ChannelSpec
from streamsim.codes.spec import CodeSpec
from streamsim.engine.receiver import ReceiverSpec
from streamsim.engine.stream import Stream, digest_of
from streamsim.schedule.schedule import Schedule
from streamsim.spec import as_json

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
    interval: Fraction | None = None

    @property
    def schedule(self) -> Schedule:
        return Schedule(self.code.shape, self.interval)

    @property
    def law(self) -> Chain | None:
        return self.link.law(self.schedule)

    @property
    def deadline(self) -> int:
        return self.receiver.deadline_for(self.code.shape)

    @property
    def link(self) -> ChannelSpec:
        """The channel as it acts on the code's symbols."""
        return self.channel.on_symbols(self.code.shape)

    @property
    def recorded_slots(self) -> int | None:
        symbols = self.link.recorded_symbols(self.code.n)
        return None if symbols is None else self.code.build().slots_to_send(symbols)

    def sent_symbols(self, slots: int) -> int:
        """The code symbols that the channel decided on in the first so many slots."""
        return self.link.recorded_symbols(self.code.n) or self.code.build().symbols_sent_in(slots)

    def key(self) -> str:
        """Stands for all that decides a trial's counts, and for no label or budget."""
        code = [self.code.build().digest, self.code.tau, *self.schedule.identity()]
        receiver = [self.receiver.policy, self.deadline, self.receiver.horizon]
        channel = self.link.identity(self.code.n)
        return digest_of([MODEL_VERSION, self.seed, code, channel, receiver])[:32]

    def trials(self, max_slots: int) -> Iterator[Trial]:
        """Streams grow, so that any budget has enough for an interval, and a larger one extends it.

        Their lengths do not depend on the code, so that codes see the same erasures.
        """
        if self.recorded_slots is not None:
            yield Trial(0, 0, self.recorded_slots)
            return
        offset = 0
        for number in itertools.count():
            doublings = min(number // _STREAMS_OF_A_LENGTH, _LONGEST_STREAM_SLOTS.bit_length())
            slots = min(_FIRST_STREAM_SLOTS << doublings, _LONGEST_STREAM_SLOTS, max_slots - offset)
            if not slots:
                return
            yield Trial(number, offset, slots)
            offset += slots

    def stream(self, slots: int, batch: int | None, trial: Trial | None) -> Stream:
        """A trial's stream, or with none, a stream from an empty debt."""
        return Stream(
            self.code.build(),
            self.channel,
            slots=slots,
            policy=self.receiver.policy,
            deadline=self.deadline,
            horizon=self.receiver.horizon,
            seed=self.seed,
            batch=batch,
            part=None if trial is None else (trial.number, trial.offset),
        )

    def columns(self, *, with_field: bool = True) -> dict[str, Any]:
        """The settings in a row of results."""
        code = self.code.settings() if with_field else self.code.shape_columns()
        shape = self.code.shape
        channel = self.channel.for_code(shape).columns(shape.n)
        receiver = self.receiver.columns(shape) | self.schedule.columns()
        derived = self.code.derived() + self.channel.derived() + self.receiver.derived()
        return {"seed": self.seed, **code, **channel, **receiver, "derived": " ".join(derived)}

    def resolved(self, *, with_field: bool = True) -> dict[str, Any]:
        """A config for this point alone, with every default written out."""
        code = self.code.block()
        if with_field:
            code |= {key: self.code.settings()[key] for key in ("degree", "modulus")}
        elif self.code.modulus:
            code["modulus"] = hex(self.code.modulus)
        receiver = self.receiver.block() | {"deadline": self.deadline}
        channel = self.channel.for_code(self.code.shape).block()
        blocks = {"code": code, "channel": channel, "receiver": receiver}
        timing = {"packet_interval": times.to_text(self.interval)} if self.interval else {}
        return timing | {"seed": self.seed, **as_json(blocks)}
