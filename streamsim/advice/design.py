"""What `design` gives back, for one link or a sweep of them."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import pandas as pd

from streamsim.advice.evidence import MEETS, UNCLEAR
from streamsim.advice.judge import Judge
from streamsim.advice.problem import Problem, with_deadline
from streamsim.engine.receiver import ReceiverSpec
from streamsim.points.point import Point
from streamsim.times import to_text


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
    """From a log, the cheapest fixed scheme that meets the goal in the log's worst sixth too."""
    sweep: pd.DataFrame | None = None
    """For a config with several links or round trips, the cheapest scheme on each."""
    notes: tuple[str, ...] = ()
    """What else to know before acting on the answer."""
    configs: dict[str, dict[str, Any]] = dataclasses.field(default_factory=dict)
    """A config for each row of the answers, by the path at which it is saved in the folder."""
    items: str = "packets"
    """What the target counts."""
    least_shown: float = 0.0
    """From a log, one packet's share of it or the target, if less. No lower rate means anything."""


def config_of(problem: Problem, point: Point, judge: Judge) -> dict[str, Any]:
    """A config that runs a scheme with the user's whole deadline, and records the goal."""
    config = with_deadline(point, problem.wait).resolved()
    # With the usual horizon, a run shows the late messages too.
    config["receiver"]["horizon"] = max(config["receiver"]["horizon"], ReceiverSpec().horizon)
    config["stop"] = {"max_slots": judge.affordable_slots(point, problem.target) or 1}
    config["goal"] = {"deadline": config["receiver"]["deadline"], "failure_rate": problem.target}
    if point.source.interval is not None:
        config["goal"]["slack"] = to_text(problem.slack_ms)
    return config


def swept(parts: Sequence[Design], links: Sequence[str]) -> Design:
    """A row for each link. What is recommended is the answer for the link that costs most."""
    rows = [{"link": link} | _best_row(part) for link, part in zip(links, parts, strict=True)]
    table = pd.DataFrame(rows)
    table = table.reindex(columns=list(dict.fromkeys([*table, "scheme", "overhead"])))
    candidates = pd.concat([part.candidates for part in parts], ignore_index=True)
    candidates["point"] = range(1, len(candidates) + 1)
    configs = {file: config for part in parts for file, config in part.configs.items()}
    notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
    if unmet := [number for number, part in enumerate(parts) if part.recommended is None]:
        shown = unmet[0]
        start = (
            f"On {len(unmet)} of {len(parts)} links, nothing was shown to meet the goal. "
            f"With {links[shown]}"
        )
    else:
        shown = int(table["overhead"].argmax())
        start = f"With {links[shown]}, which costs most"
    part = parts[shown]
    return Design(
        candidates,
        part.recommended,
        f"{start}: {part.conclusion}",
        sweep=table,
        notes=notes,
        configs=configs,
        least_shown=part.least_shown,
    )


def _best_row(part: Design) -> dict[Any, Any]:
    table = part.candidates if part.answers is None else part.answers
    rows = table[table["verdict"] == MEETS].head(1).to_dict("records")
    if rows and part.answers is None:
        results = ("overhead", "verdict", "judged_by", *table.filter(regex="^failure_rate"))
        name = "{code} (n={n}, k={k}, m={m}), degree {degree}".format_map(rows[0])
        return {"scheme": name} | {column: rows[0][column] for column in results}
    if rows:
        return rows[0]
    return {"verdict": UNCLEAR} if (part.candidates["verdict"] == UNCLEAR).any() else {}
