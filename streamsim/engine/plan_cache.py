"""A bounded memory of the eliminator's work.

A slot's plan depends only on the eliminator's state and the positions that arrive. Short windows
repeat endlessly, so small states are saved once each, and the plans that lead from one to the
next form an automaton. When the cache is full it keeps what it has, since what came first is
mostly what comes often.
"""

import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamsim.arrays import Words
from streamsim.codes.code import Code
from streamsim.engine import plan as plans
from streamsim.engine.elimination import entry
from streamsim.engine.eliminator import Eliminator, vectors_of
from streamsim.field.arithmetic import Arithmetic, copy, skip, width
from streamsim.field.machine import ZERO, Cursor, advance, start_of
from streamsim.field.multiword import copy_words
from streamsim.jit import inlined, routine

ABSENT = 0  # no record starts at the first word of the pool
POOL_WORDS = 2**20  # for each word of an element
_MOST_POOL_WORDS = 2**24
_TABLE_BITS = 17
_SAVED_SLOTS = 12
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_USAGE = np.dtype([("words", np.int64), ("entries", np.int64)])

_STATE, _KEY, _RECORD, _ENTRY_WORDS = range(4)
_PHASE, _SPAN, _VECTORS, _STATE_HEADER = range(4)

_per_thread = threading.local()


class PlanCache(NamedTuple):
    """The table maps (state, positions) to a plan, and (ABSENT, digest) to a state."""

    longest_span: int  # of a state worth saving; −1 turns the cache off
    usage: NDArray[Any]  # one record of _USAGE
    table: Words
    pool: Words


def new_cache(code: Code, pool_words: int) -> PlanCache:
    shape = code.shape
    fits_in_key = shape.n <= 64
    return PlanCache(
        (shape.m + _SAVED_SLOTS) * shape.k if pool_words and fits_in_key else -1,
        np.array([(ABSENT + 1, 0)], _USAGE),
        np.zeros(_ENTRY_WORDS << _TABLE_BITS, np.uint64),
        np.empty(min(pool_words * code.field.words, _MOST_POOL_WORDS), np.uint64),
    )


def shared_cache(code: Code, reach: int) -> PlanCache:
    """The cache of this thread's last stream, if that had the same code."""
    key = (code.digest, reach)
    if getattr(_per_thread, "key", None) != key:
        _per_thread.cache, _per_thread.key = new_cache(code, POOL_WORDS), key
    cache: PlanCache = _per_thread.cache
    return cache


@inlined
def _table_entry(table: Words, state: int, key: np.uint64) -> Cursor:
    """The entry for a state and a key, or the empty one where it belongs."""
    wanted = np.uint64(state)
    index = np.int64((key + wanted * _MIXER) * _MIXER >> (64 - _TABLE_BITS))
    while True:
        found = advance(start_of(table), int(_ENTRY_WORDS * index))
        if (found[_STATE] == wanted and found[_KEY] == key) or found[_RECORD] == ZERO:
            return found
        index = (index + 1) & (2**_TABLE_BITS - 1)


@inlined
def find_plan(cache: PlanCache, state: int, positions: np.uint64) -> int:
    if state == ABSENT:
        return ABSENT
    return plans.read(_table_entry(cache.table, state, positions), _RECORD)


@inlined
def record_at(cache: PlanCache, record: int) -> Cursor:
    return advance(start_of(cache.pool), record)


@inlined
def _keep(cache: PlanCache, state: int, key: np.uint64, source: Cursor, words: int) -> int:
    usage = cache.usage[0]
    record: int = usage.words
    # Half of the table stays empty, so that probes are short, and an eighth of the pool, as the
    # place where `_save_state` drafts.
    if 2 * usage.entries >= 2**_TABLE_BITS or 8 * (record + words) > 7 * len(cache.pool):
        return ABSENT
    copy_words(record_at(cache, record), source, words)
    found = _table_entry(cache.table, state, key)
    found[_STATE], found[_KEY], found[_RECORD] = state, key, record
    usage.words += words
    usage.entries += 1
    return record


@routine
def remember(
    field: Arithmetic,
    cache: PlanCache,
    eliminator: Eliminator,
    before: int,
    positions: np.uint64,
    next_phase: int,
) -> None:
    """Complete the eliminator's plan with the state that it leads to, and keep both."""
    plan, after = start_of(eliminator.plan), _save_state(field, cache, eliminator, next_phase)
    plan[plans.NEXT_STATE] = after
    if before != ABSENT and after != ABSENT:
        _keep(cache, before, positions, plan, plans.words_in(field, plan))


@inlined
def _save_state(field: Arithmetic, cache: PlanCache, eliminator: Eliminator, phase: int) -> int:
    vectors = vectors_of(eliminator)
    span = vectors.length
    words = _STATE_HEADER + span + vectors.size * span * width(field)
    if span > cache.longest_span or cache.usage[0].words + words > len(cache.pool):
        return ABSENT
    draft = record_at(cache, cache.usage[0].words)
    draft[_PHASE], draft[_SPAN], draft[_VECTORS] = phase, span, vectors.size
    for column in range(span):
        draft[_STATE_HEADER + column] = eliminator.pending[column]
    for vector in range(vectors.size):
        target = skip(field, advance(draft, _STATE_HEADER + span), vector * span)
        copy(field, target, entry(field, vectors, vector, 0), span)
    digest = ZERO
    for index in range(words):
        digest = (digest ^ (digest >> 29) ^ draft[index]) * _MIXER
    known = plans.read(_table_entry(cache.table, ABSENT, digest), _RECORD)
    if known == ABSENT:
        return _keep(cache, ABSENT, digest, draft, words)
    for index in range(words):
        if record_at(cache, known)[index] != draft[index]:
            return ABSENT
    return known


@routine
def load_state(field: Arithmetic, cache: PlanCache, eliminator: Eliminator, state: int) -> None:
    saved, sizes = record_at(cache, state), eliminator.sizes[0]
    sizes.span, sizes.vectors = plans.read(saved, _SPAN), plans.read(saved, _VECTORS)
    vectors = vectors_of(eliminator)
    for column in range(vectors.length):
        eliminator.pending[column] = saved[_STATE_HEADER + column] != ZERO
    for vector in range(vectors.size):
        source = skip(field, advance(saved, _STATE_HEADER + sizes.span), vector * sizes.span)
        copy(field, entry(field, vectors, vector, 0), source, sizes.span)
