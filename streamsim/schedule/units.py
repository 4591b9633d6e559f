"""What a slot is, and what readers call it."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Unit(NamedTuple):
    slot: str
    item: str
    """What arrives on time or fails."""
    holds_message: bool
    """Whether a slot is the paper's, on which the ideal code, adversaries and proofs rest."""


MESSAGE = Unit("slot", "message", holds_message=True)
PACKET = Unit("packet", "packet", holds_message=False)
FRAME = Unit("frame", "frame", holds_message=False)


def unit_of(row: Mapping[Any, Any]) -> Unit:
    """For a row of results."""
    if isinstance(fps := row.get("fps"), int | float) and fps > 0:
        return FRAME
    return PACKET if str(row.get("per_packet")) in ("True", "1.0") else MESSAGE
