"""What the studies share."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from streamsim.plots import style


def config(name: str) -> Path:
    return Path(__file__).parents[2] / "configs" / f"{name}.yaml"


def save(figure: Figure, path: Path) -> None:
    figure.savefig(path.with_suffix(".png"), dpi=120, bbox_inches="tight")


def nest_markers(ax: Axes, sizes: Sequence[float]) -> None:
    """Give the first curves these sizes of marker, so that later ones do not hide them."""
    legend = ax.get_legend()
    for line in [*ax.lines, *(legend.get_lines() if legend else ())]:
        for index, size in enumerate(sizes):
            pen = style.pen_of(index)
            if (line.get_color(), line.get_marker()) == (pen["color"], pen["marker"]):
                line.set_markersize(size)


def set_ticks(ax: Axes, ticks: Sequence[float]) -> None:
    """A log x axis with just these."""
    ax.set_xscale("log")
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
