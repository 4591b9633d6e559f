"""From the numbers that arrived to the packets that did not.

A late packet fills its gap and a duplicate changes nothing. A second run, or a second sender,
looks much like them, and must not fill the gaps of the first.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamsim.arrays import Flags, Floats, Integers
from streamsim.traces.jumps import Numbered, parts_of
from streamsim.traces.source import Source

_REPEATS_OF_A_RESTART = 3  # a link duplicates a packet or two, but not a rising run
_FAR_BEHIND = 8  # places; plain reordering seldom moves a packet further


def losses_among(
    source: Source, log: Numbered, positions: NDArray[Any], packets: int
) -> tuple[Flags, Integers]:
    """Whether each position is missing, and the rows of the log that repeat an earlier one."""
    lost, highest = np.ones(packets, bool), -1
    late, behind = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    for part in parts_of(len(positions)):
        highs = np.maximum.accumulate(np.concatenate([[highest], positions[part]]))
        lag, highest = highs[:-1] - positions[part], highs[-1]
        lost[positions[part][lag < 0]] = False
        late.append(np.flatnonzero(lag >= 0) + part.start)
        behind.append(lag[lag >= 0])
    rows = np.concatenate(late)
    is_repeat = np.ones(len(rows), bool)
    is_repeat[np.unique(positions[rows], return_index=True)[1]] = False
    is_repeat |= ~lost[positions[rows]]
    lost[positions[rows]] = False
    if len(rows):
        row = _first_restart(positions, lost, rows, np.concatenate(behind), is_repeat)
        if row is not None:
            raise source.error(
                f"the sequence number goes back from {log.numbers[row - 1]} to "
                f"{log.numbers[row]}, and not as a late packet does. If the sender restarted, "
                "split the file there. If the line is cut off, remove it.",
                int(log.places[row]),
            )
    return lost, rows[is_repeat]


def in_sending_order(
    delays: NDArray[Any], positions: NDArray[Any], repeats: Integers, packets: int
) -> Floats:
    """The delay at each position: that of its first row, or NaN if it has none."""
    ordered = np.full(packets, np.nan)
    ordered[np.delete(positions, repeats)] = np.delete(delays, repeats)
    return ordered


def _first_restart(
    positions: NDArray[Any], lost: Flags, rows: Integers, behind: Integers, is_repeat: Flags
) -> int | None:
    """`rows` are those `behind` the highest so far. Adjacent ones make a stretch."""
    starts = np.flatnonzero(np.diff(rows, prepend=-2) > 1)
    rises = positions[rows] != positions[rows - 1]
    counts_again = np.add.reduceat(is_repeat & rises, starts, dtype=int) >= _REPEATS_OF_A_RESTART
    is_far = np.maximum.reduceat(behind, starts) > _FAR_BEHIND
    first = int(positions[0])
    is_before_all = np.minimum.reduceat(positions[rows], starts) <= first
    cannot_be_early = (rows[starts] > 4 * _FAR_BEHIND) | (lost[:first].sum() > _FAR_BEHIND)
    is_restart = counts_again | (is_far & is_before_all & cannot_be_early)
    if rows[-1] == len(positions) - 1 and is_far[-1]:  # the log ends before it catches up
        was_early = not lost[positions[-1] :].any() and not is_repeat[-1]
        is_one_late = len(rows) - starts[-1] < _REPEATS_OF_A_RESTART and not is_repeat[-1]
        is_restart[-1] |= not was_early and not (is_one_late and positions[-1] > first)
    return int(rows[starts[np.argmax(is_restart)]]) if is_restart.any() else None
