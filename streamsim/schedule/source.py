"""The source: when each slot is born, and how many source packets it has."""

import functools
import hashlib
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from streamsim.arrays import Integers
from streamsim.times import to_text


@dataclass(frozen=True)
class Frames:
    """Frames that are sent over and over."""

    counts: bytes = field(repr=False)
    """Each frame's source packets, as 64-bit integers. Unlike an array, bytes can be hashed."""
    gap: Fraction
    """The ms that one packet takes at the peak rate."""

    @property
    def packets(self) -> Integers:
        return np.frombuffer(self.counts, np.int64)

    @functools.cached_property
    def _starts(self) -> Integers:
        return np.append(0, np.cumsum(self.packets))

    @property
    def mean(self) -> Fraction:
        return Fraction(int(self._starts[-1]), len(self.packets))

    def packets_before(self, frame: Any) -> Any:
        """For a frame's number from 0, or an array of them. It is negative before frame 0."""
        rounds, rest = divmod(frame, len(self.packets))
        starts = self._starts[rest]
        return rounds * int(self._starts[-1]) + (starts if np.ndim(frame) else int(starts))

    def identity(self) -> str:
        return hashlib.sha256(self.counts).hexdigest()


@dataclass(frozen=True)
class Source:
    interval: Fraction | None = None
    """The ms from one slot to the next, if time is given at all."""
    frames: Frames | None = None
    keys: tuple[tuple[str, Any], ...] = ()
    """The `source` block that made it, if one did."""
    settings: tuple[tuple[str, Any], ...] = ()
    """That block's columns."""

    @property
    def packets_per_slot(self) -> Fraction:
        return self.frames.mean if self.frames else Fraction(1)

    def packets_before(self, slot: Any) -> Any:
        return self.frames.packets_before(slot) if self.frames else slot

    def most_packets_in(self, slots: int) -> int:
        if self.frames is None:
            return slots
        firsts = np.arange(len(self.frames.packets))
        return int((self.packets_before(firsts + slots) - self.packets_before(firsts)).max())

    def columns(self) -> dict[str, Any]:
        return dict(self.settings) | (
            {"packet_interval_ms": self.interval} if self.interval else {}
        )

    def sections(self) -> dict[str, Any]:
        """As a config would give it."""
        if self.keys:
            return {"source": dict(self.keys)}
        return {"packet_interval": to_text(self.interval)} if self.interval else {}


UNTIMED = Source()
