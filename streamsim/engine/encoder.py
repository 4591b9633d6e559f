"""The encoder, and the erasure of its symbols."""

import numpy as np

from streamsim.arrays import Flags, Words
from streamsim.codes.code import Code
from streamsim.engine.batches import Arrived, Sent
from streamsim.engine.generator import Generator, generator_of
from streamsim.field.arithmetic import Arithmetic, at, dot
from streamsim.jit import kernel


class Encoder:
    """Draws random non-zero messages, and sends c(t) = G·[s(t−m); …; s(t)]."""

    def __init__(self, code: Code, first_slot: int, source: np.random.BitGenerator) -> None:
        self._field, self._source, self._slot = code.field, source, first_slot
        self._arithmetic, self._generator = code.field.arithmetic(), generator_of(code)
        self._memory = np.zeros((code.shape.m, code.shape.k, code.field.words), np.uint64)

    def encode(self, slots: int) -> Sent:
        generator, words = self._generator, self._field.words
        messages = self._field.draw(self._source, slots * generator.k).reshape(slots, -1, words)
        history = np.concatenate([self._memory, messages])
        coded = np.empty((slots, generator.n, words), np.uint64)
        phase = (self._slot - 1) % generator.period
        _encode(self._arithmetic, generator, phase, slots, history.ravel(), coded.ravel())
        self._memory = history[slots:]
        self._slot += slots
        return Sent(self._slot - slots, messages, coded)


@kernel
def _encode(
    field: Arithmetic, code: Generator, phase: int, slots: int, history: Words, coded: Words
) -> None:
    for slot in range(slots):
        for position in range(code.n):
            row = phase * code.n + position
            first = code.first[row]
            dot(
                field,
                at(field, coded, slot * code.n + position),
                at(field, code.entries, row * code.band + first),
                at(field, history, slot * code.k + first),
                code.stop[row] - first,
            )
        phase = phase + 1 if phase + 1 < code.period else 0


def erase(sent: Sent, received: Flags) -> Arrived:
    return Arrived(sent.first_slot, received, sent.coded * received[:, :, None])
