import gzip
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import streamsim
from support import write

LOST = [1, 0, 0, 1, 1, 0, 0, 0, 0, 1]
ARRIVED = [index for index, lost in enumerate(LOST) if not lost]

LINUX_PING = """\
PING 192.0.2.1 (192.0.2.1) 56(84) bytes of data.
[1700000000.1] no answer yet for icmp_seq=1
[1700000001.1] no answer yet for icmp_seq=2
[1700000001.2] 64 bytes from 192.0.2.1: icmp_seq=2 ttl=57 time=1100 ms
[1700000002.1] 64 bytes from 192.0.2.1: icmp_seq=3 ttl=57 time=20.1 ms
[1700000002.2] 64 bytes from 192.0.2.1: icmp_seq=3 ttl=57 time=20.9 ms (DUP!)
[1700000003.1] From 192.0.2.9 icmp_seq=4 Destination Host Unreachable
[1700000005.1] 64 bytes from 192.0.2.1: icmp_seq=7 ttl=57 time=20.1 ms
[1700000006.1] 64 bytes from 192.0.2.1: icmp_seq=6 ttl=57 time=1020 ms
[1700000007.1] 64 bytes from 192.0.2.1: icmp_seq=8 ttl=57 time=20.1 ms
[1700000008.1] 64 bytes from 192.0.2.1: icmp_seq=9 ttl=57 time=20.1 ms

--- 192.0.2.1 ping statistics ---
10 packets transmitted, 6 received, +1 duplicates, +1 errors, 40% packet loss, time 9000ms
"""
MAC_PING = (
    "PING 192.0.2.1 (192.0.2.1): 56 data bytes\nRequest timeout for icmp_seq 0\n"
    + "".join(f"64 bytes from 192.0.2.1: icmp_seq={i} ttl=57 time=20.1 ms\n" for i in ARRIVED)
    + "10 packets transmitted, 6 packets received, 40.0% packet loss\n"
)
REPLY, TIMEOUT = "Reply from 192.0.2.1: bytes=32 time<1ms TTL=57\n", "Request timed out.\n"
WINDOWS_PING = (
    "Pinging 192.0.2.1 with 32 bytes of data:\n"
    "Reply from 192.0.2.9: Destination host unreachable.\n"
    + "".join(TIMEOUT if lost else REPLY for lost in LOST[1:])
    + "    Packets: Sent = 10, Received = 7, Lost = 3 (30% loss),\n"
)
TRIPS = ["true", "false", False, "true_up", "true_down", "false", "false", "false", "false", True]

TEXTS = {
    "flags in lines": ("flags", "".join(f"{flag}\n" for flag in LOST)),
    "flags run together": ("flags", "".join(map(str, LOST))),
    "flags with commas": ("flags", ", ".join(map(str, LOST))),
    "flags in a table": ("flags", "time;lost\n" + "".join(f"0,5;{flag}\n" for flag in LOST)),
    "flags under a title and units": (
        "flags",
        "Link 7\ntime,lost\nms,-\n" + "".join(f"#DIV/0!,{flag}\n" for flag in LOST),
    ),
    "linux ping": ("ping", LINUX_PING),
    "macOS ping": ("ping", MAC_PING),
    "windows ping": ("ping", WINDOWS_PING),
    "irtt": ("irtt", json.dumps({"round_trips": [{"lost": lost} for lost in TRIPS]}, indent=1)),
    "delays with a trailing comma": (
        "delay-profile",
        "ms,\n" + "".join(f"{9 - 10 * f},\n" for f in LOST),
    ),
    "delay profile": ("delay-profile", "-1\n0\n40\n-1\n-1\n20\n0\n60\n20\n-1\n"),
}
SAVINGS = {
    "clean": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "blank lines": lambda text: f"\n{text}\n\n".encode(),
}


def lost_in(content, **options):
    return streamsim.read_trace(write(content, "trace"), **options).lost.astype(int).tolist()


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("name", TEXTS)
def test_each_format_is_detected_and_read_however_it_was_saved(name, saving):
    trace = streamsim.read_trace(write(SAVINGS[saving](TEXTS[name][1]), "trace"))
    assert (trace.format, trace.lost.tolist()) == (TEXTS[name][0], LOST)
    assert (trace.packets, trace.losses, trace.longest_burst) == (10, 4, 2)


@pytest.mark.parametrize(("good", "bad"), [(b"!k", b" k"), (b"k!", b"k "), (b"!", b" ")])
def test_g192_keeps_its_spaces(good, bad):
    assert lost_in(b"".join(bad if lost else good for lost in LOST)) == LOST


def test_lost_is_turns_the_flags_round():
    assert lost_in("1\n1\n0\n", lost_is=0) == [0, 0, 1]


