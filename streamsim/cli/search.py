"""The command that finds a code's smallest field."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from streamsim.cli.options import ConfigFile, Json, Set, number
from streamsim.cli.provable import print_counterexample, print_json, provable_codes
from streamsim.errors import SettingError

if TYPE_CHECKING:
    from streamsim.codes.small_field import SmallestCode
    from streamsim.codes.spec import CodeSpec
    from streamsim.proofs.field_search import SmallestField


def search(
    config: ConfigFile,
    any_generator: Annotated[
        bool,
        typer.Option("--any-generator", help="Keep only n, k, m and tau, and choose every entry."),
    ] = False,
    effort: Annotated[int, number("--effort", "N", "Multiply the work on each degree.")] = 1,
    workers: Annotated[
        int | None, number("--workers", "N", "Threads for --any-generator. By default, all cores.")
    ] = None,
    as_json: Json = False,
    overrides: Set = None,
) -> None:
    """Find the smallest field in which a code is iDOS."""
    from streamsim.codes.burst import BurstFamily
    from streamsim.config.reader import load_config
    from streamsim.proofs.field_search import require_own_generator, smallest_field
    from streamsim.proofs.generator_search import smallest_code
    from streamsim.proofs.proof import require_feasible

    def require_searchable(spec: "CodeSpec") -> None:
        if isinstance(spec, BurstFamily):
            raise SettingError("kind", "it is not meant to be iDOS. `verify` proves it.")
        require_feasible(spec.shape, 1 if any_generator else spec.phases())

    specs, failed = provable_codes(config, overrides, require_searchable), False
    if any_generator:
        seeds = load_config(config, overrides or []).seeds()
        for spec in specs:
            for seed in seeds:
                code = smallest_code(spec.shape, effort, seed, workers, progress=True)
                _print_code(spec, code, seed, as_json)
        return
    for spec in specs:
        require_own_generator(spec, workers, "--any-generator")
    for spec in specs:
        found = smallest_field(spec, effort, progress=True)
        failed |= found.degree is None
        _print_field(spec, found, as_json)
    raise typer.Exit(int(failed))


def _print_field(spec: "CodeSpec", found: "SmallestField", as_json: bool) -> None:
    if as_json:
        print_json(spec, found, {"exhaustive": found.exhaustive})
    elif found.counterexample:
        print(f"# {spec.title()} is not iDOS even in a large field, so none was searched for.")
        print_counterexample(found.counterexample)
    else:
        print(f"# {spec.title()} is iDOS in GF(2^{found.degree}). {_coverage(found)}")
        _print_block(spec.block() | {"degree": found.degree, "modulus": found.modulus})


def _coverage(found: "SmallestField") -> str:
    if found.exhaustive:
        return "Every smaller degree is ruled out exhaustively."
    return (
        f"Degrees below {found.exhaustive_below} are ruled out exhaustively. From there on, only "
        "some moduli were tried: --effort tries more."
    )


def _print_code(spec: "CodeSpec", found: "SmallestCode", seed: int, as_json: bool) -> None:
    if as_json:
        print_json(spec, found, {"exhaustive": found.exhaustive, "seed": seed})
        return
    sizes, least, degree = spec.shape.sizes(), found.exhaustive_below, found.degree
    named = ", ".join(f"{name}={size}" for name, size in sizes.items())
    print(f"# This ({named}) code is proved iDOS in GF(2^{degree}).")
    if least > 1:
        print(f"# None exists at {_degrees(1, least - 1)}: the search there was exhaustive.")
    if not found.exhaustive:
        more = "but one may exist. --effort searches longer."
        print(f"# None was found at {_degrees(least, degree - 1)}, {more}")
    field = {"degree": degree, "modulus": found.modulus}
    _print_block({"kind": "matrix", **sizes, **field, "generator": found.generator})


def _degrees(first: int, last: int) -> str:
    return f"degree {first}" if first == last else f"degrees {first} to {last}"


def _print_block(block: dict[str, Any]) -> None:
    from streamsim.config.yaml_writer import to_yaml
    from streamsim.spec import as_json

    print(to_yaml({"code": as_json(block)}), end="", flush=True)
