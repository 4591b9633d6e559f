"""Links in time: paced and interleaved blocks, jitter, retransmission and frames."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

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
    """Whether a run with another seed agrees with the target, and rules out twice as much."""
    row = streamsim.run(config, overrides={"seed": 5, "stop.max_slots": slots}, workers=1).summary
    return row["failure_rate_low"][0] <= target and row["failure_rate_high"][0] <= 2 * target


@pytest.mark.parametrize(("target", "slots"), [(1e-3, 300_000), (2e-5, 300)])
def test_a_weak_code_does_not_hold_however_short_its_run(target, slots):
    """It leaves 0.03·(1 − 0.97³), which is 2.6e-3."""
    config = {"code": {"kind": "reed-solomon", "n": 4, "k": 3}, "channel": iid(0.03)}
    assert not holds(config | {"receiver": {"deadline": 3}}, target, slots)


def test_slack_lets_the_advice_survive_a_little_jitter():
    config = config_of(OUTAGES | {"mean_burst": "15ms"}, "100ms", interval="20ms")
    tight = advised(config, families="reed-solomon", slack="0ms").recommended
    usual = advised(config, families="reed-solomon").recommended
    assert (tight["goal"]["slack"], usual["goal"]["slack"]) == ("0ms", "5ms")
    tight["channel"]["jitter"] = usual["channel"]["jitter"] = "0.1ms"
    assert holds(usual, 1e-3)
    assert not holds(tight, 1e-3)


def test_requests_are_lost_as_packets_are_unless_the_user_says():
    """Each of 8 requests fails with a chance of 0.4, or of 1 − 0.6² if it can be lost too."""
    asking = {"kind": "nack", "rtt": "20ms"}
    config = config_of(iid(0.4), "175ms", 0.02, "1ms", retransmission=asking)
    usual = advised(config, families="retransmission", tool="streamsim")
    assert usual.recommended["retransmission"]["request_loss"] == 0.4
    assert usual.answers["failure_rate"][0] == pytest.approx(0.4 * 0.64**8, rel=0.01)
    assert any("Requests are lost as often" in note for note in usual.notes)
    asking["request_loss"] = 0
    own = advised(config, families="retransmission", tool="streamsim")
    assert own.answers["failure_rate"][0] == pytest.approx(0.4**9, rel=0.01)
    assert not any("Requests" in note for note in own.notes)


def test_paced_repairs_are_cheapest_and_the_block_that_tools_take_stands_under_them():
    found = advised(config_of(target=3e-3), families="reed-solomon", out="out")
    paced, *others = found.answers.to_dict("records")
    [plain] = [row for row in others if "kcp-go" in row["setting"]]
    assert ("repair_gap" in paced["config"], paced["for_tools"]) == (True, False)
    assert ("repair_gap" in plain["config"], plain["for_tools"]) == (False, True)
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
    found = advised(
        config_of(OUTAGES | {"mean_burst": "20ms"}, "40ms"), families="red", slack="0ms"
    )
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
    if target > 1e-4:
        assert holds(late.recommended, target)
        return
    n, k = (late.recommended["code"][key] for key in "nk")
    assert 10 * (k - 1) + 50 <= 150  # so every packet of a block that arrives is on time
    assert 0.03 * stats.binom.sf(n - k - 1, n - 1, 0.03) <= target


def test_where_a_round_trip_fits_retransmission_is_cheapest(cli):
    config = write(config_of(target=1e-4, interval="2ms"))
    printed = cli("design", config, "--rtt", "20ms", "--family", "red", "--out", "o").stdout
    answers = pd.read_csv("o/answers.csv")
    assert printed.startswith("Retransmission by NACK is the cheapest")
    assert 'srt-live-transmit: "srt://HOST:PORT?latency=150"' in printed
    assert 'FFmpeg: "srt://HOST:PORT?latency=150000"' in printed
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
    notes = advised(config, families="retransmission").notes
    assert any("4 round trips, which is 240 ms" in note for note in notes)


def test_round_trips_make_a_sweep():
    table = advised(config_of(), rtt=["20ms", "200ms"], families="reed-solomon").sweep
    assert table["link"].tolist() == ["round trip 20 ms", "round trip 200 ms"]
    assert table["family"].tolist() == ["retransmission", "reed-solomon"]


@pytest.mark.slow
def test_on_frames_memory_pays_and_an_outage_takes_all_of_a_frame_of_sunshines(cli):
    config = write(config_of(OUTAGES | {"mean_burst": "4ms"}, "160ms", 5e-3))
    words = ["--bitrate", "2Mbit/s", "--fps", 25, "--family", "frame,reed-solomon", "--out", "o"]
    printed = cli("design", config, *words).stdout
    answers = pd.read_csv("o/answers.csv").set_index(["family", "for_tools"])
    assert "of frames missing" in printed
    assert "No setting was found for Sunshine." in printed
    assert re.search(r"\bm: [1-9]", answers["config"]["frame", False])
    assert holds("o/recommended.yaml", 5e-3, 50_000)


def test_on_independent_loss_sunshine_gets_a_setting():
    config = config_of(iid(0.02), "160ms", 5e-3, source={"bitrate": "2Mbit/s", "fps": 25})
    [row] = advised(config, tool="sunshine").answers.to_dict("records")
    assert "Sunshine: fec_percentage = " in row["setting"]
    # Two repairs, its least, leave a frame of 9 packets missing if 3 of the 11 are lost.
    assert row["failure_rate"] == pytest.approx(stats.binom.sf(2, 11, 0.02))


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


def test_a_frames_repairs_are_paced_where_nothing_else_will_do():
    link = OUTAGES | {"mean_burst": "10ms"}
    config = config_of(link, "33ms", 5e-3, source={"bitrate": "2Mbit/s", "fps": 30})
    found = advised(config, families="frame")
    assert found.recommended["code"]["repair_gap"]
    assert found.answers["overhead"][0] <= 2
    assert holds(found.recommended, 5e-3, 30_000)


def test_a_tool_gets_the_cheapest_block_that_it_can_send():
    """Of all blocks the best has 255 packets, which UDPspeeder's decoder cannot take."""
    config = config_of(iid(0.05), "400ms", 1e-3, "1ms")
    n, k = np.array([(n, k) for n in range(2, 256) for k in range(1, n)]).T
    costs = np.where(0.05 * stats.binom.sf(n - k - 1, n - 1, 0.05) <= 1e-3, n / k - 1, np.inf)
    assert n[costs.argmin()] == 255
    [row] = advised(config, tool="udpspeeder").answers.to_dict("records")
    assert row["overhead"] == pytest.approx(costs[n < 255].min())
    assert row["setting"].startswith("UDPspeeder: -f")


