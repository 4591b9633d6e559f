"""Fills in a generator's entries one at a time, and backtracks when one has no value left."""

import functools
import itertools
from collections.abc import Iterator

import numpy as np

from streamsim.arrays import Integers
from streamsim.codes.code import Shape
from streamsim.jit import kernel
from streamsim.proofs.attempts import ATTEMPT_WORK, Attempt, Outcome
from streamsim.proofs.log_tables import LogTables, log_tables
from streamsim.proofs.normal_form import NormalForm, normal_form, taps_of
from streamsim.proofs.sieve import DEPTH, WORK, Scratch, Tree, sieve

_CANDIDATES = 12  # values that an entry should have left, so that a dead end is rare
_PAIRS_IN_A_SIEVE = 2**27  # of a value and a window, so that Ctrl-C never waits long
_WORK_TO_START = 200_000  # Python's share of an attempt


class Backtracking:
    def __init__(self, shape: Shape) -> None:
        self._shape, self._form = shape, normal_form(shape)

    def exhaustive(self, degree: int) -> list[Attempt]:
        """An attempt that, with those that it leaves, meets every code up to equivalence."""
        tree = self._root(np.full(len(self._form.places), 2**degree), None)
        return [functools.partial(self._advance, degree, ATTEMPT_WORK, tree)]

    def at_random(self, degree: int, seed: int) -> Iterator[Attempt]:
        """Short searches from fresh starts, since one bad early entry can doom a long one."""
        form, size = self._form, 2**degree
        # A value outlives each window of a higher power with a chance of about 1 − 1/size.
        nonlinear = np.diff(np.append(0, np.cumsum(form.powers > 1))[form.starts])
        widths = np.minimum(_CANDIDATES << np.minimum(3 * nonlinear // (2 * size), 30), size)
        widths = np.minimum(widths, _PAIRS_IN_A_SIEVE // size)
        evaluations = (form.powers + 1) * (3 * form.minors[:, 0].astype(np.int64) ** 2 + 40)
        descent = int(evaluations.sum() + 8 * widths @ np.minimum(nonlinear, size))
        for number in itertools.count():
            start = np.random.SeedSequence([seed, degree, number]).generate_state(1)[0]
            tree = self._root(widths, int(start))
            yield functools.partial(self._advance, degree, max(ATTEMPT_WORK, 4 * descent), tree)

    def _root(self, widths: Integers, start: int | None) -> Tree:
        room = np.append(0, np.cumsum(widths))
        values, counters = np.zeros(room[-1], np.int32), np.array([-1, 0, start or 0])
        return Tree(start is None, self._form.fixed.copy(), values, room, 0 * widths, counters)

    def _advance(self, degree: int, limit: int, tree: Tree) -> Outcome:
        size = self._form.minors.shape[1] // 2
        scratch = Scratch(
            np.empty((size, size), np.int32),
            np.empty((2, size + 1), np.int32),
            np.empty(2**degree, bool),
        )
        tree.counters[WORK] = _WORK_TO_START
        if _descend(log_tables(degree), self._form, tree, scratch, limit):
            return Outcome(taps_of(self._shape, tree.entries), int(tree.counters[WORK]))
        parts = _split(tree) if tree.is_exhaustive else []
        rest = [functools.partial(self._advance, degree, limit, part) for part in parts]
        return Outcome(None, int(tree.counters[WORK]), rest)


def _split(tree: Tree) -> list[Tree]:
    """What is left of a search, as two if it can be: its highest open level, and all below."""
    levels = np.flatnonzero(tree.left)
    if len(levels) < 2:
        return [tree] * len(levels)
    high = tree._replace(
        entries=tree.entries.copy(),
        values=tree.values.copy(),
        left=np.where(np.arange(len(tree.left)) == levels[0], tree.left, 0),
        counters=np.array([levels[0], 0, 0]),
    )
    tree.left[levels[0]] = 0
    return [high, tree]


@kernel
def _descend(field: LogTables, form: NormalForm, tree: Tree, scratch: Scratch, limit: int) -> bool:
    """Search depth first, until a code is complete, the tree is spent, or the work is done.

    Invariant: no window that the levels above `depth` complete is singular.
    """
    depth, is_open = tree.counters[DEPTH], tree.counters[DEPTH] < 0
    while True:
        if is_open:
            depth += 1
            if depth == len(form.places):
                return True
            tree.left[depth] = sieve(field, form, tree, scratch, depth)
        while depth >= 0 and not tree.left[depth]:
            depth -= 1
        if depth < 0 or tree.counters[WORK] >= limit:
            tree.counters[DEPTH] = depth
            return False
        tree.left[depth] -= 1
        tree.entries[form.places[depth]] = tree.values[tree.room[depth] + tree.left[depth]]
        is_open = True
