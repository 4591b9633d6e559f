import csv
import math

import numpy as np
import pytest

import streamsim
from streamsim.codes.code import Shape
from streamsim.prediction import ideal_law
from support import A422, BURSTS, DATA, config_of, iid, row_of

with (DATA / "ideal.csv").open() as file:
    ROWS = list(csv.DictReader(file))
DENSE = {"kind": "random", "n": 3, "k": 2, "m": 2, "degree": 61}


def blocks_of(row):
    code = DENSE | {key: row[key] for key in "nkm"}
    channel = {key: row[key] for key in ("erasure_rate", "mean_burst") if row[key]}
    receiver = {key: row[key] for key in ("policy", "deadline", "horizon")}
    return {"code": code, "channel": {"kind": row["channel"], **channel}, "receiver": receiver}


def exact(config):
    (row,) = streamsim.ideal(config).summary.to_dict("records")
    return row


def is_near(row, name, value):
    """Within twice the 95% interval, so that many such checks all hold."""
    return 2 * row[f"{name}_low"] - row[name] <= value <= 2 * row[f"{name}_high"] - row[name]


@pytest.mark.parametrize("row", ROWS)
def test_the_reference_values_to_six_digits(row):
    found = exact(blocks_of(row))
    assert found["ideal_failure_rate"] == pytest.approx(float(row["failure_rate"]), 1e-6, 0)
    assert found["truncation_bound"] < 1e-9 * found["ideal_failure_rate"]
    if row["mean_delay"]:
        assert found["ideal_mean_delay"] == pytest.approx(float(row["mean_delay"]), 1e-6, 0)


@pytest.mark.slow
@pytest.mark.parametrize("row", [row for row in ROWS if row["mean_delay"]])
def test_large_field_random_codes_agree_with_the_reference(row):
    found = row_of(**blocks_of(row), slots=300_000)
    assert is_near(found, "failure_rate", float(row["failure_rate"]))
    assert is_near(found, "mean_delay", float(row["mean_delay"]))


def test_construction_a_agrees_with_the_reference():
    found = row_of(A422, iid(0.3), slots=1_000_000)
    assert is_near(found, "failure_rate", 2.975532e-02)
    assert is_near(found, "mean_delay", 2.254920e-01)
    assert found["failure_rate_high"] < 1.05 * found["failure_rate_low"]


@pytest.mark.parametrize("policy", ["debt", "earliest"])
@pytest.mark.parametrize("granularity", ["symbol", "slot", "packet"])
def test_the_law_holds_on_a_markov_channel_at_every_granularity(granularity, policy):
    moves = [[0.9, 0.1, 0], [0, 0.6, 0.4], [0.5, 0.2, 0.3]]  # not reversible
    channel = {"kind": "markov", "transition": moves, "loss": [0.02, 0.3, 0.9]}
    receiver = {"policy": policy, "deadline": 3, "horizon": 12}
    found = row_of(DENSE, channel | {"granularity": granularity}, 200_000, receiver=receiver)
    assert is_near(found, "failure_rate", found["ideal_failure_rate"])
    assert is_near(found, "mean_delay", found["ideal_mean_delay"])


@pytest.mark.parametrize("rate", [0.3, 1e-4, 1e-16])
def test_with_no_memory_the_law_is_binomial(rate):
    found = exact(config_of(DENSE | {"m": 0}, iid(rate), receiver={"policy": "earliest"}))
    assert found["ideal_failure_rate"] == pytest.approx(3 * rate**2 - 2 * rate**3, 1e-8, 0)


def test_the_debt_policy_keeps_its_relative_accuracy():
    """At such a rate the debt hardly ever outlasts J, so the exact earliest value holds."""
    found = exact(config_of(A422, iid(1e-5)))
    assert found["ideal_failure_rate"] == pytest.approx(2.639896e-33, 1e-6, 0)


def test_the_truncation_bound_holds(monkeypatch):
    arguments = (streamsim.make_channel(**BURSTS).chain(), Shape(4, 2, 1, 2), "debt", 2, 1024)
    fine = ideal_law.ideal_law.__wrapped__(*arguments)
    monkeypatch.setattr(ideal_law, "_AIM", 1e-5)
    coarse = ideal_law.ideal_law.__wrapped__(*arguments)
    assert 0 < abs(coarse.failure_rate - fine.failure_rate) < coarse.truncation


def test_the_law_adds_up_to_one():
    results = streamsim.ideal(config_of())
    total = results.delays["probability"].sum() + results.summary["ideal_loss_rate"][0]
    assert total == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("rate", [0.5, 0.7])
def test_above_capacity_the_debt_has_no_steady_state(rate, caplog):
    config = config_of(A422, iid(rate), receiver={"policy": ["debt", "earliest"]})
    debt, earliest = streamsim.ideal(config).summary.to_dict("records")
    assert (debt["steady_state"], debt["ideal_failure_rate"]) == (False, 1)
    assert math.isnan(debt["ideal_mean_delay"])
    assert 0 < earliest["ideal_failure_rate"] < 1
    assert "no steady state" in caplog.text


def test_a_chain_too_large_gives_no_value_and_says_so(caplog):
    assert np.isnan(exact(config_of(A422, iid(0.4999999)))["ideal_failure_rate"])
    assert "too large" in caplog.text


def test_a_config_with_no_markov_channel_is_refused():
    with pytest.raises(streamsim.InputError, match="needs the kind iid, gilbert-elliott"):
        exact(config_of(channel={"kind": "adversarial", "strategy": "worst"}))
