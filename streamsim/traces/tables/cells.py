"""What a cell can say: a number, a packet's fate, or nothing."""

import math
import re
import unicodedata

import numpy as np

from streamsim.arrays import Floats

COMMENT = re.compile(r"(?m)^[ \t]*(?:#(?!N/A|[A-Z/0]+[!?])|%(?!\w)|```).*")
"""A line that starts with #, % or ```, but not with an error (#DIV/0!) or a name (%time)."""
COMMENT_MARKS = "#%`"
NO_VALUE = re.compile(r"(?i)|[-–*]|[+-]?(nan|inf|infinity|#?n/?a|null|none|nat)")
LOST = re.compile(
    r"(?i)\W*(lost|loss|drop(ped)?|erased|miss(ed|ing)?|(request )?time[d _-]*out|fail(ed|ure)?|"
    r"error|no[ _-]?(reply|answer|response)|(destination ?)?(host ?|net ?)?unreachable)\W*"
)
RECEIVED = re.compile(
    r"(?i)\W*(ok|received|recv|rcvd|rx|success(ful)?|reply|replied|delivered|arrived|acked|good)\W*"
)

_TRUTH = {"true": 1.0, "false": 0.0}
GROUPED = re.compile(r"[1-9]\d{0,2}([,.'’\s])\d{3}(?:\1\d{3})*")
_GROUPED_MEASURE = re.compile(rf"{GROUPED.pattern}(?:(?!\1)[.,](\d+))?")


def to_number(cell: str) -> float | None:
    try:
        number = float(cell)
    except ValueError:
        text = unicodedata.normalize("NFKC", cell).strip("='\"").lower().replace("−", "-")
        if re.fullmatch(r"\d{1,3}(,\d{3})+\.\d+", text):
            return float(text.replace(",", ""))
        if re.fullmatch(r"-?\d+([.,]\d{1,2})?", text):
            return float(text.replace(",", "."))
        if re.fullmatch(r"0x[0-9a-f]{1,16}", text):
            return float(int(text, 16))
        return _TRUTH.get(text)
    return number if math.isfinite(number) else None


def to_numbers(cells: list[str], *, whole: bool = False) -> Floats:
    """NaN where a cell holds none. In a `whole` number, a dot or a comma groups thousands."""
    if not (whole and GROUPED.search("x".join(cells[:50] + cells[-50:]))):
        try:
            numbers = np.array(cells, float)
        except ValueError:
            pass
        else:
            if not whole or (numbers == np.floor(numbers)).all():
                return np.where(np.isfinite(numbers), numbers, math.nan)
    known = {
        cell: to_number(re.sub(r"\D", "", cell) if whole and GROUPED.fullmatch(cell) else cell)
        for cell in set(cells)
    }
    return np.array([known[cell] for cell in cells], float)


def to_measures(cells: list[str]) -> Floats:
    """Times and delays, which can have a decimal comma before any number of digits."""
    numbers = to_numbers(cells)
    for index in np.flatnonzero(np.isnan(numbers)).tolist():
        if measure := re.fullmatch(r"(-?\d{1,20})(?:[.,](\d+))? ?(?:ms)?", cells[index]):
            numbers[index] = float(f"{measure[1]}.{measure[2] or 0}")
        elif measure := _GROUPED_MEASURE.fullmatch(cells[index][:40]):
            digits = re.sub(r"\D", "", measure[0])
            numbers[index] = int(digits) / 10 ** len(measure[2] or "")
    return numbers
