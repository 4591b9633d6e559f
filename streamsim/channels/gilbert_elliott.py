"""The two-state burst channel, in its three usual spellings."""

from decimal import Decimal
from typing import Annotated, Any, NamedTuple, Self

import pydantic

from streamsim.channels.chain import Chain
from streamsim.channels.finite_state import FiniteStateChannel
from streamsim.errors import SettingError
from streamsim.numerals import Between, Probability, to_decimal
from streamsim.spec import Text

_SPELLINGS = (
    ("p_good_to_bad", "p_bad_to_good", "loss_good", "loss_bad"),
    ("erasure_rate", "mean_burst"),
    ("netem",),
)
_CHOICES = "Give p_good_to_bad and p_bad_to_good, or erasure_rate and mean_burst, or netem."


class Parameters(NamedTuple):
    p_good_to_bad: float
    p_bad_to_good: float
    loss_good: float = 0.0
    loss_bad: float = 1.0


class GilbertElliott(FiniteStateChannel):
    """A good state and a bad one, each with its own loss."""

    kind = "gilbert-elliott"

    p_good_to_bad: Probability | None = None
    """The probability of leaving the good state in a step."""
    p_bad_to_good: Probability | None = None
    """The probability of leaving the bad state in a step."""
    loss_good: Probability | None = None
    """The erasure probability in the good state: 0 unless given."""
    loss_bad: Probability | None = None
    """The erasure probability in the bad state: 1 unless given."""
    erasure_rate: Probability | None = None
    """The share of steps that are erased, with mean_burst."""
    mean_burst: Annotated[float, Between(1, 10**9)] | None = None
    """The mean length of a run of erasures, in steps."""
    netem: Text | None = None
    """The arguments of Linux netem, such as "loss gemodel 1% 25%"."""

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        used = [keys for keys in _SPELLINGS if self._given(keys)] or [_SPELLINGS[1]]
        if len(used) > 1:
            clash = self._given(used[0])[0]
            raise SettingError(self._given(used[1])[0], f"it cannot go with {clash}. {_CHOICES}")
        for key in used[0][:2]:
            if getattr(self, key) is None:
                raise SettingError(key, f"it is needed. {_CHOICES}")
        if not any(self.parameters()[:2]):
            raise SettingError(used[0][0], "neither state is ever left, so the rate is undefined.")
        return self

    def _given(self, keys: tuple[str, ...]) -> list[str]:
        return [key for key in keys if getattr(self, key) is not None]

    def parameters(self) -> Parameters:
        if self.netem is not None:
            return _from_netem(self.netem)
        if self.erasure_rate is not None and self.mean_burst is not None:
            return _from_rate_and_burst(self.erasure_rate, self.mean_burst)
        return Parameters(**{key: getattr(self, key) for key in self._given(_SPELLINGS[0])})

    def make_chain(self) -> Chain:
        to_bad, to_good, *loss = self.parameters()
        return Chain.of([[1 - to_bad, to_bad], [to_good, 1 - to_good]], loss, self.granularity)

    def columns(self, n: int) -> dict[str, Any]:
        return super().columns(n) | self.parameters()._asdict()

    def derived(self) -> list[str]:
        return super().derived() + (list(_SPELLINGS[0]) if self.p_good_to_bad is None else [])


def _from_rate_and_burst(rate: float, burst: float) -> Parameters:
    if rate == 1:
        raise SettingError("erasure_rate", "bursts that end need a rate below 1.")
    shortest = rate / (1 - rate)
    if shortest > burst * (1 + 1e-12):
        problem = f"at an erasure rate of {rate:g} it must be at least {shortest:.4g}."
        raise SettingError("mean_burst", problem)
    return Parameters(min(shortest / burst, 1.0), 1 / burst)


def _from_netem(text: str) -> Parameters:
    """Read `loss gemodel p r 1-h 1-k`, whose values are percentages with or without the sign."""
    words = text.lower().replace("%", " ").split()
    start = words.index("gemodel") + 1 if "gemodel" in words else 0
    if words[:start] not in (["gemodel"], ["loss", "gemodel"], ["netem", "loss", "gemodel"]):
        raise SettingError(
            "netem",
            'must read "loss gemodel p [r [1-h [1-k]]]". netem\'s "loss 10% 25%" sets a '
            "correlation, which is no Gilbert–Elliott model and does not keep its stated rate. "
            'For "loss 10%" use kind iid, and for "loss state" kind markov.',
        )
    try:
        values = [to_decimal(word) / 100 for word in words[start:]]
    except ValueError:
        values = []
    if not 1 <= len(values) <= 4 or not all(0 <= value <= 1 for value in values):
        raise SettingError("netem", "gemodel takes one to four percentages, from 0 to 100.")
    defaults = [values[0], 1 - values[0], Decimal(1), Decimal(0)]
    to_bad, to_good, loss_bad, loss_good = map(float, [*values, *defaults[len(values) :]])
    return Parameters(to_bad, to_good, loss_good, loss_bad)
