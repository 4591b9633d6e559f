"""The encoder, the channel, the receiver and the scorer as SimPy processes, on a clock of slots."""

from collections.abc import Iterator
from typing import Generic, Protocol, TypeVar

import simpy
from simpy.events import ProcessGenerator

from streamsim.engine.counts import Counts

Sent = TypeVar("Sent")
Arrived = TypeVar("Arrived")
Report = TypeVar("Report")

_FIRST_OVERRUN = 4  # steps past the end, which are enough to settle most streams


class Stages(Protocol[Sent, Arrived, Report]):
    """The work of each process on one batch, which is a number of steps."""

    first_slot: int
    lead_in: int
    """The steps before those that are measured."""
    slots_per_step: int

    def steps_in_a_batch(self, batch: int | None) -> int:
        """For a batch of about so many slots, or of the size that is fastest."""

    def send(self, steps: int, /) -> Sent: ...
    def carry(self, sent: Sent, /) -> Arrived: ...
    def receive(self, arrived: Arrived, /) -> Report: ...
    def score(self, sent: Sent, report: Report, /) -> None: ...

    @property
    def finished(self) -> bool:
        """Whether every measured message has been delivered, or never will be."""

    def counts(self) -> Counts: ...


class Watchable:
    """A SimPy environment, in which other processes can watch what is sent and what is reported."""

    def __init__(self, start: int) -> None:
        self.env = simpy.Environment(start)
        self._sent_watchers: list[simpy.Store] = []
        self._report_watchers: list[simpy.Store] = []

    def watch_encoder(self) -> simpy.Store:
        self._sent_watchers.append(simpy.Store(self.env))
        return self._sent_watchers[-1]

    def watch_receiver(self) -> simpy.Store:
        self._report_watchers.append(simpy.Store(self.env))
        return self._report_watchers[-1]

    def _publish_sent(self, sent: object) -> None:
        for watcher in self._sent_watchers:
            watcher.put(sent)

    def _publish_report(self, report: object) -> None:
        for watcher in self._report_watchers:
            watcher.put(report)

    def _run_until(self, last: simpy.Process) -> None:
        self.env.run(last)
        while self.env.peek() == self.env.now:
            self.env.step()  # let watchers see the last batch


class Processes(Watchable, Generic[Sent, Arrived, Report]):
    """Only the scorer is given both what was sent and what the receiver made of it."""

    def __init__(
        self, stages: Stages[Sent, Arrived, Report], slots: int, batch: int | None
    ) -> None:
        super().__init__(stages.first_slot - 1)
        self._stages = stages
        env = self.env
        link = simpy.Store(env)
        env.process(self._encoder(self._batch_sizes(slots, stages.steps_in_a_batch(batch))))
        env.process(self._channel(self.watch_encoder(), link))
        env.process(self._receiver(link))
        self._scoring = env.process(self._scorer(self.watch_encoder(), self.watch_receiver()))

    def _encoder(self, batch_sizes: Iterator[int]) -> ProcessGenerator:
        for steps in batch_sizes:
            yield self.env.timeout(steps * self._stages.slots_per_step)
            if self._stages.finished:
                return
            self._publish_sent(self._stages.send(steps))

    def _channel(self, sent_batches: simpy.Store, link: simpy.Store) -> ProcessGenerator:
        while True:
            sent: Sent = yield sent_batches.get()
            yield link.put(self._stages.carry(sent))

    def _receiver(self, link: simpy.Store) -> ProcessGenerator:
        while True:
            arrived: Arrived = yield link.get()
            self._publish_report(self._stages.receive(arrived))

    def _scorer(self, sent_batches: simpy.Store, reports: simpy.Store) -> ProcessGenerator:
        while not self._stages.finished:
            sent: Sent = yield sent_batches.get()
            report: Report = yield reports.get()
            self._stages.score(sent, report)

    def run(self) -> Counts:
        self._run_until(self._scoring)
        return self._stages.counts()

    def _batch_sizes(self, slots: int, most: int) -> Iterator[int]:
        """Past the measured slots, the steps double until the last message is settled."""
        overrun = _FIRST_OVERRUN
        remaining = self._stages.lead_in + -(-slots // self._stages.slots_per_step) + overrun
        while True:
            size = min(most, remaining)
            yield size
            remaining -= size
            if not remaining:
                remaining = overrun = 2 * overrun
