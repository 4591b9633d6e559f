"""The smallest field in which a code is still iDOS."""

from dataclasses import dataclass
from typing import Any, Literal, overload

from streamsim.codes import code_spec
from streamsim.codes.small_field import SmallestCode, SmallField
from streamsim.codes.spec import CodeSpec
from streamsim.errors import InputError
from streamsim.field import moduli, polynomials
from streamsim.field.field import Field
from streamsim.numerals import checked
from streamsim.progress import progress_bar
from streamsim.proofs.generator_search import EFFORTS, smallest_code
from streamsim.proofs.proof import Verification, check_windows, require_feasible
from streamsim.proofs.windows import window_batches

LARGE_DEGREE = 64  # the widest field of one word, where a chance zero is all but impossible

# Work is counted in windows, never in seconds, so that the answer is the same on any machine.
_WORK_FOR_A_DEGREE = 5 * 10**7  # about ten seconds
_WORK_TO_BUILD_A_CODE = 10**4  # about two milliseconds


@dataclass(frozen=True)
class SmallestField:
    degree: int | None
    """None if the code is not iDOS even in a large field."""
    modulus: str | None
    exhaustive_below: int
    """Every irreducible modulus of a lower degree than this was tried, and failed."""
    counterexample: list[list[int]] | None = None
    """Where there is no degree, a window that is singular in the large field."""

    @property
    def exhaustive(self) -> bool:
        """Whether no smaller degree can work."""
        return self.degree == self.exhaustive_below


@overload
def search(kind: str, *, any_generator: Literal[True], **keys: Any) -> SmallestCode: ...
@overload
def search(kind: str, **keys: Any) -> SmallestField: ...
def search(
    kind: str,
    *,
    effort: int = 1,
    progress: bool = False,
    any_generator: bool = False,
    workers: int | None = None,
    **keys: Any,
) -> SmallestField | SmallestCode:
    """Find the smallest field for the code that `make_code` builds from these keys.

    Moduli are tried in increasing order. `effort` multiplies the work spent on each degree.

    With `any_generator`, only the code's n, k, m and tau are kept, and the key `seed` is the
    search's. It runs on `workers` threads, by default one for each core, which changes no result.
    """
    if not any_generator:
        spec = code_spec(kind, **keys)
        require_own_generator(spec, workers, "any_generator=True")
        return smallest_field(spec, effort, progress)
    seed = keys.pop("seed", 1)
    return smallest_code(code_spec(kind, **keys).shape, effort, seed, workers, progress)


def require_own_generator(spec: CodeSpec, workers: int | None, option: str) -> None:
    if isinstance(spec, SmallField):
        raise InputError(f"A small-field code has no other modulus to try. Add {option}.")
    if workers is not None:
        raise InputError(f"Only a search with {option} takes workers.")


def smallest_field(spec: CodeSpec, effort: int, progress: bool) -> SmallestField:
    budget = checked("effort", effort, EFFORTS) * _WORK_FOR_A_DEGREE
    require_feasible(spec.shape, spec.phases())
    exhaustive_below = least = spec.least_degree()
    large = moduli.default_modulus(moduli.next_known_degree(max(LARGE_DEGREE, least)))
    with progress_bar("Searching", shown=progress) as show:
        if counterexample := _check(spec, large).counterexample:
            return SmallestField(None, None, least, counterexample)
        for degree in range(least, polynomials.degree(large)):
            work = 0
            for modulus in moduli.irreducible_moduli(degree):
                if work > budget:
                    break
                if (result := _check(spec, modulus)).idos:
                    return SmallestField(degree, polynomials.to_text(modulus), exhaustive_below)
                work += result.windows + _WORK_TO_BUILD_A_CODE
                show(min(1, work / budget), f"degree {degree}")
            else:
                exhaustive_below = degree + 1 if exhaustive_below == degree else exhaustive_below
    return SmallestField(polynomials.degree(large), polynomials.to_text(large), exhaustive_below)


def _check(spec: CodeSpec, modulus: int) -> Verification:
    return check_windows(spec.in_field(Field(modulus)).build(), window_batches(spec.shape))
