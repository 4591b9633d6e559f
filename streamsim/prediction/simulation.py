"""Plain simulation, for the points that no chain describes, and those whose failures are common."""

import dataclasses
import math
import threading

from streamsim.engine.counts import Counts
from streamsim.points.intervals import failure_interval
from streamsim.points.point import Point, Trial
from streamsim.prediction.result import Aim, Prediction

SIMULATION_WORK = 1.2e10  # in the unit of the other budgets, about 1 ns
_PILOT_SHARE, _QUICK_SHARE = 0.02, 0.25  # of that: to see how common failures are, and to go on
_STREAMS_BETWEEN_TESTS, _LEAST_STREAMS = 8, 32  # fewer would stop on a lucky spread
_LEAST_FAILED_STREAMS = 10  # since one clump can hold any number of failures
_FIRST_PACKETS, _STREAMS_OF_A_LENGTH = 2**11, 16  # as a run's streams grow
_WORK_OF_A_STREAM = 10**6  # Python's share
_OWN_SEED = 2**62  # so that a prediction is independent of the run that it is drawn beside

_OUT_OF_REACH = (
    "This point has to be simulated, and its failures are too rare for the budget. Its interval "
    "is what is known, and predict.effort raises the budget."
)


class Simulation:
    """Streams of the real engine, with a sequential test on their interval."""

    def __init__(self, point: Point, aim: Aim, cancelled: threading.Event | None) -> None:
        # Waiting past the deadline changes no failure.
        waits = point.receiver.model_copy(
            update={"deadline": point.deadline, "horizon": math.ceil(point.deadline)}
        )
        self._point = dataclasses.replace(point, seed=point.seed ^ _OWN_SEED, receiver=waits)
        self._aim, self._cancelled, self._budget = aim, cancelled, aim.effort * SIMULATION_WORK
        self._streams: list[Counts] = []
        shape, packets = point.code.shape, float(point.source.packets_per_slot)
        self._lead_in = (
            (1 + (point.link.lead_in(shape) if shape.m else 0)) * shape.slots_per_message / packets
        )
        self._cost, self._work, self._slots = _work_of_a_slot(point), 0.0, 0
        self._first_slots = math.ceil(
            max(min(_FIRST_PACKETS / packets, _WORK_OF_A_STREAM / self._cost), self._lead_in)
        )

    def may_reach(self, rate: float) -> bool:
        """Whether the budget could resolve a rate this high, if its failures came one at a time."""
        needed = max(
            (2 / self._aim.error) ** 2 / (rate or math.nan), 2 * _LEAST_STREAMS * self._lead_in
        )
        return rate > 0 and needed * self._cost <= self._budget

    def is_quick(self, at_most: float) -> bool:
        """Whether a pilot run says that a small part of the budget will do."""
        if not self.may_reach(at_most * _QUICK_SHARE):
            return False
        found = self._run(_PILOT_SHARE * self._budget)
        if self._aim.is_settled_by(found) or not found.low:
            return self._aim.is_settled_by(found)
        error = (found.high - found.low) / (found.high + found.low)
        return self._work * (error / self._aim.error) ** 2 <= _QUICK_SHARE * self._budget

    def prediction(self) -> Prediction:
        return self._run(self._budget)

    def _run(self, most_work: float) -> Prediction:
        while not self._aim.is_settled_by(found := self._estimate()) and self._work < most_work:
            for _ in range(_STREAMS_BETWEEN_TESTS):
                if self._work < most_work:
                    self._add_stream()
        return found

    def _add_stream(self) -> None:
        number = len(self._streams)
        trial = Trial(number, self._slots, self._first_slots << number // _STREAMS_OF_A_LENGTH)
        self._streams.append(self._point.count(trial, None, self._cancelled))
        self._slots += trial.slots
        self._work += (trial.slots + self._lead_in) * self._cost + _WORK_OF_A_STREAM

    def _estimate(self) -> Prediction:
        total, point = Counts.total(self._streams), self._point
        sources, is_known = total.source_packets or 1, point.schedule.overhead is not None
        costs = total.copies / sources, None if is_known else total.sent_packets / sources - 1
        if len(self._streams) < _LEAST_STREAMS:
            return Prediction(math.nan, 0.0, 1.0, "simulation", False, _OUT_OF_REACH, *costs)
        rate, (low, high) = total.failures / total.slots, failure_interval(point, self._streams)
        has_spread = sum(stream.failures > 0 for stream in self._streams) >= _LEAST_FAILED_STREAMS
        if has_spread and max(high - rate, rate - low) <= self._aim.error * rate:
            return Prediction(
                rate, min(low, rate), max(high, rate), "simulation", True, None, *costs
            )
        note = None if self._aim.is_decided_by(low, high) else _OUT_OF_REACH
        return Prediction(math.nan, low, high, "simulation", False, note, *costs)


def _work_of_a_slot(point: Point) -> float:
    """About its nanoseconds: to handle each symbol, to encode it, and to eliminate."""
    shape, loss = point.code.shape, point.link.nominal_rate(point.code.shape.n) or 0.0
    symbols = float(point.source.packets_per_slot) * shape.symbols_per_slot * shape.n / shape.k
    terms = shape.band / shape.pacing.interleave * math.ceil(point.code.field_degree() / 64) ** 2
    handling = 30 if point.timing.is_in_slots else 120
    late = point.link.lateness() / (point.source.interval or 1) * point.source.packets_per_slot
    return symbols * (
        handling + 10 * float(late) + terms * (1 - shape.k / shape.n + loss * (8 + shape.band / 8))
    )
