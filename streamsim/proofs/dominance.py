"""The paper's proof: a dominant permutation gives a determinant a term that nothing cancels."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np
from scipy.optimize import linear_sum_assignment

from streamsim import limits
from streamsim.arrays import Floats, Integers
from streamsim.codes.code import Code, Exponents
from streamsim.errors import InputError
from streamsim.progress import Progress, progress_bar
from streamsim.proofs.windows import Received, flags_for, total_windows, window_batches
from streamsim.windows.tight import count_in_words

if TYPE_CHECKING:
    import galois

Entry = TypeVar("Entry")


class Dominant(NamedTuple):
    permutation: tuple[int, ...]
    """For each column, the row that it takes, counted from 1."""
    sum: int
    """The sum of the exponents that it meets."""


def decoding_matrix(code: Code, received: Received) -> "galois.FieldArray":
    """A row for each symbol that arrives from slot 1 on, and a column for each message symbol."""
    rows = _window_rows(code, code.matrices, received, 0)
    field = code.field.to_galois()
    return field(rows) if rows else field.Zeros((0, code.shape.k * len(received)))


def exponent_matrix(code: Code, received: Received) -> list[list[int | None]]:
    """The decoding matrix as powers of α, with None for a zero entry."""
    return _window_rows(code, [_exponents_of(code)], received, None)


def _exponents_of(code: Code) -> Exponents:
    if code.exponents is None:
        raise InputError(f"This {code.kind} code is not given by exponents.")
    return code.exponents


def _window_rows(
    code: Code, generators: Sequence[Sequence[Sequence[Entry]]], received: Received, zero: Entry
) -> list[list[Entry]]:
    k, slots, rows = code.shape.k, len(received), []
    for slot, position in np.argwhere(flags_for(code.shape, received)).tolist():
        band = generators[slot % len(generators)][position]
        row = [zero] * (k * slot) + list(band) + [zero] * (k * (slots - 1 - slot))
        rows.append(row[code.shape.m * k :])
    return rows


def dominant_permutation(exponents: Sequence[Sequence[int | None]]) -> Dominant | None:
    """The one permutation with the largest sum, or None if there is a tie, or no permutation."""
    size = len(exponents)
    if not size or any(len(row) != size for row in exponents):
        raise InputError("A dominant permutation needs a square matrix, as a tight window has.")
    weights = _weights(exponents, size)
    if (best := _heaviest(weights)) is None or not _is_alone(weights, best):
        return None
    return Dominant(tuple((best.rows + 1).tolist()), best.sum)


def largest_dominant_sum(code: Code, *, progress: bool = False) -> int | None:
    """The code is iDOS with every irreducible modulus whose degree is above this.

    It is None if some tight window has no dominant permutation.
    """
    largest = 0
    with progress_bar("Finding dominant permutations", shown=progress) as show:
        for weights in _weights_of_windows(code, show):
            if (best := _heaviest(weights)) is None or not _is_alone(weights, best):
                return None
            largest = max(largest, best.sum)
    return largest


def largest_span(code: Code, *, progress: bool = False) -> int | None:
    """The widest range of exponents among the terms of any tight window's determinant.

    The code is iDOS with every irreducible modulus whose degree is above this, which is a tighter
    bound than the largest dominant sum. It is None if some determinant may be zero, because its
    highest and its lowest exponent are both tied, or if the exponents are too large to compare.

    >>> from streamsim import make_code
    >>> largest_span(make_code("quadratic", n=4, k=2, m=1, tau=2))
    23
    """
    span = 0
    with progress_bar("Finding the span", shown=progress) as show, contextlib.suppress(_Inexact):
        for weights in _weights_of_windows(code, show):
            negated = np.where(weights == -math.inf, weights, -weights)
            highest, lowest = _heaviest(weights), _heaviest(negated)
            if highest is None or lowest is None:
                return None
            if not (_is_alone(weights, highest) or _is_alone(negated, lowest)):
                return None
            span = max(span, highest.sum + lowest.sum)
        return span
    return None


def require_bounds(code: Code) -> None:
    """Refuse a code whose largest dominant sum and span cannot be found."""
    _exponents_of(code)
    if (total := total_windows(code.shape)) > limits.DOMINANCE_WINDOWS:
        raise InputError(
            f"This code has {count_in_words(total)} tight windows, and the limit for finding "
            f"their dominant permutations is {limits.DOMINANCE_WINDOWS:,}."
        )


def _weights_of_windows(code: Code, show: Progress) -> Iterator[Floats]:
    require_bounds(code)
    done, total, whole_slot = 0, total_windows(code.shape), range(1, code.shape.n + 1)
    for batch in window_batches(code.shape):
        size = batch.shape[1]
        every_symbol = _weights(exponent_matrix(code, [whole_slot] * (size // code.shape.k)), size)
        yield from (every_symbol[:, window] for window in batch)
        done += len(batch)
        show(done / total, f"{done:,} of {total:,} windows")


class _Inexact(InputError):
    pass


def _weights(exponents: Sequence[Sequence[int | None]], size: int) -> Floats:
    """The transpose, with −∞ for a zero entry. Floats must hold the sums of `_is_alone`."""
    if max(abs(e or 0) for row in exponents for e in row) * (size + 1) ** 2 >= 2**53:
        raise _Inexact("These exponents are too large for their sums to be compared exactly.")
    return np.array([[-math.inf if e is None else e for e in row] for row in exponents], float).T


class _Assignment(NamedTuple):
    columns: Integers
    rows: Integers
    sum: int


def _heaviest(weights: Floats) -> _Assignment | None:
    try:
        columns, rows = linear_sum_assignment(weights, maximize=True)
    except ValueError:  # every permutation meets a zero entry
        return None
    return _Assignment(columns, rows, int(weights[columns, rows].sum()))


def _is_alone(weights: Floats, best: _Assignment) -> bool:
    """A handicap too small to change any other ranking makes this permutation lose a tie."""
    handicapped = weights * (len(weights) + 1)
    handicapped[best.columns, best.rows] -= 1
    return bool((linear_sum_assignment(handicapped, maximize=True)[1] == best.rows).all())
