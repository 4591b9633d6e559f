"""The tight acceptable windows: those that hold exactly k symbols a slot in total.

A window of L slots is written as its kL received symbols in increasing order, with position i of
its u-th slot numbered (u−1)·n + (i−1). The conditions on the debt then say only that each entry
lies between two bounds, so windows are counted, ranked and listed like combinations.
"""

import functools
import math
from collections import Counter

import numpy as np

from streamsim.arrays import Flags, Integers
from streamsim.codes.code import Shape
from streamsim.jit import kernel

COUNT_LIMIT = 10**100  # counting on would take minutes, to say only that there are too many


@functools.lru_cache(maxsize=64)
def counts_by_length(shape: Shape) -> dict[int, int]:
    """How many tight acceptable windows there are of each length, until one reaches the limit."""
    longest, counts = 1, {1: 0}
    # Short windows have few debts to follow, so the length doubles only until the limit is met.
    while longest <= 2 * shape.require_tau() + 1 and max(counts.values()) < COUNT_LIMIT:
        counts = _counts_up_to(shape, min(longest, shape.require_tau() + 1))
        longest *= 2
    return counts


def _counts_up_to(shape: Shape, longest: int) -> dict[int, int]:
    n, k = shape.n, shape.k
    subsets = [math.comb(n, received) for received in range(n + 1)]
    counts, open_windows = {}, Counter({0: 1})
    for length in range(1, longest + 1):
        allowed = min(shape.m * k, (longest - length) * (n - k))
        longer = Counter[int]()
        for debt, ways in open_windows.items():
            for received in range(max(0, debt + k - allowed), min(n, debt + k) + 1):
                longer[debt + k - received] += ways * subsets[received]
        if closed := longer.pop(0, 0):
            counts[length] = closed
        if closed >= COUNT_LIMIT:
            break
        open_windows = longer
    return counts


def count_in_words(count: int) -> str:
    if count >= COUNT_LIMIT:
        return "over 1e100"
    return f"{count:,}" if count < 10**24 else f"about {count:.2e}"


class WindowsOfLength:
    """The tight acceptable windows of one length, in lexicographic order."""

    def __init__(self, shape: Shape, length: int) -> None:
        n, k, m = shape.n, shape.k, shape.m
        self.length, self._n = length, n
        index = np.arange(k * length)
        least, most = np.zeros_like(index), np.full_like(index, n * length - 1)
        for u in range(1, length):
            least[k * u - 1] = n * u  # the debt stays positive
            if u > m:
                most[k * (u - m) - 1] = n * u - 1  # and at most mk
        self._least = np.maximum.accumulate(least - index) + index
        self._most = np.minimum.accumulate((most - index)[::-1])[::-1] + index

    @functools.cached_property
    def _completions(self) -> list[dict[int, int]]:
        """[i][e] counts the ways to go on once entry i is e."""
        table = [dict.fromkeys(range(self._least[-1], self._most[-1] + 1), 1)]
        for least, most in zip(self._least[-2::-1], self._most[-2::-1], strict=True):
            ways = sum(count for entry, count in table[-1].items() if entry >= least)
            row = {}
            for entry in range(least, most + 1):
                ways -= table[-1].get(entry, 0)
                row[entry] = ways
            table.append(row)
        return table[::-1]

    def take(self, rank: int, count: int) -> Integers:
        """`count` consecutive windows from the one of this rank, one a row."""
        windows = np.empty((count, len(self._least)), np.int64)
        entry = -1
        for index, row in enumerate(self._completions):
            entry = max(entry + 1, int(self._least[index]))
            while rank >= row[entry]:
                rank -= row[entry]
                entry += 1
            windows[0, index] = entry
        if count > 1:
            _fill_successors(windows, self._least, self._most)
        return windows

    def as_slots(self, windows: Integers) -> Flags:
        """The windows back to back, as a (slots, n) array that is True where a symbol arrives."""
        received = np.zeros((len(windows), self.length * self._n), bool)
        np.put_along_axis(received, windows, True, axis=1)
        return received.reshape(-1, self._n)


@functools.lru_cache(maxsize=64)
def windows_of_length(shape: Shape, length: int) -> WindowsOfLength:
    return WindowsOfLength(shape, length)


def positions_of(received: Flags) -> list[list[int]]:
    """A pattern as a `received` key has it."""
    return [(np.flatnonzero(slot) + 1).tolist() for slot in received]


@kernel
def _fill_successors(windows: Integers, least: Integers, most: Integers) -> None:
    count, size = windows.shape
    for row in range(1, count):
        moved = size - 1
        while moved > 0 and windows[row - 1, moved] == most[moved]:
            moved -= 1
        for index in range(moved):
            windows[row, index] = windows[row - 1, index]
        windows[row, moved] = windows[row - 1, moved] + 1
        for index in range(moved + 1, size):
            windows[row, index] = max(windows[row, index - 1] + 1, least[index])
