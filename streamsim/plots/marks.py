"""The marks of one curve: what was measured, what was predicted, and the ideal code's line."""

from collections.abc import Collection
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from streamsim.arrays import Flags, Floats
from streamsim.plots import style
from streamsim.plots.quantities import Quantities

Pen: TypeAlias = dict[str, Any]

_WIDEST_INTERVAL = 4  # from end to end, as with about ten independent failures
_HOLLOW: Pen = {"markerfacecolor": "white", "linestyle": "none"}
_BAND: Pen = {"linewidth": 5, "alpha": 0.2}
_RANGE: Pen = {"linewidth": 7, "alpha": 0.3}
_KEYS: dict[str, tuple[Pen, str]] = {
    "interval": ({"marker": "|", "markersize": 10, "linestyle": "none"}, "95% interval"),
    "limit": ({"marker": r"$\downarrow$", "linestyle": "none"}, "too few seen: 95% upper limit"),
    "none": ({"marker": "o", **_HOLLOW}, "none seen: drawn at 1 / slots"),
    "predicted": ({"linewidth": 1.2}, "predicted"),
    "apart": ({"marker": "_", "markersize": 12, "linestyle": "none"}, "predicted"),
    "unresolved": ({"marker": "$?$", "linestyle": "none"}, "not resolved: somewhere in the bar"),
    "ideal": ({"linewidth": 0.8}, "ideal code (exact)"),
    "band": (_BAND, "ideal code (exact)"),
}


def keys_of(drawn: Collection[str]) -> list[tuple[Any, str]]:
    """The legend's entries for the marks that `draw` has named."""
    keys = {text: pen for mark, (pen, text) in reversed(_KEYS.items()) if mark in drawn}
    return [(style.sample(**pen), text) for text, pen in reversed(keys.items())]


def drawable(ax: Axes, values: Floats) -> Floats:
    return np.where(values > 0, values, np.nan) if ax.get_yscale() == "log" else values


def draw(
    ax: Axes, units: Quantities, rows: pd.DataFrame, places: Floats, y: str, pen: Pen
) -> set[str]:
    """Draw rows that are in the order of their places, and name the marks that were used."""
    has_prediction = "predicted_failure_rate" in rows  # its line would hide a thin ideal one
    ideal = drawable(ax, units.of(rows, f"ideal_{y}"))
    line: Pen = _BAND if has_prediction else {"linewidth": 0.8}
    alone: Pen = {"marker": "_", "markersize": 16, "alpha": 1} if len(rows) == 1 else {}
    ax.plot(places, ideal, color=pen["color"], zorder=1.9, **line | alone)
    found = {"band" if has_prediction else "ideal": np.isfinite(ideal)}
    if has_prediction and y == "failure_rate":
        found |= _draw_predicted(ax, units, rows, places, pen)
    if y in rows:
        joined = _is_curve(places) and not np.any(found.get("predicted", False))
        found |= _draw_measured(ax, units, rows, places, y, pen, is_joined=joined)
    return {mark for mark, where in found.items() if where.any()}


def _is_curve(places: Floats) -> bool:
    return len(set(places)) == len(places)


def _draw_measured(
    ax: Axes,
    units: Quantities,
    rows: pd.DataFrame,
    places: Floats,
    y: str,
    pen: Pen,
    *,
    is_joined: bool,
) -> dict[str, Flags]:
    values, low, high = (units.of(rows, y + end) for end in ("", "_low", "_high"))
    is_log = ax.get_yscale() == "log"
    is_limit = (high > _WIDEST_INTERVAL * low) & is_log
    shown = np.where(is_limit, np.nan, drawable(ax, values))
    ax.plot(places, shown, linestyle=":" if is_joined else "none", lw=1, markersize=5, **pen)
    has_bar = np.isfinite(shown) & np.isfinite(high)
    ax.vlines(places[has_bar], low[has_bar], high[has_bar], color=pen["color"], linewidth=1.2)
    if is_limit.any():
        arrows: Pen = {
            "yerr": 0.6 * high[is_limit],
            "uplims": True,
            "elinewidth": 0.8,
            "capsize": 2,
        }
        ax.errorbar(places[is_limit], high[is_limit], markersize=5, **arrows, **pen, **_HOLLOW)
    unbounded = (values == 0) & is_log & ~np.isfinite(high)
    floor = 1 / units.of(rows, "slots")[unbounded]
    ax.plot(places[unbounded], floor, markersize=5, **pen, **_HOLLOW)
    return {"interval": has_bar, "limit": is_limit, "none": unbounded}


def _draw_predicted(
    ax: Axes, units: Quantities, rows: pd.DataFrame, places: Floats, pen: Pen
) -> dict[str, Flags]:
    """The line has a gap where a value is not resolved, and a bar there spans what is known."""
    rate, low, high = (units.of(rows, f"predicted_{e}") for e in ("failure_rate", "low", "high"))
    shown, colour = drawable(ax, rate), pen["color"]
    is_known, is_unresolved = np.isfinite(shown), np.isnan(rate) & np.isfinite(high)
    in_line = np.zeros(len(rows), bool)
    if _is_curve(places):
        ax.plot(places, shown, color=colour, linewidth=1.2)
        beside = np.pad(is_known, 1)
        in_line = is_known & (beside[:-2] | beside[2:])
    apart = is_known & ~in_line & ("slots" in rows)
    if "slots" in rows:
        ax.plot(places[apart], shown[apart], "_", color=colour, markersize=14)
    else:  # the markers are free to stand for the predictions
        ax.plot(places, shown, linestyle="none", markersize=4.5, **pen)
    ax.vlines(places[is_known], low[is_known], high[is_known], color=colour, linewidth=0.8)
    for place, least, most in zip(*(v[is_unresolved] for v in (places, low, high)), strict=True):
        # A bar that starts at zero runs off the bottom of the log axis, and must not stretch it.
        ax.plot([place, place], [least, most], color=colour, solid_capstyle="butt", **_RANGE)
        ax.plot(place, most, marker="$?$", color=colour, markersize=8)
    return {"predicted": in_line, "apart": apart, "unresolved": is_unresolved}
