"""One stream: the encoder, the channel, the receiver and the scorer on a SimPy clock of slots."""

import hashlib
import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from streamsim import limits
from streamsim.arrays import Flags
from streamsim.channels.spec import ChannelSpec, Draw, Erasures, generator_from
from streamsim.codes.code import Code
from streamsim.engine.counts import Counts
from streamsim.engine.encoder import Encoder, erase, random_messages
from streamsim.engine.lead_in import shortened
from streamsim.engine.receiver import Receiver, ReceiverSpec
from streamsim.engine.scorer import Scorer
from streamsim.errors import InputError
from streamsim.numerals import Between, checked
from streamsim.schedule.schedule import Schedule
from streamsim.spec import explained

_BATCH_WORDS = 2**17  # of code symbols: enough to hide Python's share, and still in the cache
_MOST_BATCH_WORDS = 2**22  # 32 MiB, whatever batch is asked for
_DATA, _ERASURES = range(2)


class _Unset(str):
    """A default that can be told from the same value given."""


_USUAL_POLICY = _Unset("debt")


class Stream:
    """Really encodes, erases, decodes and compares every slot.

    `channel` comes from `make_channel`, or is a function that is given a number of slots and
    returns a (slots, n) array, true where a symbol arrives. The stream measures slots 1 to
    `slots`, by default all of a pattern or trace, and runs on until their messages are settled.

    A batch is passed when `env.now` is its last slot. Its size never changes a result. With
    `batch=1`, a process added to `env` can react to each slot before the next is sent. With a
    per-packet code, batches and the channel's array hold whole messages of k slots, and the policy
    is `earliest` unless given, as it is for the burst codes.

    A stream starts from an empty debt. A run instead passes `part`, the stream's index and its
    first slot's offset in a point, and the stream then starts in the steady state.
    """

    def __init__(
        self,
        code: Code,
        channel: ChannelSpec | Draw,
        *,
        slots: int | None = None,
        policy: str = _USUAL_POLICY,
        deadline: int | None = None,
        horizon: int = 1024,
        seed: int = 1,
        batch: int | None = None,
        part: tuple[int, int] | None = None,
    ) -> None:
        keys: dict[str, Any] = {"deadline": deadline, "horizon": horizon}
        keys |= {} if policy is _USUAL_POLICY else {"policy": policy}
        spec = explained(lambda: ReceiverSpec.from_keys(keys), keys)
        spec = spec.for_code(code.shape)
        index, offset = part or (0, None)
        seeds = np.random.SeedSequence(checked("seed", seed, Between(0, None)), spawn_key=(index,))
        past, self._draw = _open(code, channel, seeds, offset)
        debt, self._lead_in = shortened(past, code.shape)
        self._code, self._slots = code, _measured_slots(code, channel, slots)
        self._batch = _batch_size(code, checked_batch(batch))
        first, phase = _start_of(code, offset or 0, len(self._lead_in))
        self._source = generator_from(seeds, _DATA).bit_generator
        self._encoder = Encoder(code, first, phase)
        self._receiver = Receiver(code, spec, first, phase, debt)
        self._scorer = Scorer(code, first, self._slots, spec.deadline_for(code.shape), spec.horizon)

        self.env = env = simpy.Environment(first - 1)
        self._sent_watchers: list[simpy.Store] = []
        self._report_watchers: list[simpy.Store] = []
        link = simpy.Store(env)
        env.process(self._encode())
        env.process(self._erase(self.watch_encoder(), link))
        env.process(self._receive(link))
        self._scoring = env.process(self._score(self.watch_encoder(), self.watch_receiver()))

    def _encode(self) -> ProcessGenerator:
        field, shape = self._code.field, self._code.shape
        for count in self._batch_sizes():
            yield self.env.timeout(count * shape.slots_per_message)
            if self._scorer.finished:
                return
            messages = random_messages(field, shape.k, count, self._source)
            _publish(self._encoder.encode(messages), self._sent_watchers)

    def _erase(self, sent_batches: simpy.Store, link: simpy.Store) -> ProcessGenerator:
        while True:
            sent = yield sent_batches.get()
            yield link.put(erase(sent, self._arrivals(len(sent.coded))))

    def _receive(self, link: simpy.Store) -> ProcessGenerator:
        while True:
            arrived = yield link.get()
            _publish(self._receiver.receive(arrived), self._report_watchers)

    def _score(self, sent_batches: simpy.Store, reports: simpy.Store) -> ProcessGenerator:
        while not self._scorer.finished:
            sent = yield sent_batches.get()
            report = yield reports.get()
            self._scorer.score(sent, report)

    def watch_encoder(self) -> simpy.Store:
        """A store that gets a `Sent` for each batch."""
        self._sent_watchers.append(simpy.Store(self.env))
        return self._sent_watchers[-1]

    def watch_receiver(self) -> simpy.Store:
        """A store that gets a `Report` for each batch."""
        self._report_watchers.append(simpy.Store(self.env))
        return self._report_watchers[-1]

    def run(self) -> Counts:
        """Run to the end. A wrongly delivered symbol raises a DecodingError."""
        self.env.run(self._scoring)
        while self.env.peek() == self.env.now:
            self.env.step()  # let watchers see the last batch
        return self._scorer.counts()

    def _batch_sizes(self) -> Iterator[int]:
        overrun = 4  # messages past the end, which double until the last one is settled
        measured = -(-self._slots // self._code.shape.slots_per_message)
        remaining = len(self._lead_in) + measured + overrun
        while True:
            size = min(self._batch, remaining)
            yield size
            remaining -= size
            if not remaining:
                remaining = overrun = 2 * overrun

    def _arrivals(self, messages: int) -> Flags:
        past, self._lead_in = self._lead_in[:messages], self._lead_in[messages:]
        wanted = (messages - len(past), self._code.shape.n)
        fresh = np.asarray(self._draw(wanted[0]), bool)
        if fresh.shape != wanted:
            raise InputError(f"The channel gave an array of shape {fresh.shape}, not {wanted}.")
        return np.ascontiguousarray(np.concatenate([past, fresh]) if len(past) else fresh)


def _publish(batch: object, watchers: list[simpy.Store]) -> None:
    for watcher in watchers:
        watcher.put(batch)


def _start_of(code: Code, offset: int, lead_in: int) -> tuple[int, int]:
    """The first slot of a stream's lead-in, and the code's phase there."""
    slots, (messages, rest) = code.shape.slots_per_message, Schedule(code.shape).start_of(offset)
    return 1 - rest - lead_in * slots, (messages - lead_in) % len(code.matrices)


def _open(
    code: Code, channel: ChannelSpec | Draw, seeds: np.random.SeedSequence, offset: int | None
) -> Erasures:
    if not isinstance(channel, ChannelSpec):
        return Erasures(np.zeros((0, code.shape.n), bool), channel)
    explained(lambda: channel.check_fits(code.shape), {"kind": channel.kind, **dict(channel)})
    link = channel.on_symbols(code.shape)
    # Erasures depend on the seed, the channel and n alone, so that codes are compared in pairs.
    name = int(digest_of(link.identity(code.shape.n))[:16], 16)
    own = np.random.SeedSequence(seeds.entropy, spawn_key=(*seeds.spawn_key, _ERASURES, name))
    return link.open(code.shape, own, offset)


def digest_of(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


def _measured_slots(code: Code, channel: ChannelSpec | Draw, slots: int | None) -> int:
    if slots is None and isinstance(channel, ChannelSpec):
        symbols = channel.on_symbols(code.shape).recorded_symbols(code.shape.n)
        slots = symbols and code.slots_to_send(symbols)
    return checked("slots", slots, Between(1, limits.SLOTS))


def checked_batch(batch: int | None) -> int | None:
    return None if batch is None else checked("batch", batch, Between(1, limits.BATCH))


def _batch_size(code: Code, batch: int | None) -> int:
    words = code.shape.n * code.field.words
    if batch is None:
        return max(16, _BATCH_WORDS // words)
    return min(-(-batch // code.shape.slots_per_message), 16 + _MOST_BATCH_WORDS // words)
