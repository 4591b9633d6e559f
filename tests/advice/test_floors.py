"""A floor that is too high would hide the cheapest scheme, so each is held to simulation."""

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import stats

from streamsim.advice.candidates import candidate
from streamsim.advice.families import FAMILIES
from support import iid, row_of

LINKS = st.builds(
    lambda rate, burst: {"kind": "gilbert-elliott", "erasure_rate": rate, "mean_burst": burst},
    st.sampled_from([0.02, 0.05, 0.1, 0.2, 0.3]),
    st.sampled_from([1.5, 2, 4, 10, "3ms", "15ms", "50ms"]),
) | st.sampled_from([0.03, 0.1, 0.25]).map(iid)


def simulated(problem, each, link, slots=100_000):
    waits = {"deadline": problem.deadline, "horizon": problem.deadline}
    code = {"kind": each.kind, **dict(each.keys)}
    return row_of(code, link, receiver=waits, packet_interval="10ms", stop={"max_slots": slots})


@pytest.mark.slow
@pytest.mark.parametrize("name", ["red", "xor", "reed-solomon", "rlc", "idos"])
@settings(max_examples=12, deadline=None, derandomize=True)
@given(link=LINKS, deadline=st.integers(3, 40), data=st.data())
def test_a_floor_lies_under_the_simulated_loss(problem_of, name, link, deadline, data):
    problem, family = problem_of(link, "10ms", deadline), FAMILIES[name]
    series = data.draw(st.sampled_from([s for s in family.series(problem) if s.values]))
    each = series.at(data.draw(st.integers(0, min(len(series.values), 40) - 1)))
    floor = family.caution * family.estimate(problem, each)
    assume(floor > 1e-4)
    row = simulated(problem, each, link)
    # Twice the interval's width, since sixty cases are tried.
    assert floor <= 2 * row["failure_rate_high"] - row["failure_rate"]
    if family.is_exact:
        assert floor >= 2 * row["failure_rate_low"] - row["failure_rate"]


@pytest.mark.parametrize(
    ("link", "n", "k", "window", "deadline"),
    [
        ({"kind": "gilbert-elliott", "erasure_rate": 0.3, "mean_burst": 2}, 2, 1, 11, 10),
        ({"kind": "gilbert-elliott", "erasure_rate": 0.08, "mean_burst": 3}, 9, 7, 25, 24),
        (iid(0.22), 5, 4, 30, 100),
    ],
)
def test_the_sliding_estimate_is_close(problem_of, link, n, k, window, deadline):
    problem, each = problem_of(link, "10ms", deadline), candidate(0, "rlc", n=n, k=k, window=window)
    seen = simulated(problem, each, link, 300_000)["failure_rate"]
    assert FAMILIES["rlc"].estimate(problem, each) == pytest.approx(seen, rel=0.1)


def test_one_window_to_a_block_is_estimated_as_an_mds_code(problem_of):
    """An erased packet stays missing if 2 or more of the other 5 of its block are erased."""
    each = candidate(0.5, "rlc", n=6, k=4, window=4)
    estimate = FAMILIES["rlc"].estimate(problem_of(iid(0.05), "10ms", 3), each)
    assert estimate == pytest.approx(0.05 * stats.binom.sf(1, 5, 0.05), rel=0.15)
