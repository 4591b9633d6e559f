"""Configs with links in time, retransmission and frames: what they mean, and what is refused."""

import re
from fractions import Fraction

import pytest

import streamsim
from streamsim.config.reader import load_config
from support import A422, BURSTS, iid, point_of, write

BLOCKS = {"kind": "reed-solomon", "n": 6, "k": 4}
OUTAGES = BURSTS | {"mean_burst": "9ms"}
UNTIMED = {"code": BLOCKS, "channel": iid(0.1)}
TIMED = UNTIMED | {"packet_interval": "10ms"}
VIDEO = UNTIMED | {"source": {"bitrate": "2Mbit/s", "fps": 25}}
RATES = {"kind": "markov", "rates": [[0, 1], [9, 0]], "loss": [0, 1]}
FLAGS = {"kind": "trace", "file": "flags.txt"}
NACK = {"kind": "nack", "rtt": "30ms"}
FRAME = {"kind": "frame", "overhead": 0.2}


def source(**keys):
    return UNTIMED | {"source": keys}


REFUSED = [
    (UNTIMED | {"channel": OUTAGES}, "channel.mean_burst is 9ms, but a time needs packet_interval"),
    (UNTIMED | {"channel": RATES}, "channel.rates is .* a time needs packet_interval"),
    (
        UNTIMED | {"channel": iid(0.1) | {"jitter": "5ms"}},
        "channel.jitter is 5ms, but a time needs",
    ),
    (
        UNTIMED | {"code": BLOCKS | {"repair_gap": "1ms"}},
        "code.repair_gap is 1ms, but a time needs",
    ),
    (UNTIMED | {"retransmission": NACK}, "retransmission.rtt is 30ms, but a time needs"),
    (
        UNTIMED | {"channel": FLAGS | {"clock": "time"}},
        "channel.clock is time, but .* needs a step",
    ),
    (VIDEO | {"channel": FLAGS | {"clock": "time"}}, "channel.clock is time, but .* needs a step"),
    (TIMED | {"channel": FLAGS | {"step": "5ms"}}, "channel.step is 5ms, .* `clock: time`"),
    (TIMED | {"channel": FLAGS | {"jitter": "trace"}}, "channel.jitter is trace, .* no delays"),
    (TIMED | {"channel": RATES | {"transition": [[1]]}}, "channel.rates .* cannot go with trans"),
    (
        TIMED | {"channel": RATES | {"rates": [[0, -1], [9, 0]]}},
        r"rates\[1\]\[2\] is -1, .* negative",
    ),
    (TIMED | {"channel": RATES | {"rates": [[-3, 1], [9, 0]]}}, r"rates\[1\]\[1\] is -3, .* is -1"),
    (TIMED | {"channel": RATES | {"rates": [[0, 0], [0, 0]]}}, "rates .* the rate is undefined"),
    (
        TIMED | {"channel": OUTAGES | {"mean_burst": "0ms"}},
        "mean_burst is 0ms, but must be above 0",
    ),
    (TIMED | {"channel": OUTAGES | {"mean_burst": "1us"}}, "mean_burst is 1us, .* limit is 1,000"),
    (TIMED | {"channel": OUTAGES | {"jitter": 15}}, "channel.jitter is 15, .* with its unit"),
    (TIMED | {"channel": OUTAGES | {"jitter": "-1ms"}}, "channel.jitter is -1ms, but must be"),
    (TIMED | {"channel": OUTAGES | {"jitter": "201s"}}, "jitter is 201s, .* 20,000 source packets"),
    (TIMED | {"code": A422, "channel": OUTAGES | {"jitter": "5ms"}}, "jitter .* only packets"),
    (TIMED | {"code": BLOCKS | {"repair_gap": "600s"}}, "repair_gap is 600s, .* at most 500000ms"),
    (TIMED | {"code": BLOCKS | {"interleave": 1001}}, "interleave is 1001, .* 1 and 1,000"),
    (TIMED | {"code": BLOCKS | {"interleave": 2, "timeout": "5ms"}}, "timeout .* with interleave"),
    (
        TIMED | {"code": {"kind": "red", "distances": 1, "repair_gap": "1ms"}},
        "repair_gap .* no such",
    ),
    (VIDEO | {"receiver": {"policy": "debt"}}, "receiver.policy is debt, but must be earliest"),
    (TIMED | {"retransmission": {"kind": "srt"}}, "retransmission.rtt is missing"),
    (TIMED | {"retransmission": NACK | {"rtt": "0ms"}}, "retransmission.rtt is 0ms, .* above 0"),
    (
        TIMED | {"retransmission": NACK | {"every": "0ms"}},
        "retransmission.every is 0ms, .* no tick",
    ),
    (TIMED | {"retransmission": NACK | {"every": "10us"}}, "every is 10us, .* at most 10,000"),
    (
        TIMED | {"retransmission": NACK, "code": A422},
        "retransmission.kind is nack, .* only packets",
    ),
    (TIMED | {"retransmission": NACK, "channel": BURSTS}, "kind is nack, .* `mean_burst: 23.2ms`"),
    (TIMED | {"retransmission": NACK, "channel": FLAGS}, "kind is nack, .* add `clock: time`"),
    (VIDEO | TIMED, "packet_interval is 10ms, but it cannot go with `source`"),
    (source(bitrate=5_000_000), "source.bitrate is 5000000, but must be a bitrate with its unit"),
    (source(bitrate="5M"), "source.bitrate is 5M, but must be a bitrate with its unit"),
    (source(bitrate="5MB/s"), "source.bitrate is 5MB/s, but a capital B means bytes"),
    (source(bitrate="0Mbps"), "source.bitrate is 0Mbps, but must be between"),
    (source(bitrate="2Mbps", fps="30/0"), "source.fps is 30/0, but must be between"),
    (source(bitrate="2Mbps", fps=25, peak_rate="1Mbps"), "peak_rate is 1Mbps, .* 2Mbit/s"),
    (source(bitrate="900Mbps", fps=1), "source.bitrate is 900Mbps, .* limit is 16,384"),
    (source(frames=[900, 0], fps=25), r"source.frames\[2\] is 0, but a size in bytes must be"),
    (source(frames="sizes.txt", fps=25), "source.frames is sizes.txt, but sizes.txt:3"),
    (source(frames="absent.txt", fps=25), "source.frames is absent.txt, but"),
    (source(frames=[900]), "source.fps is missing"),
    (source(fps=25), "source.bitrate is missing"),
    (VIDEO | {"code": A422}, "code.kind is construction-a, but frames need a packet scheme"),
    (TIMED | {"code": FRAME}, "code.kind is frame, but it needs frames"),
    (VIDEO | {"code": FRAME | {"degree": 3}}, "code.degree is 3, .* a degree of 4 or more"),
    (TIMED | {"code": {"kind": "FlexFEC"}}, "code.kind is FlexFEC, .* nearest is frame"),
    (TIMED | {"code": {"kind": "ulpfec"}}, "code.kind is ulpfec, .* nearest is frame"),
    (TIMED | {"code": {"kind": "raptorq"}}, "code.kind is raptorq, .* nearest is reed-solomon"),
    (TIMED | {"code": {"kind": "ldpc"}}, "code.kind is ldpc, .* nearest is reed-solomon"),
]


