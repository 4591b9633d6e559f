"""The packet schemes that could suit a deadline, family by family."""

import dataclasses
import functools
import math
from collections.abc import Iterable, Iterator

from streamsim import limits
from streamsim.advice import floors, tools
from streamsim.advice.candidates import Candidate, Family, Series, candidate, listed
from streamsim.advice.problem import Problem
from streamsim.codes import CODES, small_field
from streamsim.codes.spec import CodeSpec

_LONGEST_BLOCK = 255  # RFC 5510's limit
_LONGEST_SPAN = 512  # of a column; larger matrices take long to test, and save under 2%
_SIDES = (*range(2, 11), 12, 14, 16, 20, 25, 32, 40, 50)  # each about a fifth past the last
_MOST_COPIES = 8  # which is twice the usual limit on overhead
_FINEST_RATE = 5  # the lesser of an RLC's k and n − k; it makes steps of under 10% in overhead
_WINDOWS = (1, 0.8, 0.6)  # of the deadline; near capacity, a shorter one sheds old losses sooner
_LONGEST_BURST_TAU = 16  # past this, a burst code's field makes it slow to test
_HALF = 0.5  # the sliding estimate is at most twice the loss, even for a short window


def _nothing(problem: Problem) -> list[Series]:
    return [Series([candidate(0, "none")])]


def _red(problem: Problem, longest: int = limits.MEMORY) -> Iterator[Series]:
    """Evenly spread copies, the nearest first."""
    for reach in range(1, min(problem.deadline, longest) + 1):
        yield Series(range(1, min(reach, _MOST_COPIES) + 1), functools.partial(_copies, reach))


def _copies(reach: int, count: int) -> Candidate:
    distances = tuple(reach * copy // count for copy in range(1, count + 1))
    return candidate(count, "red", distances=distances)


def _red_for_tools(problem: Problem) -> Iterator[Series]:
    return _red(problem, min(tools.farthest_copy(problem), limits.MEMORY))


def _xor(problem: Problem) -> Iterator[Series]:
    """Every parity comes in time. A matrix is a series of its own, as a smaller one may lose more:
    a burst takes a column's last packet together with its parity. In the even layout it takes
    several such pairs, so only staircases are tried.
    """
    span = min(problem.deadline, _LONGEST_SPAN)
    widths = range(min(span + 1, _LONGEST_BLOCK), 1, -1)
    yield Series(widths, lambda columns: candidate(1 / columns, "xor", columns=columns))
    grids = []
    for rows in _SIDES:
        fitting = [columns for columns in _SIDES if (rows - 1) * columns <= span]
        grids += [(1 / rows, columns, rows, "columns") for columns in fitting[-1:]]
        grids += [((c + rows) / (c * rows), c, rows, "both") for c in fitting]
    for overhead, columns, rows, parity in sorted(grids):
        keys = {"columns": columns, "rows": rows, "parity": parity, "layout": "staircase"}
        yield Series([candidate(overhead, "xor", **keys)])


def _blocks(k: int, **keys: object) -> Series:
    sizes = range(k + 1, _LONGEST_BLOCK + 1)
    return Series(sizes, lambda n: candidate((n - k) / k, "reed-solomon", n=n, k=k, **keys))


def _reed_solomon(problem: Problem) -> Iterator[Series]:
    """Every code. A block may outlast the deadline, if its first packets can go unprotected."""
    unprotected = problem.target / (problem.base.channel.nominal_rate(1) or problem.target)
    for k in range(1, _LONGEST_BLOCK):
        if k - problem.deadline - 1 <= unprotected * k:
            yield _blocks(k)


def _rlc(problem: Problem) -> Iterator[Series]:
    """A longer window than the deadline would only bring in packets that are already late."""
    longest = min(problem.deadline + 1, limits.WINDOW)
    for window in dict.fromkeys(math.ceil(share * longest) for share in _WINDOWS):
        for least in range(1, _FINEST_RATE + 1):
            sizes = [(least, k) for k in range(min(window, limits.N - least), least, -1)]
            sizes += [(r, least) for r in range(least, least * _MOST_COPIES + 1) if least <= window]
            yield Series(
                [
                    candidate(r / k, "rlc", n=k + r, k=k, window=window)
                    for r, k in sizes
                    if math.gcd(r, k) == 1
                ]
            )


def _burst(problem: Problem) -> Iterator[Series]:
    """For each k, the longest τ that fits, with ever longer bursts."""
    for k in range(min(math.isqrt(problem.deadline + 1), _LONGEST_BURST_TAU), 0, -1):
        longest = min((problem.deadline + 1) // k - 1, _LONGEST_BURST_TAU)
        shapes = [(min(b, longest + 1 - k), b) for b in range(1, longest + 1) if longest >= k]
        keys = [{"erasures": a, "burst": b, "tau": k + a - 1} for a, b in shapes]
        yield Series(
            [candidate(s["burst"] / k, "rate-optimal", **s, per_packet=True) for s in keys]
        )


def _idos(problem: Problem) -> Iterator[Series]:
    """For each n and k in the catalogue, the longest τ that fits."""
    fitting = [
        s for s in small_field.catalogue() if (s.require_tau() + 1) * s.k <= problem.deadline + 1
    ]
    longest = {(s.n, s.k): s for s in sorted(fitting, key=lambda s: (s.tau, s.m))}
    for s in sorted(longest.values(), key=lambda s: (s.overhead, s.k)):
        yield Series([candidate(s.overhead, "small-field", **s.sizes(), per_packet=True)])


_exact = functools.partial(Family, estimate=floors.exact, is_close=True, is_exact=True)
FAMILIES = {
    family.name: family
    for family in (
        _exact("none", "none", _nothing),
        _exact("red", "red", _red, tools=tools.RED, series_for_tools=_red_for_tools),
        Family("xor", "xor", _xor, floors.xor, tools=tools.XOR),
        _exact("reed-solomon", "reed-solomon", _reed_solomon, tools=tools.BLOCKS),
        Family("rlc", "rlc", _rlc, floors.sliding, _HALF, is_close=True, tools=tools.SLIDING),
        Family("burst", "rate-optimal", _burst, is_deployed=False),
        Family("idos", "small-field", _idos, floors.sliding, _HALF, is_deployed=False),
    )
}


def families_of(codes: Iterable[CodeSpec]) -> list[Family]:
    """A config's own codes, by kind, each made to count packets."""
    kinds: dict[str, list[CodeSpec]] = {}
    for code in sorted(codes, key=lambda code: code.shape.overhead):
        kinds.setdefault(code.kind, []).append(code.model_copy(update={"per_packet": True}))
    known = {family.kind: family.tools for family in FAMILIES.values()}
    return [
        Family(kind, kind, listed(own), tools=known.get(kind, ())) for kind, own in kinds.items()
    ]


def for_tools(family: Family) -> Family:
    return dataclasses.replace(family, series=family.series_for_tools or family.series)


def title_of(name: str) -> str:
    """What readers call a family. A config's own codes make a family of each kind."""
    return CODES[FAMILIES[name].kind if name in FAMILIES else name].name_in({})[0]
