"""The benchmark's sections on links in time, jitter, retransmission and frames."""

import statistics
import time
from typing import Any

import numpy as np
from timing import ROUNDS, SECONDS_A_TURN, peak_mebibytes, print_growth, seconds_of, spread

from streamsim.config.reader import load_config

BY_COUNT = {"kind": "gilbert-elliott", "erasure_rate": 0.03, "mean_burst": 2}
IN_TIME = BY_COUNT | {"mean_burst": "14ms"}  # the same link, for a packet every 10 ms
RLC: dict[str, Any] = {
    "packet_interval": "10ms",
    "code": {"kind": "rlc", "n": 6, "k": 5, "window": 20},
}
XOR: dict[str, Any] = {
    "packet_interval": "2ms",
    "code": {"kind": "xor", "columns": 10, "rows": 5},
    "channel": BY_COUNT | {"mean_burst": "10ms"},
    "receiver": {"deadline": "200ms"},
}


def film_sizes() -> list[int]:
    """Generated, with a real film's spread: a mean of 8 kB, and key frames of up to 200 kB."""
    random = np.random.default_rng(1)
    sizes = random.lognormal(8.55, 0.8, 6000)
    sizes[::48] = random.lognormal(10.9, 0.6, 125)
    return list(map(int, sizes.clip(30, 200_000)))


FRAMES = {
    "source": {"frames": film_sizes(), "fps": 24},
    "code": {"kind": "frame", "overhead": 0.25, "m": 2},
    "channel": BY_COUNT | {"mean_burst": "4ms"},
    "receiver": {"deadline": "200ms"},
}
STEADY = RLC | {"code": {"kind": "rlc", "n": 5, "k": 4, "window": 22}, "channel": BY_COUNT}
PAIRS: list[tuple[str, float, dict[str, Any], dict[str, Any]]] = [
    ("RLC (6, 5) in time / by count", 0.5, RLC | {"channel": IN_TIME}, RLC | {"channel": BY_COUNT}),
    (
        "RLC (6, 5) with 15 ms of jitter / by count",
        0.1,
        RLC | {"channel": IN_TIME | {"jitter": "15ms"}},
        RLC | {"channel": BY_COUNT},
    ),
    (
        "XOR 10 x 5 with retransmission / without",
        0.2,
        XOR | {"retransmission": {"kind": "srt", "rtt": "60ms"}},
        XOR,
    ),
    ("frame 25%, m=2 / steady RLC (5, 4), window 22", 0.1, FRAMES, STEADY),
]


def packets_per_second(config: dict[str, Any], packets: float, seed: int = 1) -> float:
    (point,) = load_config(config | {"seed": seed}).points()
    slots = int(packets / point.source.packets_per_slot) + 1
    seconds = seconds_of(point.stream(slots, None, None).run, time.process_time)
    return float(point.source.packets_before(slots) / seconds)


def packets_for_a_turn(config: dict[str, Any]) -> float:
    packets_per_second(config, 10**4)  # compiles
    return SECONDS_A_TURN * packets_per_second(config, 10**5)


def pace_in_time() -> None:
    """Source packets a second, and as a share of the pace of a stream without the feature."""
    for name, aim, *configs in PAIRS:
        sized = [(config, packets_for_a_turn(config)) for config in configs]
        turns = [
            [packets_per_second(*each, seed) for each in sized] for seed in range(2, 2 + ROUNDS)
        ]
        ratios, ours = (
            spread([a / b for a, b in turns], ".2f"),
            statistics.median(a for a, _ in turns),
        )
        print(f"{name:54}{ours:12,.0f} packets/s  {ratios}, aim {aim}", flush=True)


def print_time_and_memory(number: int, packets: int) -> None:
    packets_per_second(PAIRS[number][2], 10**4)
    print(packets / packets_per_second(PAIRS[number][2], packets), peak_mebibytes())


def memory_in_time() -> None:
    """The same for one stream of a million source packets, and one of ten million."""
    for number, (name, *_) in enumerate(PAIRS):
        calls = [f"in_time.print_time_and_memory({number}, {size})" for size in (10**6, 10**7)]
        print_growth(name.split(" / ")[0], calls)
