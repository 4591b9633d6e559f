"""Results as tables for a terminal."""

import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import pandas as pd
from rich.cells import cell_len

from streamsim.tables.words import count_of

_MOST_SLOT_ROWS = 100  # a few screens; slots.csv has the rest


def say(text: str) -> None:
    sys.stdout.flush()  # so that in one log, the answer comes first
    print(text, file=sys.stderr)


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[str] | str], *, names: int = 0
) -> None:
    """Columns are aligned and never cut. A row that is one string is a heading.

    The first columns hold `names`, which are aligned on the left.
    """
    lines = [header, *rows]
    cells = [line for line in lines if not isinstance(line, str)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for line in lines:
        if not isinstance(line, str):
            gaps = [
                " " * (width - cell_len(text)) for text, width in zip(line, widths, strict=True)
            ]
            line = "  ".join(
                text + gap if index < names else gap + text
                for index, (text, gap) in enumerate(zip(line, gaps, strict=True))
            )
        print(line.rstrip())


def cell(value: Any, form: str = "") -> str:
    return "-" if pd.isna(value) else format(value, form)


def scientific(rate: float) -> str:
    return f"{rate:.2e}" if rate else "0"


def failure_cells(row: Any, written: Callable[[float], str] = scientific) -> list[str]:
    """The estimate and its interval. With no failure, there is an upper bound in place of 0."""
    rate, low, high = (row[f"failure_rate{end}"] for end in ("", "_low", "_high"))
    if pd.isna(high):
        return ["-" if pd.isna(rate) else written(rate), "-"]
    if not rate:
        return [f"< {high:.1e}" if written is scientific else f"< {written(high)}", "-"]
    return [written(rate), f"{written(low)} – {written(high)}"]


def print_slots(slots: pd.DataFrame) -> None:
    header = {"t": "slot", "received": "received", "debt": "debt", "theta": "θ"}
    if has_packets := "erased" in slots:
        header = {"t": "packet", "received": "received", "erased": "erased"}
    delay = {"delay_ms": "delay (ms)"} if "delay_ms" in slots else {"delay": "delay"}
    header |= {"decoded_at": "decoded at", **delay, "status": "fate"}
    rows = [
        [
            cell(row[name], "g" if name == "delay_ms" else "").replace("_", " ") or "none"
            for name in header
        ]
        for row in slots.head(_MOST_SLOT_ROWS).to_dict("records")
    ]
    print_table(list(header.values()), rows)
    fates = slots["status"].value_counts()
    counts = ", ".join(f"{fates.get(fate, 0):,} {fate}" for fate in ("on_time", "late", "lost"))
    total = count_of(len(slots), "packet" if has_packets else "message")
    print(f"\n{total}: {counts.replace('_', ' ')}.")
