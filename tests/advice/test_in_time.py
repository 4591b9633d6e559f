"""Links in time: paced and interleaved blocks, jitter, retransmission and frames."""

from pathlib import Path

import pandas as pd
import pytest

import streamsim
from support import iid, write

OUTAGES = {"kind": "gilbert-elliott", "erasure_rate": 0.02, "mean_burst": "8ms"}


def config_of(channel=OUTAGES, deadline="150ms", target=1e-3, interval="10ms", **more):
    goal = {"deadline": deadline, "failure_rate": target}
    pace = {} if "source" in more else {"packet_interval": interval}
    return pace | {"channel": channel, "goal": goal, "predict": {"effort": 0.1}, **more}


def advised(config, **options):
    return streamsim.design(config, **{"workers": 1, "frontier": False} | options)


def holds(config, target, slots=300_000):
    """In a run of its own, with another seed."""
    row = streamsim.run(config, overrides={"seed": 5, "stop.max_slots": slots}, workers=1).summary
    return row["failure_rate_low"][0] <= target


def test_paced_repairs_are_cheapest_and_the_block_that_tools_take_stands_under_them():
    found = advised(config_of(target=3e-3), families="reed-solomon", out="out")
    paced, plain = found.answers.to_dict("records")
    assert ("repair_gap" in paced["setting"], paced["for_tools"]) == (True, False)
    assert ("kcptun" in plain["setting"], plain["for_tools"]) == (True, True)
    assert paced["overhead"] < plain["overhead"]
    assert holds("out/recommended.yaml", 3e-3)


@pytest.mark.slow
def test_a_deadline_past_the_longest_block_is_used_by_interleaving():
    link = {"kind": "gilbert-elliott", "erasure_rate": 0.02, "mean_burst": 20}
    found = advised(config_of(link, "1s", interval="1ms"), families="reed-solomon")
    assert found.recommended["code"]["interleave"] > 1
    assert found.answers["overhead"][0] < found.answers["overhead"][1] / 2


def test_a_deadline_between_slots_is_not_rounded():
    found = advised(config_of(deadline="155ms"), families="reed-solomon")
    assert (found.answers["deadline_ms"][0], "155 ms" in found.conclusion) == (155, True)


def test_outages_longer_than_the_deadline_are_named_first():
    """The link is down for all of 40 ms with a chance of 0.02·exp(−40/20), which is 0.0027."""
    found = advised(config_of(OUTAGES | {"mean_burst": "20ms"}, "40ms"), families="reed-solomon")
    assert found.conclusion.startswith("No FEC can help")
    assert "a chance of 0.0027" in found.conclusion
    assert found.candidates.empty


@pytest.mark.parametrize("target", [1e-3, 1e-8])
def test_jitter_is_allowed_for(target):
    calm, late = (
        advised(config_of(iid(0.03) | jitter, target=target), families="reed-solomon")
        for jitter in ({}, {"jitter": "50ms"})
    )
    assert late.answers["overhead"][0] > calm.answers["overhead"][0]
    assert holds(late.recommended, target)


def test_where_a_round_trip_fits_retransmission_is_cheapest(cli):
    config = write(config_of(target=1e-4, interval="2ms"))
    printed = cli("design", config, "--rtt", "20ms", "--family", "red", "--out", "o").stdout
    answers = pd.read_csv("o/answers.csv")
    assert printed.startswith("Retransmission by NACK is the cheapest")
    assert "SRT: latency=150\n" in printed
    assert 0.02 < answers["overhead"][0] < 0.04
    run = streamsim.run("o/recommended.yaml", overrides={"stop.max_slots": 1e6}, workers=1).summary
    assert run["total_overhead"][0] == pytest.approx(answers["overhead"][0], rel=0.1)


@pytest.mark.slow
def test_where_one_copy_is_too_few_a_code_joins_it():
    """One request leaves 0.2² missing. Five packets are too few for a code to do well alone."""
    config = config_of(iid(0.2), "50ms", retransmission={"kind": "srt", "rtt": "30ms"})
    found = advised(config, families="rlc,xor")
    alone = advised(config_of(iid(0.2), "50ms"), families="rlc")
    assert (found.recommended["code"]["kind"], found.recommended["retransmission"]["kind"]) == (
        "rlc",
        "srt",
    )
    assert found.answers["overhead"][0] < alone.answers["overhead"][0]
    assert holds(found.recommended, 1e-3)


def test_srts_rule_of_thumb_is_mentioned():
    config = config_of(iid(0.02), retransmission={"kind": "srt", "rtt": "60ms"})
    [note] = advised(config, families="retransmission").notes
    assert "4 round trips, which is 240 ms" in note


def test_round_trips_make_a_sweep():
    table = advised(config_of(), rtt=["20ms", "200ms"], families="reed-solomon").sweep
    assert table["link"].tolist() == ["round trip 20 ms", "round trip 200 ms"]
    assert table["family"].tolist() == ["retransmission", "reed-solomon"]


@pytest.mark.slow
def test_on_frames_memory_pays_and_sunshine_gets_a_setting(cli):
    config = write(config_of(OUTAGES | {"mean_burst": "4ms"}, "160ms", 5e-3))
    words = ["--bitrate", "2Mbit/s", "--fps", 25, "--family", "frame,reed-solomon", "--out", "o"]
    printed = cli("design", config, *words).stdout
    answers = pd.read_csv("o/answers.csv").set_index(["family", "for_tools"])
    assert "of frames missing" in printed
    assert "Sunshine: fec_percentage = " in answers["setting"]["frame", True]
    assert answers["overhead"]["frame", False] < answers["overhead"]["frame", True] / 2
    assert holds("o/recommended.yaml", 5e-3, 50_000)


def test_frames_that_take_too_long_to_send_are_named():
    """At the peak rate, 8 packets take 26 ms."""
    config = config_of(iid(0.01), "20ms", source={"frames": [1000, 9000, 3000], "fps": 30})
    assert (
        "33.3% of the frames are still being sent" in advised(config, families="frame").conclusion
    )


def test_the_recommended_config_finds_its_frames():
    write("1000\n9000\n3000\n", "sizes.txt")
    config = config_of(iid(0.01), "60ms", source={"frames": "sizes.txt", "fps": 30})
    advised(write(config), families="frame", out="a/b")
    assert holds(Path("a/b/recommended.yaml"), 1e-3, 50_000)
