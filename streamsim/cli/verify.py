"""The command that proves a code."""

from typing import TYPE_CHECKING, Annotated

import typer

import streamsim
from streamsim.cli.options import ConfigFile, Json, Set, number
from streamsim.cli.provable import print_counterexample, print_json, provable_codes
from streamsim.errors import InputError

if TYPE_CHECKING:
    from streamsim.codes.code import Code
    from streamsim.codes.spec import CodeSpec
    from streamsim.proofs.burst_proof import BurstVerification
    from streamsim.proofs.proof import Verification


def verify(
    config: ConfigFile,
    count_all: Annotated[bool, typer.Option("--all", help="Count every singular window.")] = False,
    sample: Annotated[
        int | None, number("--sample", "N", "Check only N random windows, which is no proof.")
    ] = None,
    bound: Annotated[
        bool,
        typer.Option(
            "--bound",
            help="Also find two degrees above which every modulus works: the largest dominant "
            "sum, and the span, which is the widest range of exponents in any determinant.",
        ),
    ] = False,
    as_json: Json = False,
    overrides: Set = None,
    erasures: Annotated[
        int | None, number("--erasures", "A", "Prove delay tau with any A of tau+1 slots erased.")
    ] = None,
    burst: Annotated[
        int | None, number("--burst", "B", "Prove delay tau with a run of B slots erased.")
    ] = None,
) -> None:
    """Prove that a code is iDOS, or survives bursts, or give a shortest counterexample."""
    from streamsim.codes.burst import BurstFamily
    from streamsim.points.notes import say_once
    from streamsim.proofs.burst_proof import rule_for
    from streamsim.proofs.dominance import require_bounds
    from streamsim.proofs.proof import windows_to_check

    def is_for_bursts(spec: "CodeSpec") -> bool:
        return (erasures, burst) != (None, None) or isinstance(spec, BurstFamily)

    def require_provable(spec: "CodeSpec") -> None:
        code = spec.build()
        if not is_for_bursts(spec):
            if bound:
                require_bounds(code)
            windows_to_check(code, sample)
        elif count_all or bound or sample is not None:
            raise InputError("--all, --sample and --bound are for iDOS codes, not for bursts.")
        else:
            rule_for(code, erasures, burst)

    specs, failed = provable_codes(config, overrides, require_provable), False
    say_once(note for spec in specs for note in spec.caveats())
    for spec in specs:
        code = spec.build()
        if is_for_bursts(spec):
            proof = streamsim.verify(code, progress=True, erasures=erasures, burst=burst)
            failed |= not proof.holds
            if as_json:
                print_json(spec, proof, {})
            else:
                _print_window_verdict(spec, proof)
            continue
        found = streamsim.verify(code, count_all=count_all, sample=sample, progress=True)
        bounds = _bounds(code) if bound else {}
        failed |= found.idos is False
        if as_json:
            print_json(spec, found, bounds)
            continue
        verdict = _verdict(found, count_all, sample is None, spec.phases())
        print(f"# {spec.title()} in {code.field} {verdict}")
        if bound:
            _print_bounds(**bounds)
        if found.counterexample:
            print_counterexample(found.counterexample)
    raise typer.Exit(int(failed))


def _bounds(code: "Code") -> dict[str, int | None]:
    from streamsim.proofs.dominance import largest_dominant_sum, largest_span

    return {
        "largest_dominant_sum": largest_dominant_sum(code, progress=True),
        "span": largest_span(code, progress=True),
    }


def _print_bounds(largest_dominant_sum: int | None, span: int | None) -> None:
    works = "prove it for every modulus of degree above"
    if largest_dominant_sum is None:
        print("# Some window has no dominant permutation, so they prove no bound.")
    else:
        print(f"# Dominant permutations {works} {largest_dominant_sum}.")
    if span is not None:
        print(f"# The spans of the determinants' exponents {works} {span}.")


def _print_window_verdict(spec: "CodeSpec", found: "BurstVerification") -> None:
    tau = spec.shape.require_tau()
    subject = f"# {spec.title()} in {spec.field()}"
    claim = f"an (a={found.erasures}, b={found.burst}, tau={tau}) code"
    if found.holds:
        print(f"{subject} is {claim}: all {found.patterns:,} deciding patterns pass.")
    else:
        print(f"{subject} is not {claim}.")
    meets = ", which it meets" if found.holds and found.rate == found.rate_bound else ""
    rate = f"{spec.k}/{spec.n} = {found.rate:.4g}"
    print(f"# Its rate is {rate}, and the bound is {found.rate_bound:.4g}{meets}.", flush=True)
    if (erased := found.counterexample) is not None:
        which = "A shortest" if found.shortest else "This"
        t = found.phase + 1
        missed = f"s({t}) is unknown at slot {t + tau}"
        print(f"# {which} counterexample erases slots {erased}: {missed}.")
        slots, everything = range(1, max(erased, default=t) + 1), list(range(1, spec.n + 1))
        print_counterexample([[] if slot in erased else everything for slot in slots])


def _verdict(found: "Verification", count_all: bool, is_exhaustive: bool, period: int) -> str:
    windows = f"{found.windows:,} tight windows"
    if period > 1:
        windows += f" ({found.windows // period:,} in each of {period:,} phases)"
    if found.idos:
        return f"is iDOS: all {windows} are non-singular."
    if found.idos is None:
        return f"passed a random sample of {windows}. This is no proof."
    lines = ["is not iDOS."]
    if count_all:
        lines.append(f"Singular windows: {found.singular:,} of the {found.windows:,} checked.")
    lines.append(f"This is {'a shortest' if is_exhaustive else 'a'} counterexample.")
    if found.phase:
        lines.append(f"Its window begins in slot {found.phase + 1}, to meet the phase that fails.")
    lines.append(f"Undetermined at its theta: {_symbols(found.undecoded)}.")
    lines.append(f"Never recovered, even with no more erasures: {_symbols(found.lost)}.")
    return "\n# ".join(lines)


def _symbols(symbols: list[tuple[int, int]]) -> str:
    return ", ".join(f"s_{j}({t})" for t, j in symbols) or "none"
