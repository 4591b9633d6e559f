"""Gauss–Jordan elimination on a plain matrix, for the few systems that make a generator."""

from collections.abc import Sequence

from streamsim.field.field import Field


def solve(
    field: Field, left: Sequence[Sequence[int]], right: Sequence[Sequence[int]]
) -> list[list[int]]:
    """The X with left·X = right whose free unknowns are zero. The system must have a solution."""
    rows = [[*own, *other] for own, other in zip(left, right, strict=True)]
    unknowns, width, pivots = len(left[0]), len(rows[0]), {}
    for index, pivot in enumerate(rows):
        if (column := next((c for c in range(unknowns) if pivot[c]), None)) is not None:
            scaled = field.multiply(pivot, field.invert([pivot[column]]) * width)
            for row in rows:
                if row[column]:
                    multiple = field.multiply(scaled, [row[column]] * width)
                    row[:] = [own ^ other for own, other in zip(row, multiple, strict=True)]
            rows[index] = pivots[column] = scaled
    return [pivots.get(column, [0] * width)[unknowns:] for column in range(unknowns)]
