"""Runs the attempts of a search on all cores, with the answer that one core would give."""

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple, TypeAlias

from streamsim.arrays import Integers

# Work is counted in steps of about a nanosecond, never by the clock.
ATTEMPT_WORK = 5 * 10**7  # hides the cost of a thread, and still lets Ctrl-C act at once


class Outcome(NamedTuple):
    taps: Integers | None
    """G(0), …, G(m), if a code was found."""
    work: int
    rest: Sequence["Attempt"] = ()
    """What the attempt left undone."""


Attempt: TypeAlias = Callable[[], Outcome]


class Verdict(NamedTuple):
    taps: Integers | None
    none_exists: bool = False
    """Whether the attempts ran out, and not the budget."""


def first_success(
    attempts: Iterable[Attempt], budget: int, workers: int, show: Callable[[float], None]
) -> Verdict:
    """Outcomes are read in the order of their attempts, so those run ahead change nothing."""
    fresh, left_over, running = iter(attempts), deque[Attempt](), deque[Future[Outcome]]()
    work, pool = 0, ThreadPoolExecutor(workers)
    try:
        while True:
            room = 2 * workers - 1 - len(running)
            running.extend(map(pool.submit, itertools.islice(fresh, room)))
            while left_over and len(running) < 2 * workers - 1:
                running.append(pool.submit(left_over.popleft()))
            if not running or work >= budget:
                return Verdict(None, not running)
            outcome = running.popleft().result()
            if outcome.taps is not None:
                return Verdict(outcome.taps)
            work += outcome.work
            left_over.extend(outcome.rest)
            show(min(1, work / budget))
    finally:
        pool.shutdown(cancel_futures=True)
