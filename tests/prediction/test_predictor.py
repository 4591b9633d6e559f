import dataclasses
import itertools
import json
import math
import threading
from concurrent.futures import CancelledError

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import streamsim
from streamsim.codes import tinymt
from streamsim.config.reader import load_config
from streamsim.prediction import population, predictor, simulation
from support import A422, BURSTS, DATA, determined_by_galois, iid, row_of

ROWS = json.loads((DATA / "predict.json").read_text())
BURST_CODES = json.loads((DATA / "burst_codes.json").read_text())
DENSE = {"kind": "random", "n": 2, "k": 1, "m": 4, "degree": 64}
LINK = {"kind": "gilbert-elliott", "erasure_rate": 0.05, "mean_burst": 2}


def predicted(code, channel, receiver, seed=1, **options):
    (point,) = load_config({"code": code, "channel": channel, "receiver": receiver}).points()
    return predictor.predict_rate(dataclasses.replace(point, seed=seed), **options)


@pytest.fixture
def _no_laws(monkeypatch):
    monkeypatch.setattr(predictor, "exact_law", lambda *_: None)
    monkeypatch.setattr(simulation, "SIMULATION_WORK", 0)


@pytest.fixture
def _sampling_only(monkeypatch, _no_laws):
    monkeypatch.setattr(predictor, "BOUNDS_WORK", 0)


@pytest.mark.usefixtures("_no_laws")
def test_receivers_that_do_not_fit_leave_a_rate_unresolved(monkeypatch):
    monkeypatch.setattr(population, "MOST_RECEIVERS", 8)
    found = predicted({"kind": "xor", "columns": 4, "rows": 4}, LINK, {"deadline": 20})
    assert (found.resolved, found.low, found.high) == (False, 0, 1)
    assert math.isnan(found.rate)


def assert_meets(found, low, high):
    assert found.resolved
    assert found.rate == pytest.approx(low, rel=0.15)
    assert 0.9 * found.rate <= found.low <= found.high <= 1.1 * found.rate
    if found.method != "sampling":
        assert found.low <= high * (1 + 1e-5)
        assert found.high >= low * (1 - 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["config"]["code"]["kind"])
def test_the_reference_rates(row):
    assert_meets(predicted(**row["config"]), row["low"], row["high"])


@pytest.mark.slow
@pytest.mark.parametrize("row", BURST_CODES["failure_rates"], ids=lambda row: row["code"]["kind"])
def test_the_burst_codes_exact_rates(row):
    names = {"a": "erasures", "b": "burst", "p": "p_good_to_bad", "r": "p_bad_to_good"}
    code, channel = (
        {names.get(k, k): v for k, v in row[key].items()} for key in ("code", "channel")
    )
    receiver = {"policy": "earliest", "deadline": row["deadline"]}
    found = predicted(code, channel | {"granularity": "packet"}, receiver, effort=0.1)
    assert_meets(found, row["failure_rate"], row["failure_rate"])


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["debt", "earliest"])
@pytest.mark.parametrize("granularity", ["symbol", "slot", "packet"])
@pytest.mark.parametrize("method", ["bounds", "sampling"])
def test_both_methods_find_the_ideal_codes_law(method, granularity, policy, request):
    channel = LINK | {"erasure_rate": 0.002, "mean_burst": 1.1, "granularity": granularity}
    blocks = DENSE, channel, {"policy": policy, "deadline": 4}
    exact = predicted(*blocks)
    request.getfixturevalue("_no_laws" if method == "bounds" else "_sampling_only")
    found = predicted(*blocks, effort=0.2)
    assert (exact.method, found.method) == ("exact", method)
    assert_meets(found, exact.low, exact.high)


@pytest.mark.parametrize(
    "code",
    [
        {"kind": "none"},
        {"kind": "red", "distances": [1, 3, 9]},
        {"kind": "xor", "columns": 6},
        {"kind": "reed-solomon", "n": 9, "k": 6},
        {"kind": "block-mds", "n": 5, "k": 3},
    ],
    ids=str,
)
def test_an_exact_law_lies_within_the_bounds(code, request):
    blocks = code, LINK | {"mean_burst": 3}, {"policy": "earliest", "deadline": 4}
    exact = predicted(*blocks)
    request.getfixturevalue("_no_laws")
    found = predicted(*blocks)
    assert (exact.method, found.method) == ("exact", "bounds")
    assert_meets(found, exact.rate, exact.rate)


