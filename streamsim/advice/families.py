"""The packet schemes that could suit a deadline, family by family."""

import dataclasses
import functools
import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

from streamsim import limits
from streamsim.advice import blocks, floors, tools
from streamsim.advice.candidates import Candidate, Family, Series, candidate, listed
from streamsim.advice.problem import Problem
from streamsim.codes import CODES, small_field
from streamsim.codes.code import FrameRule
from streamsim.codes.spec import CodeSpec

_LONGEST_SPAN = 512  # of a column; larger matrices take long to test, and save under 2%
_SIDES = (*range(2, 11), 12, 14, 16, 20, 25, 32, 40, 50)  # each about a fifth past the last
_MOST_COPIES = 8  # which is twice the usual limit on overhead
_FINEST_RATE = 5  # the lesser of an RLC's k and n − k; it makes steps of under 10% in overhead
_WINDOWS = (1, 0.8, 0.6)  # of the deadline; near capacity, a shorter one sheds old losses sooner
_LONGEST_BURST_TAU = 16  # past this, a burst code's field makes it slow to test
_MEMORIES = (*range(7), 8, 10, 12, 16, 20, 25, 32, 48, 64)  # frames; neighbours hardly differ
_HALF = 0.5  # the sliding estimate is at most twice the loss, even for a short window


def _nothing(problem: Problem) -> list[Series]:
    return [Series([candidate(0, "none")])]


def _red(problem: Problem, longest: int = limits.MEMORY) -> Iterator[Series]:
    """Evenly spread copies, the nearest first."""
    for reach in range(1, min(problem.span, longest) + 1):
        yield Series(range(1, min(reach, _MOST_COPIES) + 1), functools.partial(_copies, reach))


