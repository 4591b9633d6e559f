"""One result against one setting, with intervals, upper bounds and the ideal code's line."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from streamsim.arrays import Floats
from streamsim.plots import style
from streamsim.plots.naming import curves_of, require_columns, shared, title_of

_AXIS_NAMES = {
    "erasure_rate": "Erasure rate",
    "failure_rate": "Failure rate (late or lost, per message)",
    "loss_rate": "Loss rate (per message)",
    "symbol_loss_rate": "Loss rate (per message symbol)",
    "mean_delay": "Mean decoding delay (slots)",
    "mean_burst": "Mean burst length (channel steps)",
    "tau": "τ (slots)",
    "m": "Memory m (slots)",
    "n": "n (code symbols per slot)",
    "k": "k (message symbols per slot)",
    "degree": "Field degree d (bits)",
    **{name: f"{name.capitalize()} (slots)" for name in ("deadline", "horizon")},
    **{f"delay_p{p}": f"{p}th percentile of the delay (slots)" for p in (50, 95, 99)},
    "max_delay": "Longest delay (slots)",
}
_RATES = ("failure_rate", "loss_rate", "symbol_loss_rate")
_SPAN_FOR_LOG = 50
_HOLLOW: dict[str, Any] = {"markerfacecolor": "white", "linestyle": "none"}
_KEYS: dict[str, tuple[dict[str, Any], str]] = {
    "interval": ({"marker": "|", "markersize": 10, "linestyle": "none"}, "95% interval"),
    "ideal": ({"linewidth": 0.8}, "ideal code (exact)"),
    "bound": ({"marker": r"$\downarrow$", "linestyle": "none"}, "no failure: 95% upper bound"),
    "none": ({"marker": "o", **_HOLLOW}, "none seen: drawn at 1 / slots"),
}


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
    is_exact = y not in summary and f"ideal_{y}" in summary
    require_columns(summary, x=[x], y=[f"ideal_{y}" if is_exact else y], by=by or [])
    name, entries, marks = y.removeprefix("ideal_"), [], set[str]()
    heights = _numbers(summary, f"ideal_{y}" if is_exact else y)
    is_log = name in _RATES or _is_wide(heights)
    ax.set_yscale("log" if is_log else "linear")
    ax.set_xscale("log" if _is_wide(_places(summary, x)) else "linear")
    curves = curves_of(summary, x, by)
    for index, (label, rows) in enumerate(curves[: style.MOST_CURVES]):
        rows, look = rows.iloc[np.argsort(_places(rows, x), kind="stable")], style.look_of(index)
        if is_exact:
            exact = _positive(_numbers(rows, f"ideal_{y}"), is_log)
            ax.plot(_places(rows, x), exact, markersize=4, linewidth=1.2, **look)
        else:
            marks |= _draw_measured(ax, rows, x, y, look)
        if _is_at_tried_rate(rows, x) and not _is_at_tried_rate(summary, x):
            label += " (at the rate it tries)"
        entries.append((style.sample(**look, linestyle="-" if is_exact else ":"), label))
    x_name = _axis_name(x) + " that the adversary tries" * _is_at_tried_rate(summary, x)
    style.dress(ax, x_name, _axis_name(name) + ", ideal code" * (is_exact or name != y))
    _set_limits(ax, summary, x, y, heights)
    keys = [(style.sample(**look), text) for key, (look, text) in _KEYS.items() if key in marks]
    return style.curve_entries(entries, len(curves)), keys + _draw_guides(ax, summary, x, name)


def _draw_measured(ax: Axes, rows: pd.DataFrame, x: str, y: str, look: dict[str, Any]) -> set[str]:
    places, is_log = _places(rows, x), ax.get_yscale() == "log"
    values, low, high, ideal = (
        _numbers(rows, name) for name in (y, f"{y}_low", f"{y}_high", f"ideal_{y}")
    )
    shown, ideal = _positive(values, is_log), _positive(ideal, is_log)
    joined = ":" if len(set(places)) == len(places) else "none"
    alone: dict[str, Any] = {"marker": "_", "markersize": 16} if len(rows) == 1 else {}
    ax.plot(places, ideal, color=look["color"], linewidth=0.8, zorder=1.9, **alone)
    ax.plot(places, shown, linestyle=joined, linewidth=1, markersize=5, **look)
    has_bar = np.isfinite(shown) & np.isfinite(high)
    ax.vlines(places[has_bar], low[has_bar], high[has_bar], color=look["color"], linewidth=1.2)
    is_zero = (values == 0) & is_log
    bounded, unbounded = is_zero & np.isfinite(high), is_zero & ~np.isfinite(high)
    if bounded.any():
        arrows = {"yerr": 0.45 * high[bounded], "uplims": True, "elinewidth": 0.8, "capsize": 2}
        ax.errorbar(places[bounded], high[bounded], markersize=5, **arrows, **look, **_HOLLOW)
    floor = 1 / _numbers(rows, "slots")[unbounded]
    ax.plot(places[unbounded], floor, markersize=5, **look, **_HOLLOW)
    found = {"interval": has_bar, "ideal": np.isfinite(ideal), "bound": bounded, "none": unbounded}
    return {mark for mark, where in found.items() if where.any()}


def _set_limits(ax: Axes, summary: pd.DataFrame, x: str, y: str, heights: Floats) -> None:
    if not np.isfinite(heights).any():
        style.say_in_place(ax, "Nothing was delivered" if "delay" in y else "No values")
    if ax.get_yscale() == "linear":
        ax.set_ylim(bottom=0)
    elif y in _RATES and y in summary and np.isfinite(heights).any():
        # The exact line can fall far below anything that was measured.
        floor = 0.1 / np.nanmax(_numbers(summary, "slots"))
        bottom, top = ax.get_ylim()
        margin = max(1.0, np.sqrt(10 * max(bottom, floor) / top))  # show a decade at least
        top = min(top * margin, 1.5)
        ax.set_ylim(min(max(bottom, floor), top / 10), top)
    places = _places(summary, x)
    if ax.get_xscale() == "linear" and x != "erasure_rate" and not np.nansum(places % 1):
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))


def _draw_guides(ax: Axes, summary: pd.DataFrame, x: str, y: str) -> list[tuple[Any, str]]:
    guides, places = [], _places(summary, x)
    capacities = np.unique(1 - _numbers(summary, "k") / _numbers(summary, "n"))
    if x.endswith("erasure_rate") and len(capacities) == 1 and np.isfinite(places).any():
        name = f"capacity 1 − k/n = {capacities[0]:.3g}"
        if ax.get_xscale() == "log" or capacities[0] <= 4 * np.nanmax(places):
            ax.axvline(capacities[0], color=style.GREY, linestyle="-.", linewidth=0.8)
        else:
            name += " (off the scale)"
        guides.append((style.sample(linestyle="-.", linewidth=0.8), name))
    if "delay" in y and (tau := shared(summary, "tau")):
        ax.axhline(tau, color=style.GREY, linestyle="--", linewidth=0.8)
        ax.set_ylim(top=max(ax.get_ylim()[1], 1.15 * tau))
        guides.append((style.sample(linestyle="--", linewidth=0.8), f"τ = {tau:g}"))
    return guides


def _numbers(rows: pd.DataFrame, column: str) -> Floats:
    if column not in rows:
        return np.full(len(rows), np.nan)
    return rows[column].to_numpy(float, na_value=np.nan)


def _places(rows: pd.DataFrame, x: str) -> Floats:
    """An adversary that has no rate of its own stands at the one that was measured."""
    places = _numbers(rows, x)
    return np.where(np.isnan(places), _numbers(rows, f"measured_{x}"), places)


def _is_at_tried_rate(rows: pd.DataFrame, x: str) -> bool:
    return x == "erasure_rate" and bool(shared(rows, "strategy") == "random")


def _positive(values: Floats, is_log: bool) -> Floats:
    return np.where(values > 0, values, np.nan) if is_log else values


def _is_wide(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return bool(len(known) and 0 < _SPAN_FOR_LOG * known.min() <= known.max())


def _axis_name(column: str) -> str:
    return _AXIS_NAMES.get(column, column.replace("_", " ").capitalize())
