import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamsim.codes.code import Shape
from streamsim.windows import tight
from support import debts_of, is_acceptable

SIZES = [(3, 2, 1, 3), (3, 1, 2, 3), (4, 2, 2, 2), (3, 1, 0, 2), (4, 1, 1, 3), (2, 1, 1, 5)]


def is_tight(arrivals, k, m, tau):
    is_one_window = sum(arrivals) == k * len(arrivals) and all(debts_of(arrivals, k)[:-1])
    return is_one_window and is_acceptable(arrivals, k, m, tau)


def by_brute_force(n, k, m, tau, length):
    return [
        list(symbols)
        for symbols in itertools.combinations(range(n * length), k * length)
        if is_tight(np.bincount(np.floor_divide(symbols, n), minlength=length), k, m, tau)
    ]


@pytest.mark.parametrize("sizes", SIZES)
def test_counts_and_ranks_agree_with_brute_force(sizes):
    shape = Shape(*sizes)
    expected = {length: by_brute_force(*sizes, length) for length in range(1, shape.tau + 3)}
    counts = tight.counts_by_length(shape)
    assert counts == {length: len(found) for length, found in expected.items() if found}
    for length, count in counts.items():
        windows = tight.windows_of_length(shape, length)
        assert windows.take(0, count).tolist() == expected[length]
        assert [windows.take(rank, 1)[0].tolist() for rank in range(count)] == expected[length]


@given(st.integers(0, 10**30))
def test_a_rank_past_any_machine_integer_gives_tight_windows_in_order(rank):
    shape = Shape(10, 5, 3, 14)
    rank %= tight.counts_by_length(shape)[15] - 3
    windows = tight.windows_of_length(shape, 15)
    taken = windows.take(rank, 3)
    assert taken.tolist() == [windows.take(rank + step, 1)[0].tolist() for step in range(3)]
    assert taken[0].tolist() < taken[1].tolist() < taken[2].tolist()
    for arrivals in windows.as_slots(taken).sum(axis=1).reshape(3, 15):
        assert is_tight(arrivals, 5, 3, 14)


def test_a_window_is_written_as_positions_from_one():
    slots = tight.windows_of_length(Shape(4, 2, 1, 2), 3).as_slots(np.array([[0, 7, 8, 9, 10, 11]]))
    assert tight.positions_of(slots) == [[1], [4], [1, 2, 3, 4]]


@pytest.mark.parametrize("tau", range(10))
def test_the_simplest_code_has_a_power_of_two_windows_of_every_length(tau):
    """Its debt runs 1, …, 1, 0, and each slot between the ends has one symbol of two."""
    expected = {1: 2} | {length: 2 ** (length - 2) for length in range(2, tau + 2)}
    assert tight.counts_by_length(Shape(2, 1, 1, tau)) == expected


def test_counting_stops_at_the_first_length_past_the_limit():
    counts = tight.counts_by_length(Shape(256, 128, 31, 4096))
    assert (list(counts), counts[1]) == ([1, 2], math.comb(256, 128))
    assert list(map(tight.count_in_words, counts.values())) == ["about 5.77e+75", "over 1e100"]
    assert tight.count_in_words(1425) == "1,425"
