"""The channels that are finite Markov chains, and so have an exact law."""

import functools
import math
from typing import Any

import numpy as np

from streamsim.channels.chain import Chain, Walk, slot_law, slots_to_forget, spare_capacity
from streamsim.channels.spec import ChannelSpec, Erasures, Granularity, generator_from
from streamsim.codes.code import Shape
from streamsim.errors import SettingError
from streamsim.schedule.schedule import Schedule

LONGEST_LEAD_IN = 2**15  # messages, past which a lead-in would cost more than most streams
_CHANCE_OF_BIAS = 1e-6  # that a stream remembers its start: far below what a run resolves


class FiniteStateChannel(ChannelSpec):
    granularity: Granularity = "symbol"
    """Whether a step decides one symbol, holds its state for a slot, or decides a whole slot."""

    def make_chain(self) -> Chain:
        raise NotImplementedError

    def chain(self) -> Chain:
        return _chain_of(self)

    def law(self, schedule: Schedule) -> Chain:
        return self.chain()

    def check_fits(self, shape: Shape) -> None:
        if self.granularity == "slot" and not Schedule(shape).unit.holds_message:
            problem = "with a per-packet code, the channel steps once for each packet. Remove it."
            raise SettingError("granularity", problem)

    def identity(self, n: int) -> dict[str, Any]:
        return {key: getattr(self.chain(), key) for key in ("transition", "loss", "granularity")}

    def nominal_rate(self, n: int) -> float:
        return float(f"{self.chain().erasure_rate:.14g}")

    def correlation_slots(self, n: int) -> float:
        sizes = np.abs(np.linalg.eigvals(slot_law(self.chain(), n).sum(axis=0)))
        slowest = float(sizes[sizes < 1 - 1e-12].max(initial=0))
        return slowest / (1 - slowest)

    def open(self, shape: Shape, seeds: np.random.SeedSequence, offset: int | None) -> Erasures:
        chain, random = self.chain(), generator_from(seeds, 0)
        state = int(np.searchsorted(np.cumsum(chain.stationary)[:-1], random.random(), "right"))
        # The lead-in is drawn backwards from slot 1, so that its length, which depends on the
        # code, does not change the erasures that are measured.
        past = Walk(chain.backwards, shape.n, state, generator_from(seeds, 1))
        slots = 0 if offset is None else math.ceil(min(self._lead_in(shape), _longest(shape)))
        steps = past.steps(slots * past.steps_per_slot + 1)[:0:-1]
        return Erasures(past.as_slots(steps), Walk(chain, shape.n, state, random).draw)

    def _lead_in(self, shape: Shape) -> float:
        ceiling = shape.m * shape.k + 1
        return shape.m + slots_to_forget(self.chain(), shape.n, shape.k, ceiling, _CHANCE_OF_BIAS)

    def notes(self, shape: Shape, slots: int) -> list[str]:
        if not Schedule(shape).unit.holds_message:
            return self.on_symbols(shape)._packet_notes(shape)
        if spare_capacity(self.chain(), shape.n, shape.k) <= 0:
            return [
                f"A point is at or above the capacity 1 − k/n = {1 - shape.k / shape.n:.3g}, so "
                "its debt has no steady state, and the debt policy fails ever more often."
            ]
        if self._lead_in(shape) > LONGEST_LEAD_IN:
            return [
                f"The debt at erasure rate {self.nominal_rate(shape.n):.4g} takes over "
                f"{LONGEST_LEAD_IN:,} slots to forget its start, so that point may look better "
                "than its steady state. Compare it with the ideal code's exact values."
            ]
        return []

    def _packet_notes(self, shape: Shape) -> list[str]:
        if shape.n > shape.k and spare_capacity(self.chain(), shape.n, shape.k) <= 0:
            return [
                f"A link that loses {self.nominal_rate(shape.n):.3g} of its packets outruns a code "
                f"whose repair packets are {1 - shape.k / shape.n:.3g} of what it sends."
            ]
        if shape.m and shape.k < shape.n and self._lead_in(shape) > LONGEST_LEAD_IN:
            return [
                f"At a loss rate of {self.nominal_rate(shape.n):.4g}, a code takes very long to "
                "forget its start, so that point may look better than its steady state."
            ]
        return []


def _longest(shape: Shape) -> int:
    """In messages. Per packet, a block code's packets need no long past, and it would be costly."""
    return LONGEST_LEAD_IN // (1 if shape.m else shape.slots_per_message)


@functools.lru_cache(maxsize=256)
def _chain_of(channel: FiniteStateChannel) -> Chain:
    return channel.make_chain()
