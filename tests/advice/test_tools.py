"""Each rule of a real tool, on both sides of its limit. docs/design.md gives their sources."""

import pytest

import streamsim
from streamsim.advice.families import FAMILIES
from streamsim.advice.tools import settings_for
from streamsim.codes import code_spec
from support import iid


@pytest.fixture
def spelled(problem_of):
    def spell(kind, interval="1ms", deadline="500ms", loss=0.0, more=(), **keys):
        problem = problem_of(iid(0.03), interval, deadline, **dict(more))
        point = problem.point(code_spec(kind, **keys))
        lines = settings_for(FAMILIES[kind].tools, problem, point, loss)
        return dict(line.split(": ", 1) for line in lines)

    return spell


@pytest.mark.parametrize(
    ("n", "tools"),
    [
        (254, {"kcptun", "UDPspeeder", "wfb-ng"}),
        (255, {"kcptun", "wfb-ng"}),
        (256, {"kcptun"}),
    ],
)
def test_each_tool_has_its_longest_block(spelled, n, tools):
    assert spelled("reed-solomon", n=n, k=236).keys() == tools


def test_block_tools_count_as_their_options_do(spelled):
    assert spelled("reed-solomon", "20ms", n=12, k=8) == {
        "kcptun": "--datashard 8 --parityshard 4",
        "UDPspeeder": "-f8:4 --mode 1 --timeout 150",
        "wfb-ng": "wfb_tx -k 8 -n 12",
    }


@pytest.mark.parametrize(("interval", "is_taken"), [("499ms", True), ("500ms", False)])
def test_kcptun_sends_no_parity_after_a_pause(spelled, interval, is_taken):
    assert ("kcptun" in spelled("reed-solomon", interval, "4s", n=8, k=6)) == is_taken


@pytest.mark.parametrize(("k", "is_taken"), [(50, True), (51, False)])
def test_udpspeeder_cannot_wait_over_a_second_for_a_block(spelled, k, is_taken):
    assert ("UDPspeeder" in spelled("reed-solomon", "20ms", "2s", n=60, k=k)) == is_taken


@pytest.mark.parametrize(
    ("interval", "distances", "tools"),
    [
        ("60ms", [5], {"RFC 2198", "GStreamer"}),
        ("60ms", [6], set()),
        ("20ms", [15], {"RFC 2198", "GStreamer"}),
        ("20ms", [17], {"RFC 2198"}),
        ("20ms", [18], set()),
        ("20ms", [1, 2], {"RFC 2198"}),
    ],
)
def test_a_copy_lies_within_341_ms_and_for_gstreamer_15_packets(
    spelled, interval, distances, tools
):
    assert spelled("red", interval, distances=distances).keys() == tools


def test_srts_setting_is_whole(spelled):
    setting = spelled("xor", columns=20, rows=20, layout="staircase")["SRT"]
    assert setting == "latency=500&packetfilter=fec,cols:20,rows:20,layout:staircase,arq:never"


@pytest.mark.parametrize("parity", ["both", "rows", "columns"])
@pytest.mark.parametrize("layout", ["even", "staircase"])
def test_an_srt_setting_reads_back_as_the_same_code(spelled, parity, layout):
    keys = {"columns": 4, "rows": 3, "parity": parity, "layout": layout}
    read = code_spec("xor", srt=spelled("xor", **keys)["SRT"].partition("packetfilter=")[2])
    assert read.build().digest == code_spec("xor", **keys).build().digest


@pytest.mark.parametrize(
    ("side", "loss", "is_taken"),
    [(20, 7e-4, True), (20, 7.8e-4, False), (5, 8.8e-4, True), (5, 9.5e-4, False)],
)
def test_srts_weaker_decoder_needs_room_under_the_target(spelled, side, loss, is_taken):
    assert bool(spelled("xor", loss=loss, columns=side, rows=side)) == is_taken


