"""Parameter sets that are one problem, and how a code for one becomes a code for another.

Windows see only G(0), …, G(tau), and stay as they are when the generator, as a power series, is
multiplied on the right by an invertible one. That makes a code systematic, with parity taps P(t).
Transposing the taps gives a code with n − k message symbols. If no acceptable window is long
enough for its debt to pass mk, another such product brings the memory down to m.
"""

import numpy as np

from streamsim.arrays import Integers
from streamsim.codes.code import Matrix, Shape
from streamsim.codes.linear_system import solve
from streamsim.field.field import Field


def debt_is_unlimited(shape: Shape) -> bool:
    """Whether tau alone keeps the debt within mk."""
    return (shape.require_tau() - shape.m) * (shape.n - shape.k) <= shape.m * shape.k


def simplest_form(shape: Shape) -> Shape:
    """The parameters to search for: a field has a code for both of the two, or for neither."""
    n, k = shape.n, shape.k
    tau = shape.require_tau() if shape.m else 0
    if debt_is_unlimited(Shape(n, k, shape.m, tau)):
        return Shape(n, min(k, n - k), tau, tau)
    return Shape(n, k, shape.m, tau)


def generator_for(shape: Shape, field: Field, taps: Integers) -> Matrix:
    """[G(m) … G(0)], from the taps of an iDOS code for the simplest form."""
    simplest, n, k, m = simplest_form(shape), shape.n, shape.k, shape.m
    if simplest.m == simplest.tau:
        parities = _parities(field, taps)
        if simplest.k != k:
            parities = parities.transpose(0, 2, 1)
        taps = np.zeros((max(m + 1, len(parities)), n, k), np.int64)
        taps[0, :k], taps[: len(parities), k:] = np.eye(k), parities
        if len(taps) > m + 1:
            taps = _with_memory(field, taps, m)
    return tuple(map(tuple, np.hstack(list(taps[::-1])).tolist()))


def _toeplitz(taps: Integers) -> Integers:
    """The matrix that multiplies by a power series: block (u, v) is taps[u − v]."""
    slots = range(len(taps))
    return np.block([[taps[u - v] if u >= v else 0 * taps[0] for v in slots] for u in slots])


def _parities(field: Field, taps: Integers) -> Integers:
    slots, _, k = taps.shape
    inverse = _solve(field, _toeplitz(taps[:, :k]), np.eye(slots * k, k, dtype=np.int64))
    return _product(field, _toeplitz(taps[:, k:]), inverse).reshape(slots, -1, k)


def _with_memory(field: Field, taps: Integers, m: int) -> Integers:
    """Multiply a systematic generator by I + T(1)·D + … + T(m)·D^m, to cancel its later taps."""
    _, n, k = taps.shape
    whole = _toeplitz(taps)[:, : (m + 1) * k]
    later = whole[(m + 1) * n :]
    factor = np.vstack([np.eye(k, dtype=np.int64), _solve(field, later[:, k:], later[:, :k])])
    return _product(field, whole[: (m + 1) * n], factor).reshape(m + 1, n, k)


def _product(field: Field, left: Integers, right: Integers) -> Integers:
    lefts, rights = np.broadcast_arrays(left[:, :, None], right)
    terms = field.multiply(lefts.ravel().tolist(), rights.ravel().tolist())
    return np.asarray(np.bitwise_xor.reduce(np.reshape(terms, lefts.shape), axis=1))


def _solve(field: Field, left: Integers, right: Integers) -> Integers:
    return np.array(solve(field, left.tolist(), right.tolist()))
