"""Maximum-likelihood channels for a trace, and how well they match its bursts."""

import math
import os
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special

from streamsim.arrays import Floats, Integers
from streamsim.channels.gilbert_elliott import GilbertElliott, Parameters
from streamsim.jit import kernel
from streamsim.traces import read_trace
from streamsim.traces.trace import Trace

_LOGIT_BOUND = 25.0
_SHORT_TRACE_BURSTS = 30
_A, _B, _C, _D, _LOG_SCALE = range(5)  # a power of the matrix [[a, b], [c, d]]
_SMALL = 1e-100  # where the forward algorithm rescales, well before it would underflow


@dataclass(frozen=True)
class Model:
    name: str
    """iid, gilbert or gilbert-elliott."""
    parameters: Parameters
    free_parameters: int
    log_likelihood: float

    def bic(self, packets: int) -> float:
        """The Bayesian information criterion: the lowest is best."""
        return self.free_parameters * math.log(packets) - 2 * self.log_likelihood

    def channel(self) -> dict[str, Any]:
        """The model as a config block."""
        keys = {key: float(f"{value:.6g}") for key, value in self.parameters._asdict().items()}
        if self.name == "iid":
            return {"kind": "iid", "erasure_rate": keys["loss_good"]}
        return {"kind": "gilbert-elliott", **dict(list(keys.items())[: self.free_parameters])}

    def burst_survival(self, longest: int) -> Floats:
        """The share of bursts that are at least 1, 2, … `longest` packets long."""
        chain = GilbertElliott.from_keys(self.parameters._asdict()).chain()
        moves, loss = np.array(chain.transition), np.array(chain.loss)
        mass, survival = (chain.stationary * (1 - loss)) @ moves * loss, np.empty(longest)
        for index in range(longest):
            survival[index] = mass.sum()
            mass = mass @ moves * loss
        return survival / (survival[0] or 1.0)


@dataclass(frozen=True)
class Fit:
    trace: Trace
    models: tuple[Model, ...]

    @property
    def best(self) -> Model:
        return min(self.models, key=lambda model: model.bic(self.trace.packets))

    @property
    def channel(self) -> dict[str, Any]:
        """The best model as a config block."""
        return self.best.channel()

    def burst_survival(self) -> Floats:
        """The trace's share of bursts that are at least 1, 2, … packets long."""
        bursts = self.trace.bursts()
        return np.cumsum(np.bincount(bursts)[:0:-1])[::-1] / max(1, len(bursts))

    def notes(self) -> list[str]:
        """What to know of the reading, and then of the fit."""
        return [*self.trace.notes, *self._doubts()]

    def _doubts(self) -> list[str]:
        packets, bursts = self.trace.packets, len(self.trace.bursts())
        if self.trace.losses in (0, packets):
            what = "a loss" if self.trace.losses == 0 else "an arrival"
            return [
                f"There is not {what} in {packets:,} packets, so nothing is known of bursts. "
                f"If packets are independent, the chance of {what} is below "
                f"{1 - 0.05 ** (1 / packets):.2g}, with 95% confidence."
            ]
        if bursts < _SHORT_TRACE_BURSTS:
            return [f"The trace has few bursts ({bursts}), so the fit is rough. Record for longer."]
        seen = bursts * self.burst_survival()
        expected = bursts * self.best.burst_survival(len(seen))
        # The Poisson chance of so many bursts of each length or more, or of so few.
        chances = np.minimum(
            special.gammainc(seen, expected), special.gammaincc(seen + 1, expected)
        )
        if chances[worst := int(np.argmin(chances))] < 1e-4:
            return [
                f"The model is poor: it expects {expected[worst]:.3g} bursts of {worst + 1} or "
                f"more, and the trace has {seen[worst]:.0f}. Replay the trace as well."
            ]
        return []


def fit(trace: Trace | str | os.PathLike[str], **options: Any) -> Fit:
    """Fit i.i.d., Gilbert and Gilbert–Elliott channels. The options are `read_trace`'s."""
    if not isinstance(trace, Trace):
        trace = read_trace(trace, **options)
    rate, runs = trace.loss_rate, trace.runs()
    independent = special.xlogy(trace.losses, rate)
    independent += special.xlogy(trace.packets - trace.losses, 1 - rate)
    models = [Model("iid", Parameters(0.5, 0.5, rate, rate), 1, float(independent))]
    if len(runs) > 1:
        likelihood = Likelihood(runs, first_is_lost=bool(trace.lost[0]))
        bursts = len(trace.bursts())
        enter, leave = bursts / (trace.packets - trace.losses), bursts / trace.losses
        models.append(likelihood.maximise("gilbert", [[enter, leave]]))
        # Hidden states give the likelihood several peaks: start near Gilbert's, and from
        # states that last ever longer.
        starts = [[enter, leave, rate / 100, 0.99]]
        starts += [[s * rate, s * (1 - rate), rate / 3, (1 + rate) / 2] for s in (0.3, 0.03, 0.001)]
        models.append(likelihood.maximise("gilbert-elliott", starts))
    return Fit(trace, tuple(models))


