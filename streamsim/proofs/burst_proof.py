"""Proves delay τ on the sliding-window channel, or finds a shortest counterexample.

Take the first message to miss its deadline. All earlier ones are known by then, so it might as
well be s(1), and only slots 1…τ+1 matter. Erasing less never hurts, so the sets of a slots and the
runs of b decide. If slot 1 alone gives s(1), so do just those of them that erase it. A periodic
code is checked from each of its generators in turn, as if the stream began with that one.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streamsim import limits
from streamsim.codes.burst import RuledCode
from streamsim.codes.code import Code
from streamsim.codes.window_rule import WindowRule
from streamsim.errors import InputError
from streamsim.numerals import Between, checked
from streamsim.progress import Progress, silent
from streamsim.proofs.null_space import require_room
from streamsim.proofs.recovery import find_unrecovered
from streamsim.proofs.windows import require_whole_messages
from streamsim.spec import explained
from streamsim.windows.admissible import Family, admissible
from streamsim.windows.tight import count_in_words

_BASIS_WORDS_FOR_A_BATCH = 2**21  # keeps a batch short, so that progress shows


@dataclass(frozen=True)
class BurstVerification:
    holds: bool
    counterexample: list[int] | None
    """Erased slots, from 1, that leave s(1 + phase) undetermined τ slots later."""
    shortest: bool | None
    """Whether no counterexample erases fewer slots. False if there were too many to try."""
    erasures: int
    burst: int
    patterns: int
    """How many patterns were checked. Each counts once for each phase of a periodic code."""
    rate: float
    rate_bound: float
    phase: int = 0
    """Which of a periodic code's generators sends the message that fails, counted from 0."""


class _Failure(NamedTuple):
    erased: list[int]
    phase: int


def rule_for(code: Code, erasures: int | None, burst: int | None) -> WindowRule:
    """What is not given is the code's own. Where it has none, a is 1, and b is a."""
    require_whole_messages(code.shape)
    own = code.rule if isinstance(code, RuledCode) else None
    tau, bounds = code.shape.require_tau(), Between(1, None)
    a = (own.erasures if own else 1) if erasures is None else checked("erasures", erasures, bounds)
    b = (own.burst if own else a) if burst is None else checked("burst", burst, bounds)
    rule = explained(lambda: WindowRule(a, b, tau), {"erasures": a, "burst": b})
    _require_feasible(code, rule)
    return rule


def _require_feasible(code: Code, rule: WindowRule) -> None:
    require_room(code, _basis_entries(code, rule))
    period = len(code.matrices)
    if (total := period * sum(f.total() for f in _largest_families(code, rule))) > limits.PATTERNS:
        raise InputError(
            f"erasures is {rule.erasures}, but that gives {count_in_words(total)} patterns, and "
            f"the limit for a proof is {limits.PATTERNS:,}. A run on the sliding-window channel "
            "can find a counterexample, but is no proof."
        )


def _basis_entries(code: Code, rule: WindowRule) -> int:
    return ((rule.tau + 1) * code.shape.k) ** 2


def _largest_families(code: Code, rule: WindowRule) -> list[Family]:
    from_first = not find_unrecovered(code, 1, [[]]).any()
    return [
        admissible(rule, size, from_first=from_first)
        for size in sorted({rule.erasures, rule.burst})
    ]


def prove(code: Code, rule: WindowRule, show: Progress = silent) -> BurstVerification:
    search = _Search(code, rule, show)
    counterexample, shortest, phase = None, None, 0
    for family in _largest_families(code, rule):
        if found := search.first_failure(family):
            (erased, phase), shortest = search.shortened(found, family)
            counterexample = [slot + phase for slot in erased]
            break
    rates = code.shape.k / code.shape.n, float(rule.rate_bound)
    sizes = rule.erasures, rule.burst, search.checked
    holds = counterexample is None
    return BurstVerification(holds, counterexample, shortest, *sizes, *rates, phase)


@dataclass
class _Search:
    code: Code
    rule: WindowRule
    show: Progress
    checked: int = 0

    def first_failure(self, family: Family) -> _Failure | None:
        total, period = family.total(), len(self.code.matrices)
        words = period * _basis_entries(self.code, self.rule) * self.code.field.words
        batch = min(1 + _BASIS_WORDS_FOR_A_BATCH // words, 1024)
        for start in range(0, total, batch):
            self.show(start / total, f"{start:,} of {total:,} patterns of {family.size} slots")
            patterns = [family.pattern(rank) for rank in range(start, min(start + batch, total))]
            failed = np.flatnonzero(find_unrecovered(self.code, family.span, patterns))
            self.checked += int(failed[0]) + 1 if len(failed) else len(patterns) * period
            if len(failed):
                index, phase = divmod(int(failed[0]), period)
                return _Failure(patterns[index], phase)
        return None

    def shortened(self, found: _Failure, family: Family) -> tuple[_Failure, bool]:
        """If no pattern of one size fails, no smaller one does. Runs come after all sets pass."""
        for size in range(family.size - 1, self.rule.erasures if family.unbroken else -1, -1):
            smaller = family._replace(size=size)
            if smaller.total() > limits.PATTERNS:
                return found, False
            if (shorter := self.first_failure(smaller)) is None:
                break
            found = shorter
        return found, True