def _copies(reach: int, count: int) -> Candidate:
    distances = tuple(reach * copy // count for copy in range(1, count + 1))
    return candidate(count, "red", distances=distances)


def _red_for_tools(problem: Problem) -> Iterator[Series]:
    return _red(problem, min(tools.farthest_copy(problem.base), limits.MEMORY))


def _xor(problem: Problem) -> Iterator[Series]:
    """Every parity comes in time. A matrix is a series of its own, as a smaller one may lose more:
    a burst takes a column's last packet together with its parity. In the even layout it takes
    several such pairs, so only staircases are tried.
    """
    span = min(problem.span, _LONGEST_SPAN)
    widths = range(min(span + 1, blocks.LONGEST_BLOCK), 1, -1)
    yield Series(widths, lambda columns: candidate(1 / columns, "xor", columns=columns))
    grids = []
    for rows in _SIDES:
        fitting = [columns for columns in _SIDES if (rows - 1) * columns <= span]
        grids += [(1 / rows, columns, rows, "columns") for columns in fitting[-1:]]
        grids += [((c + rows) / (c * rows), c, rows, "both") for c in fitting]
    for overhead, columns, rows, parity in sorted(grids):
        keys = {"columns": columns, "rows": rows, "parity": parity, "layout": "staircase"}
        yield Series([candidate(overhead, "xor", **keys)])


def _rlc(problem: Problem) -> Iterator[Series]:
    """A longer window than the deadline would only bring in packets that are already late."""
    longest = min(problem.span + 1, limits.WINDOW)
    for share in _WINDOWS if problem.is_plain else _WINDOWS[:1]:
        yield from _rates(math.ceil(share * longest), None)
    # A log cannot show what a repair between two of its packets would meet.
    is_known = problem.log_step is None or problem.log_step < problem.packet_ms
    if problem.base.link.is_in_time() and is_known and problem.is_plain and longest > 1:
        yield from _rates(longest - 1, problem.packet_ms)


def _rates(window: int, pace: Fraction | None) -> Iterator[Series]:
    """With a `pace`, the repairs are spread over the time until the next source packet."""

    def make(size: tuple[int, int]) -> Candidate:
        repairs, k = size
        gap = {"repair_gap": blocks.as_time(pace / (repairs + 1))} if pace else {}
        return candidate(repairs / k, "rlc", n=k + repairs, k=k, window=window, **gap)

    for least in range(1, min(_FINEST_RATE, window) + 1):
        sizes = [(least, k) for k in range(min(window, limits.N - least), least, -1)]
        sizes += [(repairs, least) for repairs in range(least, least * _MOST_COPIES + 1)]
        yield Series([size for size in sizes if math.gcd(*size) == 1], make)


def _frame(problem: Problem) -> Iterator[Series]:
    """Each memory whose last frame comes within the deadline, and then the longest first."""
    fitting = [m for m in _MEMORIES if m * problem.interval <= problem.span_ms]
    most = limits.FRAME_WINDOW / (2 + problem.max_overhead)
    fitting = [m for m in fitting if problem.base.source.most_packets_in(m + 1) <= most]
    percents = _percents(problem, 1, math.ceil(100 * problem.max_overhead))
    for m in [*fitting[:1], *fitting[:0:-1]]:
        yield Series([candidate(cost, "frame", overhead=p / 100, m=m) for cost, p in percents])


def _frame_for_tools(problem: Problem) -> Iterator[Series]:
    least = tools.SUNSHINE_REPAIRS
    percents = _percents(problem, least, tools.SUNSHINE_PERCENT)
    keys = {"min_repairs": least, "m": 0}
    yield Series([candidate(cost, "frame", overhead=p / 100, **keys) for cost, p in percents])


def _percents(problem: Problem, least: int, most: int) -> list[tuple[float, int]]:
    """What each whole percentage really costs. Of those that cost the same, the highest."""
    assert problem.frames is not None
    sizes, costs = problem.frames.packets, dict[float, int]()
    for percent in range(1, most + 1):
        cost = float(FrameRule(Fraction(percent, 100), least).repairs(sizes).sum() / sizes.sum())
        costs[cost] = percent
    return list(costs.items())


def _burst(problem: Problem) -> Iterator[Series]:
    """For each k, the longest τ that fits, with ever longer bursts."""
    for k in range(min(math.isqrt(problem.span + 1), _LONGEST_BURST_TAU), 0, -1):
        longest = min((problem.span + 1) // k - 1, _LONGEST_BURST_TAU)
        shapes = [(min(b, longest + 1 - k), b) for b in range(1, longest + 1) if longest >= k]
        keys = [{"erasures": a, "burst": b, "tau": k + a - 1} for a, b in shapes]
        yield Series(
            [candidate(s["burst"] / k, "rate-optimal", **s, per_packet=True) for s in keys]
        )


def _idos(problem: Problem) -> Iterator[Series]:
    """For each n and k in the catalogue, the longest τ that fits."""
    fitting = [
        s for s in small_field.catalogue() if (s.require_tau() + 1) * s.k <= problem.span + 1
    ]
    longest = {(s.n, s.k): s for s in sorted(fitting, key=lambda s: (s.tau, s.m))}
    for s in sorted(longest.values(), key=lambda s: (s.overhead, s.k)):
        yield Series([candidate(s.overhead, "small-field", **s.sizes(), per_packet=True)])


_exact = functools.partial(Family, estimate=floors.exact, is_close=True, is_exact=True)
_close = functools.partial(Family, caution=_HALF, is_close=True)
FAMILIES = {
    family.name: family
    for family in (
        _exact("none", "none", _nothing),
        Family("retransmission", "none", _nothing, tools=tools.SRT, needs="retransmission"),
        _exact("red", "red", _red, tools=tools.RED, series_for_tools=_red_for_tools),
        Family("xor", "xor", _xor, floors.xor, tools=tools.SRT),
        _exact(
            "reed-solomon",
            "reed-solomon",
            blocks.all_blocks,
            tools=tools.BLOCKS,
            series_for_tools=blocks.plain_blocks,
        ),
        _close("rlc", "rlc", _rlc, floors.sliding, tools=tools.SLIDING),
        _close(
            "frame",
            "frame",
            _frame,
            floors.frame,
            tools=tools.FRAMES,
            series_for_tools=_frame_for_tools,
            needs="frames",
        ),
        Family("burst", "rate-optimal", _burst, is_deployed=False),
        Family("idos", "small-field", _idos, floors.sliding, _HALF, is_deployed=False),
    )
}


def families_of(codes: Iterable[CodeSpec]) -> list[Family]:
    """A config's own codes, by kind, each made to count packets."""
    kinds: dict[str, list[CodeSpec]] = {}
    for code in sorted(codes, key=lambda code: code.shape.overhead):
        kinds.setdefault(code.kind, []).append(code.model_copy(update={"per_packet": True}))
    known = {family.kind: family.tools for family in FAMILIES.values() if not family.needs}
    known["frame"] = tools.FRAMES
    return [
        Family(kind, kind, listed(own), tools=known.get(kind, ())) for kind, own in kinds.items()
    ]


def for_tools(family: Family) -> Family:
    return dataclasses.replace(family, series=family.series_for_tools or family.series)


def title_of(name: str) -> str:
    """What readers call a family. A config's own codes make a family of each kind."""
    if name == "retransmission":  # the one that is no kind of code
        return name
    return CODES[FAMILIES[name].kind if name in FAMILIES else name].name_in({})[0]
