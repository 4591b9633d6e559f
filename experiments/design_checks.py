"""Whether `design`'s advice holds, is the cheapest, and comes soon. It takes some minutes.

python experiments/design_checks.py [known] [brute-force] [fresh-hours] [nack] [speed] [large]
python experiments/design_checks.py LOG ...

A LOG is a loss log with a packet every 10 ms. The advice from its first half is replayed on its
second, for three goals with a round trip that is longer than the deadline.
"""

import contextlib
import itertools
import logging
import math
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from ruamel.yaml import YAML

import streamsim
from streamsim.advice.sixths import CHANGES
from streamsim.codes import small_field

Keys = dict[str, Any]
HOUR = 360_000  # packets, 10 ms apart
SEEDS = range(1, 11)
MOST_SECONDS = 45
MOST_MEGABYTES = 1000
# The deadline, the round trip, and the target as a share of the log's loss.
GOALS = (("150ms", "200ms", 0.6), ("300ms", "400ms", 0.6), ("300ms", "400ms", 0.3))
# For each kind of outage, how many start in a second, and their mean length in seconds.
QUIET = np.array([[1 / 2, 0.008], [1 / 15, 0.06], [1 / 120, 0.3]])
BUSY = np.array([[6, 0.008], [1, 0.06], [1 / 10, 0.6]])


def bursts(rate: float, length: float | str) -> Keys:
    return {"kind": "gilbert-elliott", "erasure_rate": rate, "mean_burst": length}


def config_of(channel: Keys, interval: str, deadline: int | str, target: float) -> Keys:
    """With no slack, as the codes that the advice is compared with have none."""
    goal = {"deadline": deadline, "failure_rate": target, "slack": "0ms"}
    return {"packet_interval": interval, "channel": channel, "goal": goal}


class Answered(Exception):
    """Ends a design at its answer."""


def advised(config: Any, *, is_whole: bool = False, **options: Any) -> tuple[Any, str]:
    """The design, and its CPU time. Unless it is whole, what follows the answer is left out."""
    start, found, times = time.process_time(), None, ""

    def on_answer(answer: Any) -> None:
        nonlocal found, times
        found, times = answer, f"answer in {time.process_time() - start:.1f} s"
        if not is_whole:
            raise Answered

    with contextlib.suppress(Answered):
        found = streamsim.design(config, workers=1, on_answer=on_answer, **options)
        times += f", all in {time.process_time() - start:.1f} s"
    return found, times


def best_of(found: Any) -> str:
    row = found.answers.iloc[0]
    return f"{row['scheme']} at {row['overhead']:.1%}" if found.recommended else "none"


def known() -> Iterator[bool]:
    """Cases whose best scheme is known, and the most that the advice may cost."""
    for config, rtt, most in (
        (config_of(bursts(0.02, 20), "1ms", "1s", 1e-3), None, 0.15),
        (config_of(bursts(0.3, 2), "20ms", 10, 0.023), None, 1.0),
        (config_of(bursts(0.02, "8ms"), "2ms", "150ms", 1e-4), "20ms", 0.04),
    ):
        found, times = advised(config, rtt=rtt)
        print(f"{found.conditions}: {best_of(found)}, against {most:.0%}; {times}")
        yield bool(found.answers["overhead"][0] <= most)


def speed() -> Iterator[bool]:
    for deadline, target in itertools.product((50, 60), (1e-7, 1e-10)):
        with tempfile.TemporaryDirectory() as folder:
            found, times = advised(
                config_of(bursts(0.02, 1.5), "2ms", deadline, target), out=folder, is_whole=True
            )
        print(f"{deadline} packets, {target:g}: {best_of(found)}; {times}")
        yield found.recommended is not None


def cost_of(config: Any, options: Keys) -> tuple[str, float, float]:
    """The answer, its processor time in seconds, and the process's most memory in MB."""
    logging.disable(logging.WARNING)
    start = time.process_time()
    found, _ = advised(config, **options)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return best_of(found), time.process_time() - start, megabytes


def large() -> Iterator[bool]:
    """Fast streams and a long log, each in a process of its own. The kernels must be compiled."""
    video = {"source": {"bitrate": "100Mbit/s", "fps": 60}, "channel": bursts(0.01, "2ms")}
    video["goal"] = {"deadline": "50ms", "failure_rate": 1e-3}
    far = {"source": {"bitrate": "250Mbit/s"}, "channel": {"kind": "iid", "erasure_rate": 0.016}}
    far["goal"] = {"deadline": "700ms", "failure_rate": 1e-5}
    with tempfile.TemporaryDirectory() as folder:
        day = made_up_log(Path(folder, "day.txt"), 24 * HOUR, 1)
        cases: dict[str, tuple[Any, Keys]] = {
            "100 Mbit/s at 60 fps": (video, {}),
            "250 Mbit/s with a round trip of 600 ms": (far, {"rtt": "600ms"}),
            "A day's log": (day, {"overrides": goal_for_log("1s", 3e-3)}),
        }
        for name, case in cases.items():
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                best, seconds, megabytes = process.submit(cost_of, *case).result()
            print(f"{name}: {best}, in {seconds:.0f} s and {megabytes:.0f} MB", flush=True)
            yield best != "none" and seconds < MOST_SECONDS and megabytes < MOST_MEGABYTES


