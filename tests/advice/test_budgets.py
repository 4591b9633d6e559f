"""A search spends its work where it can change the answer."""

import pytest

import streamsim
from streamsim.advice import budgets
from streamsim.points.intervals import LEAST_STREAMS
from support import point_of

OUTAGES = {"kind": "gilbert-elliott", "erasure_rate": 0.05, "mean_burst": "60ms"}
NACK = {"kind": "nack", "rtt": "80ms", "request_loss": 0.05}
LINK = {"packet_interval": "10ms", "channel": OUTAGES, "retransmission": NACK}


def advised(config, deadline, target, effort=0.1, **options):
    goal = {"deadline": deadline, "failure_rate": target, "slack": "0ms"}
    config = config | {"goal": goal, "predict": {"effort": effort}}
    return streamsim.design(config, workers=1, frontier=False, **options)


def test_what_a_code_adds_to_retransmission_is_measured_on_the_same_outages():
    config = LINK | {"code": {"kind": "rlc", "n": 3, "k": 2, "window": 15}}
    candidates = advised(config, "150ms", 0.018).candidates
    [paired] = candidates.query("judged_by == 'paired simulation'").to_dict("records")
    config |= {"receiver": {"deadline": "150ms"}, "seed": 9, "stop": {"max_slots": 4e6}}
    plain = streamsim.run(config, workers=1).summary.iloc[0]
    alone = streamsim.predict(config | {"code": {"kind": "none"}}).summary.iloc[0]

    assert paired["verdict"] == "meets"
    assert paired["failure_rate_low"] < plain["failure_rate_high"] < alone["predicted_failure_rate"]
    assert paired["failure_rate_high"] > plain["failure_rate_low"]
    assert error_in_one_slot(paired) < error_in_one_slot(plain) / 2


def error_in_one_slot(row):
    return (row["failure_rate_high"] - row["failure_rate_low"]) * row["slots"] ** 0.5


@pytest.mark.parametrize("slots", [10**6, 3 * 10**6, 10**7])
def test_streams_that_are_slow_to_settle_are_few_but_enough(slots):
    usual = point_of(LINK | {"code": {"kind": "rlc", "n": 16, "k": 15, "window": 30}})
    point = budgets.in_long_streams(usual, slots)
    assert LEAST_STREAMS <= len(list(point.trials(slots))) < len(list(usual.trials(slots))) / 2
    assert point.key() != usual.key()


def test_a_block_code_keeps_the_streams_that_run_gives_it():
    point = point_of(LINK | {"code": {"kind": "reed-solomon", "n": 16, "k": 15}})
    assert budgets.in_long_streams(point, 10**7) is point


def test_a_far_dearer_family_is_left_out_with_a_word_unless_it_is_named():
    channel = {"kind": "gilbert-elliott", "erasure_rate": 0.01, "mean_burst": "2ms"}
    video = {"source": {"bitrate": "10Mbit/s", "fps": 60}, "channel": channel}
    found = advised(video, "50ms", 0.01, 0.02)
    assert found.answers.set_index("family")["verdict"]["red"] == "untried"
    assert any(note.startswith("Left out") and "red" in note for note in found.notes)
    named = advised(video, "50ms", 0.01, 0.02, families="red")
    assert named.answers["overhead"][0] >= 2 * found.answers["overhead"][0]
