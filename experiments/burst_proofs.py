"""Proves each (a, b, τ) construction for all 1 ≤ a ≤ b ≤ τ ≤ 12, least fields included."""

import itertools
import sys
from collections.abc import Iterator

import streamsim
from streamsim.codes import code_spec
from streamsim.codes.code import Code
from streamsim.proofs.burst_proof import prove, rule_for

LONGEST_DELAY = 12


def constructions(tau: int) -> Iterator[Code]:
    for a, b in itertools.combinations_with_replacement(range(1, tau + 1), 2):
        for kind in ["rate-optimal", "staggered-mds", *(["burst"] if a == 1 else [])]:
            spec = code_spec(kind, erasures=a, burst=b, tau=tau)
            for degree in sorted({spec.least_degree(), spec.default_degree()}):
                yield streamsim.make_code(kind, erasures=a, burst=b, tau=tau, degree=degree)


def unproved(tau: int) -> list[Code]:
    return [
        code for code in constructions(tau) if not prove(code, rule_for(code, None, None)).holds
    ]


if __name__ == "__main__":
    for delay in range(1, LONGEST_DELAY + 1):
        if failures := unproved(delay):
            sys.exit(f"These do not hold: {failures}")
        print(f"tau = {delay}: every construction holds", flush=True)
