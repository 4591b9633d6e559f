"""Solves for the message symbols, each at the first slot at which it is determined.

The decoder keeps an estimate of the recent messages that satisfies every equation so far. Where
a new symbol differs from what the estimate predicts, the slot's plan says how to correct it. A
symbol's estimate is its value once it is determined.
"""

from typing import NamedTuple

import numpy as np

from streamsim.arrays import Flags, Integers, Words
from streamsim.codes.code import Code
from streamsim.engine import plan as plans
from streamsim.engine import plan_cache
from streamsim.engine.batches import Arrived, Deliveries
from streamsim.engine.eliminator import Eliminator, new_eliminator, plan_slot, widened
from streamsim.engine.generator import Generator, generator_of
from streamsim.engine.plan_cache import ABSENT, PlanCache
from streamsim.field.arithmetic import Arithmetic, add, at, copy, dot, skip
from streamsim.field.machine import ZERO, Cursor, keep_rolled, start_of
from streamsim.jit import inlined, kernel


class Decoded(NamedTuple):
    determined: Deliveries
    rank: Integers  # for each slot: how many symbols told something new
    pending: Integers  # after each slot: how many symbols back the oldest pending one lies


class _Work(NamedTuple):
    first_slot: int
    oldest_wanted: int  # as a distance from the end of a slot
    received: Flags
    symbols: Words
    carried: int  # symbols of earlier batches at the start of the estimate
    estimate: Words
    errors: Words
    symbol: Integers
    slot: Integers
    value: Words
    rank: Integers
    pending: Integers


class Decoder:
    def __init__(self, code: Code, horizon: int, cache: PlanCache | None = None) -> None:
        shape, self._words = code.shape, code.field.words
        self._field, self._code = code.field.arithmetic(), generator_of(code)
        self._oldest_wanted = (horizon + 1) * shape.k
        reach = max(horizon, shape.m) * shape.k
        self._cache = cache or plan_cache.shared_cache(code, reach)
        stride = min(max(self._cache.longest_span, shape.band), reach) + shape.k
        self._eliminator = new_eliminator(self._code, self._words, reach, stride)
        self._state = ABSENT
        self._memory = shape.m * shape.k
        self._estimate = np.zeros(self._memory * self._words, np.uint64)

    def decode(self, arrived: Arrived) -> Decoded:
        work = self._prepare(arrived)
        done = count = 0
        while True:
            done, count, self._state = _decode(
                self._field, self._code, self._eliminator, self._cache, work, done, count,
                self._state,
            )  # fmt: skip
            if done == len(work.rank):
                break
            self._eliminator = widened(self._eliminator, self._code, self._words)
        kept = max(self._memory, work.pending[-1]) * self._words
        self._estimate = work.estimate[len(work.estimate) - kept :]
        found = Deliveries(work.symbol, work.slot, work.value.reshape(-1, self._words))
        return Decoded(found.select(slice(count)), work.rank, work.pending)

    def _prepare(self, arrived: Arrived) -> _Work:
        slots, carried = len(arrived.received), len(self._estimate) // self._words
        symbols = carried + slots * self._code.k
        estimate = np.zeros(symbols * self._words, np.uint64)
        estimate[: len(self._estimate)] = self._estimate
        return _Work(
            arrived.first_slot,
            self._oldest_wanted,
            arrived.received,
            arrived.symbols.ravel(),
            carried,
            estimate,
            errors=np.empty((self._code.n + 1) * self._words, np.uint64),
            symbol=np.empty(symbols, np.int64),
            slot=np.empty(symbols, np.int64),
            value=np.empty_like(estimate),
            rank=np.empty(slots, np.int64),
            pending=np.empty(slots, np.int64),
        )


@kernel
def _decode(
    field: Arithmetic,
    code: Generator,
    eliminator: Eliminator,
    cache: PlanCache,
    work: _Work,
    start: int,
    count: int,
    state: int,
) -> tuple[int, int, int]:
    """Decode until the batch ends or the eliminator needs room.

    Invariant: the eliminator's true state is `state` in the cache, or its own if that is ABSENT.
    """
    phase = (work.first_slot + start - 1) % code.period
    for slot in range(start, len(work.rank)):
        next_phase = phase + 1 if phase + 1 < code.period else 0
        positions = ZERO
        for position in range(code.n):
            keep_rolled()
            positions = positions << 1 | np.uint64(work.received[slot, position])
        known = plan_cache.find_plan(cache, state, positions)
        if known != ABSENT:
            plan = plan_cache.record_at(cache, known)
        else:
            if state != ABSENT:
                plan_cache.load_state(field, cache, eliminator, state)
            if eliminator.sizes[0].span + code.k > eliminator.stride:
                return slot, count, state
            plan_slot(field, code, eliminator, phase, work.received[slot])
            plan_cache.remember(field, cache, eliminator, state, positions, next_phase)
            plan = start_of(eliminator.plan)
        end = at(field, work.estimate, work.carried + (slot + 1) * code.k)
        _correct(field, code, plan, phase, at(field, work.symbols, slot * code.n), end, work.errors)
        count = _collect(field, plan, end, work, work.first_slot + slot, code.k, count)
        work.rank[slot] = plans.read(plan, plans.RANK)
        work.pending[slot] = plans.read(plan, plans.PENDING)
        state, phase = plans.read(plan, plans.NEXT_STATE), next_phase
    return len(work.rank), count, state


@inlined
def _correct(
    field: Arithmetic,
    code: Generator,
    plan: Cursor,
    phase: int,
    symbols: Cursor,
    end: Cursor,
    errors: Words,
) -> None:
    """estimate += gains·(symbols − prediction). This slot's own estimates start at zero."""
    rank, span = plans.read(plan, plans.RANK), plans.read(plan, plans.SPAN)
    for index in range(rank):
        position = plans.read(plans.positions_of(plan), index)
        row, error = phase * code.n + position, at(field, errors, index)
        first, stop = code.first[row], min(code.stop[row], code.band - code.k)
        coefficients = at(field, code.entries, row * code.band + first)
        dot(field, error, coefficients, skip(field, end, first - code.band), stop - first)
        add(field, error, skip(field, symbols, position))
    gains, change = plans.gains_of(plan), at(field, errors, code.n)
    for column in range(span):
        dot(field, change, skip(field, gains, column * rank), start_of(errors), rank)
        add(field, skip(field, end, column - span), change)


@inlined
def _collect(
    field: Arithmetic, plan: Cursor, end: Cursor, work: _Work, t: int, k: int, count: int
) -> int:
    for index in range(plans.read(plan, plans.DETERMINED)):
        distance = plans.read(plans.distances_of(plan), index)
        if distance <= work.oldest_wanted:
            work.symbol[count], work.slot[count] = t * k - distance, t
            copy(field, at(field, work.value, count), skip(field, end, -distance), 1)
            count += 1
    return count
