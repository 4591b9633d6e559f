"""Simulate, prove and choose streaming erasure codes. docs/python.md is the guide.

Names load on first use, so that importing the package, and `streamsim --help`, cost nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

from streamsim.errors import DecodingError, InputError, StreamsimError
from streamsim.version import __version__

if TYPE_CHECKING:
    from streamsim.analysis.dominance import (
        decoding_matrix,
        dominant_permutation,
        exponent_matrix,
        largest_dominant_sum,
    )
    from streamsim.analysis.field_search import search
    from streamsim.analysis.proof import verify
    from streamsim.analysis.superregular import is_superregular
    from streamsim.analysis.windows import classify, count_windows, tight_windows
    from streamsim.channels import make_channel
    from streamsim.channels.fitting import fit
    from streamsim.channels.traces import read_trace
    from streamsim.codes import make_code
    from streamsim.engine.stream import Stream
    from streamsim.experiment.results import load
    from streamsim.jobs.choose import design
    from streamsim.jobs.redraw import plot
    from streamsim.jobs.replay import timeline
    from streamsim.jobs.run import ideal, run
    from streamsim.plots.bursts import plot_bursts
    from streamsim.plots.curves import plot_curves
    from streamsim.plots.distribution import plot_delay_distribution
    from streamsim.plots.timeline import plot_timeline

_HOMES = {
    "analysis.dominance": (
        "decoding_matrix",
        "dominant_permutation",
        "exponent_matrix",
        "largest_dominant_sum",
    ),
    "analysis.field_search": ("search",),
    "analysis.proof": ("verify",),
    "analysis.superregular": ("is_superregular",),
    "analysis.windows": ("classify", "count_windows", "tight_windows"),
    "channels": ("make_channel",),
    "channels.fitting": ("fit",),
    "channels.traces": ("read_trace",),
    "codes": ("make_code",),
    "engine.stream": ("Stream",),
    "experiment.results": ("load",),
    "jobs.choose": ("design",),
    "jobs.redraw": ("plot",),
    "jobs.replay": ("timeline",),
    "jobs.run": ("ideal", "run"),
    "plots.bursts": ("plot_bursts",),
    "plots.curves": ("plot_curves",),
    "plots.distribution": ("plot_delay_distribution",),
    "plots.timeline": ("plot_timeline",),
}

__all__ = [
    "DecodingError",
    "InputError",
    "Stream",
    "StreamsimError",
    "__version__",
    "classify",
    "count_windows",
    "decoding_matrix",
    "design",
    "dominant_permutation",
    "exponent_matrix",
    "fit",
    "ideal",
    "is_superregular",
    "largest_dominant_sum",
    "load",
    "make_channel",
    "make_code",
    "plot",
    "plot_bursts",
    "plot_curves",
    "plot_delay_distribution",
    "plot_timeline",
    "read_trace",
    "run",
    "search",
    "tight_windows",
    "timeline",
    "verify",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
