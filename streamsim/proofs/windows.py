"""Which erasure patterns are acceptable, and a list of the tight ones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from streamsim.arrays import Flags, Integers
from streamsim.channels.pattern import flags_of
from streamsim.codes.code import Code, Shape
from streamsim.errors import InputError
from streamsim.schedule.schedule import Schedule
from streamsim.spec import explained
from streamsim.windows.tight import COUNT_LIMIT, counts_by_length, positions_of, windows_of_length

Received: TypeAlias = Sequence[Sequence[int]]
"""For each slot, the positions that arrive, counted from 1."""

_FIRST_BATCH = 2**8  # most codes that fail do so within these windows
_BATCH_ENTRIES = 2**18  # 2 MiB, which stays in the processor's cache


@dataclass(frozen=True)
class Classification:
    acceptable: bool
    reason: str
    debt: list[int]
    """I(t) for each slot of the pattern."""
    tight: bool
    """Whether the pattern is one window, with exactly k symbols a slot in total."""


def classify(code: Code, received: Received) -> Classification:
    """Say whether a pattern is acceptable, and why.

    `received` lists the positions that arrive in each slot, from 1. Nothing is erased after it.
    """
    shape, tau = code.shape, code.shape.require_tau()
    arrivals = flags_for(shape, received).sum(axis=1).tolist()
    debts: list[int] = []
    debt, start, fault = 0, 1, None
    for t, symbols in enumerate(arrivals, 1):
        debts.append(debt := max(debt + shape.k - symbols, 0))
        if debt > shape.m * shape.k:
            fault = fault or f"The debt is {debt} in slot {t}, above mk = {shape.m * shape.k}."
        elif debt > (start + tau - t) * (shape.n - shape.k):
            fault = fault or (
                f"The debt is {debt} in slot {t}, so the window that begins in slot {start} "
                f"lasts more than tau + 1 = {tau + 1} slots."
            )
        start = start if debt else t + 1
    reason = f"The debt stays within mk = {shape.m * shape.k}, and no window exceeds tau + 1 slots."
    is_tight = bool(debts) and all(debts[:-1]) and sum(arrivals) == shape.k * len(arrivals)
    return Classification(fault is None, fault or reason, debts, is_tight)


def require_whole_messages(shape: Shape) -> None:
    if not Schedule(shape).unit.holds_message:
        raise InputError("A proof is about whole messages, but this code is per packet.")


def flags_for(shape: Shape, received: Received) -> Flags:
    return explained(lambda: flags_of(received, shape.n), {"received": received})


def count_windows(code: Code) -> int:
    """How many tight acceptable windows there are."""
    if (count := total_windows(code.shape)) >= COUNT_LIMIT:
        raise InputError("There are over 1e100 tight windows, too many to count.")
    return count


def total_windows(shape: Shape) -> int:
    return sum(counts_by_length(shape).values())


def tight_windows(code: Code) -> Iterator[list[list[int]]]:
    """Every tight acceptable window, shortest first, as the positions received in each slot."""
    for batch in window_batches(code.shape):
        for window in batch:
            yield as_received(code.shape, window)


def window_batches(shape: Shape) -> Iterator[Integers]:
    """The same as rows of symbols, in batches that start small, for a caller who stops early."""
    size = _FIRST_BATCH
    for length, count in counts_by_length(shape).items():
        rank = 0
        while rank < count:
            batch = windows_of_length(shape, length).take(rank, min(size, count - rank))
            yield batch
            rank += len(batch)
            size = min(max(size, 2 * len(batch)), 1 + _BATCH_ENTRIES // batch.shape[1])


def as_received(shape: Shape, window: Integers) -> list[list[int]]:
    return positions_of(windows_of_length(shape, len(window) // shape.k).as_slots(window[None]))
