"""Bursts with a shortest length."""

from typing import Annotated, Self

import numpy as np
import pydantic

from streamsim import limits
from streamsim.channels.chain import Chain
from streamsim.channels.finite_state import FiniteStateChannel
from streamsim.errors import SettingError
from streamsim.numerals import Between, Probability


class Fritchman(FiniteStateChannel):
    """A good state, and a chain of M bad ones that erase everything.

    With p = p_good_to_bad and r = p_bad_to_good, a bad spell lasts M/r steps on average, and the
    bad states hold a share Mp/(Mp + r) of the steps.

    >>> from streamsim import make_channel
    >>> link = make_channel("fritchman", p_good_to_bad=0.05, p_bad_to_good=0.6, bad_states=4)
    >>> link.nominal_rate(n=2)
    0.25
    """

    kind = "fritchman"
    names = ["Fritchman channel, {bad_states} bad states", "Fritchman channel"]
    axes = {"bad_states": "Bad states"}

    p_good_to_bad: Probability
    """The probability of leaving the good state in a step."""
    p_bad_to_good: Probability
    """The probability of leaving each bad state, for the next or from the last for the good."""
    bad_states: Annotated[int, Between(1, limits.MARKOV_STATES - 1)]
    """M, which is also the length of the shortest bad spell."""
    loss_good: Probability = 0.0
    """The erasure probability in the good state."""

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        if not self.p_bad_to_good:
            raise SettingError("p_bad_to_good", "must be above 0, or a bad spell never ends.")
        return self

    def make_chain(self) -> Chain:
        leaving = np.array([self.p_good_to_bad] + [self.p_bad_to_good] * self.bad_states)
        moves = np.diag(1 - leaving) + np.roll(np.diag(leaving), 1, axis=1)
        return Chain.of(moves, [self.loss_good] + [1.0] * self.bad_states, self.granularity)
