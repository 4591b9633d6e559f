"""The timeline of packets in time, held to what `run` counts and to a case worked by hand."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import streamsim
from support import A422, config_of, iid, write

NONE, XOR = {"kind": "none"}, {"kind": "xor", "columns": 2}
RS, FRAME = {"kind": "reed-solomon", "n": 7, "k": 5}, {"kind": "frame", "overhead": "25%", "m": 1}
OUTAGES = {"kind": "gilbert-elliott", "erasure_rate": "15%", "mean_burst": "15ms"}
STEADY, VIDEO = {"packet_interval": "10ms"}, {"source": {"frames": [9000, 2000, 3000], "fps": 30}}
NACK = {"retransmission": {"kind": "webrtc", "rtt": "25ms", "request_loss": 0.2}}
CASES = {
    "in slots": (RS, OUTAGES, STEADY),
    "bundled": ({"kind": "red", "distances": [1]}, OUTAGES, STEADY),
    "not systematic": (A422 | {"per_packet": True, "degree": 8}, OUTAGES, STEADY | NACK),
    "paced": (RS | {"repair_gap": "15ms", "interleave": 2}, OUTAGES | {"jitter": "25ms"}, STEADY),
    "asked again": (RS, OUTAGES | {"jitter": "12ms"}, STEADY | NACK),
    "frames": (FRAME, OUTAGES, VIDEO | NACK),
    "timeout": (RS | {"timeout": "8ms"}, iid(0.15), VIDEO),
    "by count": (RS | {"repair_gap": "15ms"}, OUTAGES | {"mean_burst": 2}, STEADY),
}
STREAM = 128  # the slots in each of a point's first streams
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def case(name, slots=2 * STREAM):
    code, channel, sections = CASES[name]
    return config_of(code, channel, slots, receiver={"deadline": "55ms", "horizon": 12}, **sections)


def second_stream(name, batch=None):
    return streamsim.timeline(case(name), around=STREAM + 1, slots=STREAM, batch=batch)


@pytest.mark.parametrize("name", CASES)
def test_it_replays_what_run_measured(name):
    one, two = (streamsim.run(case(name, n * STREAM)).summary.iloc[0] for n in (1, 2))
    slots = second_stream(name).slots
    assert slots["t"].tolist() == list(range(STREAM + 1, 2 * STREAM + 1))
    for fate in ("on_time", "late", "lost"):
        assert (slots["status"] == fate).sum() == two[fate] - one[fate]
    assert slots["copies"].sum() == two.get("copies", 0) - one.get("copies", 0)
    waited = [row["mean_delay_ms"] * (row["slots"] - row["lost"]) for row in (one, two)]
    assert slots["delay_ms"].sum() == pytest.approx(waited[1] - waited[0], abs=0.1)
    assert slots["delay_ms"].max() > 0


@pytest.mark.parametrize("name", [name for name in CASES if name not in ("timeout", "by count")])
def test_the_packets_lost_are_those_sent_in_the_outages_drawn(name):
    shown = second_stream(name)
    sent = shown.packets["sent_ms"].to_numpy()[:, None]
    starts, ends = (shown.outages[end].to_numpy() for end in ("start_ms", "end_ms"))
    is_down = ((starts <= sent) & (sent < ends)).any(axis=1)
    assert is_down.any()
    assert is_down.tolist() == shown.packets["arrived_ms"].isna().tolist()


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_batch_changes_nothing_and_every_loss_is_drawn(name):
    shown, single = second_stream(name), second_stream(name, batch=1)
    for table in ("slots", "packets", "outages"):
        pd.testing.assert_frame_equal(getattr(shown, table), getattr(single, table))
    _, journeys, _ = streamsim.plot_timeline(shown, axes=Figure().subplots(3))
    (crosses,) = (line for line in journeys.lines if line.get_label() == "sent and lost")
    lost = shown.packets[shown.packets["arrived_ms"].isna()]
    assert list(crosses.get_xdata()) == lost["sent_ms"].tolist()


def test_a_request_and_its_copies_by_hand(cli):
    # Packet 2 is lost at 10 ms, and 3 shows that at 20. The copy at 45 is lost, and that at 70 not.
    trace = {"kind": "trace", "file": str(write("0100100000", "loss.txt")), "clock": "time"}
    asking = {"retransmission": {"kind": "nack", "rtt": "25ms"}, "receiver": {"deadline": "55ms"}}
    config = write(config_of(NONE, trace, **STEADY, **asking))
    printed = cli("timeline", config, "--out", "out").stdout.splitlines()
    assert " ".join(printed[2].split()) == "2 10.00 lost 2 (1 lost) 60.00 late"
    assert printed[-1] == "10 packets: 9 on time, 1 late, 0 lost."
    copies = pd.read_csv("out/packets.csv").query("kind == 'copy'").fillna(-1)
    times = copies[["packet", "asked_ms", "sent_ms", "arrived_ms"]].to_numpy().tolist()
    assert times == [[2, 20, 45, -1], [2, 45, 70, 70], [5, 50, 75, 75]]
    shown = streamsim.timeline(config)
    assert shown.outages.to_numpy().tolist() == [[10, 20, 1], [40, 50, 1]]
    _, journeys, _ = streamsim.plot_timeline(shown, axes=Figure().subplots(3))
    (requests,) = (line for line in journeys.lines if line.get_label() == "request")
    assert requests.get_xydata().tolist() == [[20, 1], [45, 1], [50, 4]]


def test_frames_have_their_packets_and_repairs(cli):
    config = config_of(FRAME, iid(0), receiver={"deadline": "100ms"}, **VIDEO)
    slots = streamsim.timeline(config, slots=4).slots
    assert slots[["source_packets", "repairs"]].to_numpy().tolist() == [
        [8, 2],
        [2, 1],
        [3, 1],
        [8, 2],
    ]
    assert slots["born_ms"].to_numpy() == pytest.approx(np.arange(4) * 100 / 3)
    assert "1 frame: 1 on time" in cli("timeline", write(config), "--slots", "1").stdout


def test_a_config_with_no_times_leaves_no_table_of_packets_behind():
    streamsim.timeline(case("in slots"), out="out", slots=3)
    assert Path("out/packets.csv").exists()
    assert streamsim.timeline(config_of(XOR, **STEADY), out="out", slots=3).packets is None
    assert not Path("out/packets.csv").exists()
