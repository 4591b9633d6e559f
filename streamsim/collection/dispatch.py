"""Keeps the workers busy with the points' tasks, and sends a task again if its worker dies."""

import collections
import itertools
import logging
from collections.abc import Callable, Sequence
from concurrent import futures
from typing import Any, Protocol

from streamsim.collection.task import Outcome, Task, Work
from streamsim.collection.workers import WorkerDied, Workers
from streamsim.errors import StreamsimError

_MOST_ATTEMPTS = 4  # a task that kills so many workers is itself the cause

logger = logging.getLogger(__name__)


class Job(Protocol):
    """All the work on one point."""

    @property
    def is_done(self) -> bool: ...

    def take_stored(self) -> None:
        """Use what is in the store, which another job may have put there."""

    def next_work(self) -> Work | None:
        """None once there is no more to hand out."""

    def record(self, work: Any, outcome: Outcome) -> None: ...


def dispatch(jobs: Sequence[Job], workers: Workers, show: Callable[[], None]) -> None:
    """Return when every job is done."""
    sending = [job for job in jobs if not job.is_done]
    running: dict[futures.Future[Outcome], tuple[Job, Task, int]] = {}
    under_way = collections.Counter[Job]()
    while not all(job.is_done for job in jobs):
        capacity = workers.capacity()
        while sending and len(running) < capacity:
            job = min(itertools.islice(sending, capacity), key=under_way.__getitem__)
            job.take_stored()  # two points can be one model under two labels
            if job.is_done or (work := job.next_work()) is None:
                sending.remove(job)
                continue
            task = Task(work)
            running[workers.submit(task)] = job, task, 1
            under_way[job] += 1
        finished, _ = futures.wait(running, timeout=0.5, return_when=futures.FIRST_COMPLETED)
        retried = False
        for future in finished:
            job, task, attempts = running.pop(future)
            try:
                job.record(task.work, workers.outcome(future))
                under_way[job] -= 1
            except WorkerDied:
                _report_death(attempts, quietly=retried)
                running[workers.submit(task)], retried = (job, task, attempts + 1), True
        for job in jobs if not running else ():
            job.take_stored()
        show()


def _report_death(attempts: int, *, quietly: bool) -> None:
    if attempts >= _MOST_ATTEMPTS:
        raise StreamsimError(
            f"Workers died {attempts} times on one task, perhaps for lack of memory. Finished "
            "work is kept: run again, with fewer workers, to resume."
        )
    if not quietly:
        logger.warning("A worker died. Its tasks are being run again.")
