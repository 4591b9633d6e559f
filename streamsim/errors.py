"""The errors that streamsim reports without a traceback, each with its exit code."""

import difflib
from collections.abc import Iterable


class StreamsimError(Exception):
    """Work that could not be finished, such as a run on a full disk."""

    exit_code = 1


class InputError(StreamsimError, ValueError):
    """A config, trace, folder or argument that cannot be used."""

    exit_code = 2


class SettingError(InputError):
    """One key of a block is wrong. The config reader adds the file, the line and the value.

    `problem` completes "<key> is <value>, but". `indices` lead to an item inside a list.
    """

    def __init__(self, key: str, problem: str, indices: tuple[int, ...] = ()) -> None:
        super().__init__(key, problem, indices)
        self.key = key
        self.problem = problem
        self.indices = indices

    def __str__(self) -> str:
        return f"{self.key}: {self.problem}"


class DecodingError(StreamsimError):
    """The receiver delivered a symbol that differs from the one sent."""


def suggest(name: str, choices: Iterable[str]) -> str:
    """Name the choice closest to a misspelt one, and list them all."""
    names = list(choices)
    closest = difflib.get_close_matches(name.lower(), names, n=1)
    guess = f"Did you mean {closest[0]}? " if closest else ""
    return f"{guess}Choose from: {', '.join(names)}."


def shorten(value: object, width: int = 60) -> str:
    """A user's value as it should appear inside a one-line message."""
    if isinstance(value, int) and value.bit_length() > 4 * width:
        value = hex(value)
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value)[: width + 1])
    return text if len(text) <= width else text[: width - 1] + "…"
