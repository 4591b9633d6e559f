"""The times in a log, and the pace of the packets that they show."""

import datetime
import math
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

CLOCK = re.compile(
    r"(?:(?P<date>\d{4}[-/]\d\d[-/]\d\d)[T _]|(?<![\w:.]))"
    r"(?P<hour>[012]?\d):(?P<minute>[0-5]\d):(?P<second>[0-6]\d(?:[.,]\d{1,9})?)(?!\d|:\w)"
    r"(?: ?(?P<half>[AP]M))?"
)
SMALL_STEP = 16  # a few losses or some reordering make such a step, and a restart hardly ever
_STEPS_TO_JUDGE = 2**19  # the mean has long settled by then


class Pace(NamedTuple):
    interval: float
    is_steady: bool
    """Whether most packets keep the interval, as those of audio do and those of video do not."""

    def rounded(self) -> float:
        """Three digits, or two where the third is noise: 20.1 ms would cost 60 ms a slot."""
        short = float(f"{self.interval:.2g}")
        return short if abs(short / self.interval - 1) < 0.007 else float(f"{self.interval:.3g}")


def seconds_on_clock(text: str) -> float:
    """The time that a text shows, or NaN. Only a date that starts with its year is counted."""
    if not (clock := CLOCK.search(text)):
        return math.nan
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "PM")
    if clock["date"]:
        try:
            hour += 24 * datetime.date.fromisoformat(clock["date"].replace("/", "-")).toordinal()
        except ValueError:
            return math.nan
        hour -= 24 * datetime.date(1970, 1, 1).toordinal()
    return 3600 * hour + 60 * int(clock["minute"]) + float(clock["second"].replace(",", "."))


def pace_of(
    steps: NDArray[Any], waits: NDArray[Any] | None, longest_step: float = SMALL_STEP
) -> Pace | None:
    """From each packet's step in number and wait in time since the one before, NaN if unknown.

    A step over `longest_step` may be a restart, and is left out.
    """
    if waits is None:
        return None
    steps, waits = steps[:_STEPS_TO_JUDGE], waits[:_STEPS_TO_JUDGE].astype(float)
    # A wait far below zero is midnight, or a clock that was set.
    is_usual = (np.abs(steps) <= longest_step) & np.isfinite(waits) & (waits > -60)
    steps, waits = _without_long_outages(steps[is_usual], waits[is_usual])
    if (steps > 0).sum() < 2 or steps.sum() <= 0 or waits.sum() <= 0:
        return None
    mean, each = float(waits.sum() / steps.sum()), waits[steps > 0] / steps[steps > 0]
    median = float(np.median(each))
    is_steady = bool(np.mean(np.abs(each - median) < median / 4) > 0.6)
    # The mean cancels jitter, but counts the sender's pauses. Bunches have no pace of their own.
    has_pauses = is_steady and 1.02 * median < mean and each.max() > 5 * median > mean / 2
    if has_pauses and np.mean(each < median / 4) < 0.02:
        is_kept = waits < (np.abs(steps) + 4) * median
        return Pace(float(waits[is_kept].sum() / max(1, steps[is_kept].sum())) or median, True)
    # A queue that is dropped whole leaves a gap with no wait. Each such gap finds it empty.
    drops = np.flatnonzero((steps > SMALL_STEP) & (waits < steps * mean / 2))
    cycles = slice(drops[0] + 1, drops[-1] + 1) if len(drops) else slice(0)
    if 2 * steps[cycles].sum() > steps.sum():
        mean = max(0, float(waits[cycles].sum() / max(1, steps[cycles].sum()))) or mean
    return Pace(mean, is_steady and abs(mean / median - 1) < 0.25)


def _without_long_outages(
    steps: NDArray[Any], waits: NDArray[Any]
) -> tuple[NDArray[Any], NDArray[Any]]:
    """A gap that takes twice as long as its packets would holds a pause as well."""
    is_small = np.abs(steps) <= SMALL_STEP
    usual = waits[is_small].sum() / max(1, steps[is_small].sum())
    is_kept = is_small | (waits <= 2 * usual * np.abs(steps)) | (2 * is_small.sum() < len(steps))
    return steps[is_kept], waits[is_kept]


def interval_of_rows(waits: NDArray[Any] | None) -> float | None:
    """The packet interval of a log that has a time for each packet sent."""
    pace = None if waits is None else pace_of(np.ones(len(waits), np.int8), waits)
    return pace.rounded() if pace else None