def every_code(deadline: int, most: float, is_timed: bool) -> Iterator[Keys]:
    """Of overhead `most` or less. A repair more never hurts, so each k takes all that it may."""
    for k in range(1, 2 * deadline + 1):
        if not (repairs := math.floor(k * most)):
            continue
        sizes = {"n": k + repairs, "k": k}
        gaps = [f"{ms}ms" for ms in (0, 1, 2, 3, 5, 7, 10, 15, 20, 30)] if is_timed else [None]
        for gap in gaps:
            pace = {"repair_gap": gap} if gap else {}
            for depth in range(1, deadline // max(k - 1, 1) + 2):
                yield {"kind": "reed-solomon", **sizes, "interleave": depth, **pace}
            for window in range(k, deadline + 3) if gap in (None, "0ms", "3ms", "10ms") else ():
                yield {"kind": "rlc", **sizes, "window": window, **pace}
    for count in range(1, math.floor(most) + 1):
        for distances in itertools.combinations(range(1, deadline + 1), count):
            yield {"kind": "red", "distances": list(distances)}
    for columns, rows in itertools.product(range(2, deadline + 3), range(2, deadline + 2)):
        for parity, cost in (("both", 1 / columns + 1 / rows), ("columns", 1 / rows)):
            for layout in ("even", "staircase") if cost <= most else ():
                if (rows - 1) * columns <= 2 * deadline:
                    grid = {"columns": columns, "rows": rows, "parity": parity, "layout": layout}
                    yield {"kind": "xor", **grid}
    for tau in range(1, deadline + 1):
        for erasures, burst in itertools.combinations_with_replacement(range(1, tau + 1), 2):
            if burst / (k := tau + 1 - erasures) <= most and tau * k <= 2 * deadline:
                shape = {"erasures": erasures, "burst": burst, "tau": tau}
                yield {"kind": "rate-optimal", **shape, "per_packet": True}
    for shape_in in small_field.catalogue():
        if shape_in.overhead <= most and shape_in.require_tau() * shape_in.k <= 2 * deadline:
            yield {"kind": "small-field", **shape_in.sizes(), "per_packet": True}


def brute_force() -> Iterator[bool]:
    """Simulate every code that is a tenth cheaper, for longer until it is seen to fail."""
    for config in (
        config_of({"kind": "iid", "erasure_rate": 0.08}, "10ms", 8, 5e-3),
        config_of(bursts(0.05, 2.5), "10ms", 10, 1e-2),
        config_of(bursts(0.2, 1.5), "10ms", 6, 2e-2),
        config_of(bursts(0.1, 4), "10ms", 12, 3e-2),
        config_of(bursts(0.04, "12ms"), "10ms", 8, 5e-3),
    ):
        found, goal = advised(config)[0], config.pop("goal")
        is_timed = isinstance(config["channel"].get("mean_burst"), str)
        codes = list(every_code(goal["deadline"], 0.9 * found.answers["overhead"][0], is_timed))
        config["receiver"] = dict.fromkeys(("deadline", "horizon"), goal["deadline"])
        tried, least = len(codes), math.inf
        for slots in (10**4, 10**5, 10**6):
            if codes:
                run = config | {"code": codes, "stop": {"max_slots": slots}}
                table = streamsim.run(run, workers=1).summary
                least = table["failure_rate"].min() / goal["failure_rate"]
                end = "failure_rate" if slots == 10**6 else "failure_rate_low"
                codes = list(itertools.compress(codes, table[end] <= goal["failure_rate"]))
        print(
            f"{found.conditions}: {best_of(found)}. Of {tried} cheaper codes, {len(codes)} meet "
            f"the goal, and the best loses {least:.2f} times the target. {codes or ''}"
        )
        yield not codes


def made_up_log(path: Path, packets: int, seed: int, outages: Any = QUIET) -> Path:
    random, seconds = np.random.default_rng(seed), packets / 100
    starts, lengths = outages.T
    count = math.ceil(2 * starts.sum() * seconds)
    kinds = random.choice(len(starts), count, p=starts / starts.sum())
    stays = [random.exponential(1 / starts.sum(), count), random.exponential(lengths[kinds])]
    changes = np.cumsum(np.column_stack(stays))
    return as_log(path, np.searchsorted(changes, np.arange(packets) / 100) % 2)


def as_log(path: Path, lost: Any) -> Path:
    path.write_bytes((lost + ord("0")).astype(np.uint8).tobytes())
    return path


def replayed(scheme: str, log: Path, deadline: str) -> float:
    channel = {"kind": "trace", "file": str(log), "clock": "time"}
    config = {"packet_interval": "10ms", "channel": channel, "receiver": {"deadline": deadline}}
    config |= YAML(typ="safe").load(scheme)
    return float(streamsim.run(config, workers=1).summary["failure_rate"][0])


def goal_for_log(deadline: str, target: float) -> Keys:
    return {"goal.deadline": deadline, "goal.failure_rate": target, "packet_interval": "10ms"}


def fresh_hours() -> Iterator[bool]:
    """The advice from an hour's log, on ten more hours of the same link."""
    ratios, target = [], 3e-3
    with tempfile.TemporaryDirectory() as folder:
        for seed in SEEDS:
            log = made_up_log(Path(folder, "hour.txt"), HOUR, seed)
            found, times = advised(log, overrides=goal_for_log("1s", target))
            more = made_up_log(Path(folder, "more.txt"), 10 * HOUR, 1000 + seed)
            rate = (
                replayed(found.answers["config"][0], more, "1s") if found.recommended else math.inf
            )
            ratios.append(rate / target)
            print(
                f"Seed {seed}: {best_of(found)} leaves {ratios[-1]:.2f} times the target; {times}"
            )
    yield sum(ratio <= 1.5 for ratio in ratios) >= 0.9 * len(ratios)


def with_nack() -> Iterator[bool]:
    """Where retransmission falls just short, a light code with it beats any code alone."""
    target = 0.048
    with tempfile.TemporaryDirectory() as folder:
        log = made_up_log(Path(folder, "hour.txt"), HOUR, 1, BUSY)
        options: Keys = {"overrides": goal_for_log("300ms", target), "families": "reed-solomon,rlc"}
        alone = advised(log, **options)[0]
        both, times = advised(log, rtt="100ms", **options)
        more = made_up_log(Path(folder, "more.txt"), 10 * HOUR, 1001, BUSY)
        ratio = replayed(both.answers["config"][0], more, "300ms") / target
    print(f"{best_of(both)}, against {best_of(alone)}; {times}")
    print(f"On ten more hours, it leaves {ratio:.2f} times the target.")
    yield bool(both.answers["overhead"][0] < alone.answers["overhead"][0] / 3) and ratio <= 1.1


def own_log(log: Path) -> Iterator[bool]:
    """The advice must come within a tenth of its target. If a fixed scheme does not, the adaptive
    sender that was offered beside it must, or else a note must have said that the link changes."""
    lost = streamsim.read_trace(log).lost
    with tempfile.TemporaryDirectory() as folder:
        first = as_log(Path(folder, "first.txt"), lost[: len(lost) // 2])
        second = as_log(Path(folder, "second.txt"), lost[len(lost) // 2 :])
        for deadline, rtt, share in GOALS:
            target = float(f"{share * lost.mean():.1g}")
            found, times = advised(first, overrides=goal_for_log(deadline, target), rtt=rtt)
            print(f"{log.name}, {deadline}, {rtt}, {target:g}: {best_of(found)}; {times}")
            if found.recommended is None:
                print(f"    {found.conclusion}")
                continue
            ratio = replayed(found.answers["config"][0], second, deadline) / target
            is_warned = any(getattr(note, "wording", "") == CHANGES for note in found.notes)
            print(f"    It leaves {ratio:.2f} times the target. Warned: {is_warned}.", flush=True)
            others = found.answers[1:].query("family == 'adaptive' and verdict == 'meets'")
            for row in others.to_dict("records") if ratio > 1.1 else ():
                ratio = replayed(row["config"], second, deadline) / target
                print(f"    Adaptive, at {row['overhead']:.1%}, leaves {ratio:.2f} times it.")
            yield ratio <= 1.1 or is_warned


CHECKS: dict[str, Callable[[], Iterator[bool]]] = {
    "known": known,
    "brute-force": brute_force,
    "fresh-hours": fresh_hours,
    "nack": with_nack,
    "speed": speed,
    "large": large,
}


def main(words: list[str]) -> int:
    logging.disable(logging.WARNING)
    advised(config_of(bursts(0.03, 1.5), "20ms", 6, 1e-2))  # loads the kernels
    failed = []
    for word in words or CHECKS:
        print(f"\n{word}", flush=True)
        if not all([*(CHECKS[word]() if word in CHECKS else own_log(Path(word)))]):
            failed.append(word)
    print(f"\nFailed: {', '.join(failed)}." if failed else "\nAll hold.")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
