import galois
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from streamsim.codes.linear_system import solve
from streamsim.field.field import Field


@settings(max_examples=100)
@given(st.integers(1, 5), st.integers(1, 5), st.integers(0, 999))
def test_a_solution_satisfies_a_system_of_any_shape_and_rank(height, width, seed):
    field = galois.GF(4, compile="python-calculate")
    left = field.Random((height, width), seed=seed)
    right = left @ field.Random((width, 2), seed=seed + 1)
    solution = solve(Field(int(field.irreducible_poly)), left.tolist(), right.tolist())
    assert np.array_equal(left @ field(solution), right)
