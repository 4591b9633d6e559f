"""What every `channel` block shares."""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np

from streamsim.arrays import Flags
from streamsim.channels.chain import Chain
from streamsim.codes.code import Shape
from streamsim.schedule.schedule import Schedule
from streamsim.spec import Block, OneOf

Granularity = Annotated[str, OneOf(("symbol", "slot", "packet"))]

Draw: TypeAlias = Callable[[int], Flags]
"""Gives the next slots as a (slots, n) array, True where a symbol arrives."""


class Erasures(NamedTuple):
    """One stream's erasures. Drawing them in any batches gives the same ones."""

    lead_in: Flags  # the slots before the first measured one
    draw: Draw


class ChannelSpec(Block):
    """An erasure model. It holds no state: `open` starts a stream of its erasures."""

    kind: ClassVar[str]

    def open(self, shape: Shape, seeds: np.random.SeedSequence, offset: int | None) -> Erasures:
        """Start a stream that measures the steady state, `offset` slots into a point's total.

        With no offset, start from an empty debt, with no lead-in.
        """
        raise NotImplementedError

    def identity(self, n: int) -> dict[str, Any]:
        """All that decides the erasures, as JSON data."""
        raise NotImplementedError

    def nominal_rate(self, n: int) -> float | None:
        """The `erasure_rate` column."""
        raise NotImplementedError

    def is_random(self) -> bool:
        """Whether results vary with the seed, so that an interval has a meaning."""
        return True

    def correlation_slots(self, n: int) -> float:
        """About how many slots the channel takes to forget its state."""
        return 0.0

    def recorded_symbols(self, n: int) -> int | None:
        """How many symbols a recording covers, or None if the channel has no end."""
        return None

    def recorded_slots(self, n: int) -> int | None:
        symbols = self.recorded_symbols(n)
        return None if symbols is None else -(-symbols // n)

    def law(self, schedule: Schedule) -> Chain | None:
        """The Markov chain that a message's symbols meet, if the link has one."""
        return None

    def on_symbols(self, shape: Shape) -> Self:
        """The channel as it acts on the n symbols of each message."""
        return self._with_granularity(Schedule(shape).granularity)

    def for_code(self, shape: Shape) -> Self:
        """The channel as a table or a config states it for such a code."""
        return self._with_granularity(Schedule(shape).stated_granularity)

    def _with_granularity(self, settle: Callable[[str | None], str]) -> Self:
        if not hasattr(self, "granularity"):
            return self
        given = self.granularity if "granularity" in self.model_fields_set else None
        return self.model_copy(update={"granularity": settle(given)})

    def check_fits(self, shape: Shape) -> None:
        """Raise a SettingError if the channel cannot carry this code."""

    def notes(self, shape: Shape, slots: int) -> list[str]:
        return []

    def columns(self, n: int) -> dict[str, Any]:
        """The block's part of a row of results."""
        own = {key: getattr(self, key) for key in type(self).model_fields if key != "label"}
        own.pop("erasure_rate", None)
        rate = self.nominal_rate(n)
        return {"channel": self.kind, "channel_label": self.label, "erasure_rate": rate, **own}

    def derived(self) -> list[str]:
        """The columns that follow from other keys."""
        return ["erasure_rate"] if getattr(self, "erasure_rate", None) is None else []


def generator_from(seeds: np.random.SeedSequence, *branch: int) -> np.random.Generator:
    """An independent random stream for each branch, leaving `seeds` as it was."""
    child = np.random.SeedSequence(seeds.entropy, spawn_key=(*seeds.spawn_key, *branch))
    return np.random.Generator(np.random.SFC64(child))
