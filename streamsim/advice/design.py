"""What `design` gives back, for one link or a sweep of them."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import pandas as pd

from streamsim.advice.evidence import MEETS
from streamsim.engine.receiver import ReceiverSpec
from streamsim.points.point import Point


@dataclasses.dataclass(frozen=True, eq=False)
class Design:
    candidates: pd.DataFrame
    """Every candidate, best first: by rate, then by memory and field size."""
    recommended: dict[str, Any] | None
    """A config for the best candidate that meets the goal, if one does."""
    conclusion: str
    """The answer in words, or why there is none."""
    answers: pd.DataFrame | None = None
    """With a packet interval, the cheapest scheme of each family, and its setting."""
    frontier: pd.DataFrame | None = None
    """The same at other deadlines too."""
    conditions: str = ""
    """The link, in words."""
    pessimistic: "Design | None" = None
    """From a log, the answer for the pessimistic end of the fit."""
    sweep: pd.DataFrame | None = None
    """For a config with several links or round trips, the cheapest scheme on each."""
    notes: tuple[str, ...] = ()
    """What else to know before acting on the answer."""


def recommendation(point: Point, budget: int) -> dict[str, Any]:
    config = point.resolved() | {"stop": {"max_slots": budget}}
    # With the usual horizon, a run shows the late messages too.
    config["receiver"]["horizon"] = max(point.receiver.horizon, ReceiverSpec().horizon)
    return config


def swept(parts: Sequence[Design], links: Sequence[str]) -> Design:
    """A row for each link. What is recommended is the answer for the link that costs most."""
    rows = [{"link": link} | _best_row(part) for link, part in zip(links, parts, strict=True)]
    table = pd.DataFrame(rows)
    table = table.reindex(columns=list(dict.fromkeys([*table, "scheme", "overhead"])))
    candidates = pd.concat([part.candidates for part in parts], ignore_index=True)
    candidates["point"] = range(1, len(candidates) + 1)
    if unmet := [i for i, part in enumerate(parts) if part.recommended is None]:
        why = parts[unmet[0]].conclusion
        conclusion = f"On {len(unmet)} of {len(parts)} links, nothing meets the goal."
        return Design(candidates, None, f"{conclusion} With {links[unmet[0]]}: {why}", sweep=table)
    dearest = int(table["overhead"].argmax())
    conclusion = f"With {links[dearest]}, which costs most: {parts[dearest].conclusion}"
    return Design(candidates, parts[dearest].recommended, conclusion, sweep=table)


def _best_row(part: Design) -> dict[Any, Any]:
    table = part.candidates if part.answers is None else part.answers
    rows = table[table["verdict"] == MEETS].head(1).to_dict("records")
    if rows and part.answers is None:
        results = ("overhead", "verdict", "judged_by", *table.filter(regex="^failure_rate"))
        name = "{code} (n={n}, k={k}, m={m}), degree {degree}".format_map(rows[0])
        return {"scheme": name} | {column: rows[0][column] for column in results}
    return rows[0] if rows else {}
