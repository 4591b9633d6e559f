"""How long the judge simulates a candidate. Work is in the unit of `prediction.work`."""

import dataclasses
import math
from collections.abc import Sequence

from streamsim import limits
from streamsim.engine.counts import Counts
from streamsim.points.intervals import LEAST_STREAMS
from streamsim.points.point import Point
from streamsim.prediction import work
from streamsim.schedule.units import PACKET
from streamsim.streams.lead_in import slots_before

CLUMPS = 2000  # of failures at the target, in a whole simulation: an error of about 5%
_CLUMP_PACKETS = 15  # that fail together under a usual code; frames and messages fail singly
_SIMULATION_WORK = 5e9  # about 5 s, and a search needs a few such tests


def usual_slots(point: Point, target: float, effort: float) -> int:
    """How many a simulation takes to resolve a rate near the target."""
    clump = 1.0
    if point.schedule.unit is PACKET:
        clump = max(_CLUMP_PACKETS, point.link.correlation_slots(1))
    return min(math.ceil(effort * CLUMPS * clump / target), limits.SLOTS)


def affordable_of(slots: int, point: Point, effort: float) -> int:
    """So many of these slots as the work allows. It is 0 if that is too few for an interval."""
    left = effort * _SIMULATION_WORK
    of_a_stream, of_a_slot = _costs(point)
    for trial in point.trials(slots):
        left -= of_a_stream + trial.slots * of_a_slot
        if left < 0 and (trial.number >= LEAST_STREAMS or left < -_SIMULATION_WORK):
            return trial.offset if trial.number >= LEAST_STREAMS else 0
    return slots


def in_long_streams(point: Point, slots: int) -> Point:
    """With fewer and longer streams, where their lead-ins would take most of the work."""
    lead_in = _slots_to_settle(point)
    if lead_in * _costs(point)[1] <= work.OF_A_STREAM:
        return point
    longest = min(lead_in, slots // (2 * LEAST_STREAMS))
    rounded = 2 ** longest.bit_length() // 2  # so that candidates meet the same erasures
    return dataclasses.replace(point, first_stream_slots=max(rounded, point.first_stream_slots))


def work_on(point: Point, streams: Sequence[Counts]) -> float:
    """What it took to simulate these."""
    of_a_stream, of_a_slot = _costs(point)
    slots = sum(stream.slots for stream in streams) + len(streams) * _slots_to_settle(point)
    return len(streams) * of_a_stream + slots * of_a_slot


def _slots_to_settle(point: Point) -> int:
    """Those that a stream in time sends before it measures, for the debt to forget its start."""
    if point.timing.is_in_slots or not point.code.shape.m:
        return 0
    return slots_before(point.code.build(), point.timing, 0)


def _costs(point: Point) -> tuple[float, float]:
    """The work on a stream's two ends, and on each slot between them."""
    of_a_slot = work.of_a_slot(point, point.code.build())
    lead_in = point.code.shape.band / point.source.packets_per_slot
    return work.OF_A_STREAM + float(lead_in + 2 * point.deadline) * of_a_slot, of_a_slot
