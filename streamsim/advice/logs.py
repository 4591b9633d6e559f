"""Designing from a log: the link that is fitted to it, its replay, and what it cannot support."""

import dataclasses
import functools
import math
import os
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import special

from streamsim import limits
from streamsim.advice.evidence import slots_needed
from streamsim.advice.judge import Replay
from streamsim.advice.problem import Problem
from streamsim.advice.spelling import percent
from streamsim.arrays import Floats
from streamsim.channels.trace import TraceChannel
from streamsim.fitting import models
from streamsim.spec import explained
from streamsim.tables.words import count_of
from streamsim.times import in_ms, to_text
from streamsim.traces.trace import Trace, as_time

_COMMON = 0.9  # the share of packets whose lateness a code leaves time for; the rest it repairs
# An hour's log is often half as bad as its link. So its outages get a margin of one standard error,
# which is the 95% limit for a log that is this many times as long.
_LONGER_LOG = 1.645**2
_SIMILAR_PACE = 1.25  # within this factor, a burst of so many packets lasts much the same time
_SLOWER_PACE = 2  # from this factor on, a log misses outages that the user's packets would meet


@dataclasses.dataclass(frozen=True)
class Log:
    path: str
    options: Mapping[str, Any]
    trace: Trace
    step: Fraction
    """The ms between its packets."""
    fit: models.Fit
    """To its losses, and to the packets that come after the deadline."""

    @classmethod
    def fitted(
        cls,
        path: str | os.PathLike[str],
        options: Mapping[str, Any],
        trace: Trace,
        step: Fraction,
        clock: str,
        deadline_ms: Fraction,
    ) -> "Log":
        missed = trace.lost | (_lateness(trace) > float(deadline_ms))
        seen = dataclasses.replace(trace, lost=missed)
        pace = None if trace.packet_interval else to_text(step)
        fit = models.fit(seen, clock=clock, packet_interval=pace)
        return cls(os.fspath(path), options, trace, step, fit)

    @property
    def is_read_in_time(self) -> bool:
        return self.fit.clock == "time" and self.fit.best.name != "iid"

    @functools.cached_property
    def _late_by(self) -> Floats:
        return _lateness(self.trace)

    def channel(self) -> dict[str, Any]:
        """The best model, with a margin that is the wider the fewer outages the log has."""
        best = self.fit.best
        packets = self.trace.packets
        if isinstance(best, models.ModelInTime):
            return best.pessimistic_channel(round(_LONGER_LOG * packets))
        if best.name == "iid":
            rate = _upper_rate(self.fit.trace.losses, packets)
            return {"kind": "iid", "erasure_rate": float(f"{rate:.3g}")}
        factor = _upper_rate(self.fit.outages, packets) * packets / self.fit.outages
        keys = best.channel()
        for key in keys.keys() & {"p_good_to_bad", "loss_good"}:  # the two ways into an outage
            keys[key] = float(f"{min(1, factor * keys[key]):.4g}")
        return keys

    def informing(self, problem: Problem) -> Problem:
        """The problem, with what the log says beyond the model."""
        lateness = self._late_by[~self.fit.trace.lost] if self._late_by.any() else np.zeros(0)
        common = Fraction(f"{np.quantile(lateness, _COMMON):.3f}") if len(lateness) else 0
        # A lateness under one interval costs a code no more than the replay can make up for.
        common = common if common >= problem.packet_ms / 10 else 0
        return dataclasses.replace(problem, log_step=self.step, log_lateness=Fraction(common))

    def missing_after(self, ms: Fraction) -> float:
        """The share of its packets that are lost, or later than this."""
        return float(np.mean(self.trace.lost | (self._late_by > float(ms))))

    def wait_without_fec(self, target: float) -> int | None:
        """The deadline in ms at which the log meets a target as it is, if it ever does."""
        waits = np.where(self.trace.lost, np.inf, self._late_by)
        wait = np.quantile(waits, 1 - target, method="inverted_cdf")
        return math.ceil(wait) if wait < math.inf else None

    def least_deadline(self, target: float) -> float:
        """The ms below which the model is too hopeful, as packets that it counts on are late."""
        if not self._late_by.any():
            return 0.0
        lateness = np.where(self.fit.trace.lost, 0, self._late_by)
        return float(np.quantile(lateness, 1 - target / 10))  # about a prediction's error

    def packets_needed(self, problem: Problem) -> int:
        """The fewest with which a log could show the goal to be met."""
        step = self.step if self.fit.clock == "time" else problem.packet_ms
        return slots_needed(problem.deadline_ms / step, problem.target)

    def is_long_enough(self, problem: Problem) -> bool:
        return self.trace.packets >= self.packets_needed(problem)

    def as_channel_of(self, config: dict[str, Any], problem: Problem) -> dict[str, Any]:
        """The config, with the log itself as its channel."""
        in_time = self.is_read_in_time or "retransmission" in config or "feedback" in config
        channel = {"kind": "trace", **self._replay_keys(problem, in_time=in_time)}
        return {key: value for key, value in config.items() if key != "stop"} | {"channel": channel}

    def _replay_keys(self, problem: Problem, *, in_time: bool) -> dict[str, Any]:
        keys = {"file": self.path, **self.options}
        if in_time:
            keys |= {"clock": "time", "step": to_text(self.step)}
        if self._late_by.any():
            keys["jitter"] = "trace"
        if self._late_by.max() > (most := float(limits.LATE_PACKETS * problem.packet_ms)):
            assert self.trace.delays is not None
            keys["max_delay_ms"] = max(0, math.floor(np.nanmin(self.trace.delays) + most))
        return keys

    def replay(self, problem: Problem) -> Replay:
        def channel(keys: dict[str, Any]) -> TraceChannel:
            return explained(lambda: TraceChannel.from_keys(keys), keys)

        by_count = channel(self._replay_keys(problem, in_time=False))
        has_time = self.is_read_in_time or problem.feedback is not None
        in_time = channel(self._replay_keys(problem, in_time=True)) if has_time else None
        return Replay(by_count, in_time, self.is_read_in_time)

    def notes(self) -> list[str]:
        """How it was read. The fit's advice to replay it is left out, as that is done here."""
        notes = [f"Read {self.path}: {self.trace}.", *self.fit.notes(suggests_replay=False)]
        if late := self.fit.trace.losses - self.trace.losses:
            notes.append(
                f"Another {percent(late / self.trace.packets)} of its packets come over a deadline "
                "later than the fastest, and count as lost."
            )
        if self.fit.clock == "time" and not self.is_read_in_time and self.fit.trace.losses:
            notes.append("Independent losses fit the log best, so it is read by counting packets.")
        return notes

    def limits(self, problem: Problem) -> list[str]:
        """What the log is too short or too slow to show."""
        notes = []
        ratio = self.step / problem.packet_ms
        needed = self.packets_needed(problem)
        if self.trace.packets < needed:
            notes.append(
                f"The log is too short to support this target: it has {self.trace.packets:,} "
                f"packets and {count_of(self.fit.outages, 'outage')}, and that takes at least "
                f"{needed:,} packets. The advice rests on the model, which knows nothing of "
                "outages that the log did not meet."
            )
        pace = f"The log has a packet every {as_time(float(self.step / 1000))}"
        if self.fit.clock == "time" and ratio >= _SLOWER_PACE:
            fate = "to share one fate" if self.is_read_in_time else "to be lost independently too"
            notes.append(
                f"{pace}, so it cannot show what {float(ratio):.3g} times as many would meet. "
                f"Those between two of its own are taken {fate}. If you can, record at your pace."
            )
        elif self.fit.clock != "time" and not 1 / _SIMILAR_PACE < ratio < _SIMILAR_PACE:
            notes.append(
                f"{pace}. Its bursts are taken to last as many packets at your interval, though on "
                "a real link they may last as long instead."
            )
        return notes

    def outages_too_long(self, problem: Problem) -> str | None:
        """Why no scheme can meet the goal, if too often nothing arrives within the deadline."""
        if not self.is_read_in_time:
            return None
        sent = np.arange(self.trace.packets + 1.0)
        sent *= float(self.step)
        waits = sent.copy()  # first each packet's arrival, and then the first from it on
        waits[:-1] += self._late_by
        waits[:-1][self.trace.lost] = np.inf
        np.minimum.accumulate(waits[::-1], out=waits[::-1])
        # A source of another pace may send at the very end of an entry.
        waits = waits[:-1]
        waits -= sent[:-1] if self.step == problem.interval else sent[1:]
        if (share := float(np.mean(waits > float(problem.deadline_ms) + 1e-6))) <= problem.target:
            return None
        longest = as_time(round(waits.max()) / 1000)
        return (
            f"No FEC can help: for {percent(share)} of the log, nothing that is sent arrives "
            f"within {in_ms(problem.deadline_ms)}. Its longest outage is {longest}."
        )


def _upper_rate(events: int, packets: int) -> float:
    """The one-sided 95% limit of the chance of what happened to so many packets."""
    return float(special.betaincinv(events + 1, packets - events, 0.95)) if events < packets else 1


def _lateness(trace: Trace) -> Floats:
    """Each packet's delay past the least, in ms, and 0 where it has none."""
    if trace.delays is None or np.isnan(trace.delays).all():
        return np.broadcast_to(0.0, trace.packets)
    return np.asarray(np.nan_to_num(trace.delays - np.nanmin(trace.delays)))