class Likelihood:
    """The forward algorithm from the stationary law, taking two whole runs at a step."""

    def __init__(self, runs: Integers, *, first_is_lost: bool) -> None:
        is_lost = (np.arange(len(runs)) + first_is_lost) % 2
        kinds, order = np.unique(2 * runs + is_lost, return_inverse=True)
        self._lengths, self._is_lost = np.divmod(kinds, 2)
        self._runs, identity = len(runs), len(kinds)  # which partners a last run that has none
        order = np.append(order, [identity] * (len(runs) % 2)).astype(np.int64)
        pairs, self._order = np.unique(order[::2] << 32 | order[1::2], return_inverse=True)
        self._pairs = np.divmod(pairs, 2**32)

    def __call__(self, parameters: Parameters) -> float:
        to_bad, to_good, *loss = parameters
        moves = np.array([[1 - to_bad, to_bad], [to_good, 1 - to_good]])
        steps = np.array([1 - np.array(loss), loss])[:, :, None] * moves
        powers = np.tile([1.0, 0.0, 0.0, 1.0, 0.0], (len(self._lengths) + 1, 1))
        _raise_to_lengths(steps, self._is_lost, self._lengths, powers)
        first, second = (powers[kinds] for kinds in self._pairs)
        products = first[:, :_LOG_SCALE].reshape(-1, 2, 2) @ second[:, :_LOG_SCALE].reshape(
            -1, 2, 2
        )
        pairs = np.column_stack([products.reshape(-1, 4), (first + second)[:, _LOG_SCALE]])
        return _forward(to_good / (to_bad + to_good), pairs, self._order)

    def maximise(self, name: str, starts: list[list[float]]) -> Model:
        def cost(logits: Floats) -> float:
            return -self(Parameters(*special.expit(logits))) / self._runs

        bounds = [(-_LOGIT_BOUND, _LOGIT_BOUND)] * len(starts[0])
        results = [
            optimize.minimize(cost, start, method="L-BFGS-B", bounds=bounds, tol=1e-11)
            for start in special.logit(np.clip(starts, 1e-9, 1 - 1e-3))
        ]
        best = min(results, key=lambda result: result.fun)
        found = Parameters(*np.round(special.expit(best.x), 10).clip(1e-10).tolist())
        if found.loss_good > found.loss_bad:
            found = Parameters(found[1], found[0], found[3], found[2])
        return Model(name, found, len(bounds), self(found))


@kernel
def _raise_to_lengths(steps: Floats, is_lost: Integers, lengths: Integers, powers: Floats) -> None:
    """Each power of a 2×2 matrix, as four entries scaled to sum 1, and the scale's logarithm."""
    for kind in range(len(lengths)):
        step = steps[is_lost[kind]]
        a, b, c, d, scale = 1.0, 0.0, 0.0, 1.0, 0.0
        for bit in range(int(math.log2(lengths[kind])), -1, -1):
            a, b, c, d = a * a + b * c, b * (a + d), c * (a + d), d * d + b * c
            if lengths[kind] >> bit & 1:
                a, b = a * step[0, 0] + b * step[1, 0], a * step[0, 1] + b * step[1, 1]
                c, d = c * step[0, 0] + d * step[1, 0], c * step[0, 1] + d * step[1, 1]
            total = a + b + c + d
            a, b, c, d = a / total, b / total, c / total, d / total
            scale = 2 * scale + math.log(total)
        for index, value in enumerate((a, b, c, d, scale)):
            powers[kind, index] = value


@kernel
def _forward(start_good: float, powers: Floats, order: Integers) -> float:
    good, bad, logarithm = start_good, 1 - start_good, 0.0
    for kind in order:
        a, b, c, d = powers[kind, _A], powers[kind, _B], powers[kind, _C], powers[kind, _D]
        good, bad = good * a + bad * c, good * b + bad * d
        logarithm += powers[kind, _LOG_SCALE]
        if good + bad < _SMALL:
            good, bad, logarithm = good / _SMALL, bad / _SMALL, logarithm + math.log(_SMALL)
    return logarithm + math.log(good + bad)
