"""Asking for lost packets again: each protocol's rule, and the copies that it brings."""

from streamsim.retransmission.kinds import (
    Nack,
    NoRetransmission,
    RetransmissionSpec,
    Rist,
    Srt,
    WebRtc,
)

_PROTOCOLS: tuple[type[RetransmissionSpec], ...] = (NoRetransmission, Nack, Srt, WebRtc, Rist)
RETRANSMISSIONS = {protocol.kind: protocol for protocol in _PROTOCOLS}
