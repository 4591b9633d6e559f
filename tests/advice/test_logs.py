"""From a log, the advice holds on that log, and says what the log cannot show."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import streamsim
from streamsim.advice.sixths import is_uneven
from support import write


def outages(packets=60_000, seed=1):
    """Of 1 to 12 packets, with a few far longer than two states would expect."""
    random, lost = np.random.default_rng(seed), np.zeros(packets, bool)
    for start in random.integers(0, packets, packets // 150):
        lost[start : start + random.choice([1, 2, 3, 12], p=[0.6, 0.25, 0.1, 0.05])] = True
    return lost


def flags(lost):
    return write("".join(np.where(lost, "1", "0")), "loss.txt")


def ping(lost, delays, seconds=0.02):
    line = "[{:.4f}] 64 bytes from a: icmp_seq={} time={} ms"
    times = 1e9 + np.arange(len(lost)) * seconds + delays / 1000
    return write(
        "\n".join(line.format(times[t], t + 1, delays[t]) for t in np.flatnonzero(~lost)),
        "ping.log",
    )


def advised(log, deadline="300ms", target=1e-3, interval="10ms", effort=0.1, **options):
    goal = {"goal.deadline": deadline, "goal.failure_rate": target, "predict.effort": effort}
    goal |= {"packet_interval": interval} if interval else {}
    usual = {"families": "reed-solomon", "frontier": False, "workers": 1}
    return streamsim.design(log, overrides=goal, **usual | options)


@pytest.mark.slow
def test_each_row_meets_the_target_in_a_replay_in_time():
    found = advised(log := flags(outages()), families="reed-solomon,rlc", out="out")
    channel = f"channel: {{kind: trace, file: {log}, clock: time}}"
    rest = f"\n{channel}\npacket_interval: 10ms\nreceiver: {{deadline: 295ms}}"
    rows = [*found.answers.to_dict("records"), *found.pessimistic.answers.to_dict("records")]
    for row in (row for row in rows if row["verdict"] == "meets"):
        [rate] = streamsim.run(write(row["config"] + rest), workers=1).summary["failure_rate"]
        assert rate == row["replayed_failure_rate"] <= 1e-3
    [rate] = streamsim.run("out/replay.yaml", workers=1).summary["failure_rate"]
    assert rate == rows[0]["replayed_failure_rate"]
    assert found.pessimistic.answers["overhead"][0] >= rows[0]["overhead"]


def test_the_reading_by_count_is_shown_where_it_differs_and_can_be_chosen(cli):
    words = [flags(outages()), "--deadline", "300ms", "--target", 4e-3, "--packet-interval", "10ms"]
    words += ["--family", "reed-solomon", "--no-frontier"]
    in_time, by_count = (
        cli("design", *words, *more).stdout for more in ([], ["--clock", "packets"])
    )
    assert re.search(r"outages of .* ms(.|\n)*on the log +by count", in_time)
    assert "mean burst" in by_count
    assert "by count" not in by_count


@pytest.mark.slow
def test_an_outage_that_outlasts_the_deadline_is_named_first_with_goals_that_can_be_met():
    """Of its 200 packets, the first 170 cannot be repaired within 300 ms."""
    lost = np.zeros(60_000, bool)
    lost[::997] = lost[30_000:30_200] = True
    options = {"slack": "0ms", "tool": "kcp-go"}
    first, own, *nearest = advised(log := flags(lost), **options).conclusion.splitlines()
    assert own.startswith("The log itself has 0.435% of its packets missing. Replayed on it, ")
    assert first.startswith("No FEC can help: for 0.283% of the log")
    assert first.endswith("is 2s.")
    target = float(re.search(r"a target of (\S+)\.$", nearest[0])[1])
    assert advised(log, target=target, **options).recommended
    assert "deadline" in nearest[1]


def test_late_packets_count_though_none_is_lost(caplog):
    random = np.random.default_rng(3)
    delays = np.where(random.random(20_000) < 0.03, 410, 10)
    found = advised(ping(np.zeros(20_000, bool), delays), "200ms", interval=None, out="out")
    assert found.recommended["code"]["kind"] == "reed-solomon"
    assert "jitter: trace" in Path("out/replay.yaml").read_text()
    assert "count as lost" in caplog.text


def test_where_lateness_is_the_fault_the_nearest_deadline_is_the_wait_for_it():
    """A queue fills for 2 s in every 20 s, and its delay rises to 1 s. Nothing is lost."""
    delays = 10 + 10.0 * (np.arange(10_000) % 1000 - 899).clip(0)
    found = advised(ping(np.zeros(10_000, bool), delays), "100ms", 0.0105, interval=None)
    assert found.conclusion.startswith("No FEC can help")
    assert found.conclusion.endswith("the log needs no FEC at a deadline of 905 ms.")
    late = np.mean(delays - 10 > 95)  # the deadline, less the slack
    assert f"The log itself has {late:.1%} of its packets missing" in found.conclusion


def test_the_frontier_leaves_out_deadlines_that_the_logs_delays_would_miss():
    random = np.random.default_rng(3)
    log = ping(random.random(5000) < 0.03, np.where(random.random(5000) < 0.05, 260, 10))
    found = advised(log, "400ms", 1e-2, interval=None, frontier=True)
    assert set(found.frontier["deadline_ms"]) == {300, 400, 600}


def test_independent_losses_are_counted_and_a_short_or_slow_log_is_noted(cli):
    log = ping(np.random.default_rng(1).random(1500) < 0.04, np.full(1500, 9))
    words = [log, "--deadline", "150ms", "--target", "1e-3", "--family", "reed-solomon"]
    result = cli("design", *words)
    assert "read by counting packets" in result.stderr
    assert re.search(r"too short to support this target: .* and \d+ outages", result.stderr)
    assert "cannot show" not in result.stderr
    assert "The link changes" not in result.stdout
    assert Path("results/ping-design/pessimistic.yaml").exists()
    faster = cli("design", *words, "--packet-interval", "4ms", "--no-frontier")
    assert "cannot show what 5 times as many would meet" in faster.stderr


def test_a_short_log_shows_no_rate_above_the_target_that_a_row_meets(cli):
    words = [flags(np.arange(50) % 20 == 7), "--packet-interval", "10ms", "--no-frontier"]
    printed = cli("design", *words, "--deadline", "150ms", "--target", 1e-3, "--tool", "kcp-go")
    assert re.search(r"< 1.0e-03 +by the model", printed.stdout)


def test_a_log_goes_with_retransmission():
    found = advised(flags(outages()), rtt="30ms")
    assert found.answers["family"][0] == "retransmission"
    assert found.answers["replayed_failure_rate"][0] <= 1e-3
    with pytest.raises(streamsim.InputError, match="read in time"):
        advised("loss.txt", rtt="30ms", clock="packets")


def test_a_log_with_no_loss_promises_no_perfect_link():
    found = advised(write("0" * 1000, "a.txt"), 4, 1e-4, families="red")
    assert found.recommended["channel"]["erasure_rate"] == pytest.approx(3e-3, rel=0.01)
    assert found.recommended["code"]["kind"] == "red"


SCATTERED = st.lists(st.integers(0, 39).map(lambda place: 50 * place), max_size=6)


@pytest.mark.slow
@settings(max_examples=6, phases=["explicit", "generate"])
@example(first=[], more=[700], target=1e-3)
@example(first=[700], more=[701], target=2e-3)
@given(
    first=SCATTERED,
    more=SCATTERED,
    target=st.sampled_from([1e-3, 2e-3, 5e-3]),
)
def test_more_loss_never_gets_less_fec(first, more, target):
    lost = np.zeros(2000, bool)
    costs = []
    for losses in (first, more):
        lost[losses] = True
        found = advised(flags(lost), "170ms", target, tool="kcp-go")
        costs.append(cost_of(found))
        assert found.pessimistic is None or cost_of(found.pessimistic) >= costs[-1]
    assert costs[1] >= costs[0]


def cost_of(found):
    return found.answers["overhead"][0] if found.recommended else np.inf


def changing(packets=30_000):
    """It loses 0.5%, but 8% in its fourth sixth."""
    chances = np.repeat([0.005, 0.005, 0.005, 0.08, 0.005, 0.005], packets // 6)
    return np.random.default_rng(4).random(packets) < chances


def replayed(scheme, lost, deadline):
    channel = f"channel: {{kind: trace, file: {flags(lost)}, clock: time}}"
    config = f"{scheme}\n{channel}\npacket_interval: 10ms\nreceiver: {{deadline: {deadline}}}"
    return streamsim.run(write(config), workers=1).summary.iloc[0]


@pytest.mark.slow
def test_a_link_that_changes_is_named_and_the_second_table_holds_in_its_worst_sixth():
    found = advised(flags(lost := changing()), "150ms", 4e-3)
    sixths, changes = found.notes[:2]
    assert changes.startswith("The link changes")
    first, second = (table.answers["config"][0] for table in (found, found.pessimistic))
    rates = [replayed(first, part, "145ms")["failure_rate"] for part in np.split(lost, 6)]
    assert (sixths.facts["best"], sixths.facts["worst"]) == (min(rates), max(rates))
    assert max(rates) > 4e-3
    assert (
        max(replayed(second, part, "145ms")["failure_rate"] for part in np.split(lost, 6)) <= 4e-3
    )


def test_outages_alone_seldom_pass_for_a_change():
    assert sum(is_uneven(outages(12_000, seed)) for seed in range(100)) <= 3
    assert is_uneven(changing())


@pytest.mark.slow
def test_the_adaptive_sender_is_judged_by_its_replay_alone():
    log = flags(lost := changing(12_000))
    found = advised(log, "100ms", 8e-3, rtt="200ms", families="adaptive", out="out", effort=1)
    [row] = found.answers.to_dict("records")
    seen = replayed(row["config"], lost, "95ms")
    assert (row["failure_rate"], row["overhead"]) == (seen["failure_rate"], seen["overhead"])
    assert row["failure_rate"] <= 8e-3
    assert "Tunnel: streamsim tunnel out/recommended.yaml" in row["setting"]
    assert found.recommended["feedback"]["rtt"] == "200ms"
    assert any("can still miss the target" in note for note in found.notes)
    assert streamsim.run("out/replay.yaml", workers=1).summary["overhead"][0] == row["overhead"]


@pytest.mark.parametrize(
    ("target", "interval", "words"),
    [(1e-4, "10ms", "the log is too short"), (5e-3, "1ms", "would take 300,000 packets")],
)
@pytest.mark.slow
def test_the_adaptive_sender_is_not_tried_where_its_test_cannot_tell(target, interval, words):
    log = ping(changing(), np.full(30_000, 9), 0.01)
    found = advised(log, "30ms", target, interval, rtt="200ms", families="adaptive")
    assert found.answers.set_index("family")["verdict"]["adaptive"] == "untried"
    assert any("was not tried" in note and words in note for note in found.notes)


@pytest.mark.slow
def test_outages_that_all_end_in_time_are_not_refused_for_the_models_tail():
    """Each lasts half a second. A chain's would outlast the deadline one time in seven."""
    lost = np.arange(90_000) % 500 >= 450
    found = advised(flags(lost), "1s", 1e-2, rtt="40ms", families="retransmission")
    assert found.answers[["family", "judged_by"]].iloc[0].tolist() == ["retransmission", "the log"]
    assert found.answers["replayed_failure_rate"][0] < 1e-3
    assert "the log decides" in found.conclusion


@pytest.mark.slow
def test_a_margin_asks_for_no_fec_where_a_long_log_needs_none():
    """Two outages make most of its 4%, so the fit's margin is wide."""
    lost = np.random.default_rng(1).random(60_000) < 0.01
    lost[20_000:21_200] = lost[40_000:40_600] = True
    assert advised(flags(lost), "200ms", 0.07).conclusion.startswith("No FEC is needed")


def test_a_refusal_says_so_where_only_the_model_stands_in_the_way():
    """A few outages, of which none outlasts the deadline, though some of the model's do."""
    lost = np.arange(3000) % 300 >= 285
    found = advised(flags(lost), "400ms", 1e-2, families="red", max_overhead=1)
    assert found.recommended is None
    assert "Some meet it on the log, but not on the fitted model" in found.conclusion
