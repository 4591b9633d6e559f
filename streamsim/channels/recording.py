"""Channels that play fixed erasures once, from slot 1, and erase nothing afterwards."""

import hashlib
from typing import Any

import numpy as np

from streamsim.arrays import Flags
from streamsim.channels.spec import ChannelSpec, Erasures
from streamsim.codes.code import Shape


class Recording(ChannelSpec):
    def arrivals(self, n: int) -> Flags:
        """An entry for each symbol, or each slot, that is True where it arrives."""
        raise NotImplementedError

    def symbols_per_entry(self, n: int) -> int:
        return 1

    def is_random(self) -> bool:
        return False

    def recorded_symbols(self, n: int) -> int:
        return len(self.arrivals(n)) * self.symbols_per_entry(n)

    def nominal_rate(self, n: int) -> float:
        arrivals = self.arrivals(n)
        return (len(arrivals) - int(np.count_nonzero(arrivals))) / len(arrivals)

    def identity(self, n: int) -> dict[str, Any]:
        digest = hashlib.sha256(np.packbits(self.arrivals(n)).tobytes()).hexdigest()
        return {"recording": digest, "symbols": self.recorded_symbols(n)}

    def open(self, shape: Shape, seeds: np.random.SeedSequence, offset: int | None) -> Erasures:
        remaining, repeats = self.arrivals(shape.n), self.symbols_per_entry(shape.n)

        def draw(slots: int) -> Flags:
            nonlocal remaining
            entries = np.ones(slots * shape.n // repeats, bool)
            played, remaining = remaining[: len(entries)], remaining[len(entries) :]
            entries[: len(played)] = played
            return np.repeat(entries, repeats).reshape(slots, shape.n)

        return Erasures(draw(0), draw)
