"""Exact failure rates, for the codes whose delivery depends on counts of erasures alone."""

import dataclasses

import numpy as np

from streamsim.channels.chain import Chain, slot_law, spare_capacity
from streamsim.codes.code import Code
from streamsim.prediction.ideal_law import ideal_law
from streamsim.prediction.result import Prediction
from streamsim.schedule.schedule import Schedule

_NEGLIGIBLE = 1e-6  # of a rate, which is then exact to every digit that is shown


def exact_law(code: Code, chain: Chain, policy: str, deadline: int) -> Prediction | None:
    shape, schedule = code.shape, Schedule(code.shape)
    if min(chain.loss) == 1:
        return _exactly(1.0)
    if policy == "debt" and chain.erasure_rate and spare_capacity(chain, shape.n, shape.k) <= 0:
        return _exactly(1.0)
    if policy == "earliest" and schedule.is_bundled:
        distances = sorted(shape.m - row.first for row in code.rows)
        return _exactly(copies_lost(chain, tuple(d for d in distances if 0 < d <= deadline)))
    if policy == "earliest" and code.is_mds and not schedule.unit.holds_message:
        return _exactly(packets_missing(chain, shape.n, shape.k, deadline))
    if policy == "earliest" and code.is_mds:
        return _exactly(float((chain.stationary @ slot_law(chain, shape.n)[: shape.k]).sum()))
    return _as_the_ideal_code(code, chain, policy, deadline)


def _exactly(rate: float) -> Prediction:
    return Prediction(rate, rate, rate, "exact", True, None)


def copies_lost(chain: Chain, distances: tuple[int, ...]) -> float:
    """The chance that a packet, and those at these distances after it, are all erased."""
    moves, mass = np.array(chain.transition), chain.stationary * chain.loss
    for gap in np.diff(distances, prepend=0):
        mass = mass @ np.linalg.matrix_power(moves, gap) * chain.loss
    return float(mass.sum())


def packets_missing(chain: Chain, n: int, k: int, deadline: int) -> float:
    """An erased source packet is missing if its block loses over n − k, or ends too late."""
    moves, loss = np.array(chain.transition), np.array(chain.loss)
    in_time = min(k, deadline + 1)
    # By erasures so far and channel state: the chance, and that times the erased timely sources.
    mass, erased = np.zeros((2, n + 1, len(loss)))
    mass[0] = chain.stationary
    for packet in range(n):
        counted = erased + mass * (k - in_time <= packet < k)
        erased = (erased * (1 - loss) + np.roll(counted * loss, 1, axis=0)) @ moves
        mass = (mass * (1 - loss) + np.roll(mass * loss, 1, axis=0)) @ moves
    return float((k - in_time) * chain.erasure_rate + erased[n - k + 1 :].sum()) / k


def _as_the_ideal_code(code: Code, chain: Chain, policy: str, deadline: int) -> Prediction | None:
    """A dense random code departs from the ideal one only where a minor happens to be zero."""
    shape = dataclasses.replace(code.shape, tau=None)
    dependence = shape.n * (deadline + shape.m + 1) * 2.0 ** -min(code.field.degree, 1000)
    is_dense = code.is_dense_random and Schedule(shape).unit.holds_message
    if not is_dense or dependence > _NEGLIGIBLE:
        return None
    law = ideal_law(chain, shape, policy, deadline, deadline)
    rate, doubt = law.failure_rate, law.truncation + dependence
    if not doubt <= _NEGLIGIBLE * rate:
        return None
    return Prediction(rate, rate - doubt, min(1.0, rate + doubt), "exact", True, None)
