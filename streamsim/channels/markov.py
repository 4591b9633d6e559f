"""Any finite Markov channel, such as Fritchman's or netem's four states."""

import math
from typing import Annotated, Self

import numpy as np
import pydantic

from streamsim import limits
from streamsim.channels.chain import Chain
from streamsim.channels.finite_state import FiniteStateChannel
from streamsim.errors import SettingError
from streamsim.numerals import Between, Probability

_ROUNDING = 0.01  # of a diagonal that was typed with three digits


class Markov(FiniteStateChannel):
    """Any Markov chain, with a loss for each state.

    The chain starts in its stationary law. A step draws the loss from the state, and then moves.
    """

    kind = "markov"
    names = ["Markov channel"]
    tables = ("transition", "rates", "loss")
    time_key = "rates"

    transition: tuple[tuple[Probability, ...], ...] | None = None
    """Row a holds the probabilities of moving from state a to each state in a step."""
    rates: tuple[tuple[Annotated[float, Between(-(10**9), 10**9)], ...], ...] | None = None
    """In place of `transition`, for a link in time: row a holds the moves a second from state a.
    The diagonal is 0, or minus the rest of its row."""
    loss: tuple[Probability, ...]
    """The erasure probability in each state."""

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        if self.transition is not None and self.rates is not None:
            raise SettingError("rates", "it cannot go with transition, which counts steps.")
        key, rows = ("transition", self.transition) if self.rates is None else ("rates", self.rates)
        if rows is None:
            raise SettingError(key, "it is needed, or else rates.")
        if not 1 <= (states := len(rows)) <= limits.MARKOV_STATES:
            raise SettingError(key, f"must have 1 to {limits.MARKOV_STATES} rows.")
        for index, row in enumerate(rows):
            if self.rates is not None:
                _check_rates(row, index, states)
            elif len(row) != states or not math.isclose(sum(row), 1, abs_tol=2e-6):
                problem = f"each row must hold {states} probabilities that add up to 1."
                raise SettingError(key, problem, (index,))
        if len(self.loss) != states:
            raise SettingError("loss", f"must have {states} values, one for each state.")
        try:
            self.make_chain()
        except ValueError as error:
            raise SettingError(key, str(error)) from None
        return self

    def make_chain(self) -> Chain:
        if self.rates is not None:
            return self.chain_in_time(np.array(self.rates) / 1000, self.loss)
        return Chain.of(self.transition or (), self.loss, self.granularity)


def _check_rates(row: tuple[float, ...], state: int, states: int) -> None:
    if len(row) != states:
        raise SettingError("rates", f"each row must hold {states} rates.", (state,))
    for other, rate in enumerate(row):
        if rate < 0 and other != state:
            raise SettingError("rates", "a rate cannot be negative.", (state, other))
    leaving = sum(row) - row[state]
    if row[state] and not math.isclose(row[state], -leaving, rel_tol=_ROUNDING):
        problem = f"the diagonal must be 0, or minus the rest of its row, which is {-leaving:g}."
        raise SettingError("rates", problem, (state, state))
