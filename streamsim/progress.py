"""A progress bar on a terminal, and an occasional line in a log."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import TypeAlias

Progress: TypeAlias = Callable[[float, str], None]
"""Takes the share of the work that is done, and a few words on it."""

_SECONDS_BETWEEN_LINES = 10  # in a log, which should show life but stay short


def silent(share: float, words: str) -> None:
    pass


@contextlib.contextmanager
def progress_bar(title: str, *, shown: bool) -> Iterator[Progress]:
    if not shown:
        yield silent
    elif not sys.stderr.isatty():
        yield _lines(title)
    else:
        from rich import console, progress

        with progress.Progress(
            title,
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn("{task.description}", markup=False),
            console=console.Console(stderr=True),
            transient=True,
        ) as bar:
            task = bar.add_task("", total=1)
            yield lambda share, words: bar.update(task, completed=share, description=words)


def _lines(title: str) -> Progress:
    last = time.monotonic()

    def show(share: float, words: str) -> None:
        nonlocal last
        if time.monotonic() - last >= _SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            print(f"{title}: {share:.0%}, {words}", file=sys.stderr, flush=True)

    return show
