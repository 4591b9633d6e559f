"""How often `predict`'s sampled and simulated intervals hold a known rate, and what they cost.

python experiments/prediction_coverage.py [SEEDS]
"""

import statistics
import sys
import time
from typing import Any
from unittest import mock

from timing import bursts, iid, peak_mebibytes

from streamsim.config.reader import load_config
from streamsim.prediction import predictor, simulation
from streamsim.prediction.result import Aim, Prediction

DENSE = {"kind": "random", "n": 3, "k": 2, "m": 8, "degree": 64}
SMALL_FIELD = {"kind": "random", "n": 3, "k": 2, "m": 5, "degree": 4, "systematic": True}
CASES: dict[str, tuple[dict[str, Any], dict[str, Any], int]] = {
    "a long burst": (DENSE, bursts(1e-3, 1.25), 12),
    "scattered losses": (DENSE, iid(0.05), 12),
    "dependent coefficients": (SMALL_FIELD, iid(0.002), 6),
}
FALLING: list[tuple[dict[str, Any], dict[str, Any], int]] = [
    (DENSE | {"m": 15}, iid(rate), 15) for rate in (0.1125, 0.07, 0.0446, 0.029)
]


BLOCKS = {"kind": "reed-solomon", "n": 10, "k": 8}
OUTAGES = {"kind": "gilbert-elliott", "erasure_rate": 0.03, "mean_burst": "40ms"}
TWO_SCALES = {
    "kind": "markov",
    "rates": [[0, 5, 2e-3], [100, 0, 0], [0.5, 0, 0]],
    "loss": [0, 1, 1],
}
STEADY = {"packet_interval": "10ms", "receiver": {"deadline": "95ms"}}
VIDEO = {"source": {"frames": [20000, 3000, 5000], "fps": 30}, "receiver": {"deadline": "95ms"}}
SIMULATED: dict[str, dict[str, Any]] = {
    "blocks": STEADY | {"code": BLOCKS, "channel": OUTAGES},
    "two time scales": STEADY | {"code": BLOCKS, "channel": TWO_SCALES},
    "retransmission": STEADY
    | {
        "code": {"kind": "none"},
        "channel": OUTAGES,
        "retransmission": {"kind": "srt", "rtt": "30ms"},
    },
    "frames": VIDEO | {"code": {"kind": "frame", "overhead": "25%"}, "channel": OUTAGES},
}


def print_simulated_coverage(name: str, seeds: int) -> None:
    """Each point has an exact law, which simulation is not told."""
    points = [load_config(SIMULATED[name] | {"seed": s}).points()[0] for s in range(1, seeds + 1)]
    known = predictor.predict_rate(points[0])
    assert known.method == "exact"
    found = [simulation.Simulation(p, Aim(0.1, None, 1), None).prediction() for p in points]
    print_summary(name, known, found)


def predicted(code: Any, channel: Any, deadline: int, seed: int = 1, **aims: Any) -> Prediction:
    receiver = {"policy": "earliest", "deadline": deadline}
    config = {"seed": seed, "code": code, "channel": channel, "receiver": receiver}
    return predictor.predict_rate(load_config(config).points()[0], **aims)


def sampled(code: Any, channel: Any, deadline: int, seed: int = 1) -> Prediction:
    no_others = mock.patch.multiple(predictor, exact_law=lambda *_: None, BOUNDS_WORK=0)
    with no_others, mock.patch.object(simulation, "SIMULATION_WORK", 0):
        return predicted(code, channel, deadline, seed)


def print_coverage(name: str, seeds: int) -> None:
    code, channel, deadline = CASES[name]
    if code is DENSE:  # a wider field puts the ideal code's law beyond doubt
        code = DENSE | {"degree": 128}
    with mock.patch.object(predictor, "SAMPLING_WORK", 0):
        bounds = predicted(code, channel, deadline, relative_error=2e-3, effort=10)
    known = bounds._replace(rate=(bounds.low + bounds.high) / 2)
    assert known.method != "sampling"
    assert known.high < 1.01 * known.low, known
    print_summary(name, known, [sampled(*CASES[name], seed=s) for s in range(1, seeds + 1)])


def print_summary(name: str, known: Prediction, found: list[Prediction]) -> None:
    seeds = len(found)
    covered = sum(each.low <= known.rate <= each.high for each in found)
    resolved = [each for each in found if each.resolved]
    if not resolved:
        print(f"{name}: {known.rate:.4e}, but no seed of {seeds} was resolved", flush=True)
        return
    width = statistics.median((each.high - each.low) / 2 / each.rate for each in resolved)
    bias = statistics.fmean(each.rate for each in resolved) / known.rate
    print(
        f"{name}: {known.rate:.4e} ({known.method}), covered {covered} of {seeds}, resolved "
        f"{len(resolved)}, median ±{width:.1%}, mean / known {bias:.3f}",
        flush=True,
    )


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    for title in CASES:
        print_coverage(title, count)
    for title in SIMULATED:
        print_simulated_coverage(title, count)
    for case in FALLING:
        start, one = time.process_time(), sampled(*case)
        seconds, exact = (
            time.process_time() - start,
            predicted(case[0] | {"degree": 128}, *case[1:]).rate,
        )
        print(f"{exact:.2e}: sampled {one.low:.2e} to {one.high:.2e} in {seconds:.1f} s")
    print(f"Peak memory {peak_mebibytes():.0f} MiB")
