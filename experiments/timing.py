"""What the benchmark's sections share: cases, clocks, and processes of their own."""

import os
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import streamsim

ROUNDS = 5
SECONDS_A_TURN = 0.7
BASELINE_SLOTS = 1500
HERE = Path(__file__).parent

A422: dict[str, Any] = {"kind": "construction-a", "n": 4, "k": 2, "tau": 2}


def iid(rate: float) -> dict[str, Any]:
    return {"kind": "iid", "erasure_rate": rate}


def bursts(rate: float, length: float) -> dict[str, Any]:
    return {"kind": "gilbert-elliott", "erasure_rate": rate, "mean_burst": length}


class Case(NamedTuple):
    name: str
    aim: float | None
    code: dict[str, Any]
    channel: dict[str, Any]
    policy: str = "debt"
    least_slots: int = 100
    """Near capacity, a short stream would end before its unknowns had piled up."""

    def slots_per_second(self, slots: int, seed: int = 1) -> float:
        """Of processor time, which other work on the machine disturbs less."""
        code, channel = streamsim.make_code(**self.code), streamsim.make_channel(**self.channel)
        stream = streamsim.Stream(code, channel, slots=slots, policy=self.policy, seed=seed)
        return slots / seconds_of(stream.run, time.process_time)

    def slots_for_a_turn(self) -> int:
        self.slots_per_second(slots := 100)  # compiles
        while slots / self.slots_per_second(slots) < SECONDS_A_TURN / 4:
            slots *= 3
        # Again, since a kernel that is seldom needed may have been compiled in that time.
        return max(self.least_slots, int(SECONDS_A_TURN * self.slots_per_second(slots)))

    def race(self, rival: Callable[[int], float], form: str = ",.1f") -> None:
        """Take turns with a rival, which is given a seed and gives its slots a second."""
        slots = self.slots_for_a_turn()
        turns = [(self.slots_per_second(slots, seed), rival(seed)) for seed in range(2, 2 + ROUNDS)]
        pace = statistics.median(ours for ours, _ in turns)
        ratios = spread([ours / theirs for ours, theirs in turns], form)
        aim = f", aim {self.aim:,}" if self.aim else ""
        print(f"{self.name:54}{pace:12,.0f} slots/s  {ratios}{aim}", flush=True)


def against_baseline(cases: list[Case]) -> None:
    import baseline

    baseline.slots_per_second(50, 0.3)
    for case in cases:
        case.race(lambda _: baseline.slots_per_second(BASELINE_SLOTS, 0.1))


def seconds_of(work: Callable[[], object], clock: Callable[[], float] = time.perf_counter) -> float:
    start = clock()
    work()
    return clock() - start


def spread(ratios: list[float], form: str, unit: str = "x") -> str:
    """The median, the least and the greatest."""
    ends = f"{min(ratios):{form}} to {max(ratios):{form}}"
    return f"{statistics.median(ratios):{form}} {unit} ({ends})"


def in_new_process(call: str, **environment: str) -> str:
    """What a call such as `module.function()` prints, in a process of its own."""
    command = [sys.executable, "-c", f"import {call.split('.')[0]}; {call}"]
    return subprocess.check_output(command, cwd=HERE, env=os.environ | environment, text=True)


def peak_mebibytes() -> float:
    status = Path("/proc/self/status")  # unlike getrusage, it forgets the parent's peak
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def print_growth(name: str, calls: list[str]) -> None:
    (short, small), (long, large) = (map(float, in_new_process(call).split()) for call in calls)
    print(f"{name}: {short:.2f} s and {long:.2f} s ({long / short:.1f} x), ", end="")
    print(f"peak {small:.0f} and {large:.0f} MiB", flush=True)
