"""One result against one setting: its curves, its axes and its guides."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from streamsim.arrays import Floats
from streamsim.plots import marks, style
from streamsim.plots.naming import curves_of, require_columns, shared, title_of
from streamsim.plots.quantities import Quantities, asks_again

_RATES = ("failure_rate", "loss_rate", "symbol_loss_rate")
_SHARES = ("overhead", "total_overhead", "code_overhead", "request_loss")
# A scheme that lacks one of these is the same at any value, and is drawn level across the axis.
_OPTIONAL = ("rtt_ms", "request_loss", "repair_gap_ms", "interleave", "timeout_ms", "code_overhead")
_SPAN_FOR_LOG = 50  # from the least value to the greatest, past which a linear axis hides some


def plot_curves(
    summary: pd.DataFrame,
    *,
    y: str = "failure_rate",
    x: str = "erasure_rate",
    by: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a curve for each combination of the other settings, or of the columns in `by`."""
    ax = style.axes_or_new(ax)
    curves, keys = draw_curves(ax, summary, x, y, by)
    style.add_legend(ax, curves + keys)
    style.set_title(ax, title_of(summary))
    return ax


def draw_curves(
    ax: Axes, summary: pd.DataFrame, x: str, y: str, by: Sequence[str] | None
) -> tuple[list[tuple[Any, str]], list[tuple[Any, str]]]:
    """Give the legend's entries for the curves, and for the other marks."""
    by = [by] if isinstance(by, str) else by
    y = "failure_rate" if y == "predicted_failure_rate" and "slots" not in summary else y
    is_predicted = y == "failure_rate" and "predicted_failure_rate" in summary
    is_exact = y not in summary and f"ideal_{y}" in summary and not is_predicted
    prefix = "predicted_" if is_predicted else "ideal_" if is_exact else ""
    column = y if y in summary else prefix + y
    require_columns(summary, x=[x], y=[column], by=by or [])
    name, units = y.removeprefix("ideal_").removeprefix("predicted_"), Quantities(summary)
    heights, places = units.of(summary, column), units.places(summary, x)
    is_log = name in _RATES or _is_wide(heights)
    ax.set_yscale("log" if is_log else "linear")
    ax.set_xscale("log" if _is_wide(places) else "linear")
    curves, entries, drawn = curves_of(summary, x, by), [], set[str]()
    for index, (label, rows) in enumerate(curves[: style.MOST_CURVES]):
        rows = rows.iloc[np.argsort(units.places(rows, x), kind="stable")]
        pen, own = style.pen_of(index), units.places(rows, x)
        if x in _OPTIONAL and np.isnan(own).all() and len(rows) == 1 and np.isfinite(places).any():
            rows, own = rows.iloc[[0, 0]], np.array([np.nanmin(places), np.nanmax(places)])
        if is_exact:
            exact = marks.drawable(ax, units.of(rows, column))
            ax.plot(own, exact, markersize=4, linewidth=1.2, **pen)
        else:
            drawn |= marks.draw(ax, units, rows, own, y, pen)
        if _is_at_tried_rate(rows, x) and not _is_at_tried_rate(summary, x):
            label += " (at the rate it tries)"
        line = "-" if is_exact else "none" if "predicted_failure_rate" in summary else ":"
        entries.append((style.sample(**pen, linestyle=line), label))
    x_name = units.name(x) + (" that the adversary tries" if _is_at_tried_rate(summary, x) else "")
    source = {"ideal": ", ideal code", "predicted": ", predicted"}.get(column.split("_")[0], "")
    style.dress(ax, x_name, units.name(name) + source)
    _set_y_limits(ax, units, summary, y, heights)
    if name in _SHARES or (not units.unit.holds_message and name in _RATES):
        style.label_plainly(ax.yaxis, percent=True)
    if x in _SHARES or (x == "erasure_rate" and not units.unit.holds_message):
        style.label_plainly(ax.xaxis, percent=True)
    elif ax.get_xscale() == "log":
        style.label_plainly(ax.xaxis)
    elif x != "erasure_rate" and not np.nansum(places % 1):
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
    guides = _draw_capacity(ax, units, summary, x) + _draw_tau(ax, units, name)
    return style.curve_entries(entries, len(curves)), marks.keys_of(drawn) + guides


def _set_y_limits(
    ax: Axes, units: Quantities, summary: pd.DataFrame, y: str, heights: Floats
) -> None:
    predicted = np.concatenate([units.of(summary, f"predicted_{e}") for e in ("low", "high")])
    predicted = predicted[(predicted > 0) & (y == "failure_rate")]
    if not np.isfinite(heights).any() and not len(predicted):
        style.say_in_place(ax, "Nothing was delivered" if "delay" in y else "No values")
    if ax.get_yscale() == "linear":
        ax.set_ylim(bottom=0)
    elif y in _RATES and y in summary and np.isfinite(heights).any():
        # The ideal code's line can fall far below anything that was measured or predicted.
        floor = min(0.1 / np.nanmax(units.of(summary, "slots")), predicted.min(initial=1) / 3)
        bottom, top = ax.get_ylim()
        margin = max(1.0, np.sqrt(10 * max(bottom, floor) / top))  # show a decade at least
        top = min(top * margin, 1.5)
        ax.set_ylim(min(max(bottom, floor), top / 10), top)


def _draw_capacity(
    ax: Axes, units: Quantities, summary: pd.DataFrame, x: str
) -> list[tuple[Any, str]]:
    places = units.places(summary, x)
    if asks_again(summary).any() or np.isfinite(units.of(summary, "timeout_ms")).any():
        return []  # more is sent than n for each k
    capacity, *others = np.unique(1 - units.of(summary, "k") / units.of(summary, "n"))
    if (
        not x.endswith("erasure_rate")
        or others
        or not capacity > 0
        or not np.isfinite(places).any()
    ):
        return []
    name = f"capacity 1 − k/n = {capacity:.3g}"
    if ax.get_xscale() == "log" or capacity <= 4 * np.nanmax(places):
        ax.axvline(capacity, color=style.GREY, linestyle="-.", linewidth=0.8)
    else:
        name += " (off the scale)"
    return [(style.sample(linestyle="-.", linewidth=0.8), name)]


def _draw_tau(ax: Axes, units: Quantities, y: str) -> list[tuple[Any, str]]:
    if "delay" not in y or not (tau := units.tau):
        return []
    ax.axhline(tau, color=style.GREY, linestyle="--", linewidth=0.8)
    ax.set_ylim(top=max(ax.get_ylim()[1], 1.15 * tau))
    return [(style.sample(linestyle="--", linewidth=0.8), f"τ = {units.text(tau)}")]


def _is_at_tried_rate(rows: pd.DataFrame, x: str) -> bool:
    return x == "erasure_rate" and bool(shared(rows, "strategy") == "random")


def _is_wide(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return bool(len(known) and 0 < _SPAN_FOR_LOG * known.min() <= known.max())
