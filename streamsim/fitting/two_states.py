"""The likelihood of a log under a Gilbert–Elliott channel that counts packets."""

import math

import numpy as np
from scipy import optimize, special

from streamsim.arrays import Floats, Integers
from streamsim.channels.gilbert_elliott import Parameters
from streamsim.jit import kernel

_LOGIT_BOUND = 25.0  # a chance of 1e-11, which the longest log cannot tell from 0
_A, _B, _C, _D, _LOG_SCALE = range(5)  # a power of the matrix [[a, b], [c, d]]
_SMALL = 1e-100  # where the forward algorithm rescales, well before it would underflow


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

    def maximise(self, starts: list[list[float]]) -> Parameters:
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
        return found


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
