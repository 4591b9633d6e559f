"""Finding the column that tells several streams in one table apart."""

from array import array
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamsim.errors import shorten
from streamsim.traces.clock import SMALL_STEP
from streamsim.traces.tables.columns import Column
from streamsim.traces.tables.table import listed

_MOST_STREAMS = 64  # a column with more values is a measurement
_FEWEST_PACKETS = 3  # fewer cannot be seen to count upwards
_REORDERING = 64  # places; a link seldom moves a packet further
_DENSE_STEP = 4  # packets that a column marks as duplicates lie further apart


class Labels:
    """A column's cells as small numbers, for as long as it has few values."""

    def __init__(self, column: Column) -> None:
        self.column, self.codes = column, array("B")
        self.values: dict[str, int] = {}

    @property
    def are_few(self) -> bool:
        return len(self.values) <= _MOST_STREAMS

    def add(self, cells: list[str]) -> None:
        if self.are_few:
            for cell in dict.fromkeys(cells):
                self.values.setdefault(cell, len(self.values))
        if self.are_few:
            self.codes.frombytes(bytes(map(self.values.__getitem__, cells)))


class Mixture(NamedTuple):
    column: Column
    values: list[str]
    is_sure: bool
    """Numbers that only jump forwards with the column could be one stream, after a handover."""

    def advice(self) -> str:
        name = shorten(self.column)
        return (
            f"several streams, which its column {name} tells apart: {listed(self.values)}. Choose "
            f"one with where (--where), such as {name}={shorten(self.values[0])}."
        )


def mixture_in(numbers: NDArray[Any], candidates: list[Labels]) -> Mixture | None:
    """Where the stream changes, the numbers leap or go back. Within each, they count on."""
    candidates = [labels for labels in candidates if labels.are_few and len(labels.values) > 1]
    if not candidates:
        return None
    steps = np.diff(numbers)
    if numbers.max() < 2**16:
        steps = (steps + 2**15) % 2**16 - 2**15
    found = [mixture for labels in candidates if (mixture := _mixture_by(labels, steps))]
    return max(found, key=lambda m: (m.is_sure, m.column.is_named("host", "device")), default=None)


def _mixture_by(labels: Labels, steps: NDArray[Any]) -> Mixture | None:
    codes = np.asarray(labels.codes)
    across = steps[codes[1:] != codes[:-1]]
    # Two streams with the same numbers go back at every second change, less their losses.
    if np.mean((across <= 0) | (across > SMALL_STEP)) < 1 / 3:
        return None
    positions = np.cumsum(np.insert(steps, 0, 0))
    largest, second = (positions[codes == c] for c in np.argsort(-np.bincount(codes))[:2])
    for stream in (largest, second):
        gaps = np.diff(np.unique(stream))
        if len(gaps) + 1 < _FEWEST_PACKETS or np.median(gaps) > _DENSE_STEP:
            return None
    is_shared = np.isin(second, largest)
    if np.mean((second > largest.min()) & (second < largest.max()) & ~is_shared) > 0.8:
        return None  # it fills the other's gaps, as packets that were sent again do
    if not is_shared.any() and np.abs(across).max() <= _REORDERING:
        return None  # one stream, whose packets overtake each other as its route changes
    is_sure = is_shared.mean() > 0.2 or (across < -_REORDERING).any()
    return Mixture(labels.column, list(labels.values), bool(is_sure))
