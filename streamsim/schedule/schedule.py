"""The schedule: all that the rest of the code needs to know of packets, slots and ms."""

from dataclasses import dataclass
from fractions import Fraction

from streamsim.codes.code import Framing, Shape
from streamsim.schedule.units import MESSAGE, PACKET, Unit


@dataclass(frozen=True)
class Schedule:
    shape: Shape
    interval: Fraction | None = None
    """The ms from one slot to the next, if time is given at all."""

    @property
    def unit(self) -> Unit:
        return PACKET if self.shape.per_packet else MESSAGE

    @property
    def usual_policy(self) -> str:
        """Only the paper's codes wait for θ unless told otherwise."""
        return "debt" if self.shape.framing is Framing.SYMBOLS else "earliest"

    @property
    def is_bundled(self) -> bool:
        """Whether a source packet carries its slot's repairs with it."""
        return self.shape.framing is Framing.BUNDLES

    def packet_of(self, position: int) -> int:
        """Which of a message's packets carries a position. Both count from 0."""
        return position if self.shape.framing in (Framing.SYMBOLS, Framing.PACKETS) else 0

    def granularity(self, given: str | None) -> str:
        """What one step of a link decides of a message's symbols, if the user gave this."""
        if self.shape.per_packet:
            return "packet" if self.is_bundled else "symbol"
        return given or ("symbol" if self.shape.framing is Framing.SYMBOLS else "packet")

    def stated_granularity(self, given: str | None) -> str:
        """The same in a user's words: per packet, a step is a packet, whatever that holds."""
        return "packet" if self.shape.per_packet else self.granularity(given)

    def start_of(self, offset: int) -> tuple[int, int]:
        """The whole messages, and the slots of one more, that precede a stream at this offset.

        Per packet, a stream takes up the code where the last one left it, since a packet's fate
        depends on its place in a block.
        """
        return divmod(offset if self.shape.per_packet else 0, self.shape.slots_per_message)

    def identity(self) -> list[str]:
        """What it adds to a point's key: nothing that cannot change a count."""
        return ["per packet"] if self.shape.per_packet else []

    def columns(self) -> dict[str, Fraction]:
        return {} if self.interval is None else {"packet_interval_ms": self.interval}
