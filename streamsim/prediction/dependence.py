"""An allowance for failures that sampling is unlikely to have met.

With coefficients that are as good as random, j equations tell nothing new with a chance of about
q^−j, and a failure then takes j erasures fewer. Where erasures are rarer than that, the
high orders matter most, and they are the ones that a sample misses.
"""

import math
from typing import NamedTuple

import numpy as np

from streamsim.channels.chain import Chain
from streamsim.codes.code import Code

_SIGHTINGS = 10  # of an order, for it to count as seen
_PLACES_FOR_AN_ERASURE = 2  # how the patterns multiply with each erasure more, at the least


class Sample(NamedTuple):
    rate: float
    messages: int
    steps: int
    """Of single receivers."""
    largest_weight: float
    """The most failures, with their weight, that hung on whether one receiver was kept."""


def unseen_rate(code: Code, chain: Chain, deadline: int, sample: Sample) -> float:
    shape = code.shape
    if code.is_structured or not chain.erasure_rate:
        return 0.0
    messages = min(-(-deadline // shape.slots_per_message), 2 * shape.m) + 1
    histories = max(
        1.0, sample.steps / (messages * (1 if chain.granularity == "packet" else shape.n))
    )
    seen = max(0, int(math.log2(histories / _SIGHTINGS) / code.field.degree))
    orders = np.arange(min((shape.n - shape.k) * messages, seen + 8) + 1)
    loss = np.array(chain.loss)
    pairs = (chain.stationary * loss) @ chain.step_moves(shape.n) @ loss
    again = float(pairs.min()) / chain.erasure_rate
    gain = 2.0 ** -min(code.field.degree, 1000) / (
        _PLACES_FOR_AN_ERASURE * max(again, chain.erasure_rate)
    )
    shares = min(gain, 1e3) ** orders
    modelled = sample.rate * float(shares[seen + 1 :].sum() / shares[: seen + 1].sum())
    # Whatever the model, what was never seen would have been seen fewer than four times on average.
    one_sighting = chain.erasure_rate * shape.n / histories
    if sample.messages >= len(code.matrices):  # at every phase, only resampling can hide a failure
        one_sighting = min(one_sighting, sample.largest_weight / sample.messages)
    return float(min(modelled, 4 * one_sighting / shape.slots_per_message))