def test_a_tool_that_cannot_help_says_why():
    assert "needs a bitrate and fps" in advised(config_of(), tool="sunshine").conclusion
    found = advised(config_of(iid(0.1)), tool="gstreamer")
    assert (found.recommended, "only one copy" in found.conclusion) == (None, True)


def test_a_scheme_that_misses_only_with_its_tools_margin_is_not_called_undecided():
    """libsrt loses up to 1.5 times as much as the model."""
    channel = {"kind": "gilbert-elliott", "erasure_rate": 0.06, "mean_burst": "40ms"}
    code = {"kind": "xor", "columns": 32, "rows": 2, "layout": "staircase"}
    config = config_of(channel, "180ms", 0.009, "5ms", code=code, stop={"max_slots": 20_000})
    found = advised(config, rtt="90ms", tool="srt")
    [row] = found.candidates.query("code == 'xor' and retransmission == 'srt'").to_dict("records")
    assert row["verdict"] == "unclear"
    assert 0.009 / 1.5 < row["failure_rate"] < 0.009
    assert "predict.effort" not in found.conclusion


def queue_of(capacity, target=1e-3):
    link = iid(0.05) | {"capacity": capacity, "buffer": "40ms"}
    return config_of(link, "100ms", target, source={"bitrate": "1Mbit/s", "packet_size": 1250})


@pytest.mark.slow
def test_behind_a_bottleneck_the_advice_fits_and_holds():
    found = advised(queue_of("2Mbit/s", 5e-3) | {"predict": {}}, families="reed-solomon,red")
    assert found.candidates["overhead"].max() <= 1
    assert found.recommended["channel"]["capacity"] == "2Mbit/s"
    assert holds(found.recommended, 5e-3, 50_000)


@pytest.mark.parametrize(
    ("capacity", "words"), [("1.1Mbit/s", "no room for more"), ("0.9Mbit/s", "source alone sends")]
)
@pytest.mark.slow
def test_more_is_never_advised_than_the_link_can_carry(capacity, words):
    found = advised(queue_of(capacity, 1e-2) | {"predict": {}}, families="red")
    assert (found.recommended, words in found.conclusion) == (None, True)
    assert "--max-overhead" not in found.conclusion


@pytest.mark.slow
def test_on_uneven_traffic_a_block_is_closed_by_a_timeout():
    """Spurts of 10 packets, 10 ms apart, have pauses of a second between them."""
    times = [1.1 * spurt + 0.01 * packet for spurt in range(50) for packet in range(10)]
    write("time,size\n" + "".join(f"{time:.2f},200\n" for time in times), "traffic.csv")
    config = config_of(iid(0.03), "150ms", 5e-3, source={"packets": "traffic.csv"}, predict={})
    found = advised(write(config), families="reed-solomon", out="a/b")
    assert found.recommended["code"]["timeout"]
    assert found.answers["overhead"][0] <= 0.25  # two repairs for a spurt leave 1.2e-3
    assert holds(Path("a/b/recommended.yaml"), 5e-3, 50_000)