@pytest.mark.parametrize(
    ("config", "words"),
    REFUSED,
    ids=lambda value: str(value)[:40] if isinstance(value, str) else "",
)
def test_bad_input_gets_one_line_with_its_place(config, words):
    write("0\n1\n0\n", "flags.txt"), write("900\n800\n-5\n", "sizes.txt")
    with pytest.raises(streamsim.InputError, match=words) as caught:
        load_config(write(config)).points()
    assert re.fullmatch(r"config.yaml:\d+: .*", str(caught.value))


@pytest.mark.parametrize("command", ["ideal", "verify", "search", "export"])
def test_a_command_that_cannot_apply_to_frames_says_why(command, cli):
    said = cli(command, write(VIDEO | {"code": FRAME}), code=2).stderr
    assert re.search("whole messages|no one generator|per.packet", said)


@pytest.mark.parametrize(
    "rate", ["2.5Mbit/s", "2.5 Mbps", "2500kbit/s", "2500 kbps", "2.5Mb/s", "2.5mbit", "2.5e6 bps"]
)
def test_a_bitrate_sets_the_interval(rate):
    assert point_of(source(bitrate=rate, packet_size=1316)).source.interval == Fraction("4.2112")


def test_the_source_and_its_times_sweep():
    rates = {"from": "1Mbit/s", "to": "3Mbit/s", "step": "1000kbit/s"}
    gaps = {"from": "1ms", "to": "2ms", "count": 2}
    config = source(bitrate=rates, fps=[25, "30000/1001"]) | {"code": BLOCKS | {"repair_gap": gaps}}
    rows = [point.columns() for point in load_config(config).points()]
    found = {(row["bitrate_mbps"], round(row["fps"], 2), row["repair_gap_ms"]) for row in rows}
    assert found == {(r, fps, gap) for r in (1, 2, 3) for fps in (25, 29.97) for gap in (1, 2)}


