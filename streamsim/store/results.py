"""What `run`, `ideal` and `predict` give back, and how it is kept in a folder."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from streamsim.errors import InputError
from streamsim.store.csv_files import read_table, write_table
from streamsim.store.folder import MANIFEST_NAME, read_manifest, write_manifest
from streamsim.tables.columns import PREDICTED_COLUMNS, RESULT_COLUMNS

_SETTING_COLUMNS = ("point", "n", "k", "m", "tau", "erasure_rate", "deadline", "horizon")
_NUMBERS = {
    "run": (RESULT_COLUMNS[:-1], ("point", "delay", "messages")),
    "ideal": (("ideal_failure_rate", "ideal_mean_delay"), ("point", "delay", "probability")),
    "predict": (PREDICTED_COLUMNS[:-1], None),
}


@dataclass(frozen=True, eq=False)
class Results:
    summary: pd.DataFrame
    """A row for each point, as in summary.csv. See docs/outputs.md."""
    delays: pd.DataFrame
    """Each point's histogram, or its exact law. A prediction has none."""
    manifest: dict[str, Any]
    """Each point's resolved config, the library versions and the timings."""


def write_results(folder: Path, results: Results) -> None:
    write_manifest(folder, results.manifest)
    write_table(folder / "summary.csv", results.summary)
    if results.manifest["command"] != "predict":
        write_table(folder / "delays.csv", results.delays)


def no_delays() -> pd.DataFrame:
    return pd.DataFrame(columns=["point", "delay", "probability"])


def load(folder: str | os.PathLike[str]) -> Results:
    """Read the results that `run`, `ideal` or `predict` wrote."""
    folder = Path(folder)
    if not os.path.isfile(folder / MANIFEST_NAME):  # noqa: PTH113 (it never raises)
        raise InputError(f"{folder}: holds no results. `streamsim run` writes them.")
    manifest = read_manifest(folder)
    if str(manifest["command"]) not in _NUMBERS:
        raise InputError(f"{folder}: holds the output of {manifest['command']}, not curves.")
    summary, delays = _NUMBERS[manifest["command"]]
    return Results(
        read_table(folder / "summary.csv", [*_SETTING_COLUMNS, *summary]),
        no_delays() if delays is None else read_table(folder / "delays.csv", delays),
        manifest,
    )
