"""Random generators whose rows are images of one another, so that windows pass or fail together.

Let a map that keeps determinants non-zero permute the rows in cycles of length g. It then permutes
the windows, and only about one in g is a condition of its own. A random code meets them all as
often as one without symmetry does in a field g times as large.
"""

import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streamsim.arrays import Words
from streamsim.codes.code import Shape
from streamsim.field.arithmetic import multiply_each
from streamsim.field.field import Field
from streamsim.proofs.attempts import ATTEMPT_WORK, Attempt, Outcome
from streamsim.proofs.log_tables import primitive_field
from streamsim.proofs.singularity import count_until_singular
from streamsim.proofs.windows import total_windows, window_batches


class Symmetry(NamedTuple):
    """How each row follows from the one before it in its cycle. A last row may map to itself."""

    cycle: int
    is_conjugation: bool
    """Each entry is raised to the power 2^(d/cycle). Otherwise column c is multiplied by ω^c,
    where ω has the order `cycle`."""


NO_SYMMETRY = Symmetry(1, True)


def symmetries(shape: Shape, degree: int) -> list[Symmetry]:
    """Those that suit this field, longest cycle first."""
    cycles = [cycle for cycle in range(shape.n, 1, -1) if shape.n % cycle <= 1]
    return [
        Symmetry(cycle, is_conjugation)
        for cycle in cycles
        for is_conjugation, order in ((True, degree), (False, 2**degree - 1))
        if order % cycle == 0
    ]


def draws(shape: Shape, degree: int, symmetry: Symmetry, seed: int) -> Iterator[Attempt]:
    field = primitive_field(degree)
    for number in itertools.count():
        source = np.random.PCG64([seed, degree, *symmetry, number])
        yield functools.partial(_try_some, shape, field, symmetry, source)


def _try_some(
    shape: Shape, field: Field, symmetry: Symmetry, source: np.random.BitGenerator
) -> Outcome:
    work_for_a_window, work_to_draw = 12 * shape.band + 20, 30 * shape.n * shape.band
    expected_windows = min(2**field.degree, total_windows(shape))
    count = 1 + ATTEMPT_WORK // (work_to_draw + expected_windows * work_for_a_window)
    generators, work = _draw(shape, field, symmetry, source, count), count * work_to_draw
    for batch in window_batches(shape):
        passed = count_until_singular(shape, field, generators, batch)
        work += 20 * batch.size + work_for_a_window * int(passed.sum() + 4 * len(passed))
        if not len(generators := generators[passed == len(batch)]):
            return Outcome(None, max(work, ATTEMPT_WORK // 2))
    blocks = generators[0].astype(np.int64).reshape(shape.n, shape.m + 1, shape.k)
    return Outcome(blocks.transpose(1, 0, 2)[::-1], work)


def _draw(
    shape: Shape, field: Field, symmetry: Symmetry, source: np.random.BitGenerator, count: int
) -> Words:
    """Packed generators, one a row."""
    cycles, fixed = divmod(shape.n, symmetry.cycle)
    size = (count, cycles + fixed, shape.band)
    images = [source.random_raw(size) >> np.uint64(64 - field.degree)]
    while len(images) < symmetry.cycle:
        images.append(_image(field, symmetry, images[-1]))
    # The sum of a cycle is its own image.
    own_image = functools.reduce(np.bitwise_xor, images)[:, cycles:]
    rows = np.concatenate([*(image[:, :cycles] for image in images), own_image], axis=1)
    return rows.reshape(count, -1)


def _image(field: Field, symmetry: Symmetry, rows: Words) -> Words:
    image, arithmetic = rows.flatten(), field.arithmetic()
    if symmetry.is_conjugation:
        for _ in range(field.degree // symmetry.cycle):
            multiply_each(arithmetic, image, image, image)
    else:
        step = (2**field.degree - 1) // symmetry.cycle
        exponents = [step * (column % symmetry.cycle) for column in range(rows.shape[-1])]
        factors = field.pack(map(field.powers_of_alpha(exponents).__getitem__, exponents))
        multiply_each(arithmetic, image, image, np.tile(factors, len(image) // len(factors)))
    return image.reshape(rows.shape)
