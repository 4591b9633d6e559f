"""The command that proves a code."""

from typing import TYPE_CHECKING, Annotated

import typer

import streamsim
from streamsim.cli.options import ConfigFile, Json, Set, number
from streamsim.cli.provable import is_for_window, print_counterexample, print_json, provable_codes
from streamsim.errors import InputError

if TYPE_CHECKING:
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
        bool, typer.Option("--bound", help="Also find the degree above which every field works.")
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
    from streamsim.points.notes import say_once

    window, failed = (erasures, burst), False
    specs = provable_codes(config, overrides, sample is None, with_field=True, window=window)
    if (count_all or bound or sample is not None) and any(is_for_window(s, window) for s in specs):
        raise InputError(
            "--all, --sample and --bound are for iDOS codes, not for a sliding window."
        )
    say_once(note for spec in specs for note in spec.caveats())
    for spec in specs:
        code = spec.build()
        if is_for_window(spec, window):
            proof = streamsim.verify(code, progress=True, erasures=erasures, burst=burst)
            failed |= not proof.holds
            if as_json:
                print_json(spec, proof, {})
            else:
                _print_window_verdict(spec, proof)
            continue
        found = streamsim.verify(code, count_all=count_all, sample=sample, progress=True)
        largest = streamsim.largest_dominant_sum(code, progress=True) if bound else None
        failed |= found.idos is False
        if as_json:
            print_json(spec, found, {"largest_dominant_sum": largest} if bound else {})
            continue
        print(f"# {spec.title()} in {code.field} {_verdict(found, count_all, sample is None)}")
        if bound and largest is None:
            print("# Some window has no dominant permutation, so they prove no bound.")
        elif bound:
            print(f"# Dominant permutations prove it for every modulus of degree above {largest}.")
        if found.counterexample:
            print_counterexample(found.counterexample)
    raise typer.Exit(int(failed))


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
        print(f"# {which} counterexample erases slots {erased}: s(1) is unknown at slot {tau + 1}.")
        slots, everything = range(1, max(erased, default=1) + 1), list(range(1, spec.n + 1))
        print_counterexample([[] if slot in erased else everything for slot in slots])


def _verdict(found: "Verification", count_all: bool, is_exhaustive: bool) -> str:
    if found.idos:
        return f"is iDOS: all {found.windows:,} tight windows are non-singular."
    if found.idos is None:
        return f"passed a random sample of {found.windows:,} tight windows. This is no proof."
    lines = ["is not iDOS."]
    if count_all:
        lines.append(f"Singular windows: {found.singular:,} of the {found.windows:,} checked.")
    lines.append(f"This is {'a shortest' if is_exhaustive else 'a'} counterexample.")
    lines.append(f"Undetermined at its theta: {_symbols(found.undecoded)}.")
    lines.append(f"Never recovered, even with no more erasures: {_symbols(found.lost)}.")
    return "\n# ".join(lines)


def _symbols(symbols: list[tuple[int, int]]) -> str:
    return ", ".join(f"s_{j}({t})" for t, j in symbols) or "none"
