import itertools

from hypothesis import given, settings
from hypothesis import strategies as st

from streamsim.codes.window_rule import WindowRule
from streamsim.windows.admissible import admissible


@settings(max_examples=100)
@given(st.lists(st.integers(1, 7), min_size=3, max_size=3), st.booleans())
def test_each_family_lists_what_the_rule_admits_by_last_slot(sizes, from_first):
    a, b, tau = sorted(sizes)
    for size in range(b + 1):
        expected = [
            list(erased)
            for erased in itertools.combinations(range(1, tau + 2), size)
            if size <= a or erased[-1] - erased[0] < size
            if 1 in erased or not from_first
        ]
        family = admissible(WindowRule(a, b, tau), size, from_first=from_first)
        listed = [family.pattern(rank) for rank in range(family.total())]
        assert listed == sorted(expected, key=lambda erased: erased[::-1])