@pytest.mark.parametrize("keys", [{"repair_gap": "1ms"}, {"interleave": 2}])
def test_no_tool_paces_or_interleaves_its_blocks(spelled, keys):
    assert not spelled("reed-solomon", n=12, k=8, **keys)


def video(bitrate="2Mbit/s", **keys):
    return {"interval": None, "more": {"source": {"bitrate": bitrate, "fps": 25, **keys}}}


def test_on_frames_udpspeeder_is_offered_only_with_the_timeout_that_was_tested(spelled):
    assert spelled("reed-solomon", n=12, k=8, **video()).keys() == {"kcptun", "wfb-ng"}
    timed = spelled("reed-solomon", n=12, k=8, timeout="30ms", **video())
    assert timed == {"UDPspeeder": "-f8:4 --mode 1 --timeout 30"}


@pytest.mark.parametrize(
    ("size", "distance", "tools"),
    [(1000, 40, {"RFC 2198"}), (1000, 41, set()), (1000, 1, {"RFC 2198"}), (1024, 1, set())],
)
def test_a_copy_of_video_is_small_and_within_182_ms(spelled, size, distance, tools):
    assert spelled("red", distances=[distance], **video(packet_size=size)).keys() == tools


@pytest.mark.parametrize(
    ("packets", "keys", "is_taken"),
    [
        (212, {"overhead": 0.2}, True),
        (213, {"overhead": 0.2}, False),
        (5, {"overhead": 0.2}, False),
        (5, {"overhead": 0.2, "min_repairs": 2}, True),
        (20, {"overhead": 0.2, "m": 1}, False),
        (20, {"overhead": 0.205}, False),
        (20, {"overhead": 2.56}, False),
    ],
)
def test_sunshine_takes_whole_percentages_two_repairs_and_one_block(
    spelled, packets, keys, is_taken
):
    source = video(f"{packets * 200}kbit/s", packet_size=1000)
    assert spelled("frame", **keys, **source) == (
        {"Sunshine": "fec_percentage = 20"} if is_taken else {}
    )


@pytest.mark.parametrize(
    ("asking", "ending"),
    [
        ({"kind": "srt"}, "arq:always"),
        ({"kind": "srt", "limit": 1}, None),
        ({"kind": "nack"}, None),
    ],
)
def test_srt_asks_again_only_by_its_own_rule(spelled, asking, ending):
    more = {"retransmission": asking | {"rtt": "50ms"}}
    setting = spelled("xor", columns=4, rows=3, more=more).get("SRT")
    assert (setting and setting.rpartition(",")[2]) == ending
    assert not spelled("reed-solomon", n=12, k=8, more=more)


@pytest.mark.slow
def test_srts_margin_is_kept_by_the_whole_interval():
    """This seed shows 3.4e-4 for 20×20. Its rate is 4.2e-4, and libsrt has left 5.2e-4."""
    goal = {"deadline": "500ms", "failure_rate": 5e-4}
    config = {"packet_interval": "1ms", "channel": iid(0.03), "goal": goal}
    found = streamsim.design(config, families="xor", frontier=False)
    assert found.notes[0].startswith("SRT may leave 1.35 times as much missing")
    cheapest, for_srt = found.answers["setting"]
    assert cheapest.startswith("code: {kind: xor, columns: 20, rows: 20")
    assert for_srt.startswith("SRT: latency=500&packetfilter=fec,")


def test_under_a_scheme_that_no_tool_takes_stands_the_cheapest_that_one_does():
    link = {"kind": "gilbert-elliott", "erasure_rate": 0.03, "mean_burst": 2}
    goal = {"deadline": "500ms", "failure_rate": 1.2e-3}
    config = {"packet_interval": "60ms", "channel": link, "goal": goal}
    answers = streamsim.design(config, families="red", frontier=False).answers
    assert answers[["overhead", "for_tools"]].to_numpy().tolist() == [[1, False], [2, True]]
    assert answers["setting"][0].startswith("code: {kind: red, ")
    assert answers["setting"][1].startswith("RFC 2198: distances 2, 5,")