def test_tiny_frames_get_a_peak_rate_that_keeps_up():
    point = point_of(source(frames=[100], fps=50))
    assert point.source.frames.gap == Fraction(8)  # 2.5 packets in a frame's 20 ms


def test_a_deadline_is_exact_for_all_points_once_arrivals_fall_between_slots():
    config = TIMED | {"receiver": {"deadline": "155ms"}, "stop": {"max_slots": 200}}
    assert streamsim.run(config).summary["deadline_ms"].tolist() == [150]
    paced = config | {"code": BLOCKS | {"repair_gap": ["0ms", "1ms"]}}
    assert streamsim.run(paced).summary["deadline_ms"].tolist() == [155, 155]


def test_new_columns_follow_the_old_ones():
    old = TIMED | {"stop": {"max_slots": 200}}
    new = old | {"code": BLOCKS | {"repair_gap": "1ms"}, "retransmission": [{"kind": "none"}, NACK]}
    before, after = (streamsim.run(config).summary for config in (old, new))
    assert list(after)[: before.shape[1]] == list(before)
    assert after["copies"][0] == 0 < after["copies"][1]
    assert after["total_overhead"].tolist() == pytest.approx(0.5 + after["copies"] / 200)


def test_a_link_that_counts_packets_gets_one_note_with_the_same_link_in_time(caplog):
    codes = [BLOCKS, BLOCKS | {"n": 8}, {"kind": "none"}]
    streamsim.run(TIMED | {"code": codes, "channel": BURSTS, "stop": {"max_slots": 10}})
    [note] = [each for each in caplog.messages if "counts packets" in each]
    [time] = re.findall(r"`mean_burst: (\w+\.?\w*)`", note)
    chain = point_of(
        TIMED | {"code": {"kind": "none"}, "channel": BURSTS | {"mean_burst": time}}
    ).law
    assert (chain.erasure_rate, chain.mean_burst) == pytest.approx((0.2, 3), rel=2e-3)
    caplog.clear()
    for blocks in ({"channel": OUTAGES}, {"channel": BURSTS, "code": {"kind": "none"}}, {}):
        streamsim.run(TIMED | blocks | {"stop": {"max_slots": 10}})
    assert not [each for each in caplog.messages if "counts packets" in each]


def test_a_round_trip_past_the_deadline_runs_with_a_note(caplog):
    config = TIMED | {"receiver": {"deadline": "20ms"}, "stop": {"max_slots": 500}}
    [row] = streamsim.run(
        config | {"code": {"kind": "none"}, "retransmission": NACK}
    ).summary.to_dict("records")
    assert row["failure_rate"] == row["measured_erasure_rate"]
    assert "no copy can arrive" in caplog.text


def test_frames_that_cannot_leave_in_time_get_a_note(caplog):
    sizes = {"frames": [60_000, 1200, 1200, 1200], "fps": 25, "peak_rate": "9.6Mbit/s"}
    config = source(**sizes) | {"channel": iid(0), "stop": {"max_slots": 400}}
    summary = streamsim.run(config | {"receiver": {"deadline": ["48ms", "49ms"]}}).summary
    assert summary["failure_rate"].tolist() == [0.25, 0]
    assert "Point 1: Even with no loss, 25% of the frames" in caplog.text
