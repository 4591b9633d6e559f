"""The studies in results/gallery. Those that simulate or predict run a config in configs/."""

import shutil
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from studies.burst import burst_codes
from studies.common import config, nest_markers, save, set_ticks
from studies.count_or_time import count_or_time
from studies.degrees import degree_against_memory
from studies.field_floor import field_floor
from studies.packets import packet_schemes
from studies.retransmission import fec_or_retransmission
from studies.small import small_field
from studies.video import video_call

import streamsim

ROOT = Path(__file__).parents[1]


def simulate(name: str, gallery: Path, out: Path | None = None) -> pd.DataFrame:
    summary = streamsim.run(config(name), out=out, progress=True).summary
    summary.to_csv(gallery / f"{name}.csv", index=False)
    return summary


def without_ideal(summary: pd.DataFrame) -> pd.DataFrame:
    """Where codes differ in memory, each has its own ideal line, and together they confuse."""
    return summary.drop(columns="ideal_failure_rate")


def three_channels(gallery: Path) -> None:
    name = "delay-vs-erasure-rate"
    with tempfile.TemporaryDirectory() as folder:
        simulate(name, gallery, Path(folder))
        shutil.copy(Path(folder, "delay_vs_erasure_rate.png"), gallery / f"{name}.png")


def rival_codes(gallery: Path) -> None:
    summary, figure = without_ideal(simulate("rival-codes", gallery)), Figure((6.2, 9))
    for index, (_, rows) in enumerate(summary.groupby("channel", sort=False), 1):
        ax = streamsim.plot_curves(rows, ax=figure.add_subplot(2, 1, index))
        if index == 1:  # on independent loss, the first four coincide
            nest_markers(ax, [12, 7.5, 6.5, 3])
    figure.subplots_adjust(hspace=0.28)
    save(figure, gallery / "rival-codes")


def memory(gallery: Path) -> None:
    figure = Figure((6.2, 4.2))
    streamsim.plot_curves(simulate("memory", gallery), x="m", ax=figure.add_subplot())
    save(figure, gallery / "memory")


def field_size(gallery: Path) -> None:
    summary, figure = simulate("field-size", gallery), Figure((6.2, 4.2))
    ax = streamsim.plot_curves(summary, x="degree", ax=figure.add_subplot())
    keys: dict[str, Any] = {name: int(summary[name].iloc[0]) for name in ("n", "k", "tau")}
    code = streamsim.make_code("construction-a", **keys)
    smallest = streamsim.search("construction-a", **keys).degree
    largest_sum = streamsim.largest_dominant_sum(code)
    assert smallest is not None
    assert largest_sum is not None
    degrees = {
        "smallest verified": smallest,
        "by dominant sums": largest_sum + 1,
        "by the theorem": code.field.degree,
    }
    set_ticks(ax, [2, 3, 4, 5, 6, 7, 8, 10, 12, 16, 24, 37, 49])
    for name, degree in degrees.items():
        ax.axvline(degree, color="0.35", linewidth=0.8, linestyle="--")
        place = {"xy": (degree, 0.98), "xycoords": ("data", "axes fraction"), "xytext": (3, 0)}
        look: dict[str, Any] = {"rotation": 90, "va": "top", "fontsize": 8.5, **place}
        ax.annotate(f"{name}: {degree}", textcoords="offset points", **look)
    save(figure, gallery / "field-size")


def published_against_corrected(gallery: Path) -> None:
    figure = Figure((6.2, 4.2))
    streamsim.plot_curves(simulate("published-vs-corrected", gallery), ax=figure.add_subplot())
    save(figure, gallery / "published-vs-corrected")
    with tempfile.TemporaryDirectory() as folder:
        streamsim.timeline(config("counterexample"), out=folder, slots=6)
        shutil.copy(Path(folder, "timeline.png"), gallery / "counterexample.png")
        shutil.copy(Path(folder, "slots.csv"), gallery / "counterexample.csv")


STUDIES = (
    three_channels,
    packet_schemes,
    count_or_time,
    fec_or_retransmission,
    video_call,
    rival_codes,
    memory,
    field_size,
    field_floor,
    small_field,
    degree_against_memory,
    published_against_corrected,
    burst_codes,
)

if __name__ == "__main__":
    (target := ROOT / "results" / "gallery").mkdir(parents=True, exist_ok=True)
    for study in STUDIES:
        study(target)
        print(f"{study.__name__.replace('_', ' ')}: done", flush=True)
