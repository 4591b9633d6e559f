"""A code's generator as kernels read it."""

import functools
from typing import NamedTuple

import numpy as np

from streamsim.arrays import Integers, Words
from streamsim.codes.code import Code


class Generator(NamedTuple):
    """Row phase·n + i is position i of G at that phase. It is zero outside first…stop−1."""

    n: int
    k: int
    band: int
    period: int
    entries: Words
    first: Integers
    stop: Integers


@functools.lru_cache(maxsize=8)
def generator_of(code: Code) -> Generator:
    shape = code.shape
    occupied = code.packed.reshape(-1, shape.band, code.field.words).max(axis=2) > 0
    stop = np.where(occupied.any(axis=1), shape.band - np.argmax(occupied[:, ::-1], axis=1), 0)
    first = np.argmax(occupied, axis=1)
    return Generator(shape.n, shape.k, shape.band, len(code.matrices), code.packed, first, stop)
