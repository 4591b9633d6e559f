"""Links as packets in time meet them: for a send time, or a place in the order, an arrival."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from streamsim.arrays import Flags, Floats, Integers
from streamsim.jit import inlined, kernel
from streamsim.schedule.clock import NEVER


class Link(Protocol):
    counts_packets: bool
    """If so, it must be given the packets in the order of their send times."""

    def carry(self, sent: Integers, numbers: Integers) -> Integers:
        """Each packet's arrival, in ticks. Its luck depends on its number, and on no batch."""

    def forget(self, tick: int) -> None:
        """No packet will be sent before this."""


class CountedLink:
    """Takes a step for each packet. Neighbours that share a number travel together."""

    counts_packets = True

    def __init__(self, delays: Callable[[int], Integers]) -> None:
        self._delays = delays

    def carry(self, sent: Integers, numbers: Integers) -> Integers:
        steps = np.cumsum(np.diff(numbers, prepend=numbers[:1]) != 0)
        return sent + self._delays(int(steps[-1]) + 1)[steps] if len(sent) else sent

    def forget(self, tick: int) -> None:
        pass


class SteppedLink:
    """Entry i of a recording holds for all that is sent in its step, the i-th from tick 0."""

    counts_packets = False

    def __init__(self, delays: Callable[[Integers], Integers], step: int) -> None:
        self.delays, self.step = delays, step

    def carry(self, sent: Integers, numbers: Integers) -> Integers:
        return sent + self.delays(sent // self.step)

    def forget(self, tick: int) -> None:
        pass


def delays_of(arrives: Flags) -> Integers:
    return np.where(arrives, 0, NEVER + NEVER // 2)  # never, even if it was sent before tick 0


class Jittered:
    """Makes each packet late by an independent time, uniform from 0 to so many ticks."""

    def __init__(self, link: Link, ticks: int, key: int) -> None:
        self._link, self._ticks, self._key = link, ticks, key
        self.counts_packets = link.counts_packets

    def carry(self, sent: Integers, numbers: Integers) -> Integers:
        lateness = uniforms(self._key, numbers) * (self._ticks + 1)
        return self._link.carry(sent, numbers) + lateness.astype(np.int64)

    def forget(self, tick: int) -> None:
        self._link.forget(tick)


def key_from(random: np.random.Generator) -> int:
    return int(random.integers(2**63))


def uniforms(key: int, numbers: Integers) -> Floats:
    drawn = np.empty(len(numbers))
    _draw_each(key, numbers, drawn)
    return drawn


@kernel
def _draw_each(key: int, numbers: Integers, drawn: Floats) -> None:
    for index in range(len(numbers)):
        drawn[index] = uniform_of(key, numbers[index])


@inlined
def uniform_of(key: int, number: int) -> float:
    """SplitMix64's output of that number, which needs none of the earlier ones."""
    word = np.uint64(key) + np.uint64(number) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ word >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ word >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((word ^ word >> np.uint64(31)) >> np.uint64(11))) / (1 << 53)
