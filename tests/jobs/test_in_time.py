"""Whole runs in time: on any workers, resumed, at the limits, and against known figures."""

from pathlib import Path

import pytest

import streamsim
from support import row_of, write

pytestmark = pytest.mark.usefixtures("_unrendered")
OUTAGES = {"kind": "gilbert-elliott", "erasure_rate": 0.02, "mean_burst": "4ms"}
SWEEP = {
    "source": [{"bitrate": "1Mbit/s"}, {"frames": "sizes.txt", "fps": 30}],
    "code": {"kind": "reed-solomon", "n": 8, "k": 6, "timeout": "30ms"},
    "channel": [
        OUTAGES | {"jitter": "9ms"},
        {"kind": "trace", "file": "delays.txt", "clock": "time", "step": "9ms", "jitter": "trace"},
    ],
    "retransmission": [{"kind": "none"}, {"kind": "webrtc", "rtt": "40ms"}],
    "receiver": {"deadline": "75ms"},
    "stop": {"max_slots": 1024},
}


@pytest.fixture
def sweep():
    write("900\n20000\n4000\n", "sizes.txt"), write("10\n-1\n-1\n40\n12\n11\n" * 99, "delays.txt")
    return write(SWEEP)


@pytest.mark.slow
def test_a_sweep_resumes_and_extends(sweep):
    streamsim.run(sweep, out="out")
    assert streamsim.run(sweep, out="out").manifest["timings"]["simulated_slots"] == 0
    longer = {"stop.max_slots": 2048}
    assert (
        streamsim.run(sweep, out="out", overrides=longer).manifest["timings"]["simulated_slots"]
        == 4096
    )
    streamsim.run(sweep, out="fresh", overrides=longer, batch=50)
    assert Path("out/summary.csv").read_bytes() == Path("fresh/summary.csv").read_bytes()


@pytest.mark.slow
def test_a_cluster_gives_the_same_summary(sweep):
    from distributed import LocalCluster

    streamsim.run(sweep, out="here", workers=1)
    with LocalCluster(
        n_workers=1, threads_per_worker=1, dashboard_address=None, host="127.0.0.1"
    ) as cluster:
        streamsim.run(sweep, out="there", scheduler=cluster.scheduler_address)
    assert Path("here/summary.csv").read_bytes() == Path("there/summary.csv").read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("overhead", "m", "missed"),
    [(0, 0, 859), (0.2, 0, 389), (0.5, 0, 131), (1, 0, 13), (0.2, 3, 36), (0.3, 3, 7), (0.5, 3, 0)],
)
def test_frames_missed_in_12000_by_a_separate_plain_simulation(overhead, m, missed):
    code = {"kind": "frame", "overhead": overhead, "m": m, "min_repairs": 0}
    source = {"bitrate": "2Mbit/s", "fps": 25, "packet_size": 1000}
    row = row_of(code, OUTAGES, 120_000, source=source, receiver={"deadline": "160ms"})
    expected = 12_000 * row["failure_rate"]
    assert missed == pytest.approx(expected, abs=3 * ((1 + m) * (expected + 1)) ** 0.5)
    assert (row["source_packets"], row["overhead"]) == (1_200_000, pytest.approx(overhead))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "link", "sections"),
    [
        (
            {"kind": "reed-solomon", "n": 255, "k": 223, "interleave": 100},
            {},
            {"packet_interval": "1ms", "receiver": {"deadline": "30s", "horizon": "30s"}},
        ),
        (
            {"kind": "rlc", "n": 6, "k": 5, "window": 20},
            {"jitter": "5s"},
            {"packet_interval": "5ms", "receiver": {"deadline": "5.1s"}},
        ),
        (
            {"kind": "frame", "overhead": 0.3, "m": 2},
            {},
            {"source": {"bitrate": "200Mbit/s", "fps": 60}},
        ),
        (
            {"kind": "frame", "overhead": 0.5},
            {},
            {"source": {"frames": [2_000_000] + [99_000] * 59, "fps": 60}},
        ),
    ],
    ids=["depth", "jitter", "bitrate", "key frame"],
)
def test_what_people_deploy_is_within_the_limits(code, link, sections):
    row = row_of(code, OUTAGES | link, 256, **sections)
    assert row["slots"] == 256
    assert row["failure_rate"] < 0.2
