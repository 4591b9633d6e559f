"""How often the 95% intervals hold the exact value. docs/statistics.md has the figures.

python experiments/interval_coverage.py [SEEDS]
"""

import sys
from typing import Any

import pandas as pd

import streamsim

# Dense and in a large field, this is the ideal code, whose exact values are known.
CODE = {"kind": "random", "n": 4, "k": 2, "m": 1, "degree": 61}
BURSTS = {"kind": "gilbert-elliott", "erasure_rate": 0.2, "mean_burst": 3}
RARE_BURSTS = {"kind": "gilbert-elliott", "erasure_rate": 0.001, "mean_burst": 20}
CASES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "2,000 slots": (BURSTS, {"max_slots": 2000}),
    "20,000 slots": (BURSTS, {"max_slots": 20_000}),
    "200,000 slots": (BURSTS, {"max_slots": 200_000}),
    "min_failures 100": (BURSTS, {"min_failures": 100}),
    "min_failures 2,000": (BURSTS, {"min_failures": 2000}),
    "relative_error 10%": (BURSTS, {"relative_error": 0.1}),
    "rare long bursts, 20,000 slots": (RARE_BURSTS, {"max_slots": 20_000}),
    "rare long bursts, min_failures 100": (RARE_BURSTS, {"min_failures": 100}),
}


def coverage(case: str, seeds: int) -> dict[str, float]:
    channel, stop = CASES[case]
    config = {"seed": range(1, seeds + 1), "code": CODE, "channel": channel, "stop": stop}
    rows = streamsim.run(config | {"receiver": {"deadline": 2}}).summary
    return {
        name: float(rows[f"ideal_{name}"].between(rows[f"{name}_low"], rows[f"{name}_high"]).mean())
        for name in ("failure_rate", "mean_delay")
    } | {"estimate / exact": float((rows["failure_rate"] / rows["ideal_failure_rate"]).mean())}


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    print(pd.DataFrame({case: coverage(case, count) for case in CASES}).T.round(3).to_string())
