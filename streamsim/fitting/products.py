"""The likelihood of a log under a chain whose states lose nothing or everything, and its slope.

Split the chain's matrix for one step into four blocks: from up or down, to up or down. The log
picks one block for each packet, and its likelihood is the trace of their product. The trace joins
the log's end to its start, so that no state is entered and never left, and the fitted chain
spends as much time down as the log does.

The product is taken as a tree in which equal stretches of the log share a node, so the cost grows
with the number of bursts and not of packets. Going up the tree is the forward algorithm, and
coming down is the backward one.
"""

import functools
import math

import numpy as np

from streamsim.arrays import Floats, Integers
from streamsim.jit import kernel

SIDE = 4  # the most states that are up, or down: fixed, so that the kernels' loops unroll
_IDENTITY, _LEAVES = 4, 5  # node 2a + b is the block from a to b, where 1 is down
_LEAST_CHANCE = 1e-30  # keeps a move that rounding made impossible from ruling the log out


class LogProduct:
    """A log that has both losses and arrivals, ready to be held against many chains."""

    def __init__(self, runs: Integers, *, first_is_lost: bool) -> None:
        self._factors = _tree_of(runs, first_is_lost)
        self._nodes = np.zeros((len(self._factors), SIDE, SIDE))
        self._slopes = np.zeros_like(self._nodes)
        self._scales = np.zeros((len(self._factors), 2))

    def __call__(self, moves: Floats, ups: int) -> tuple[float, Floats]:
        """The log-likelihood, and its derivative by each entry. The first `ups` states are up."""
        places = np.r_[:ups, SIDE : SIDE + len(moves) - ups]
        padded = np.zeros((2 * SIDE, 2 * SIDE))
        padded[np.ix_(places, places)] = moves.clip(_LEAST_CHANCE)
        self._nodes[:_IDENTITY] = (
            padded.reshape(2, SIDE, 2, SIDE).swapaxes(1, 2).reshape(4, SIDE, -1)
        )
        self._nodes[_IDENTITY] = np.eye(SIDE)
        _multiply_up(self._factors, self._nodes.reshape(-1, SIDE * SIDE), self._scales)
        whole = np.trace(self._nodes[-1])
        self._slopes[:] = 0
        self._slopes[-1] = np.eye(SIDE) / whole
        _derive_down(
            self._factors,
            self._nodes.reshape(-1, SIDE * SIDE),
            self._scales,
            self._slopes.reshape(-1, SIDE * SIDE),
        )
        slope = (
            self._slopes[:_IDENTITY].reshape(2, 2, SIDE, SIDE).swapaxes(1, 2).reshape(padded.shape)
        )
        return self._scales[-1, 1] + math.log(whole), slope[np.ix_(places, places)]


def _tree_of(runs: Integers, first_is_lost: bool) -> Integers:
    """For each node, the two earlier nodes that it is the product of. The last is the whole log."""
    if len(runs) % 2:  # the last run goes on into the first
        runs = np.r_[runs[0] + runs[-1], runs[1:-1]]
    factors = [(0, 0)] * _LEAVES

    @functools.cache
    def product(left: int, right: int) -> int:
        factors.append((left, right))
        return len(factors) - 1

    @functools.cache
    def power(node: int, exponent: int) -> int:
        if exponent < 2:
            return node if exponent else _IDENTITY
        high = 1 << (exponent - 1).bit_length() - 1
        return product(power(node, high), power(node, exponent - high))

    def run(length: int, lost: int) -> int:
        stay, leave = 2 * lost + lost, 2 * lost + 1 - lost
        return product(power(stay, length - 1), leave)

    kinds, order = np.unique(
        2 * runs + (np.arange(len(runs)) + first_is_lost) % 2, return_inverse=True
    )
    row = np.array([run(*divmod(kind, 2)) for kind in kinds.tolist()])[order]
    levels = [np.array(factors)]
    while len(row) > 1:
        row = np.append(row, _IDENTITY) if len(row) % 2 else row
        pairs = row[::2] << 32 | row[1::2]
        _, firsts, order = np.unique(pairs, return_index=True, return_inverse=True)
        # Nodes stand in the log's order, so that the kernels read memory in order too.
        row = np.argsort(np.argsort(firsts))[order] + sum(map(len, levels))
        levels.append(np.column_stack(np.divmod(pairs[np.sort(firsts)], 2**32)))
    return np.concatenate(levels)


@kernel
def _multiply_up(factors: Integers, nodes: Floats, scales: Floats) -> None:
    """Scales each product to sum 1. `scales` gets the factor, and the log of all that was taken."""
    for node in range(_LEAVES, len(factors)):
        first, second = factors[node, 0], factors[node, 1]
        left, right, out = nodes[first], nodes[second], nodes[node]
        total = 0.0
        for i in range(SIDE):
            for j in range(SIDE):
                entry = 0.0
                for k in range(SIDE):
                    entry += left[SIDE * i + k] * right[SIDE * k + j]
                out[SIDE * i + j] = entry
                total += entry
        scale = 1 / total
        for i in range(SIDE * SIDE):
            out[i] = out[i] * scale
        scales[node, 0] = scale
        scales[node, 1] = scales[first, 1] + scales[second, 1] + math.log(total)


@kernel
def _derive_down(factors: Integers, nodes: Floats, scales: Floats, slopes: Floats) -> None:
    """The chain rule: each node hands its slope to its two factors."""
    for node in range(len(factors) - 1, _LEAVES - 1, -1):
        first, second = factors[node, 0], factors[node, 1]
        left, right, own = nodes[first], nodes[second], slopes[node]
        left_slope, right_slope = slopes[first], slopes[second]
        scale = scales[node, 0]
        for i in range(SIDE):
            for j in range(SIDE):
                by_left, by_right = 0.0, 0.0
                for k in range(SIDE):
                    by_left += own[SIDE * i + k] * right[SIDE * j + k]
                    by_right += left[SIDE * k + i] * own[SIDE * k + j]
                left_slope[SIDE * i + j] += scale * by_left
                right_slope[SIDE * i + j] += scale * by_right
