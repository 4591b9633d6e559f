import math

import interval_coverage
import pytest
from scipy import stats

from streamsim.config.reader import load_config
from streamsim.engine.counts import Counts
from streamsim.points.intervals import failure_interval
from support import A422, BURSTS, config_of, iid, row_of, summary_of


@pytest.mark.parametrize(("case", "most"), [("2,000 slots", 0.98), ("min_failures 100", 1)])
@pytest.mark.slow
def test_the_intervals_cover_the_exact_values(case, most):
    found = interval_coverage.coverage(case, 200)
    assert 0.92 <= found["failure_rate"] <= most
    assert 0.92 <= found["mean_delay"] <= most


def test_clumps_make_the_interval_wider_than_the_binomial_one():
    row = row_of(A422, BURSTS | {"mean_burst": 20}, 100_000)
    rate = row["failure_rate"]
    assert row["failure_rate_high"] - rate > 3 * 1.96 * math.sqrt(rate * (1 - rate) / 100_000)


def test_streams_that_all_agree_get_the_binomial_interval():
    (point,) = load_config(config_of()).points()
    streams = [Counts(slots=100, lost=7, delays={0: 93})] * 40
    exact = stats.binomtest(280, 4000).proportion_ci()
    assert failure_interval(point, streams) == pytest.approx(exact)


@pytest.mark.slow
def test_no_failure_gives_an_upper_bound_that_allows_for_bursts():
    rare = {"kind": "gilbert-elliott", "erasure_rate": 1e-9, "mean_burst": 400}
    independent, bursty = summary_of(channel=[iid(1e-9), rare], slots=10_000).to_dict("records")
    assert independent["failure_rate"] == independent["failure_rate_low"] == 0
    assert 3 / 10_000 < independent["failure_rate_high"] < 10 / 10_000
    assert bursty["failure_rate_high"] > 50 * independent["failure_rate_high"]


def test_short_streams_are_not_biased_by_their_start():
    """From an empty debt, such streams would show about three quarters of the true mean delay."""
    rows = summary_of(channel=iid(0.47), slots=2048, seed=range(40))
    assert rows["failure_rate"].mean() == pytest.approx(rows["ideal_failure_rate"][0], rel=0.03)
    assert rows["mean_delay"].mean() == pytest.approx(rows["ideal_mean_delay"][0], rel=0.15)


def stopped(rate, **stop):
    return row_of(channel=iid(rate), stop={"max_slots": 500_000, **stop})


def test_min_failures_stops_at_the_first_stream_that_reaches_it():
    row = stopped(0.3, min_failures=1000)
    assert (row["stop_reason"], row["late"] + row["lost"] >= 1000) == ("min_failures", True)
    shorter = stopped(0.3, max_slots=row["slots"] - 2048)
    assert shorter["late"] + shorter["lost"] < 1000


def test_relative_error_stops_when_the_interval_is_narrow_enough():
    row = stopped(0.3, relative_error="10%")
    width = (row["failure_rate_high"] - row["failure_rate_low"]) / 2 / row["failure_rate"]
    assert row["stop_reason"] == "relative_error"
    assert 0.08 < width <= 0.1


def test_max_slots_ends_a_point_that_meets_no_target():
    row = stopped(0.001, min_failures=1, relative_error=0.5)
    assert (row["stop_reason"], row["slots"]) == ("max_slots", 500_000)
