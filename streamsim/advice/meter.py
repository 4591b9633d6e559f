"""Progress for a search, whose length is not known beforehand."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence

from streamsim.collection.forecasts import Forecast
from streamsim.collection.runner import Measurement
from streamsim.progress import Progress
from streamsim.tables.words import count_of

# Seconds count beside tests, since a long test reports nothing until it ends.
_USUAL_STEPS = 40  # in one answer. The bar is half full by then, and slows from there on.


class Meter:
    def __init__(self, show: Progress) -> None:
        self._show = show
        self._tests = 0
        self._start = time.monotonic()

    @contextlib.contextmanager
    def following(
        self, jobs: Sequence[Forecast | Measurement], words: str
    ) -> Iterator[Callable[[], None]]:
        """Gives a function that shows how far the search is, with these jobs under way."""

        def show() -> None:
            tests = self._tests + sum(job.is_done for job in jobs)
            steps = tests + time.monotonic() - self._start
            self._show(steps / (steps + _USUAL_STEPS), f"{words}, {count_of(tests, 'test')} done")

        yield show
        self._tests += len(jobs)
