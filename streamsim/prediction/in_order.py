"""The exact loss of MDS blocks that are delivered in order, as `streams/in_order.py` does it.

A block's repairs leave with its last source packet, so it is complete then or never. A packet is
handed on at once if the block before was complete and nothing earlier in its own was erased.
Otherwise it waits for the first complete block, from its own on.
"""

import numpy as np

from streamsim.arrays import Floats
from streamsim.channels.chain import Chain


def missing_in_order(chain: Chain, n: int, k: int, interval: float, deadline: int) -> float:
    """The share of a steady source's packets that miss a deadline of so many intervals."""
    loss = np.array(chain.loss)
    between_slots = chain.after(1, interval)
    moves = [between_slots] * (k - 1) + [chain.after(1, 0.0)] * (n - k) + [between_slots]
    failing = _failing_from(moves, loss, n - k)
    block_fails = failing[0, 0]

    # Both go by the link's state at the packet. The first also goes by the erasures before it.
    reached = np.zeros((n - k + 2, len(loss)))
    reached[0] = chain.stationary
    at_once = chain.stationary - chain.stationary @ block_fails
    erased, held = np.empty((2, k, *reached.shape))
    not_at_once = np.empty(k)
    for packet in range(k):
        erased[packet] = _one_more(reached * loss) @ moves[packet]
        held[packet] = (reached * (1 - loss)) @ moves[packet]
        reached = erased[packet] + held[packet]
        at_once = (at_once * (1 - loss)) @ moves[packet]
        held[packet, 0] -= at_once
        not_at_once[packet] = 1 - at_once.sum()

    blocks_in_time = (deadline - np.arange(k)[::-1]) // k  # after each packet's own
    missing = not_at_once[blocks_in_time < 0].sum()
    for blocks in np.unique(blocks_in_time[blocks_in_time >= 0]):
        packets = np.flatnonzero(blocks_in_time == blocks)
        all_fail = np.linalg.matrix_power(block_fails, blocks).sum(axis=1)
        missing += np.sum(erased[packets] * failing[packets + 1].sum(axis=3))
        missing += np.sum(held[packets] * (failing[packets + 1] @ all_fail))
    return max(0.0, float(missing) / k)


def _failing_from(moves: list[Floats], loss: Floats, repairs: int) -> Floats:
    """[p, e, a, b] is the chance that a block fails and the next starts in state b, if it has e
    erasures before packet p and is then in state a. The last e stands for any more."""
    failing = np.zeros((len(moves) + 1, repairs + 2, len(loss), len(loss)))
    failing[-1, -1] = np.eye(len(loss))
    one_more = np.minimum(np.arange(repairs + 2) + 1, repairs + 1)
    for packet in reversed(range(len(moves))):
        after = moves[packet] @ failing[packet + 1]
        failing[packet] = (1 - loss[:, None]) * after + loss[:, None] * after[one_more]
    return failing


def _one_more(by_erasures: Floats) -> Floats:
    shifted = np.zeros_like(by_erasures)
    shifted[1:] = by_erasures[:-1]
    shifted[-1] += by_erasures[-1]
    return shifted
