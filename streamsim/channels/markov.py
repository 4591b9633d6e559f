"""Any finite Markov channel, such as Fritchman's or netem's four states."""

import math
from typing import Self

import pydantic

from streamsim import limits
from streamsim.channels.chain import Chain
from streamsim.channels.finite_state import FiniteStateChannel
from streamsim.errors import SettingError
from streamsim.numerals import Probability


class Markov(FiniteStateChannel):
    """A transition matrix, and a loss for each state."""

    kind = "markov"
    names = ["Markov channel"]
    tables = ("transition", "loss")

    transition: tuple[tuple[Probability, ...], ...]
    """Row a holds the probabilities of moving from state a to each state."""
    loss: tuple[Probability, ...]
    """The erasure probability in each state."""

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        states = len(self.transition)
        if not 1 <= states <= limits.MARKOV_STATES:
            raise SettingError("transition", f"must have 1 to {limits.MARKOV_STATES} rows.")
        for index, row in enumerate(self.transition):
            if len(row) != states or not math.isclose(sum(row), 1, abs_tol=2e-6):
                problem = f"each row must hold {states} probabilities that add up to 1."
                raise SettingError("transition", problem, (index,))
        if len(self.loss) != states:
            raise SettingError("loss", f"must have {states} values, one for each state.")
        try:
            self.make_chain()
        except ValueError as error:
            raise SettingError("transition", str(error)) from None
        return self

    def make_chain(self) -> Chain:
        return Chain.of(self.transition, self.loss, self.granularity)
