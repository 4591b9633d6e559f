"""A close estimate of what a sliding-window code loses, from its debt alone, in milliseconds.

The debt rises with each erased source packet, and falls with each repair that arrives. An erased
packet is known once the debt is back at 0. The window enters as a cap on the debt: past it, a
packet leaves the window unrepaired, and takes with it all those that are still waiting.
"""

import numpy as np

from streamsim.arrays import Floats
from streamsim.jit import kernel, routine

_WINDOWS_TO_SETTLE = 4  # from a debt of 0, which is close to its steady law by then
_LONGEST_WAIT = 6  # windows; a debt that lasts longer has almost always passed the cap
_NEGLIGIBLE = 1e-30  # far below the lowest target, and far above slow subnormal numbers


def sliding_loss(
    start: Floats, moves: Floats, loss: Floats, k: int, window: int, deadline: int, field: float
) -> float:
    """The share of source packets that miss a deadline of so many more of them.

    Each k source packets are followed by repairs over the last `window`. `moves[i]` takes the link
    from the i-th packet of such a period to the next, and `field` is the field's size.
    """
    repairs, reach = len(moves) - k, min(window, deadline + 1)
    cap = min(window, repairs * -(-window // k))
    debts, waiting, spare = np.zeros((3, len(loss), cap + 2))
    debts[:, 0] = start
    # In a finite field, a repair may tell nothing new.
    useful = 1 - field ** -np.arange(cap + 2.0).clip(0, 8)
    wait = min(deadline, _LONGEST_WAIT * window)
    periods = (_WINDOWS_TO_SETTLE * window + wait) // k + 2
    timely = min(k, reach)
    missing = _follow(debts, waiting, spare, moves, loss, useful, k, periods, wait, timely)
    return (missing + (k - timely) * float(start @ loss)) / k


@kernel
def _follow(
    debts: Floats,
    waiting: Floats,
    spare: Floats,
    moves: Floats,
    loss: Floats,
    useful: Floats,
    k: int,
    periods: int,
    wait: int,
    timely: int,
) -> float:
    """The expected number missing, of the packets whose last repair in time ends the last period.

    `debts` holds the chance of each state and debt, and `waiting` that times the number of those
    packets that are not yet known.
    """
    states, cap = debts.shape[0], debts.shape[1] - 2
    first, source, top, missing = periods * k - 1 - wait, 0, 0, 0.0
    for _ in range(periods):
        for position in range(len(moves)):
            is_source, is_counting = position < k, source >= first
            top = min(top + is_source, cap)
            for state in range(states):
                if not is_source:
                    _repay(debts[state], 1 - loss[state], useful, top)
                    _repay(waiting[state], 1 - loss[state], useful, top)
                    waiting[state, 0] = 0
                    continue
                if is_counting:
                    missing += _borrow(waiting[state], loss[state], top)
                if first <= source < first + timely:
                    missing += debts[state, top] * loss[state]
                    for debt in range(top):
                        waiting[state, debt + 1] += debts[state, debt] * loss[state]
                capped = _borrow(debts[state], loss[state], top)
                debts[state, top] += capped
            _step(debts, moves[position], spare, top)
            if is_counting:
                _step(waiting, moves[position], spare, top)
            while top > 0 and debts[:, top].sum() + waiting[:, top].sum() < _NEGLIGIBLE:
                debts[:, top], waiting[:, top] = 0, 0
                top -= 1
            source += is_source
    return missing + float(waiting.sum())


@routine
def _borrow(mass: Floats, erased: float, top: int) -> float:
    """A source packet. Give the mass that passes the top."""
    passing: float = mass[top] * erased
    if erased > 0:
        for debt in range(top, 0, -1):
            mass[debt] = mass[debt] * (1 - erased) + mass[debt - 1] * erased
        mass[0] *= 1 - erased
    return passing


@routine
def _repay(mass: Floats, arrives: float, useful: Floats, top: int) -> None:
    for debt in range(1, top + 1 if arrives > 0 else 0):
        repaid = mass[debt] * arrives * useful[debt]
        mass[debt - 1] += repaid
        mass[debt] -= repaid


@routine
def _step(mass: Floats, move: Floats, spare: Floats, top: int) -> None:
    for state in range(len(mass)):
        for debt in range(top + 1):
            spare[state, debt], mass[state, debt] = mass[state, debt], 0
    for state in range(len(mass)):
        for following in range(len(mass)):
            chance = move[state, following]
            for debt in range(top + 1 if chance > 0 else 0):
                mass[following, debt] += chance * spare[state, debt]
