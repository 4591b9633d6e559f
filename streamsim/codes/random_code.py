"""Random linear streaming codes."""

from typing import Annotated

import numpy as np

from streamsim import limits
from streamsim.codes.code import Matrix
from streamsim.codes.spec import CodeSpec, Memory
from streamsim.field.field import Field
from streamsim.numerals import SEEDS, Between


class RandomCode(CodeSpec):
    """A generator whose entries are drawn uniformly from the non-zero elements.

    The default degree is 32. If it is dense and its field is large, it behaves as the ideal code.
    """

    kind = "random"
    names = ["random code"]
    axes = {"period": "Period"}

    m: Memory
    """The encoder's memory in slots."""
    systematic: bool = False
    """Whether the first k code symbols are the message."""
    seed: Annotated[int, SEEDS] = 1
    """The seed that chooses the generator. It is independent of the run's seed."""
    period: Annotated[int, Between(1, limits.PERIOD)] = 1
    """How many generators are used in turn. 1 is time-invariant."""

    @property
    def memory(self) -> int:
        return self.m

    def default_degree(self) -> int:
        return 32

    def title(self) -> str:
        return f"systematic {super().title()}" if self.systematic else super().title()

    def is_dense_random(self) -> bool:
        return not self.systematic

    def phases(self) -> int:
        return self.period

    def matrices(self, field: Field) -> tuple[Matrix, ...]:
        source, band = np.random.PCG64(self.seed), self.shape.band

        def row(position: int) -> tuple[int, ...]:
            if self.systematic and position < self.k:
                return tuple(int(column == band - self.k + position) for column in range(band))
            return tuple(field.unpack(field.draw(source, band)))

        return tuple(tuple(map(row, range(self.n))) for _ in range(self.period))
