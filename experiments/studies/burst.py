"""Five codes of rate 1/2 at a deadline of 11, as scattered losses are added to bursts."""

from pathlib import Path

from matplotlib.figure import Figure

import streamsim
from studies.common import config, save, set_ticks

_TITLES = {
    "gilbert-elliott": "Gilbert–Elliott: bursts of 2 slots on average",
    "fritchman": "Fritchman: bursts of at least 4 slots, and 6.7 on average",
}


def burst_codes(gallery: Path) -> None:
    summary, figure = streamsim.run(config("burst-codes"), progress=True).summary, Figure((6.2, 9))
    summary.to_csv(gallery / "burst-codes.csv", index=False)
    measured = summary.drop(columns="ideal_failure_rate")  # five more lines would only confuse
    for index, (channel, title) in enumerate(_TITLES.items(), 1):
        rows, ax = measured[measured["channel"] == channel], figure.add_subplot(2, 1, index)
        streamsim.plot_curves(rows, x="loss_good", by=["code_label"], ax=ax)
        ax.set_xlabel("Loss rate in the good state")
        set_ticks(ax, sorted(set(rows["loss_good"])))
        ax.set_title(f"{title}\nRate 1/2, deadline 11 slots", loc="left", fontsize=9.5)
    figure.subplots_adjust(hspace=0.34)
    save(figure, gallery / "burst-codes")
