"""SRT's spelling of an XOR matrix, read by the rules of libsrt's `srtcore/fec.cpp`."""

import re
from typing import NamedTuple

from streamsim.errors import SettingError, shorten

_DEFAULTS = {"cols": "", "rows": "1", "layout": "staircase", "arq": "onreq"}
_CHOICES = {"layout": ("even", "staircase"), "arq": ("never", "onreq", "always")}


class Grid(NamedTuple):
    columns: int
    rows: int
    parity: str
    layout: str


class Arq(NamedTuple):
    mode: str
    group_ends: tuple[int, ...]
    """For each source packet of a message, the last of the group that might still mend it."""


def srt_settings(text: str) -> dict[str, str]:
    """Each key's value, with SRT's defaults."""
    name, *pairs = (part.split(":") for part in text.strip().split(","))
    if name != ["fec"] or any(len(pair) != 2 for pair in pairs):
        raise SettingError("srt", 'must read like "fec,cols:10,rows:5", in quotes.')
    settings = _DEFAULTS | {key: value for key, value in pairs if value}
    for key, value in settings.items():
        if key not in _DEFAULTS:
            problem = f'SRT has no key "{shorten(key)}": only {", ".join(_DEFAULTS)}, unspaced.'
            raise SettingError("srt", problem)
        if value not in _CHOICES.get(key, [value]):
            raise SettingError("srt", f"SRT's {key} is one of: {', '.join(_CHOICES[key])}.")
    return settings


def srt_grid(text: str) -> Grid:
    settings = srt_settings(text)
    columns, rows = (
        int(value) if re.fullmatch(r" *[+-]?[0-9]{1,9} *", value) else 0
        for value in (settings["cols"], settings["rows"])
    )
    if columns < 2:
        raise SettingError("srt", "SRT needs cols, as a whole number of 2 or more.")
    if rows in (-1, 0):
        raise SettingError("srt", "SRT's rows is 1 or more, or for columns only, −2 or less.")
    return Grid(columns, abs(rows), "both" if rows > 0 else "columns", settings["layout"])
