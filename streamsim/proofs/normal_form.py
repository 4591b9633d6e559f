"""The entries of a generator that a search must choose, and the windows that each one completes.

Every iDOS code can be brought to this form, as docs/small-fields.md shows:

- The first k rows of G(0) are the identity. Its other entries in row k+1 and column 1 are ones.
- If the memory spans the longest window, the code is systematic.
- The first open entry of G(1) is 0 or 1.
"""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamsim.arrays import Flags, Integers
from streamsim.codes.code import Shape
from streamsim.jit import kernel
from streamsim.proofs.log_tables import Elements
from streamsim.proofs.windows import total_windows, window_batches

_TABLE_ENTRIES = 2**26  # 128 MiB for the table of minors


class NormalForm(NamedTuple):
    """G lies in a flat array, with zeros on both sides of each row, so that every entry of a
    decoding matrix is at its row's offset plus its column. The open entries are called levels.
    """

    fixed: Elements
    places: Integers  # of each level in the array
    binary_level: int  # the one that is 0 or 1, if there is one
    minors: NDArray[np.int16]  # for each window: its size, its rows' offsets, then its columns
    powers: NDArray[np.int8]  # how often the window's last level occurs in its matrix
    starts: Integers  # the windows that level v completes are starts[v]…starts[v+1]−1
    not_below: Integers  # for each level, two earlier ones or −1: see `_sorted_pairs`


def _systematic_rows(shape: Shape) -> int:
    return shape.k if shape.m >= shape.require_tau() else 0


def fits_in_memory(shape: Shape) -> bool:
    return total_windows(shape) * (1 + 2 * _largest_minor(shape)) <= _TABLE_ENTRIES


def _largest_minor(shape: Shape) -> int:
    return shape.k * (shape.require_tau() + 1)


def _layout(shape: Shape) -> Integers:
    """[t, i, j] is the place of G(t)(i, j) in the flat array. The memory is at most tau."""
    n, k, tau = shape.n, shape.k, shape.require_tau()
    t, i, j = np.indices((shape.m + 1, n, k))
    places: Integers = (i * (2 * tau + 1) + tau - t) * k + j
    return places


def taps_of(shape: Shape, entries: Elements) -> Integers:
    """G(0), …, G(m) from the flat array."""
    return entries[_layout(shape)].astype(np.int64)


def normal_form(shape: Shape) -> NormalForm:
    k, layout = shape.k, _layout(shape)
    fixed = np.zeros(shape.n * (2 * shape.require_tau() + 1) * k, np.int32)
    fixed[layout[0, :k].diagonal()] = fixed[layout[0, k]] = fixed[layout[0, k:, 0]] = 1
    first = layout[0, k + 1 :, 1:].ravel()
    places = np.concatenate([first, layout[1:, _systematic_rows(shape) :].ravel()])
    level_at = np.full(len(fixed), -1)
    level_at[places] = np.arange(len(places))

    minors = np.zeros((total_windows(shape), 1 + 2 * _largest_minor(shape)), np.int16)
    done = 0
    for batch in window_batches(shape):
        _write_minors(shape, batch, minors[done : done + len(batch)])
        done += len(batch)
    levels, powers = np.empty(len(minors), np.int64), np.empty(len(minors), np.int8)
    _find_last_levels(minors, level_at, levels, powers)
    order = np.lexsort((minors[:, 0], powers, levels))  # the cheapest windows first
    starts = np.searchsorted(levels[order], np.arange(len(places) + 1))
    pairs = _sorted_pairs(shape, level_at[layout])
    return NormalForm(fixed, places, len(first), minors[order], powers[order], starts, pairs)


def _write_minors(shape: Shape, windows: Integers, minors: NDArray[np.int16]) -> None:
    """A systematic symbol that arrives takes its row and its column out of the determinant."""
    k, tau, (count, size) = shape.k, shape.require_tau(), windows.shape
    slots, positions = np.divmod(windows, shape.n)
    is_row: Flags = positions >= _systematic_rows(shape)
    is_column = np.ones((count, size), bool)
    is_column[np.nonzero(~is_row)[0], (slots * k + positions)[~is_row]] = False
    offsets = (positions * (2 * tau + 1) + tau - slots) * k
    both = np.hstack([offsets, np.broadcast_to(np.arange(size), windows.shape)])
    minors[:, 0] = is_row.sum(axis=1)
    is_used = np.arange(minors.shape[1] - 1) < 2 * minors[:, :1]
    minors[:, 1:][is_used] = both[np.hstack([is_row, is_column])]


@kernel
def _find_last_levels(
    minors: NDArray[np.int16], level_at: Integers, levels: Integers, powers: NDArray[np.int8]
) -> None:
    for window in range(len(minors)):
        size, last, power = minors[window, 0], -1, 0
        for row in range(size):
            for column in range(size):
                level = level_at[minors[window, 1 + row] + minors[window, 1 + size + column]]
                if level > last:
                    last, power = level, 0
                power += level == last
        levels[window], powers[window] = last, power


def _sorted_pairs(shape: Shape, levels: Integers) -> Integers:
    """Swapping two positions, other than 1 and k+1, keeps the form if both or neither are among
    the first k. So in the lexicographically first of a set of equivalent codes, the first entry
    that a swap moves is no greater than its partner.
    """
    not_below = np.full((levels.max() + 1, 2), -1)
    for side, positions in enumerate((range(1, shape.k), range(shape.k + 1, shape.n))):
        for a, b in itertools.pairwise(positions):
            swapped = levels.copy()
            swapped[:, [a, b]] = swapped[:, [b, a]]
            if b < shape.k:
                swapped[:, :, [a, b]] = swapped[:, :, [b, a]]
            if (moved := swapped != levels).any():
                first = levels[moved].argmin()
                not_below[swapped[moved][first], side] = levels[moved][first]
    return not_below
