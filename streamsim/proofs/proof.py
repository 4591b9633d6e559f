"""Proves a code iDOS, by checking every tight acceptable window, or finds a counterexample."""

import dataclasses
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, overload

import numpy as np

from streamsim import limits
from streamsim.arrays import Integers
from streamsim.channels.pattern import Pattern
from streamsim.codes.burst import RuledCode
from streamsim.codes.code import Code, Shape
from streamsim.engine.stream import Stream
from streamsim.errors import InputError
from streamsim.numerals import Between, checked
from streamsim.progress import Progress, progress_bar, silent
from streamsim.proofs.burst_proof import BurstVerification, prove, rule_for
from streamsim.proofs.singularity import find_singular
from streamsim.proofs.windows import Received, as_received, total_windows, window_batches
from streamsim.windows.tight import count_in_words, counts_by_length, windows_of_length

_SAMPLE_BATCH = 1000  # enough windows to hide the cost of calling a kernel


@dataclass(frozen=True)
class Verification:
    idos: bool | None
    """None if only a sample was checked and it held no counterexample. That is no proof."""
    windows: int
    """How many tight windows were checked."""
    singular: int
    counterexample: list[list[int]] | None
    """A shortest singular window among those checked, as the positions received in each slot."""
    undecoded: list[tuple[int, int]] = dataclasses.field(default_factory=list)
    """The symbols (t, j) of the counterexample that are not determined at its θ."""
    lost: list[tuple[int, int]] = dataclasses.field(default_factory=list)
    """Those of them that are not recovered even if nothing more is erased."""


@overload
def verify(
    code: Code, *, count_all: bool = ..., sample: int | None = ..., progress: bool = ...
) -> Verification | Any: ...


@overload
def verify(
    code: Code, *, progress: bool = ..., erasures: int | None = ..., burst: int | None = ...
) -> BurstVerification: ...


def verify(
    code: Code,
    *,
    count_all: bool = False,
    sample: int | None = None,
    progress: bool = False,
    erasures: int | None = None,
    burst: int | None = None,
) -> Verification | BurstVerification:
    """Check every tight acceptable window in the code's own field, shortest first.

    It stops at the first singular one, unless `count_all`. With `sample`, it checks only so many
    random windows, spread over the lengths.

    With `erasures` or `burst`, or for a code that has its own, it proves delay τ on the
    sliding-window channel instead.
    """
    require_time_invariant(len(code.matrices))
    if erasures is None and burst is None and not isinstance(code, RuledCode):
        return _verify_idos(code, count_all, sample, progress)
    if count_all or sample is not None:
        raise InputError("count_all and sample are for iDOS codes, not for a sliding window.")
    rule = rule_for(code, erasures, burst)
    with progress_bar("Verifying", shown=progress) as show:
        return prove(code, rule, show)


def _verify_idos(code: Code, count_all: bool, sample: int | None, progress: bool) -> Verification:
    total = total_windows(code.shape)
    size = total if sample is None else checked("sample", sample, Between(1, limits.SAMPLE))
    if size >= total:
        require_feasible(code.shape)
    batches = window_batches(code.shape) if size >= total else _sample(code.shape, size)
    with progress_bar("Verifying", shown=progress) as show:
        found = check_windows(code, batches, count_all, show, min(size, total))
    if found.counterexample is None:
        return found if size >= total else dataclasses.replace(found, idos=None)
    undecoded, lost = _missing_symbols(code, found.counterexample)
    return dataclasses.replace(found, undecoded=undecoded, lost=lost)


def require_time_invariant(period: int) -> None:
    if period > 1:
        raise InputError(f"period is {period}, but only a time-invariant code can be verified.")


def require_feasible(shape: Shape) -> None:
    if (total := total_windows(shape)) > limits.WINDOWS:
        raise InputError(
            f"This code has {count_in_words(total)} tight windows, and the limit for a proof is "
            f"{limits.WINDOWS:,}. `streamsim verify --sample 100000` checks a random sample, "
            "which can find a counterexample but is no proof."
        )


def check_windows(
    code: Code,
    batches: Iterable[Integers],
    count_all: bool = False,
    show: Progress = silent,
    total: int = 1,
) -> Verification:
    windows, singular, counterexample = 0, 0, None
    for batch in batches:
        found = np.flatnonzero(find_singular(code, batch))
        if len(found) and counterexample is None:
            counterexample = as_received(code.shape, batch[found[0]])
            if not count_all:
                return Verification(False, windows + int(found[0]) + 1, 1, counterexample)
        windows, singular = windows + len(batch), singular + len(found)
        show(windows / total, f"{windows:,} of {total:,} windows")
    return Verification(not singular, windows, singular, counterexample)


def _sample(shape: Shape, size: int) -> Iterator[Integers]:
    """Distinct windows, as many of each length as of any other where there are enough."""
    draws, counts = random.Random(0), counts_by_length(shape)
    for index, (length, count) in enumerate(counts.items()):
        share = min(count, size // (len(counts) - index))
        size -= share
        chosen: set[int] = set()
        for top in range(count - share, count):  # Floyd's method, which suits any count
            rank = draws.randrange(top + 1)
            chosen.add(top if rank in chosen else rank)
        ranks, windows = sorted(chosen), windows_of_length(shape, length)
        for start in range(0, share, _SAMPLE_BATCH):
            yield np.concatenate([windows.take(r, 1) for r in ranks[start : start + _SAMPLE_BATCH]])


def _missing_symbols(
    code: Code, window: Received
) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
    stream = Stream(code, Pattern.from_keys({"received": window}), policy="earliest")
    reports = stream.watch_receiver()
    stream.run()
    k, theta, delivered = code.shape.k, len(window), dict[int, int]()
    for report in reports.items:
        delivered.update(zip(report.deliveries.symbol, report.deliveries.slot, strict=True))
    names = {symbol: (symbol // k + 1, symbol % k + 1) for symbol in range(theta * k)}
    undecoded = [name for s, name in names.items() if delivered.get(s, theta + 1) > theta]
    return undecoded, [name for symbol, name in names.items() if symbol not in delivered]
