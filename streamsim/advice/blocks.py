"""The Reed–Solomon candidates: plain blocks, and those that are interleaved, paced or timed out."""

import math
from collections.abc import Callable, Iterator
from decimal import ROUND_FLOOR, Context
from fractions import Fraction
from typing import Any

from streamsim import limits
from streamsim.advice.candidates import Candidate, Series, candidate
from streamsim.advice.problem import Problem

LONGEST_BLOCK = 255  # RFC 5510's limit
_STEP, _STEP_ON_A_TRACE = 1.1, 1.4  # between the k that are tried; a replay costs far more
_LEAST_LONG_BLOCK = 40  # a k that still has room for over 400% of repairs
_MOST_DEPTH = 30  # of interleaving, where a longer block could span the deadline instead
_SOURCE_SHARES = (0.9, 0.75, 0.55, 0.35)  # of the deadline; paced repairs take the rest
_BLOCK_SHARES = (0.85, 0.6, 0.35)  # of the deadline, for a block of uneven frames to fill
_SIZES_ON_FRAMES = (200, 150, 100)  # where the deadline holds more: room for 27 to 155% of repairs


def plain_blocks(problem: Problem) -> Iterator[Series]:
    """Every code. A block may outlast the deadline, if its first packets can go unprotected."""
    if problem.frames:
        yield from _on_frames(problem)
        return
    unprotected = problem.target / (problem.base.link.nominal_rate(1) or problem.target)
    for k in range(1, LONGEST_BLOCK):
        if k - problem.span - 1 <= unprotected * k:
            yield _series(k, lambda n: {})


def all_blocks(problem: Problem) -> Iterator[Series]:
    yield from plain_blocks(problem)
    if problem.chain is not None and len(set(problem.chain.loss)) == 1:
        return  # independent losses care neither for order nor for time
    if problem.frames:
        for k in _SIZES_ON_FRAMES:
            yield from _interleaved(k, _depth(k, _BLOCK_SHARES[0] * problem.span))
        return
    sizes = _thinned(problem)
    for k in sizes:
        yield from _interleaved(k, _depth(k, problem.span))
    for k in sizes if problem.base.link.is_in_time() else ():
        depths = [_depth(k, share * problem.span) for share in _SOURCE_SHARES]
        for depth in dict.fromkeys([1, *depths]):
            yield from _paced(problem, k, depth)


def _series(k: int, keys: Callable[[int], dict[str, Any]]) -> Series:
    def make(n: int) -> Candidate:
        return candidate((n - k) / k, "reed-solomon", n=n, k=k, **keys(n))

    return Series(range(k + 1, LONGEST_BLOCK + 1), make)


def _thinned(problem: Problem) -> list[int]:
    """The k of the blocks that are interleaved or paced."""
    sizes, step = (
        [max(1, min(problem.span // _MOST_DEPTH, _LEAST_LONG_BLOCK))],
        _STEP if problem.chain else _STEP_ON_A_TRACE,
    )
    while (k := max(sizes[-1] + 1, int(sizes[-1] * step))) < min(LONGEST_BLOCK, problem.span + 2):
        sizes.append(k)
    return sizes


def _depth(k: int, packets: float) -> int:
    """The deepest interleaving at which a block's source packets lie within so many."""
    return max(
        1,
        min(
            int(packets // (k - 1)) if k > 1 else 1,
            limits.INTERLEAVE,
            limits.INTERLEAVED_PACKETS // k,
        ),
    )


def _interleaved(k: int, depth: int) -> Iterator[Series]:
    if depth > 1:
        yield _series(k, lambda n: {"interleave": depth})


def _paced(problem: Problem, k: int, depth: int) -> Iterator[Series]:
    """The repairs are spread over all the time that the block's first packet has left."""
    order = {"interleave": depth} if depth > 1 else {}
    if (left := problem.span_ms - (k - 1) * depth * problem.packet_ms) >= problem.packet_ms / 10:
        yield _series(k, lambda n: order | {"repair_gap": as_time(left / (n - k))})


def _on_frames(problem: Problem) -> Iterator[Series]:
    """A few sizes, as each needs a simulation. A timeout leaves the repairs just time to come."""
    assert problem.frames is not None
    gap = problem.frames.gap
    sizes = [math.ceil(share * problem.span) or 1 for share in _BLOCK_SHARES]
    sizes = [min(pair) for pair in zip(sizes, _SIZES_ON_FRAMES, strict=True)]

    def timeout(repairs: int) -> dict[str, Any]:
        ms = max(problem.span_ms - repairs * gap, problem.span_ms / 4)
        return {"timeout": f"{max(1, math.floor(ms))}ms"}

    for k in dict.fromkeys(sizes):
        yield _series(k, lambda n, k=k: timeout(n - k))  # type: ignore[misc]
        yield _series(k, lambda n: {})


def as_time(ms: Fraction) -> str:
    """Rounded down to three digits, which a person can type."""
    rounded = Context(3, ROUND_FLOOR).divide(ms.numerator, ms.denominator)
    return f"{max(rounded, Context().create_decimal('1e-6')).normalize():f}ms"
