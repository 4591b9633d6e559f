"""What the figures share: colours, legends, text that stays text, and saving."""

import contextlib
import io
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from streamsim import files

FORMATS = ("png", "svg", "pdf")
BLUE, VERMILION, GREEN, ORANGE, GREY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#555555"
_COLOURS = (BLUE, VERMILION, GREEN, "#CC79A7", ORANGE, "#56B4E9", "#000000")  # Okabe and Ito's
_MARKERS = "os^DPX*<ph"
_LEGEND_ROWS = 26  # as tall as a figure
MOST_CURVES = 2 * _LEGEND_ROWS  # no reader could tell more apart
_NO_DATE = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


@contextlib.contextmanager
def own_settings() -> Iterator[None]:
    """A saved figure is the same whatever a matplotlibrc or the caller's rcParams say."""
    with mpl.rc_context():
        mpl.rcdefaults()
        mpl.rcParams.update({"pdf.fonttype": 42, "svg.hashsalt": "0"})
        yield


def pen_of(index: int) -> dict[str, Any]:
    """Seventy distinct pairs of a colour and a marker."""
    return {"color": _COLOURS[index % len(_COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained", figsize=(8, 4.5))[1]


def dress(ax: Axes, x_label: str, y_label: str) -> None:
    ax.set_xlabel(x_label, parse_math=False)
    ax.set_ylabel(y_label, parse_math=False)
    ax.grid(color="0.92", linewidth=0.7)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)


def label_plainly(axis: Axis, *, percent: bool = False) -> None:
    """As 0.01, 0.02 and 0.05, or in percent, unless a log axis is long enough for powers of ten."""
    if axis.get_scale() == "log":
        least, most = axis.get_view_interval()
        if most > 1e4 * least or not 1e-6 < least < 1e4:
            return
        steps = (1,) if most > 300 * least else (1, 2, 5) if most > 5 * least else range(1, 10)
        axis.set_major_locator(ticker.LogLocator(subs=tuple(steps)))
    scale, unit = (100, "%") if percent else (1, "")
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{scale * value:g}{unit}"))
    axis.set_minor_formatter(ticker.NullFormatter())


def set_title(ax: Axes, text: str, width: int = 72) -> None:
    ax.set_title(wrapped(text, width), loc="left", fontsize=9.5, parse_math=False)


def wrapped(text: str, width: int) -> str:
    """Lines break between phrases where they can."""
    lines: list[str] = []
    for line in text.splitlines():
        first, *phrases = re.split(r"(?<=,) (?![^(]*\))", line)
        lines.append(first)
        for phrase in phrases:
            joined = f"{lines[-1]} {phrase}"
            lines[-1:] = [joined] if len(joined) <= width else [lines[-1], phrase]
    return "\n".join(textwrap.fill(line, width) for line in lines)


def say_in_place(ax: Axes, text: str) -> None:
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=GREY)


def sample(**pen: Any) -> Line2D:
    """An entry for a legend."""
    return Line2D([], [], **{"color": GREY, **pen})


def curve_entries(drawn: Sequence[tuple[Any, str]], total: int) -> list[tuple[Any, str]]:
    """The legend's entries for the curves that have a name, and one for those not drawn."""
    entries = [(handle, name) for handle, name in drawn if name]
    if total > len(drawn):
        entries.append((sample(linestyle="none"), f"and {total - len(drawn):,} more, not drawn"))
    return entries


def add_legend(ax: Axes, entries: Sequence[tuple[Any, str]], title: str | None = None) -> None:
    """Beside the axes, where it covers no data."""
    if not entries:
        return
    legend = ax.legend(
        [handle for handle, _ in entries],
        ["-"] * len(entries),
        loc="upper left",
        bbox_to_anchor=(1.02, 1),
        borderaxespad=0,
        frameon=False,
        fontsize=8.5,
        title=title,
        title_fontproperties={"size": 8.5, "weight": "bold"},
        alignment="left",
        ncols=1 + (len(entries) > _LEGEND_ROWS),
    )
    # Set afterwards, since matplotlib reads $…$ as a formula, and drops a name that starts with _.
    for text, (_, name) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=wrapped(name, 56), parse_math=False)


def save(figure: Figure, path: Path) -> Path:
    content, kind = io.BytesIO(), path.suffix[1:]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(content, format=kind, dpi=150, bbox_inches="tight", metadata=_NO_DATE[kind])
    files.write_whole(path, content.getvalue())
    return path
