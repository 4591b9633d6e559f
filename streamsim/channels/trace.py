"""A loss trace from a real link, replayed."""

import os
from collections.abc import Mapping
from typing import Annotated, Any, Self

import pydantic

from streamsim.arrays import Flags
from streamsim.channels.recording import Recording
from streamsim.codes.code import Shape
from streamsim.errors import InputError, SettingError
from streamsim.spec import LONGEST_WORDS, OneOf, Text
from streamsim.traces import read_trace_with
from streamsim.traces.trace import Trace, TraceOptions

GRANULARITIES = OneOf(("symbol", "packet"))
_DELAYS = ("max_delay_ms", "channel_max_delay_ms")  # the second, where the first is a result


class TraceChannel(Recording, TraceOptions):
    """The losses in a file."""

    kind = "trace"
    names = ["trace {file}", "trace"]
    phrases = {"file": "{}", "ssrc": "SSRC {}", **dict.fromkeys(_DELAYS, "lost after {} ms")}
    axes = dict.fromkeys(_DELAYS, "Delay that counts as a loss (ms)")

    file: Text
    """The trace, relative to the config file."""
    granularity: Annotated[str, GRANULARITIES] = "symbol"
    """Whether an entry decides one symbol or a whole slot."""

    # The losses travel with the spec, so a worker needs no file.
    _trace: Trace = pydantic.PrivateAttr()

    @pydantic.model_validator(mode="after")
    def _read(self, info: pydantic.ValidationInfo) -> Self:
        folder = (info.context or {})["folder"]
        path = folder / self.file
        if not os.path.exists(path):  # noqa: PTH110 (it never raises)
            path = folder / self.file.replace("\\", "/")
        try:
            self._trace = read_trace_with(path, self)
        except SettingError:
            raise
        except InputError as error:
            raise SettingError("file", str(error)) from None
        return self

    @classmethod
    def for_readers(cls, settings: dict[str, Any], row: Mapping[Any, Any]) -> dict[str, Any]:
        is_long = len(file := settings.get("file", "")) > LONGEST_WORDS
        return settings | {"file": "…" + file[1 - LONGEST_WORDS :]} if is_long else settings

    def arrivals(self, n: int) -> Flags:
        return ~self._trace.lost

    def symbols_per_entry(self, n: int) -> int:
        return n if self.granularity == "packet" else 1

    def notes(self, shape: Shape, slots: int) -> list[str]:
        return [f"Read {self.file}: {self._trace}.", *self._trace.notes]

    def columns(self, n: int) -> dict[str, Any]:
        return super().columns(n) | {"format": self._trace.format}

    def derived(self) -> list[str]:
        return [*super().derived(), "format"]
