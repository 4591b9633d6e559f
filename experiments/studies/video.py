"""Frames missed against overhead, for repairs that cover one frame or several, and for blocks."""

from pathlib import Path

from matplotlib.figure import Figure

import streamsim
from streamsim.plots import style
from streamsim.plots.naming import title_of
from studies.common import config, save


def video_call(gallery: Path) -> None:
    summary, figure = streamsim.run(config("video-call"), progress=True).summary, Figure((6.2, 4.6))
    summary.to_csv(gallery / "video-call.csv", index=False)
    ax = streamsim.plot_curves(summary, x="overhead", ax=figure.add_subplot())
    ax.set_xlabel("Overhead (repair packets / source packets, as sent)")
    link = title_of(summary, without=["frames", "packet_size"])
    style.set_title(ax, f"A video call with generated frame sizes, key frames among them\n{link}")
    save(figure, gallery / "video-call")
