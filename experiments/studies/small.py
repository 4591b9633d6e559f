"""What a field of 4 bits costs against one of 49, at the deadline tau and past it."""

from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import streamsim
from streamsim.plots import style
from studies.common import config, nest_markers, save, set_ticks

_TICKS = (0.003, 0.01, 0.03, 0.1, 0.3)


def small_field(gallery: Path) -> None:
    summary, figure = streamsim.run(config("small-field"), progress=True).summary, Figure((6.2, 8))
    summary.to_csv(gallery / "small-field.csv", index=False)
    upper, lower = figure.subplots(2, height_ratios=(3, 2), gridspec_kw={"hspace": 0.32})
    at_tau = summary[summary["deadline"] == summary["tau"]]
    predicted = at_tau.drop(columns=["slots", "failure_rate"])  # most are too rare to measure
    streamsim.plot_curves(predicted, x="erasure_rate", by=["code_label"], ax=upper)
    nest_markers(upper, [10, 4])
    _draw_ratios(lower, summary)
    for ax in (upper, lower):
        set_ticks(ax, _TICKS)
    lower.set_xlim(upper.get_xlim())
    save(figure, gallery / "small-field")


def _draw_ratios(ax: Axes, summary: pd.DataFrame) -> None:
    """A bar spans every ratio that the two predictions' ranges allow."""
    entries = []
    for index, (deadline, rows) in enumerate(summary.groupby("deadline"), 2):
        large, small = (own.set_index("erasure_rate") for _, own in rows.groupby("code"))
        ratio, pen = (
            small.predicted_failure_rate / large.predicted_failure_rate,
            style.pen_of(index),
        )
        places = ratio.index * (1.02 if index % 2 else 1 / 1.02)  # so that no bar hides another
        (line,) = ax.plot(places, ratio, linestyle=":", markersize=5, **pen)
        ends = (
            small.predicted_low / large.predicted_high,
            small.predicted_high / large.predicted_low,
        )
        ax.vlines(places, *ends, color=pen["color"], linewidth=1.2)
        entries.append((line, f"deadline {deadline} slots"))
    ax.axhline(1, color=style.GREY, linewidth=0.8, zorder=1)
    style.dress(ax, "Erasure rate", "Ratio of failure rates")
    style.set_title(ax, "The small field's failure rate over Construction A's")
    key = style.sample(marker="|", markersize=10, linestyle="none")
    style.add_legend(ax, [*entries, (key, "what the predictions' ranges allow")])
