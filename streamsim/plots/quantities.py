"""A summary's columns as a reader meets them: in ms and packets where it has those."""

import re

import numpy as np
import pandas as pd

from streamsim.arrays import Floats
from streamsim.channels import CHANNELS
from streamsim.codes import CODES
from streamsim.plots.naming import shared
from streamsim.schedule.units import Unit, unit_of
from streamsim.tables.columns import INTERVAL_COLUMN

_IN_SLOTS = re.compile(r"(ideal_)?(deadline|horizon|mean_delay(_low|_high)?|delay_p\d+|max_delay)")
_KINDS = (*CODES.values(), *CHANNELS.values())
AXES = ["mean_burst", "degree", "m", "tau", "deadline", "horizon", "n", "k"]
AXES += (column for kind in _KINDS for column in kind.axes)
_NAMES = {
    "failure_rate": "Failure rate (late or lost, per {item})",
    "loss_rate": "Loss rate (per {item})",
    "symbol_loss_rate": "Loss rate (per message symbol)",
    "mean_delay": "Mean decoding delay ({time})",
    "max_delay": "Longest delay ({time})",
    "deadline": "Deadline ({time})",
    "horizon": "Horizon ({time})",
    **{f"delay_p{p}": f"{p}th percentile of the delay ({{time}})" for p in (50, 95, 99)},
    "tau": "τ (slots)",
    "m": "Memory m (slots)",
    "n": "n (code symbols per slot)",
    "k": "k (message symbols per slot)",
    "degree": "Field degree d (bits)",
    "overhead": "Overhead (repair data / source data)",
    **{c: name for kind in _KINDS for c, name in kind.axes.items()},
}
_PACKET_NAMES = {
    "erasure_rate": "Packet loss on the link",
    "failure_rate": "Residual {item} loss (late or lost)",
    "tau": "τ (blocks of k packets)",
    "m": "Memory m (blocks of k packets)",
    "n": "n (packets sent for each block)",
    "k": "k (source packets in a block)",
}


class Quantities:
    def __init__(self, summary: pd.DataFrame) -> None:
        first, *others = units = set(map(unit_of, summary.to_dict("records")))
        self.has_packets = any(not unit.holds_message for unit in units)
        self.unit = Unit("slot", "slot", holds_message=True) if others else first
        self.is_timed = bool(np.isfinite(_numbers(summary, INTERVAL_COLUMN)).all())
        self.time = "ms" if self.is_timed else f"{self.unit.slot}s"
        slot = shared(summary, INTERVAL_COLUMN) if self.is_timed else 1
        tau = None if self.has_packets else shared(summary, "tau")  # theirs counts blocks
        self.tau: float | None = None if tau is None or slot is None else tau * slot

    def slot(self, rows: pd.DataFrame) -> Floats:
        """How long each row's slots are."""
        return _numbers(rows, INTERVAL_COLUMN) if self.is_timed else np.ones(len(rows))

    def of(self, rows: pd.DataFrame, column: str) -> Floats:
        """A column's values, or NaN if there is no such column."""
        column = self._plain(column)
        return _numbers(rows, column) * (self.slot(rows) if _IN_SLOTS.fullmatch(column) else 1)

    def places(self, rows: pd.DataFrame, x: str) -> Floats:
        """An adversary that has no rate of its own stands at the one that was measured."""
        places = self.of(rows, x)
        return np.where(np.isnan(places), self.of(rows, f"measured_{x}"), places)

    def name(self, column: str) -> str:
        names, column = (
            _NAMES | ({} if self.unit.holds_message else _PACKET_NAMES),
            self._plain(column),
        )
        if column not in names:
            return column.replace("_", " ").capitalize()
        steps = "channel steps" if self.unit.holds_message else "packets"
        return names[column].format(item=self.unit.item, time=self.time, steps=steps)

    def text(self, time: float) -> str:
        return f"{time:g} ms" if self.is_timed else f"{time:g}"

    def _plain(self, column: str) -> str:
        """In a timed summary, `mean_delay_ms` is drawn as `mean_delay` is, with its interval."""
        plain = column.replace("_ms", "")
        return plain if self.is_timed and _IN_SLOTS.fullmatch(plain) else column


def _numbers(rows: pd.DataFrame, column: str) -> Floats:
    if column not in rows:
        return np.full(len(rows), np.nan)
    return rows[column].to_numpy(float, na_value=np.nan)
