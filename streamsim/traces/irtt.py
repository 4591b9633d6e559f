"""The JSON that irtt writes."""

import json
from typing import Any

import numpy as np

from streamsim.errors import shorten
from streamsim.traces.source import Source
from streamsim.traces.trace import Trace

_IS_LOST = {"false": False, "true": True, "true_up": True, "true_down": True}
_INSTEAD = (
    "No other JSON is read. Save it as CSV, with the sequence number of each packet that arrived, "
    "or a row for each packet sent."
)


def read(source: Source) -> Trace:
    try:
        document = json.loads(source.text.lstrip("\x1e"))
    except json.JSONDecodeError as error:
        if error.msg == "Extra data":
            raise source.error(
                f"is a series of JSON values, as in JSON Lines. {_INSTEAD}"
            ) from None
        raise source.error(f"is not valid JSON: {error.msg}.", error.lineno) from None
    except (RecursionError, ValueError):
        raise source.error("is not JSON that irtt could have written.") from None
    trips = document.get("round_trips") if isinstance(document, dict) else None
    if not isinstance(trips, list):
        raise source.error(f"is JSON, but has no round_trips list, as irtt's has. {_INSTEAD}")
    lost, delays = np.empty(len(trips), bool), np.full(len(trips), np.nan)
    for index, trip in enumerate(trips):
        value = trip.get("lost", "missing") if isinstance(trip, dict) else "missing"
        if (word := str(value).strip().lower()) not in _IS_LOST:
            raise source.error(
                f"round_trips[{index}].lost is {shorten(value)}, but must be one of "
                f"{', '.join(_IS_LOST)}."
            )
        lost[index] = _IS_LOST[word]
        if (round_trip := _whole_at(trip, "delay", "rtt")) is not None and abs(round_trip) < 2**63:
            delays[index] = round_trip / 1e6
        before = _whole_at(trips[index - 1], "seqno") if index else None
        if before is not None and _whole_at(trip, "seqno") not in (None, before + 1):
            raise source.error(
                f"round_trips[{index}].seqno is {shorten(trip['seqno'])}, but follows "
                f"{shorten(before)}, and irtt lists every packet."
            )
    nanoseconds = _whole_at(document, "config", "params", "interval") or 0
    interval = nanoseconds / 1e9 if 0 < nanoseconds < 2**63 else None
    return Trace("irtt", lost, interval, delays=delays)


def _whole_at(value: Any, *keys: str) -> int | None:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value if isinstance(value, int) else None
