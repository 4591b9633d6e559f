"""What `design` prints."""

import math
from typing import Any

import pandas as pd

from streamsim.advice.design import Design
from streamsim.advice.evidence import EXACT, MEETS, REPLAY_COLUMNS, UNCLEAR
from streamsim.advice.families import title_of
from streamsim.advice.spelling import percent
from streamsim.cli.display import cell, failure_cells, print_table, scientific

_REPLAYS = dict(zip(REPLAY_COLUMNS, ("on the log", "by count"), strict=True))
_MUCH = 2  # the factor from which the two readings of a log are both shown


def print_design(found: Design) -> None:
    if found.sweep is not None:
        _print_schemes(found.sweep.to_dict("records"))
        print(f"\n{found.conclusion}")
    elif found.answers is None:
        _print_candidates(found.candidates)
        print(f"\n{found.conclusion}")
    else:
        print(f"{found.conclusion}\nThe link: {found.conditions}")
        _print_answers(found.answers)
    for note in found.notes:
        print(note)


def print_pessimistic(found: Design) -> None:
    """Only its cheapest scheme, and the cheapest of that family that a tool takes."""
    if (worst := found.pessimistic) is None or worst.answers is None:
        return
    print(f"\nAt the pessimistic end of the fit: {worst.conditions}")
    if worst.recommended is None:
        print(worst.conclusion)
    else:
        _print_answers(worst.answers[worst.answers["family"] == worst.answers["family"][0]])


def _print_answers(answers: pd.DataFrame) -> None:
    if answers["scheme"].isna().all():
        return
    print()
    _print_schemes(answers.dropna(subset="scheme").to_dict("records"))
    lacking = answers[answers["scheme"].isna()]
    for for_tools, words in ((False, "None was found"), (True, "None that a tool takes was found")):
        if titles := [title_of(f) for f in lacking["family"][lacking["for_tools"] == for_tools]]:
            print(f"{words} in: {', '.join(titles)}.")


def _print_schemes(records: list[Any]) -> None:
    """Each over its settings. A sweep's rows begin with their link."""
    names = [name for name in ("link", "scheme") if name in records[0]]
    replays = [name for name in _REPLAYS if any(pd.notna(row.get(name)) for row in records)]
    replays = replays if any(map(_readings_differ, records)) else replays[:1]
    rows: list[list[str] | str] = []
    for row in records:
        if pd.isna(row["scheme"]):
            rows.append([row["link"], "none found", *["-"] * (3 + len(replays))])
            continue
        rate, interval = _rate_cells(row)
        if row["judged_by"] == EXACT:
            rate, interval = scientific(row["failure_rate"]), "exact"
        if row["verdict"] != MEETS:
            row["scheme"] += " (unclear)"
        if row.get("for_tools"):
            row["scheme"] = f"  or {row['scheme']}"
        seen = ["-" if pd.isna(row[name]) else scientific(row[name]) for name in replays]
        rows.append([*(row[n] for n in names), percent(row["overhead"]), rate, interval, *seen])
        rows += [f"    {line}" for line in row.get("setting", "").split("; ") if line]
    header = [*names, "overhead", "missing", "95% interval", *(_REPLAYS[r] for r in replays)]
    print_table(header, rows, names=len(names))


def _readings_differ(row: Any) -> bool:
    in_time, by_count = (row.get(name, math.nan) for name in REPLAY_COLUMNS)
    return bool(in_time > _MUCH * by_count or by_count > _MUCH * in_time)


def _rate_cells(row: Any) -> list[str]:
    """A prediction may give bounds, and no rate."""
    if pd.isna(row["failure_rate"]) and pd.notna(high := row["failure_rate_high"]):
        return ["-", f"{scientific(row['failure_rate_low'])} – {scientific(high)}"]
    return failure_cells(row)


def _print_candidates(candidates: pd.DataFrame) -> None:
    """Those that meet the goal or may, or else the few that come closest."""
    shown = candidates[candidates["verdict"].isin([MEETS, UNCLEAR])]
    if shown.empty:
        rates = candidates["failure_rate"].fillna(candidates["ideal_failure_rate"])
        shown = candidates.loc[rates.nsmallest(3).index]
    rows = [
        [
            f"{row['code']} (systematic)" if row.get("systematic") is True else row["code"],
            *(cell(row[name], ".0f") for name in ("n", "k", "m", "degree")),
            cell(row["rate"], ".3f"),
            *_rate_cells(row),
            cell(row["ideal_failure_rate"], ".2e"),
            row["verdict"],
        ]
        for row in shown.to_dict("records")
    ]
    results = ["failure", "95% interval", "exact law", "verdict"]
    print_table(["code", "n", "k", "m", "degree", "rate", *results], rows)
