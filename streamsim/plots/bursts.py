"""A trace's burst lengths against those of the models fitted to it."""

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from streamsim.fitting.models import Fit
from streamsim.plots import style

_LONGEST_LINEAR_BURST = 60
_LONGEST_MODEL_BURST = 10**5


def plot_bursts(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """A model is poor where its line leaves the trace's points."""
    ax, seen, bursts = style.axes_or_new(ax), fit.burst_survival(), fit.trace.bursts()
    style.dress(ax, "Burst length L (packets)", "Share of bursts of length L or more")
    style.set_title(ax, str(fit.trace))
    if fit.trace.losses in (0, fit.trace.packets):
        style.say_in_place(ax, "Every packet was lost" if len(bursts) else "No packet was lost")
        return ax
    lengths = np.unique(bursts)
    (points,) = ax.semilogy(lengths, seen[lengths - 1], "o", color="black", markersize=4, zorder=3)
    entries = [(points, f"trace ({len(bursts):,} bursts)")]
    span = np.arange(1, min(len(seen) + 2, _LONGEST_MODEL_BURST))
    for index, (model, dashes) in enumerate(zip(fit.models, (":", "--", "-"), strict=False)):
        colour = style.pen_of(index)["color"]
        (line,) = ax.plot(
            span, model.burst_survival(len(span)), dashes, color=colour, zorder=2.5 - index / 10
        )
        entries.append((line, model.name + " (chosen)" * (model is fit.best)))
    ax.set_ylim(0.2 / len(bursts), 1.4)
    if len(seen) > _LONGEST_LINEAR_BURST:
        ax.set_xscale("log")
    else:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    style.add_legend(ax, entries)
    return ax
