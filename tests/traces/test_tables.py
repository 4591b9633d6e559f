import io
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import streamsim
from support import write

PATTERNS = st.lists(st.sampled_from([False, False, True]), max_size=40).map(
    lambda middle: [False] * 6 + middle + [True] + [False] * 6
)
SEPARATORS = st.sampled_from([",", ";", "\t", " ", ", "])


def read(content, **options):
    return streamsim.read_trace(write(content, "log"), **options)


def table(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


@settings(max_examples=150)
@given(st.data(), PATTERNS, st.sampled_from([0, 700, 65_520, 2**31 - 9]), SEPARATORS, st.booleans())
def test_the_sequence_column_is_found_wherever_it_is(data, lost, first, separator, has_header):
    size = 2**16 if first < 2**16 else 2**31
    arrived = np.flatnonzero(~np.array(lost)).tolist()
    columns = {
        "rtp.seq": [(first + n) % size for n in arrived],
        "frame.time_epoch": [f"{1.7e9 + 0.02 * n:.6f}" for n in arrived],
        "rtp.ssrc": [data.draw(st.sampled_from(["0x1f40c2d9", 524337881]))] * len(arrived),
        "rtp.timestamp": [160 * n for n in arrived],
        "udp.length": [180] * len(arrived),
    }
    names = data.draw(st.permutations(list(columns)).map(lambda n: {*n[:2], "rtp.seq"}))
    names = data.draw(st.permutations(sorted(names)))
    if data.draw(st.booleans()):
        names, columns["frame.number"] = ["frame.number", *names], range(1, len(arrived) + 1)
    rows = [*[names] * has_header, *zip(*(columns[name] for name in names), strict=True)]
    trace = read(table(rows, separator))
    assert trace.lost.tolist() == lost
    assert trace.packet_interval == (0.02 if "frame.time_epoch" in names else None)


MARKS = [
    ("status", "OK", "Timeout"),
    ("result", "Success", "TimedOut"),
    ("received", "yes", "no"),
    ("lost", "False", "True"),
    ("lost", "0.000e+00", "1.000e+00"),
    ("rtt_ms", "20.5", ""),
    ("rtt_ms", "20.5", "NaN"),
    ("latency", "20", "-1"),
    ("latency", "20", "timeout"),
    ("recv_time", "1700000000.5", ""),
]


@settings(max_examples=150)
@given(PATTERNS, st.sampled_from(MARKS), SEPARATORS, st.sampled_from(["seq", "id", "time"]))
def test_a_row_for_each_packet_reads_back(lost, marks, separator, key):
    rows = [(f"10:00:{n:02}" if key == "time" else n, marks[1 + x]) for n, x in enumerate(lost)]
    assert read(table([(key, marks[0]), *rows], separator)).lost.tolist() == lost


@given(PATTERNS, st.sampled_from(["?", "u1", ">i4", "f8"]), st.sampled_from([-1, (1, -1), (-1, 1)]))
def test_flags_from_numpy_read_back(lost, kind, shape):
    flags, binary, text = np.array(lost, kind).reshape(shape), io.BytesIO(), io.BytesIO()
    np.save(binary, flags)
    np.savetxt(text, flags)
    assert read(binary.getvalue()).lost.tolist() == read(text.getvalue()).lost.tolist() == lost


@given(PATTERNS)
def test_the_plain_formats_read_back(lost):
    trips = [{"seqno": n, "lost": str(x).lower()} for n, x in enumerate(lost)]
    irtt = json.dumps({"config": {"params": {"interval": 20_000_000}}, "round_trips": trips})
    assert read(irtt).packet_interval == 0.02
    for content in (
        irtt,
        b"".join(b" k" if x else b"!k" for x in lost),
        table([-1 if x else 20] for x in lost),
        table(["lost" if x else "ok"] for x in lost),
        str([n + 200 for n, x in enumerate(lost) if not x]),
    ):
        assert read(content).lost.tolist() == lost


@pytest.mark.slow
def test_a_long_table_is_read_to_its_end():
    rows = [(n, "" if n == 79_000 else 20.5) for n in range(80_000)]
    assert np.flatnonzero(read(table(rows)).lost).tolist() == [79_000]
    rows[70_000] = ("7oooo", 20.5)
    with pytest.raises(streamsim.InputError, match='log:70001: "7oooo" is not a number'):
        read(table(rows))


def timed(packets):
    return table([("time", "seq"), *((f"{0.02 * at:.3f}", n % 2**16) for at, n in packets)])


@pytest.mark.parametrize("outage", [500, 20_000, 40_000, 65_000, 70_000, 200_000])
def test_times_confirm_an_outage_of_any_length(outage):
    trace = read(timed((n, n) for n in [*range(900, 950), *range(950 + outage, 999 + outage)]))
    assert (trace.losses, trace.longest_burst, trace.packet_interval) == (outage, outage, 0.02)


@given(st.integers(0, 2**16 - 1), st.integers(60, 2**16 - 12), st.sampled_from([None, 70_000]))
def test_a_restart_is_never_an_outage(first, jump, max_gap):
    numbers = [*range(first, first + 40), *range(first + 40 + jump, first + 80 + jump)]
    with pytest.raises(streamsim.InputError, match=r"log:42: .*restarted"):
        read(timed(enumerate(numbers)), max_gap=max_gap if jump > 1000 else None)


def test_a_pause_is_no_outage():
    trace = read(timed((n + 500 * (n > 30), n) for n in range(60) if n != 9))
    assert (trace.losses, trace.packet_interval) == (1, 0.02)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([[n] for n in [*range(40), *range(5000, 5040)]], "log:41: .*max_gap"),
        ([[n % 256] for n in range(600) if n % 7], "restarted"),
        ([[n] for n in [*range(100, 130), 13]], "log:31: .*cut off"),
        ([(n, n / 50) for n in range(1, 30)], "frame number has no gaps"),
        ([("frame.number", "len"), *((n, 9) for n in range(1, 30) if n % 9)], "no sequence"),
        ([[1_700_000_000 + n] for n in range(30) if n % 9], "Unix times"),
        ([("seq", "state"), *((n, "AB"[n == 5]) for n in range(9))], "column state may mark"),
        ([("seq", "rtt"), *((n, 20 * (n != 5)) for n in range(9))], "column rtt may mark"),
        ([("seq", "rtt"), *((n, "") for n in range(9))], "column rtt may mark"),
        ([("seq", "status"), (1, "ok"), (2, "late")], 'log:3: "late" is not a status'),
        ([("seq", "status"), (1, "ok"), (2, "lost"), (5, "ok")], "log:4: .*no row at all"),
        ([("seq", "received"), (1, 1), (2, 0), (3, 1)], "Set lost_is to 0"),
        ([("host", "seq"), *(("ab"[n % 2], n // 2) for n in range(9))], "several streams.*host=a"),
        ([("second", "loss_rate"), (1, 0), (2, 1), (3, 0)], "gives totals"),
    ],
)
def test_a_table_that_could_mislead_is_refused(rows, cause):
    with pytest.raises(streamsim.InputError, match=cause):
        read(table(rows))


def test_naming_the_sequence_column_does_not_hide_the_marks():
    text = table([("seq", "status"), (1, "ok"), (2, "lost"), (3, "ok")])
    assert read(text, column="seq").lost.tolist() == [0, 1, 0]


STATISTICS = {
    "counts": [
        ("second", "sent", "received", "lost"),
        *((n, 50, 50 - n % 2, n % 2) for n in range(20)),
    ],
    "running totals": [
        ("timestamp", "packetsReceived", "lost"),
        *((n, 50 * n, n // 15) for n in range(20)),
    ],
    "numbered periods": [
        ("seq", "tx", "rx", "lost"),
        *((n, 9, 9 - n % 2, n % 2) for n in range(20)),
    ],
    "losses alone": [("minute", "lost"), *((n, n * n % 7) for n in range(20))],
}


@pytest.mark.parametrize("name", STATISTICS)
@pytest.mark.parametrize("kind", [None, "flags", "sequence", "status", "delay-profile"])
def test_no_option_turns_totals_into_packets(name, kind):
    with pytest.raises(streamsim.InputError, match="totals for a period"):
        read(table(STATISTICS[name]), column="lost", format=kind)


def test_a_log_of_packets_may_carry_counts_and_times():
    rows = [(n, n + 1, 20 * n, 20 * n + 7, int(n == 4)) for n in range(20)]
    assert (
        read(
            table([("seq", "packets_sent", "sent", "received", "lost"), *rows]), column="lost"
        ).losses
        == 1
    )


@pytest.mark.parametrize("header", [[], [("seq", "rtt_s")], [("seq", "time_ms")]])
def test_a_delay_that_mostly_rises_is_no_clock(header):
    trace = read(table(header + [(n, f"{0.02 + n % 40 / 500:.3f}") for n in range(200) if n % 9]))
    assert (trace.losses, trace.packet_interval) == (22, None)


def test_a_clock_in_ms_is_no_delay():
    trace = read(table([("time_ms", "seq"), *((20 * n, n) for n in range(50) if n != 9)]))
    assert (trace.delays, trace.packet_interval) == (None, 0.02)


@pytest.mark.parametrize("skew", [0, -5000])
def test_times_of_sending_and_arrival_give_the_delays(skew):
    rows = [(n, "" if n == 4 else 9000 + 20 * n + n % 3 + skew, 9000 + 20 * n) for n in range(30)]
    trace = read(table([("seq", "recv_ms", "send_ms"), *rows]))
    np.testing.assert_allclose(trace.delays, [np.nan if n == 4 else n % 3 for n in range(30)])
    assert (trace.packet_interval, len(trace.notes)) == (0.02, skew < 0)


@pytest.mark.parametrize("name", ["seq", "n"])
@pytest.mark.parametrize("apart", [0, 3, 400, 32_768])
@pytest.mark.parametrize("is_mixed", [True, False])
def test_streams_are_told_apart_by_any_column(name, apart, is_mixed):
    mics = ("left", "mid", "right")
    rows = [
        (mic, n + i * apart, 64)
        for n in range(500)
        for i, mic in enumerate(mics)
        if n % (7 + i) != 3
    ]
    text = table([("mic", name, "bytes"), *(rows if is_mixed else sorted(rows))])
    with pytest.raises(streamsim.InputError, match=r"column mic tells apart: left, mid, right\. "):
        read(text)
    assert read(text, where="MIC = mid, bytes=64.0").lost.tolist() == [
        n % 8 == 3 for n in range(499)
    ]


@pytest.mark.parametrize("mark", ["resent", "copy", "key frame", "handover"])
def test_a_column_that_only_describes_packets_parts_no_streams(mark):
    rows = [(n, "no") for n in range(200) if not 50 <= n < 80]
    for at, row in {
        "resent": [(70, (n, "yes")) for n in range(69, 49, -1)],
        "copy": [(n - 29, (n, "yes")) for n in range(190, 90, -10)],
    }.get(mark, []):
        rows.insert(at, row)
    if mark in ("key frame", "handover"):
        rows = [
            (n, "yes" if (n % 30 < 8 if mark == "key frame" else n > 60) else "no") for n, _ in rows
        ]
    rows[49], rows[50] = rows[50], rows[49]
    assert read(table([("seq", "mark"), *rows])).losses == (10 if mark == "resent" else 30)


@pytest.mark.parametrize(
    ("where", "message"),
    [("cam", "a column and its value"), ("kam=1", "Did you mean cam"), ("cam=3", "only 1, 2")],
)
def test_a_wrong_where_says_what_there_is(where, message):
    with pytest.raises(streamsim.InputError, match=f"where is {where}, but .*{message}"):
        read("cam,seq\n1,5\n2,9\n1,6\n", where=where)