@pytest.mark.parametrize("space", ["\x0b", "\x0c", "\x1c", "\u2003", "\u3000"])
def test_a_line_of_any_kind_of_space_is_blank(space):
    assert lost_in(f"{space}\nlost\n0\n{space}\n1\n") == [0, 1]


def test_a_title_over_columns_that_have_no_header():
    rows = "".join(f"{number}\t0x000000aa\n" for number in (5, 6, 8, 9))
    assert lost_in(f"Monday's capture\n\n{rows}") == [0, 0, 1, 0, 0]


def test_a_delay_above_the_threshold_is_a_loss():
    assert lost_in("-1\n0\n50\n51\n", max_delay_ms=50) == [1, 0, 0, 1]


def test_sequence_numbers_survive_reordering_duplicates_and_wrapping():
    numbers = [65533, 65535, 0, 65534, 0, 3, 2, 4, 7]
    assert lost_in("\n".join(map(str, numbers))) == [0, 0, 0, 0, 1, 0, 0, 0, 1, 1, 0]


def test_several_streams_are_named_and_one_can_be_chosen():
    text = "".join(f"{n}\t0x000000aa\n{n + 500 + n // 3}\t0x000000bb\n" for n in range(1, 6))
    with pytest.raises(streamsim.InputError, match=r"0x000000aa.*0x000000bb"):
        lost_in(text, format="sequence")
    assert lost_in(text, ssrc="0xbb") == [0, 0, 1, 0, 0, 0]


def test_a_huge_jump_is_questioned_and_can_be_confirmed():
    text = "100001\n100002\n100003\n9100003\n9100004\n"
    with pytest.raises(streamsim.InputError, match=r"trace:4: .*8,999,999 losses.*max_gap"):
        lost_in(text)
    assert streamsim.read_trace("trace", max_gap="1e7").losses == 8_999_999


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "trace: is empty"),
        ("20\n45\n31\n20\n", {}, "could be sequence or delay-profile"),
        ("0\n1\n2\n", {"format": "flags"}, "trace:3: 2 is not a flag"),
        ("a,b\n0,1\n1,1\n", {}, "Set column to one of: a, b"),
        ("lost,b\n0,1\n", {"column": "lots"}, "Did you mean lost"),
        ('{"round_trips": [{"lost": "maybe"}]}', {}, r"round_trips\[0\].lost is maybe"),
        (LINUX_PING.replace("6 received", "9 received"), {}, "Lines are missing"),
        (gzip.compress(b"0101" * 99, mtime=0)[:20], {}, "cannot be read"),
        ("0\n#N/A\n1\n", {}, 'trace:2: "#N/A" is not a number'),
        ("NaN\n20\n-1\n", {}, 'trace:1: "NaN" is not a number'),
        ("delay\nabout 9\n20\n-1\n", {}, 'trace:2: "about" is not a number'),
        ("seq,lost\n1,\n2,\n3,\n", {}, 'trace:2: "" is not a number'),
        ('{"seq": 1}\n{"seq": 2}\n', {}, "JSON Lines.*CSV"),
        ("[[0.5, 7], [0.6, 8]]", {}, "is JSON"),
        ('\x1e{"qlog_format": "JSON-SEQ"}\n', {}, "is a qlog"),
        ("0\n1\n", {"ssrc": 5}, "does not apply"),
    ],
)
def test_a_doubtful_trace_gets_a_clear_error(content, options, message):
    with pytest.raises(streamsim.InputError, match=message):
        lost_in(content, **options)


PIECES = [*'01\n\t,;"-.! k#{}[]', "65535", "1e999", "nan", "0x", "seq", "ssrc", "lost", "9" * 30]
PIECES += [line + "\n" for _, text in TEXTS.values() for line in text.splitlines()[:4]]


@settings(max_examples=600)
@given(
    st.binary(max_size=40) | st.lists(st.sampled_from(PIECES), max_size=14).map("".join),
    st.sampled_from([None, None, "flags", "sequence", "ping", "irtt", "delay-profile", "g192"]),
)
def test_any_file_gives_a_trace_or_an_error_that_names_it(content, name):
    try:
        outcome = streamsim.read_trace(write(content, "trace"), format=name).packets > 0
    except streamsim.InputError as error:
        outcome = str(error).startswith(("trace", f"format is {name}, but trace"))
    assert outcome


def test_flags_may_be_raw_bytes():
    assert lost_in(bytes(LOST)) == lost_in(gzip.compress(bytes(LOST))) == LOST
    with pytest.raises(streamsim.InputError, match="byte 501 is 0x07"):
        lost_in(bytes(LOST * 50 + [7]))
    with pytest.raises(streamsim.InputError, match="2, 4 or 8 bytes"):
        lost_in(b"".join(flag.to_bytes(4, "little") for flag in LOST * 3))
