"""What a stream measured. Counts of consecutive streams add up."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, fields


@dataclass(frozen=True)
class Counts:
    slots: int = 0
    """Measured messages, one a slot."""
    late: int = 0
    lost: int = 0
    lost_symbols: int = 0
    erased_symbols: int = 0
    windows: int = 0
    """Windows that began in a measured slot."""
    overflow_windows: int = 0
    long_windows: int = 0
    singular_windows: int = 0
    delays: dict[int, int] = field(default_factory=dict)
    """How many messages were delivered with each delay."""
    first_failure: int | None = None
    """The first slot whose message was late or lost."""

    @property
    def failures(self) -> int:
        return self.late + self.lost

    @property
    def on_time(self) -> int:
        return self.slots - self.failures

    @property
    def total_delay(self) -> int:
        return sum(delay * messages for delay, messages in self.delays.items())

    @classmethod
    def total(cls, streams: Sequence["Counts"]) -> "Counts":
        """The counts of streams laid end to end."""
        delays, first_failure, offset = Counter[int](), None, 0
        for stream in streams:
            delays.update(stream.delays)
            if first_failure is None and stream.first_failure:
                first_failure = offset + stream.first_failure
            offset += stream.slots
        names = [entry.name for entry in fields(cls) if entry.type is int]
        return cls(
            **{name: sum(getattr(stream, name) for stream in streams) for name in names},
            delays=dict(sorted(delays.items())),
            first_failure=first_failure,
        )
