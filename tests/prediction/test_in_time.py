"""Predictions in time, against a separate implementation's rates and against simulation."""

import json
import math

import pytest

import streamsim
from streamsim.prediction import predictor, simulation
from support import DATA, point_of, row_of

RATES = [
    pytest.param(case, id=f"{name}-{number}")
    for name in ("time", "retransmission")
    for number, case in enumerate(json.loads((DATA / f"{name}.json").read_text())["rates"], 1)
]
OUTAGES = {"kind": "gilbert-elliott", "erasure_rate": 0.08, "mean_burst": "14ms"}
STATES = {"kind": "markov", "rates": [[0, 9, 4], [90, 0, 20], [30, 10, 0]], "loss": [0.01, 1, 0.4]}
BURSTS = {"kind": "gilbert-elliott", "erasure_rate": 0.08, "mean_burst": 3}
BLOCKS = {"kind": "reed-solomon", "n": 7, "k": 4}
STEADY, NONE = {"packet_interval": "10ms"}, {"kind": "none"}
FRAMES = {"source": {"frames": [9000, 700, 2500, 30000, 1300], "fps": 25, "peak_rate": "3Mbit/s"}}


def assert_agrees_with_a_run(config, method):
    found = predictor.predict_rate(point_of(config), relative_error=0.03)
    row = row_of(
        config["code"],
        config["channel"],
        60_000 if "source" in config else 400_000,
        **{k: v for k, v in config.items() if k not in ("code", "channel")},
    )
    spread = math.hypot(row["failure_rate_high"] - row["failure_rate"], found.high - found.rate)
    assert found.method in method
    assert row["failure_rate"] == pytest.approx(found.rate, abs=1.6 * spread)
    assert spread < 0.25 * found.rate
    return found, row


@pytest.mark.parametrize("case", RATES)
def test_the_reference_rates_are_exact_and_met_by_a_run_that_can_reach_them(case):
    found = predictor.predict_rate(point_of(case["config"]))
    assert (found.method, found.rate) == (
        "exact",
        pytest.approx(case["failure_rate"], rel=1e-6, abs=0),
    )
    if found.rate > 1e-5:
        [row] = streamsim.run(case["config"] | {"stop": {"max_slots": 2e6}}).summary.to_dict(
            "records"
        )
        assert 0.9 * row["failure_rate_low"] < found.rate < 1.1 * row["failure_rate_high"]


@pytest.mark.parametrize("link", [STATES, BURSTS], ids=["in time", "by count"])
@pytest.mark.parametrize(
    "keys",
    [{"repair_gap": "17ms"}, {"interleave": 3, "repair_gap": "4ms"}, {"timeout": "25ms"}],
    ids=str,
)
def test_paced_blocks(keys, link):
    config = STEADY | {"code": BLOCKS | keys, "channel": link, "receiver": {"deadline": "63ms"}}
    assert_agrees_with_a_run(config, ["exact"])


@pytest.mark.parametrize("link", [OUTAGES, BURSTS], ids=["in time", "by count"])
@pytest.mark.parametrize("gap", ["0ms", "4ms", "27ms"])
def test_the_eliminator_on_paced_rows_gives_the_law_of_blocks(gap, link, monkeypatch):
    point = point_of(
        STEADY
        | {"code": BLOCKS | {"repair_gap": gap}, "channel": link, "receiver": {"deadline": "57ms"}}
    )
    exact = predictor.predict_rate(point).rate
    monkeypatch.setattr(predictor, "exact_law", lambda _: None)
    monkeypatch.setattr(simulation, "SIMULATION_WORK", 0)
    found = predictor.predict_rate(point, relative_error=0.005)
    assert found.method == "bounds"
    assert found.low * (1 - 1e-9) <= exact <= found.high * (1 + 1e-9) < 1.011 * exact


@pytest.mark.slow
@pytest.mark.parametrize(
    "code",
    [
        {"kind": "rlc", "n": 5, "k": 3, "window": 7, "repair_gap": "23ms"},
        {"kind": "xor", "columns": 3, "rows": 2, "layout": "staircase", "repair_gap": "6ms"},
        {"kind": "red", "distances": [1, 3]},
        {"kind": "construction-a", "n": 4, "k": 2, "tau": 2},
        {"kind": "burst", "burst": 2, "tau": 3},
    ],
    ids=lambda code: code["kind"],
)
def test_other_codes_on_a_link_in_time(code, monkeypatch):
    monkeypatch.setattr(simulation, "SIMULATION_WORK", 0)
    config = STEADY | {"code": code, "channel": OUTAGES, "receiver": {"deadline": "65ms"}}
    assert_agrees_with_a_run(config, ["exact", "bounds", "sampling"])


@pytest.mark.parametrize("granularity", ["symbol", "slot", "packet"])
def test_the_ideal_law_holds_in_time(granularity):
    code = {"kind": "random", "n": 4, "k": 2, "m": 1, "tau": 2}
    row = row_of(code, STATES | {"granularity": granularity}, 300_000, **STEADY)
    assert row["failure_rate"] == pytest.approx(row["ideal_failure_rate"], rel=0.06)


@pytest.mark.parametrize(
    "link", [STATES, {"kind": "iid", "erasure_rate": 0.3}], ids=["in time", "iid"]
)
@pytest.mark.parametrize(
    "rule",
    [
        {"kind": "srt", "rtt": "33ms"},
        {"kind": "rist", "rtt": "30ms", "request_loss": 0.2},
        {"kind": "nack", "rtt": "50ms", "every": "7ms", "tick": "6ms", "limit": 4},
    ],
    ids=lambda rule: rule["kind"],
)
def test_retransmission_alone_is_exact_with_its_copies(rule, link):
    config = STEADY | {
        "code": NONE,
        "channel": link,
        "retransmission": rule,
        "receiver": {"deadline": "113ms"},
    }
    found, row = assert_agrees_with_a_run(config, ["exact"])
    assert row["total_overhead"] == pytest.approx(found.copies, rel=0.03)


@pytest.mark.parametrize("link", [STATES, BURSTS], ids=["in time", "by count"])
@pytest.mark.parametrize(
    "code", [NONE, {"kind": "frame", "overhead": "40%", "repair_gap": "9ms"}], ids=str
)
def test_frames_that_stand_alone_are_exact(code, link):
    config = FRAMES | {"code": code, "channel": link, "receiver": {"deadline": "110ms"}}
    assert_agrees_with_a_run(config, ["exact"])


@pytest.mark.parametrize(
    "sections",
    [
        STEADY | {"code": BLOCKS, "channel": OUTAGES | {"jitter": "45ms"}},
        STEADY
        | {"code": BLOCKS, "channel": OUTAGES, "retransmission": {"kind": "nack", "rtt": "45ms"}},
        FRAMES | {"code": {"kind": "frame", "overhead": "20%", "m": 2}, "channel": OUTAGES},
    ],
    ids=["jitter", "both", "frames"],
)
def test_what_no_chain_describes_is_simulated_and_says_so(sections):
    assert_agrees_with_a_run(sections | {"receiver": {"deadline": "60ms"}}, ["simulation"])