@pytest.mark.usefixtures("_no_laws")
@given(st.lists(st.lists(st.integers(0, 3), min_size=2, max_size=2), min_size=4, max_size=4))
def test_any_block_codes_bounds_hold_the_sum_over_all_patterns(rows):
    code, exact = {"kind": "matrix", "n": 4, "k": 2, "degree": 2, "generator": rows}, 0.0
    for pattern in map(np.array, itertools.product([False, True], repeat=4)):
        fails = len(determined_by_galois(streamsim.make_code(**code), pattern[None])) < 2
        exact += fails * 0.9 ** pattern.sum() * 0.1 ** (~pattern).sum()
    assert_meets(predicted(code, iid(0.1), {"policy": "earliest", "deadline": 0}), exact, exact)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "policy"),
    [
        (A422 | {"degree": 3}, "debt"),
        (A422 | {"per_packet": True}, "debt"),
        (A422 | {"per_packet": True}, "earliest"),
        ({"kind": "construction-b", "n": 3, "k": 2, "m": 2, "tau": 3}, "earliest"),
        ({"kind": "random", "n": 3, "k": 2, "m": 2, "degree": 3, "period": 3}, "earliest"),
        ({"kind": "random", "n": 3, "k": 2, "m": 6, "degree": 8, "systematic": True}, "debt"),
        ({"kind": "diagonal-mds", "n": 7, "k": 5}, "debt"),
        ({"kind": "rate-optimal", "erasures": 2, "burst": 3, "tau": 5}, "earliest"),
        ({"kind": "reed-solomon", "n": 12, "k": 9}, "debt"),
        ({"kind": "red", "distances": [2]}, "debt"),
        ({"kind": "xor", "srt": "fec,cols:4,rows:3"}, "earliest"),
        ({"kind": "rlc", "n": 4, "k": 3, "window": 9}, "earliest"),
        ({"kind": "rlc", "n": 4, "k": 3, "window": 9, "degree": 1, "density": 7}, "earliest"),
    ],
    ids=str,
)
def test_a_prediction_agrees_with_plain_simulation(code, policy):
    receiver = {"policy": policy, "deadline": 8 if code["kind"] != "construction-b" else 3}
    found = predicted(code, LINK, receiver, effort=0.1)
    simulated = code | {"degree": 64} if code["kind"] == "construction-b" else code
    row = row_of(simulated, LINK, 1_000_000, receiver=receiver | {"horizon": 8})
    spread = math.hypot(row["failure_rate_high"] - row["failure_rate"], found.high - found.rate)
    assert abs(found.rate - row["failure_rate"]) <= 2 * spread <= 0.5 * found.rate


@pytest.mark.slow
@pytest.mark.usefixtures("_sampling_only")
def test_the_seed_decides_a_sample():
    blocks = DENSE | {"m": 8}, iid(0.2), {"policy": "earliest", "deadline": 12}
    first, again, other = (predicted(*blocks, seed=seed, effort=0.1) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.usefixtures("_no_laws")
def test_whole_periods_of_a_long_code_give_the_mean_over_its_phases():
    """With a deadline of 0, a lost packet is saved by its own repair, unless that is zero."""
    code = {"kind": "rlc", "n": 2, "k": 1, "window": 1, "degree": 1, "density": 14}
    unprotected = np.mean(tinymt.coefficients(1, 14, 1) == 0)
    exact = 1e-3 * (unprotected + (1 - unprotected) * 1e-3)
    found = predicted(code, iid(1e-3), {"deadline": 0}, relative_error=2e-3)
    assert (found.method, found.resolved) == ("sampling", True)
    assert found.low <= exact <= found.high


def test_what_the_budget_does_not_resolve_says_so_and_gives_bounds():
    code = {"kind": "xor", "columns": 10, "rows": 10}
    found = predicted(code, iid(1e-4), {"deadline": 100}, effort=1e-3)
    assert (found.resolved, math.isnan(found.rate), "budget" in found.note) == (False, True, True)
    assert found.low <= 1.0099e-12 <= found.high


def test_accidents_too_rare_to_sample_leave_a_rate_unresolved():
    code = {"kind": "rlc", "n": 3, "k": 2, "window": 12}
    found = predicted(code, iid(1e-4), {"deadline": 12}, effort=0.02)
    assert (found.resolved, "dependent" in found.note) == (False, True)


def test_accidents_that_a_sample_follows_one_by_one_are_resolved(monkeypatch):
    """Dependent coefficients cause all but 1e-4 of this rate."""
    code = {"kind": "random", "n": 3, "k": 2, "m": 5, "degree": 4, "systematic": True}
    blocks = code, iid(0.002), {"policy": "earliest", "deadline": 6}
    certified = predicted(*blocks, relative_error=0.01)
    monkeypatch.setattr(predictor, "BOUNDS_WORK", 0)
    found = predicted(*blocks)
    assert (certified.method, found.method, found.resolved) == ("bounds", "sampling", True)
    assert found.low <= certified.rate <= found.high


def test_a_code_that_never_recovers_has_no_rate():
    code = {"kind": "matrix", "n": 2, "k": 1, "degree": 1, "generator": [[1, 1], [1, 1]]}
    found = predicted(code, iid(0.01), {"policy": "earliest", "deadline": 3})
    assert (found.resolved, "never recovers" in found.note) == (False, True)


@pytest.mark.parametrize("policy", ["debt", "earliest"])
@pytest.mark.parametrize("rate", [0, 1])
def test_links_that_lose_nothing_or_everything(rate, policy):
    found = predicted(A422, iid(rate), {"policy": policy}, effort=0.002)
    assert found.rate == pytest.approx(rate, abs=1e-9)


@pytest.mark.parametrize(("target", "meets"), [(1e-9, False), (0.5, True)])
def test_a_target_is_decided(target, meets):
    found = predicted(
        {"kind": "xor", "columns": 5, "rows": 4}, BURSTS, {}, target=target, effort=0.1
    )
    assert found.high <= target if meets else found.low > target


def test_a_prediction_can_be_cancelled():
    (cancelled := threading.Event()).set()
    with pytest.raises(CancelledError):
        predicted(A422, iid(0.1), {}, cancelled=cancelled)
