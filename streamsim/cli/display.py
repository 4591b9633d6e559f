"""Results as tables for a terminal."""

import sys
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd
from rich.cells import cell_len

from streamsim.plots.naming import curves_of, title_of

_MOST_SLOT_ROWS = 100


def say(text: str) -> None:
    print(text, file=sys.stderr)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str] | str]) -> None:
    """Columns are aligned and never cut. A row that is one string is a heading."""
    lines = [header, *rows]
    cells = [line for line in lines if not isinstance(line, str)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for line in lines:
        if not isinstance(line, str):
            pairs = zip(line, widths, strict=True)
            line = "  ".join(" " * (width - cell_len(cell)) + cell for cell, width in pairs)
        print(line.rstrip())


def cell(value: Any, form: str = "") -> str:
    return "-" if pd.isna(value) else format(value, form)


def failure_cells(row: Any) -> list[str]:
    """The estimate and its interval. With no failure, there is an upper bound in place of 0."""
    rate, low, high = (row[f"failure_rate{end}"] for end in ("", "_low", "_high"))
    if pd.isna(high):
        return [cell(rate, ".2e" if rate else ".0f"), "-"]
    return [f"{rate:.2e}" if rate else f"< {high:.1e}", f"{low:.2e} – {high:.2e}" if rate else "-"]


def print_summary(summary: pd.DataFrame) -> None:
    is_run = "slots" in summary
    header = ["failure", "95% interval", "ideal", "mean delay", "p99", "slots", "stop"]
    header = header if is_run else ["failure", "loss", "mean delay", "truncation"]
    lines: list[Sequence[str] | str] = []
    for name, rows in curves_of(summary, "erasure_rate"):
        lines += [name] * bool(name)
        for row in rows.to_dict("records"):
            values = _run_cells(row) if is_run else _ideal_cells(row)
            lines.append([str(row["point"]), cell(row["erasure_rate"], ".4g"), *values])
    print(f"{'' if is_run else 'Ideal code: '}{title_of(summary)}\n")
    print_table(["point", "erasure", *header], lines)


def _run_cells(row: Any) -> list[str]:
    delays = [cell(row["mean_delay"], ".4g"), cell(row["delay_p99"], ".0f")]
    ends = [f"{row['slots']:,}", row["stop_reason"]]
    return [*failure_cells(row), cell(row["ideal_failure_rate"], ".2e"), *delays, *ends]


def _ideal_cells(row: Any) -> list[str]:
    rates = [cell(row[f"ideal_{name}_rate"], ".6e") for name in ("failure", "loss")]
    bound = cell(row["truncation_bound"], ".0e") if row["steady_state"] else "no steady state"
    return [*rates, cell(row["ideal_mean_delay"], ".7g"), bound]


def print_slots(slots: pd.DataFrame) -> None:
    header = ["t", "received", "debt", "theta", "decoded_at", "delay", "status"]
    shown = slots[header].head(_MOST_SLOT_ROWS).to_dict("records")
    print_table(header, ([cell(value) or "none" for value in row.values()] for row in shown))
    fates = slots["status"].value_counts()
    counts = ", ".join(f"{fates.get(fate, 0):,} {fate}" for fate in ("on_time", "late", "lost"))
    print(f"\n{len(slots):,} messages: {counts.replace('_', ' ')}.")


def print_candidates(candidates: pd.DataFrame) -> None:
    """Those that meet the goal or may, or else the few that come closest."""
    shown = candidates[candidates["verdict"].isin(["meets", "unclear"])]
    if shown.empty:
        rates = candidates["failure_rate"].fillna(candidates["ideal_failure_rate"])
        shown = candidates.loc[rates.nsmallest(3).index]
    rows = [
        [
            row["code"] + " (systematic)" * (row.get("systematic") is True),
            *(cell(row[name], ".0f") for name in ("n", "k", "m", "degree")),
            cell(row["rate"], ".3f"),
            *failure_cells(row),
            cell(row["ideal_failure_rate"], ".2e"),
            row["verdict"],
        ]
        for row in shown.to_dict("records")
    ]
    results = ["failure", "95% interval", "exact law", "verdict"]
    print_table(["code", "n", "k", "m", "degree", "rate", *results], rows)
