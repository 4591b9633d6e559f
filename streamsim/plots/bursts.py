"""A trace against the models fitted to it: its burst lengths, and its losses in longer windows."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from streamsim.arrays import Integers
from streamsim.fitting import scales
from streamsim.plots import style
from streamsim.traces.trace import as_time

if TYPE_CHECKING:
    from streamsim.fitting.models import Fit, Model

_LONGEST_LINEAR_BURST = 60  # past this, short bursts would crowd into a corner
_POINTS_OF_A_LINE = 400  # smooth at any size, however long the bursts
_HEADROOM = (0.2, 1.4)  # the y axis shows one case, and all cases, clear of its ends
_LOG_PEN: dict[str, Any] = {"color": "black", "marker": "o", "linestyle": "none", "zorder": 3}


def plot_bursts(fit: "Fit", *, ax: Axes | None = None) -> Axes:
    """Draw a trace's burst lengths. A model is poor where its line leaves the trace's points."""
    ax = style.axes_or_new(ax)
    style.add_legend(ax, _draw_bursts(ax, fit))
    style.set_title(ax, str(fit.trace))
    return ax


@style.own_settings()
def write_fit(fit: "Fit", path: Path) -> Path:
    """The bursts, and a panel for each size of window that the log is long enough for."""
    windows = list(scales.window_losses(fit.trace.lost)) if len(fit.models) > 1 else []
    rows, columns = 1 + (len(windows) > 1), 1 + bool(windows)
    figure = Figure((4.8 * columns, 3.9 * rows))
    figure.subplots_adjust(wspace=0.26, hspace=0.28)
    panels = [figure.add_subplot(rows, columns, 1 + index) for index in range(1 + len(windows))]
    style.add_legend(panels[columns - 1], _draw_bursts(panels[0], fit))
    for ax, (window, losses) in zip(panels[1:], windows, strict=True):
        _draw_windows(ax, fit, window, losses)
    reading = "in time" if fit.clock == "time" else "by count"
    style.set_title(panels[0], f"Models fitted {reading}\n{fit.trace}", width=60 * columns)
    return style.save(figure, path)


def _pens_of(fit: "Fit") -> list[tuple["Model", dict[str, Any]]]:
    """Three models at most: the two simplest, and the chosen one or else the next."""
    first, others = fit.models[:2], fit.models[2:]
    shown = [*first, *([model for model in others if model is fit.best] or others[:1])]
    return [
        (model, {"linestyle": dashes, "color": style.pen_of(i)["color"], "zorder": 2.5 - i / 10})
        for i, (model, dashes) in enumerate(zip(shown, (":", "--", "-"), strict=False))
    ]


def _draw_bursts(ax: Axes, fit: "Fit") -> list[tuple[Any, str]]:
    """Returns the legend's entries."""
    unit = f"packets, {as_time(fit.packet_interval)} apart" if fit.packet_interval else "packets"
    style.dress(ax, f"Burst length L ({unit})", "Share of bursts of length L or more")
    if fit.trace.losses in (0, fit.trace.packets):
        style.say_in_place(ax, "Every packet was lost" if fit.outages else "No packet was lost")
        return []
    seen, lengths = fit.burst_survival(), np.unique(fit.trace.bursts())
    (points,) = ax.semilogy(lengths, seen[lengths - 1], markersize=4, **_LOG_PEN)
    entries = [(points, f"trace ({fit.outages:,} bursts)" if fit.outages > 1 else "trace")]
    span = np.unique(np.geomspace(1, len(seen) + 1, _POINTS_OF_A_LINE).round().astype(np.int64))
    for model, pen in _pens_of(fit):
        (line,) = ax.plot(span, scales.burst_survival(model.chain(), span), **pen)
        entries.append((line, f"{model.name} (chosen)" if model is fit.best else model.name))
    ax.set_ylim(_HEADROOM[0] / fit.outages, _HEADROOM[1])
    if len(seen) > _LONGEST_LINEAR_BURST:
        ax.set_xscale("log")
    else:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    return entries


def _draw_windows(ax: Axes, fit: "Fit", window: int, losses: Integers) -> None:
    span = f" ({as_time(window * fit.packet_interval)})" if fit.packet_interval else ""
    name = f"Losses N in a window of {window:,} packets{span}"
    style.dress(ax, name, "Share of windows that lose N or more")
    counts = np.unique(losses[losses > 0])
    ax.plot(counts, scales.at_least(losses)[counts] / len(losses), markersize=3, **_LOG_PEN)
    most = min(window, losses.max() * 5 // 4 + 2)  # a little past the log, to show what may come
    for model, pen in _pens_of(fit):
        shares = scales.window_survival(model.chain(), window)
        ax.plot(np.arange(1, most + 1), shares[1 : most + 1], **pen)
    ax.set(yscale="log", ylim=(_HEADROOM[0] / len(losses), _HEADROOM[1]))
    ax.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
