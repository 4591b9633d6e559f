"""What FEC, retransmission and both leave missing, and what they cost, against the round trip."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import streamsim
from streamsim.plots import style
from streamsim.plots.curves import draw_curves
from streamsim.plots.naming import scheme_names, title_of
from studies.common import config, save


def fec_or_retransmission(gallery: Path) -> None:
    summary = streamsim.run(config("fec-or-retransmission"), progress=True).summary
    summary.to_csv(gallery / "fec-or-retransmission.csv", index=False)
    has_fec, asks = summary["code"] != "none", summary["retransmission"] != "none"
    asking, fec = summary[asks & ~has_fec], summary[has_fec & ~asks]
    parts = {
        "retransmission alone (NACK)": asking,
        f"FEC alone: {scheme_names(fec, ['code', 'n', 'k', 'window'])[0]}": fec,
        "both": summary[has_fec & asks],
    }
    rows = pd.concat([part.assign(code_label=name) for name, part in parts.items()])
    figure = Figure((6.6, 6.4))
    layout = {"hspace": 0.08, "height_ratios": (2, 1)}
    upper, lower = np.ravel(figure.subplots(2, sharex=True, gridspec_kw=layout))
    curves, keys = draw_curves(upper, rows, "rtt_ms", "failure_rate", ["code_label"])
    draw_curves(lower, rows, "rtt_ms", "total_overhead", ["code_label"])
    upper.set_xlabel("")
    lower.set(ylabel="Total overhead\n(repairs and copies)", ylim=(0, 0.32))
    style.add_legend(upper, curves + keys)
    style.set_title(upper, title_of(summary))
    _mark_winners(upper, lower, asking, fec["failure_rate"].item())
    save(figure, gallery / "fec-or-retransmission")


def _mark_winners(upper: Axes, lower: Axes, asking: pd.DataFrame, fec_rate: float) -> None:
    """The two sides meet halfway between the round trips at which the order changes."""
    trips, (left, right) = asking["rtt_ms"].to_numpy(), upper.get_xlim()
    wins = np.count_nonzero(asking["failure_rate"] < fec_rate)
    border = np.concatenate([[left], (trips[1:] + trips[:-1]) / 2, [right]])[wins]
    sides = {
        "Retransmission alone\nleaves less than FEC": (left, border, style.BLUE),
        "FEC alone\nleaves less": (border, right, style.VERMILION),
    }
    for text, (start, end, colour) in sides.items():
        for ax in (upper, lower):
            ax.axvspan(start, end, color=colour, alpha=0.07, linewidth=0)
        place = upper.get_xaxis_transform()
        upper.text((start + end) / 2, 0.98, text, transform=place, ha="center", va="top", c=colour)
    upper.set(xlim=(left, right), ylim=(upper.get_ylim()[0], 0.2))
