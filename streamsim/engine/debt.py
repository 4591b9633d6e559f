"""The information debt I(t), and the kind of each window from one θ to the next."""

import numpy as np
from numpy.typing import NDArray

from streamsim.arrays import Flags, Integers
from streamsim.codes.code import Code
from streamsim.engine import plan as plans
from streamsim.engine.batches import Arrived, Verdicts
from streamsim.engine.decoder import Decoded
from streamsim.engine.eliminator import Eliminator, new_eliminator, plan_slot
from streamsim.engine.generator import Generator, generator_of
from streamsim.field.arithmetic import Arithmetic
from streamsim.field.machine import keep_rolled, start_of
from streamsim.jit import kernel

FULL_RANK, OVERFLOW, LONG, SINGULAR, _UNSURE = range(5)
_WINDOW = np.dtype([(name, np.int64) for name in ("debt", "length", "peak", "rank", "inherited")])


class DebtTracker:
    """Judges a window when it closes, or when it has outlasted both τ and the horizon."""

    def __init__(self, code: Code, horizon: int, debt: int) -> None:
        self._code, shape = code, code.shape
        self._tau = horizon if shape.tau is None else shape.tau
        self.patience = max(horizon, self._tau)
        self._window = np.zeros(1, _WINDOW)
        self._window["debt"] = debt
        self._recent = np.zeros((0, shape.n), bool)

    def track(self, arrived: Arrived, decoded: Decoded) -> tuple[Integers, Verdicts]:
        shape, slots = self._code.shape, len(arrived.received)
        debt, verdicts = np.empty(slots, np.int64), np.empty((3, slots), np.int64)
        limits = (shape.k, shape.m * shape.k, self._tau + 1, self.patience + 1)
        count, unsure = _track(
            self._window, limits, arrived.first_slot, arrived.received, decoded.rank,
            decoded.pending, debt, Verdicts(*verdicts),
        )  # fmt: skip
        judged = Verdicts(*verdicts[:, :count])
        recent = np.concatenate([self._recent, arrived.received])
        if unsure:
            self._settle_ranks(judged, recent, arrived.first_slot - len(self._recent))
        self._recent = recent[max(0, len(recent) - min(self._window[0]["length"], self._tau)) :]
        return debt, judged

    def _settle_ranks(self, verdicts: Verdicts, received: Flags, first_slot: int) -> None:
        code, field = generator_of(self._code), self._code.field
        eliminator = new_eliminator(code, field.words, code.band - code.k, code.band)
        _rank_afresh(field.arithmetic(), code, eliminator, verdicts, received, first_slot)


@kernel
def _track(
    windows: NDArray[np.void],
    limits: tuple[int, int, int, int],
    first_slot: int,
    received: Flags,
    rank: Integers,
    pending: Integers,
    debt: Integers,
    verdicts: Verdicts,
) -> tuple[int, bool]:
    """I(t) = max(I(t−1) + k − n_t, 0)."""
    (k, ceiling, longest, last_chance), window = limits, windows[0]
    count, unsure = 0, False
    for slot in range(len(debt)):
        owed = window.debt + k
        for position in range(received.shape[1]):
            keep_rolled()
            owed -= received[slot, position]
        debt[slot] = window.debt = max(owed, 0)
        window.length += 1
        window.peak = max(window.peak, owed)
        window.rank += rank[slot]
        if window.length == last_chance or (owed <= 0 and window.length < last_chance):
            if window.peak > ceiling:
                kind = OVERFLOW
            elif window.length > longest or owed > 0:
                kind = LONG
            elif window.inherited:
                kind, unsure = _UNSURE, True
            else:
                kind = FULL_RANK if window.rank == k * window.length else SINGULAR
            verdicts.first_slot[count] = first_slot + slot + 1 - window.length
            verdicts.last_slot[count], verdicts.kind[count] = first_slot + slot, kind
            count += 1
        if owed <= 0:
            window.length = window.peak = window.rank = 0
            window.inherited = pending[slot]
    return count, unsure


@kernel
def _rank_afresh(
    field: Arithmetic,
    code: Generator,
    eliminator: Eliminator,
    verdicts: Verdicts,
    received: Flags,
    first_slot: int,
) -> None:
    """Rank the decoding matrices of windows whose equations also went to earlier unknowns."""
    for index in range(len(verdicts.kind)):
        if verdicts.kind[index] != _UNSURE:
            continue
        eliminator.sizes[0].span = eliminator.sizes[0].vectors = missing = 0
        for t in range(verdicts.first_slot[index], verdicts.last_slot[index] + 1):
            plan_slot(field, code, eliminator, (t - 1) % code.period, received[t - first_slot])
            missing += code.k - plans.read(start_of(eliminator.plan), plans.RANK)
        verdicts.kind[index] = SINGULAR if missing else FULL_RANK
