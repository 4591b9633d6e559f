"""Pruning and resampling, which keep the particles few. Both keep the first, which knows all."""

import math
from typing import Any, NamedTuple

import numpy as np

from streamsim.arrays import Floats, Integers
from streamsim.jit import inlined, routine

# Strata are fine where most failures start, and few enough to clear at every step.
_EXACT_LEVELS, _LEVELS, _AGES = 24, 64, 17
_STRATA = _LEVELS * _AGES
_LEVEL_GROWTH = 1.15  # so that the last level starts past the widest generator


class Quota(NamedTuple):
    size: int
    """About how many receivers to keep."""
    floor: float
    """A weight so far below the failure rate that a lighter stratum needs no full share."""
    longest_wait: float
    """The longest wait, in slots, that strata tell apart."""


class Strata(NamedTuple):
    """The first four describe each receiver, and the rest is scratch space."""

    free: Integers
    debt: Integers
    age: Integers
    open: Integers
    stratum: Integers
    priority: Floats
    mass: Floats  # [stratum, channel state]
    shares: Floats  # for each stratum, as are the rest
    roots: Floats
    carry: Floats


def new_strata(receivers: int, states: int) -> Strata:
    free, debt, age, open_slots, stratum = np.empty((5, receivers), np.int64)
    scratch = np.empty(receivers), np.empty((_STRATA, states)), *np.empty((3, _STRATA))
    return Strata(free, debt, age, open_slots, stratum, *scratch)


@routine
def prune(strata: Strata, least: float, starts: Integers, weights: Floats, tally: Any) -> None:
    """Give the unlikely receivers' chances to the first, and tally what that may hide."""
    kept = 1
    for index in range(1, tally.count):
        chance = _chance_of(weights, index)
        if chance >= least:
            _move(starts, weights, index, kept, 1.0)
            kept += 1
            continue
        for state in range(weights.shape[1]):
            weights[0, state] += weights[index, state]
        tally.pruned += chance
        tally.pruned_open += chance * strata.open[index]
        tally.pruned_debt += chance * strata.debt[index]
    tally.count = kept


@routine
def sample(
    strata: Strata, quota: Quota, starts: Integers, weights: Floats, tally: Any, uniform: float
) -> None:
    """Keep each receiver with some chance, and divide its weight by that, which adds no bias.

    Receivers fall into strata by how much they lack and how long they have waited. Each stratum, in
    each state of the channel, gets an equal share of the quota, however unlikely it is. So every
    road to a failure stays in use: a long burst, scattered losses, or equations that tell nothing.
    """
    count = tally.count
    if count <= quota.size:
        return
    _set_priorities(strata, quota, weights, count)
    threshold, kept = _threshold(strata.priority, count, quota.size), 1
    # Sampling is systematic, with each stratum taking up where the last one leaves off.
    strata.carry[:] = 0.0
    for index in range(1, count):
        strata.carry[strata.stratum[index]] += min(1.0, strata.priority[index] / threshold)
    for stratum in range(_STRATA):
        uniform, strata.carry[stratum] = uniform + strata.carry[stratum], uniform
        if uniform >= 1:
            uniform -= math.floor(uniform)
    for index in range(1, count):
        chance, stratum = min(1.0, strata.priority[index] / threshold), strata.stratum[index]
        if 0 < chance < 1:
            weight = _chance_of(weights, index) / chance * max(1, strata.open[index])
            tally.largest_weight = max(tally.largest_weight, weight)
        strata.carry[stratum] += chance
        if strata.carry[stratum] >= 1:
            strata.carry[stratum] -= 1
            _move(starts, weights, index, kept, 1 / chance)
            kept += 1
    tally.count = kept


@routine
def _set_priorities(strata: Strata, quota: Quota, weights: Floats, count: int) -> None:
    """A receiver's priority is the root of its share of its stratum, scaled to the stratum's total.

    With the share itself, a rare and dangerous receiver among common ones would seldom be kept,
    and then with an enormous weight.
    """
    states = weights.shape[1]
    for index in range(1, count):
        level = max(strata.free[index], strata.debt[index])
        if level > _EXACT_LEVELS:
            beyond = math.log(level / _EXACT_LEVELS) / math.log(_LEVEL_GROWTH)
            level = min(_EXACT_LEVELS + int(beyond), _LEVELS - 1)
        age = min(math.ceil(strata.age[index] * (_AGES - 1) / quota.longest_wait), _AGES - 1)
        strata.stratum[index] = stratum = level * _AGES + age
        strata.shares[stratum] = strata.roots[stratum] = 0.0
        for state in range(states):
            strata.mass[stratum, state] = quota.floor
    for index in range(1, count):
        for state in range(states):
            strata.mass[strata.stratum[index], state] += weights[index, state]
    for index in range(1, count):
        priority = 0.0
        for state in range(states):
            priority += weights[index, state] / strata.mass[strata.stratum[index], state]
        strata.priority[index] = math.sqrt(priority)
        strata.shares[strata.stratum[index]] += priority
        strata.roots[strata.stratum[index]] += math.sqrt(priority)
    for index in range(1, count):
        stratum = strata.stratum[index]
        strata.priority[index] *= strata.shares[stratum] / max(strata.roots[stratum], 1e-300)


@routine
def _threshold(priorities: Floats, count: int, size: int) -> float:
    """The priority from which all are kept, so that about `size` are, and two of a stratum."""
    threshold = 0.5
    for _ in range(4):
        certain, rest = 0, 0.0
        for index in range(1, count):
            certain += priorities[index] >= threshold
            rest += priorities[index] * (priorities[index] < threshold)
        if certain >= size or rest == 0:
            break
        threshold = min(threshold, rest / (size - certain))
    return threshold


@inlined
def _chance_of(weights: Floats, index: int) -> float:
    chance = 0.0
    for state in range(weights.shape[1]):
        chance += weights[index, state]
    return chance


@routine
def _move(starts: Integers, weights: Floats, source: int, target: int, factor: float) -> None:
    starts[target] = starts[source]
    for state in range(weights.shape[1]):
        weights[target, state] = weights[source, state] * factor
