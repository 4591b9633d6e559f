"""The two-state burst channel, in its three usual spellings."""

from typing import Annotated, Any, Self

import pydantic

from streamsim.channels.chain import Chain
from streamsim.channels.finite_state import FiniteStateChannel
from streamsim.channels.netem import (
    LossModel,
    Parameters,
    in_brief,
    loss_model,
    note_on_the_rest,
)
from streamsim.codes.code import Shape
from streamsim.errors import SettingError
from streamsim.numerals import Between, Probability
from streamsim.spec import Text
from streamsim.times import Time, is_time

__all__ = ["GilbertElliott", "Parameters"]

_SPELLINGS = (
    ("p_good_to_bad", "p_bad_to_good", "loss_good", "loss_bad"),
    ("erasure_rate", "mean_burst"),
    ("netem",),
)
_CHOICES = "Give p_good_to_bad and p_bad_to_good, or erasure_rate and mean_burst, or netem."


def _to_burst(value: object) -> float | Time:
    if not is_time(value):
        return Between(1, 10**9).check(value, float)
    if not (time := Time.of(value)).ms:
        raise ValueError("must be above 0.")
    return time


_Burst = Annotated[
    float | Time,
    pydantic.PlainValidator(_to_burst),
    pydantic.WithJsonSchema(
        {"type": ["number", "string"], "pattern": r"^\s*[+.0-9]", "minimum": 1}
    ),
]


class GilbertElliott(FiniteStateChannel):
    """A link with a good state and a bad one, each with its own loss.

    Give `erasure_rate` and `mean_burst`, or the probabilities of the two states, or `netem`.
    """

    kind = "gilbert-elliott"
    time_key = "mean_burst"
    names = [
        "bursty, mean burst {mean_burst}",
        "outages of {mean_burst_ms} ms",
        "netem {netem}",
        "bursty",
    ]
    phrases = {
        "netem": "{}",
        "p_good_to_bad": "good→bad {}",
        "p_bad_to_good": "bad→good {}",
        "loss_good": "loss {} when good",
        "loss_bad": "loss {} when bad",
    }
    axes = {
        "mean_burst": "Mean burst length ({steps})",
        "mean_burst_ms": "Mean outage (ms)",
        "p_good_to_bad": "Chance of leaving the good state",
        "p_bad_to_good": "Chance of leaving the bad state",
        "loss_good": "Erasure rate in the good state",
        "loss_bad": "Erasure rate in the bad state",
    }

    p_good_to_bad: Probability | None = None
    """The probability of leaving the good state in a step."""
    p_bad_to_good: Probability | None = None
    """The probability of leaving the bad state in a step."""
    loss_good: Probability | None = None
    """The erasure probability in the good state: 0 unless given."""
    loss_bad: Probability | None = None
    """The erasure probability in the bad state: 1 unless given."""
    erasure_rate: Probability | None = None
    """The share that is erased. It goes with `mean_burst`."""
    mean_burst: _Burst | None = None
    """The mean length of an outage as a time, such as `40ms`, which makes this a link in time. A
    bare number counts steps instead, and must be at least rate / (1 − rate). See docs/time.md."""
    netem: Text | None = None
    """A loss model of Linux netem, a whole `tc qdisc add` line, or what `tc qdisc show` prints. The
    models are `loss 10%`, `loss gemodel p r 1-h 1-k` and `loss state p13 p31 p32 p23 p14`, in
    percent and with netem's defaults. Options may be shortened as in tc. A correlation is refused.
    Other options are not simulated, and a note says so: for `delay D J`, write a `jitter` of 2J,
    and take D − J off the deadline. Add `granularity: packet` if a slot is one packet."""

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        used = [keys for keys in _SPELLINGS if self._given(keys)] or [_SPELLINGS[1]]
        if len(used) > 1:
            clash = self._given(used[0])[0]
            raise SettingError(self._given(used[1])[0], f"it cannot go with {clash}. {_CHOICES}")
        for key in used[0][:2]:
            if getattr(self, key) is None:
                raise SettingError(key, f"it is needed. {_CHOICES}")
        if isinstance(model := self.parameters(), Parameters) and not any(model[:2]):
            raise SettingError(used[0][0], "neither state is ever left, so the rate is undefined.")
        try:
            self.make_chain()
        except ValueError as error:
            raise SettingError(used[0][0], str(error)) from None
        return self

    def _given(self, keys: tuple[str, ...]) -> list[str]:
        return [key for key in keys if getattr(self, key) is not None]

    def parameters(self) -> LossModel | None:
        """For each step, unless the link is in time."""
        if self.netem is not None:
            return loss_model(self.netem)
        if self.erasure_rate == 1:
            raise SettingError("erasure_rate", "bursts that end need a rate below 1.")
        if isinstance(self.mean_burst, Time):
            return None
        if self.erasure_rate is not None and self.mean_burst is not None:
            return _from_rate_and_burst(self.erasure_rate, self.mean_burst)
        return Parameters(**{key: getattr(self, key) for key in self._given(_SPELLINGS[0])})

    def make_chain(self) -> Chain:
        if (model := self.parameters()) is not None:
            return Chain.of(model.moves(), model.losses(), self.granularity)
        down, ending = self.erasure_rate or 0.0, 1 / float(Time(self.mean_burst).ms)
        return self.chain_in_time([[0, ending * down / (1 - down)], [ending, 0]], [0, 1])

    def notes(self, shape: Shape, slots: int) -> list[str]:
        notes = super().notes(shape, slots)
        if self.netem is not None and (
            note := note_on_the_rest(self.netem, float(self.lateness()))
        ):
            notes.append(note)
        return notes

    def columns(self, n: int) -> dict[str, Any]:
        model, netem = self.parameters(), self.netem and in_brief(self.netem)
        return (
            super().columns(n)
            | {"netem": netem}
            | (model._asdict() if isinstance(model, Parameters) else {})
        )

    def derived(self) -> list[str]:
        return super().derived() + (list(_SPELLINGS[0]) if self.p_good_to_bad is None else [])


def _from_rate_and_burst(rate: float, burst: float) -> Parameters:
    shortest = rate / (1 - rate)
    if shortest > burst * (1 + 1e-12):
        problem = f"at an erasure rate of {rate:g} it must be at least {shortest:.4g}."
        raise SettingError("mean_burst", problem)
    return Parameters(min(shortest / burst, 1.0), 1 / burst)
