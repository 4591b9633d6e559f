"""Packet schemes and times, from a config to its tables and figures."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import streamsim
from streamsim.plots.packets import draw_loss_against_deadline, draw_loss_against_overhead
from support import A422, BURSTS, config_of, iid, row_of, summary_of, write

NONE, XOR = {"kind": "none"}, {"kind": "xor", "columns": 2}
RS, RED = {"kind": "reed-solomon", "n": 6, "k": 4}, {"kind": "red", "distances": [1, 2]}
TIMES = ["deadline_ms", "mean_delay_ms", "delay_p99_ms", "max_delay_ms"]
pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "error::RuntimeWarning", "default::DeprecationWarning"
)


def timed(code, channel=BURSTS, deadline="50ms", slots=2000):
    return config_of(code, channel, slots, packet_interval="20ms", receiver={"deadline": deadline})


def test_new_columns_follow_the_old_ones():
    plain = summary_of(receiver={"deadline": 2})
    summary = streamsim.run(timed(A422)).summary
    assert list(plain)[-2:] == ["derived", "overhead"]
    assert list(summary) == [*plain, *TIMES, "packet_interval_ms"]
    assert summary[list(plain)].equals(plain)
    slots = summary[[name.removesuffix("_ms") for name in TIMES]].to_numpy()
    assert summary[TIMES].to_numpy() == pytest.approx(20 * slots)


def test_rates_count_packets_and_the_ideal_cells_are_empty():
    summary = summary_of([NONE, XOR, RED], iid(0.2), 20_000)
    assert summary["overhead"].tolist() == [0, 0.5, 2]
    assert summary["measured_erasure_rate"].to_numpy() == pytest.approx(0.2, rel=0.05)
    assert summary["measured_erasure_rate"][0] == summary["failure_rate"][0]
    assert summary["symbol_loss_rate"].tolist() == summary["loss_rate"].tolist()
    assert summary["ideal_failure_rate"].isna().all()


def test_a_traces_delay_limit_and_the_longest_delay_are_both_kept():
    trace = {"kind": "trace", "file": str(write("10\n-1\n20\n90\n20\n20\n", "delays.txt"))}
    trace["max_delay_ms"] = 50
    assert row_of(RED, trace)["max_delay_ms"] == 50
    (row,) = streamsim.run(timed(RED, trace)).summary.to_dict("records")
    assert (row["channel_max_delay_ms"], row["max_delay_ms"]) == (50, 20)


def test_the_manifests_point_keeps_the_interval():
    results = streamsim.run(timed(RS) | {"packet_interval": "2500us"})
    again = streamsim.run(results.manifest["config"]["points"][0] | {"stop": {"max_slots": 2000}})
    assert again.summary[TIMES].equals(results.summary[TIMES])


def test_run_prints_its_answer_first_and_plot_draws_it_again(cli):
    lines = cli("run", write(timed([NONE, RS], iid(0.25))), "--out", "out").stdout.splitlines()
    assert lines[:2] == [
        "Packets still missing after 40 ms",
        "independent erasures, 25% loss, a packet every 20 ms",
    ]
    missing = 100 * streamsim.load("out").summary["failure_rate"][1]
    assert lines[5].split()[:5] == ["Reed–Solomon", "(6,", "4)", "50%", f"{missing:.1f}%"]
    streamsim.plot("out", out="again")
    figures = {path.name: path.read_bytes() for path in Path("again").iterdir()}
    assert {"loss_vs_deadline.png", "loss_vs_overhead.png"} <= set(figures)
    assert figures == {path.name: path.read_bytes() for path in Path("out").glob("*.png")}


def test_one_runs_histogram_gives_the_loss_of_a_sweep_over_deadlines():
    swept = streamsim.run(timed(RS, deadline=[0, 1, 2, 3])).summary
    draw_loss_against_deadline(ax := Figure().add_subplot(), streamsim.run(timed(RS)))
    expected = swept[["deadline_ms", "failure_rate"]].to_numpy()
    assert ax.lines[0].get_xydata()[:4] == pytest.approx(expected)
    assert ax.get_xlabel() == "Deadline (ms)"


def test_the_overhead_figure_has_a_marker_for_each_scheme_and_a_panel_for_each_deadline():
    summary = streamsim.run(timed([XOR, RED], deadline=[0, 2])).summary
    draw_loss_against_overhead(figure := Figure(), summary)
    assert [ax.get_title("left") for ax in figure.axes] == ["deadline 0 ms", "deadline 40 ms"]
    for ax, (_, rows) in zip(figure.axes, summary.groupby("deadline"), strict=True):
        points = np.concatenate([line.get_xydata() for line in ax.lines])
        expected = rows[["overhead", "failure_rate"]].to_numpy()
        assert points[np.isfinite(points[:, 1])].tolist() == expected.tolist()


@pytest.mark.parametrize("y", ["mean_delay", "mean_delay_ms"])
def test_delays_are_drawn_in_ms(y):
    summary = streamsim.run(timed(A422, iid([0.2, 0.3]))).summary
    ax = streamsim.plot_curves(summary, y=y, ax=Figure().add_subplot())
    ideal, measured, *_, tau = (line.get_ydata() for line in ax.lines)
    assert measured == pytest.approx(summary["mean_delay_ms"].to_numpy())
    assert ideal == pytest.approx(20 * summary["ideal_mean_delay"].to_numpy())
    assert (tau[0], ax.get_ylabel()) == (40, "Mean decoding delay (ms)")


@pytest.mark.slow
def test_a_run_in_ms_is_drawn_in_slots_beside_one_that_has_no_interval():
    streamsim.run(timed(RS), out="timed")
    streamsim.run(config_of([RED, A422], iid([0, 1]), 200), out="plain")
    (path,) = streamsim.plot("timed", "plain", out="both", y="mean_delay", format="svg")
    assert "Mean decoding delay (slots)" in path.read_text()


def test_the_timeline_has_a_row_for_each_source_packet(cli):
    # Sent: s1 s2 x | s3 s4 x | s5 s6 x. The parity mends s1, and nothing mends s3 and s4.
    trace = {"kind": "trace", "file": str(write("100110001", "loss.txt"))}
    shown = streamsim.timeline(config := timed(XOR, trace), batch=1)
    slots = shown.slots
    assert slots["received"].tolist() == ["", "2 3", "", "3", "1", "2"]
    assert slots["erased"].tolist() == ["1", "", "1", "2", "", "3"]
    assert slots["delay_ms"].fillna(-1).tolist() == [20, 0, -1, -1, 0, 0]
    assert slots["decoded"][0] == slots["sent"][0] == slots["coded"][0]
    assert int(slots["coded"][1].split()[1], 16) == int(slots["sent"][0], 16) ^ int(
        slots["sent"][1], 16
    )
    erasures, *_ = streamsim.plot_timeline(shown, axes=Figure().subplots(3))
    drawn = erasures.images[0].get_array().filled(-1).tolist()
    assert drawn == [[1, 0, 1, 1, 0, 0], [-1, 0, -1, 0, -1, 1]]
    assert "6 packets: 4 on time, 0 late, 2 lost." in cli("timeline", write(config)).stdout


@pytest.mark.parametrize("code", [RED, {"kind": "xor", "srt": "fec,cols:5,rows:3"}])
def test_the_timeline_replays_a_schemes_first_failure(code):
    config = timed(code, iid(0.1), "200ms", 20_000)
    slot = int(streamsim.run(config).summary["first_failure_slot"][0])
    shown = streamsim.timeline(config, around=slot).slots
    assert shown["t"][(shown["status"] != "on_time") & (shown["t"] > 0)].iloc[0] == slot


@pytest.mark.usefixtures("_unrendered")
def test_ideal_says_why_it_cannot_apply(cli):
    assert "whole messages, not on packets" in cli("ideal", write(timed(RS)), code=2).stderr
    assert "left empty" in cli("ideal", write(timed([A422, XOR])), "--out", "out").stderr
    assert streamsim.load("out").summary["ideal_failure_rate"].isna().tolist() == [False, True]


@pytest.mark.usefixtures("_unrendered")
def test_codes_that_count_different_things_get_a_note(cli):
    assert "do not compare" in cli("run", write(timed([A422, NONE], iid([0, 1]), 2, 200))).stderr
