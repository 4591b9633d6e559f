"""Finding the RTP and SRT streams among a capture's datagrams.

A header alone proves little: a quarter of all DNS queries start as RTP does. A stream is a flow
in which one identifier stays while a sequence number counts upwards.
"""

from array import array

import numpy as np

from streamsim.traces.capture.headers import RESENT, Header, packets_in
from streamsim.traces.capture.scan import Scan
from streamsim.traces.source import Source

_FEWEST_PACKETS = 3  # two datagrams can look like a stream by chance
_USUAL_STEP = 16  # a stream that loses more than 15 in 16 cannot be told from noise
_REMEMBERED = 4096  # a copy comes far sooner than so many packets after its original
_MOST_CANDIDATES = 20_000  # more flows than a host has at once, in some tens of MB
_LARGEST_PAYLOAD = 1472  # of UDP in a plain Ethernet frame
_JOINED_TO_BE_SURE = 3  # one or two long packets can come before a loss by chance

_Key = tuple[str, int, bytes]


class Stream:
    """The packets that arrived, in that order and without their copies."""

    def __init__(self, protocol: str, identifier: int, flow: bytes) -> None:
        self.protocol = protocol
        self.identifier = identifier
        self.flow = flow
        self.size = 2**16 if protocol == "RTP" else 2**31
        self.duplicates = 0
        self.resent = array("I")
        """The numbers of the packets that SRT sent again."""
        self.numbers, self.stamps, self.kinds = array("I"), array("I"), array("B")
        self.places, self.times = array("I"), array("d")
        self._lengths = array("H")
        self.is_cut = False
        """Whether the capture lacks the end of some packet."""
        self._recent: dict[int, int] = {}

    def __len__(self) -> int:
        return len(self.numbers)

    def add(self, header: Header, length: int, place: int, time: float) -> None:
        """A copy has the sender's timestamp too, which a number that is used again has not."""
        _, _, number, stamp, kind = header
        slot, identity = number % _REMEMBERED, stamp << 32 | number
        if kind == RESENT:
            self.resent.append(number)
        elif self._recent.get(slot) == identity:
            self.duplicates += 1
        else:
            self._recent[slot] = identity
            self.numbers.append(number)
            self.stamps.append(stamp)
            self.kinds.append(kind)
            self.places.append(place)
            self.times.append(time)
            self._lengths.append(length)

    def counts_upwards(self) -> bool:
        if len(self) < _FEWEST_PACKETS:
            return False
        numbers, lengths = (np.array(a[:_REMEMBERED], int) for a in (self.numbers, self._lengths))
        padding = lengths - 4 - numbers % 2**16
        if self.protocol == "SRT" and np.mean((padding >= 0) & (padding < 4)) > 0.9:
            return False  # the "numbers" are TURN's lengths, in front of something that is not RTP
        steps = np.diff(np.unique(numbers))
        return len(steps) >= _FEWEST_PACKETS - 1 and bool(np.median(steps) <= _USUAL_STEP)

    def first_joined(self) -> int | None:
        """The place of a datagram that seems to hide several packets behind its one header.

        Those are longer than any that the next number follows, and are all followed by a gap.
        """
        lengths = np.asarray(self._lengths)[:-1]
        steps = np.diff(np.asarray(self.numbers)) % self.size
        has_gap = (steps > 1) & (steps < self.size // 2)
        is_oversize = lengths > _LARGEST_PAYLOAD
        if (steps == 1).any():
            is_joined = has_gap & (lengths > 1.5 * lengths[steps == 1].max())
        else:
            is_joined = has_gap & (is_oversize | (lengths % np.maximum(steps, 1) == 0).all())
        if (is_joined & is_oversize).any() or (
            self.is_cut and is_joined.sum() >= _JOINED_TO_BE_SURE
        ):
            return self.places[int(np.argmax(is_joined))]
        return None


def streams_of(source: Source) -> list[Stream]:
    scan = Scan(source, waits_for_fragments=True)
    streams = _gather(scan)
    if scan.receiver.first_fragments >= _FEWEST_PACKETS and not scan.receiver.later_fragments:
        source.note(
            "holds only the first fragment of each large datagram, as after a filter by port. "
            "Each counts as received, so the loss may be higher. Filter by host instead."
        )
        scan = Scan(source, waits_for_fragments=False)
        streams = _gather(scan)
    causes = scan.causes()
    if not streams:
        raise source.error(
            causes[0]
            if causes
            else "holds no RTP or SRT stream over UDP. Streams inside TCP or a tunnel are not "
            "found, and for ICMP, give ping's own output."
        )
    for cause in causes:
        source.note(cause)
    return streams


def _gather(scan: Scan) -> list[Stream]:
    candidates: dict[_Key, Stream] = {}
    most = _MOST_CANDIDATES
    for place, time, _, datagram, packets in scan.datagrams(packets_in):
        flow, whole, payload = datagram
        for header, length in packets:
            if (stream := candidates.get(key := (header[0], header[1], flow))) is None:
                if len(candidates) >= most:  # encrypted traffic makes a candidate of every packet
                    candidates = _without_old_strays(candidates)
                    most = len(candidates) + _MOST_CANDIDATES // 2
                stream = candidates[key] = Stream(*key)
            stream.add(header, length, place, time)
            stream.is_cut |= len(payload) < whole
    return [stream for stream in candidates.values() if stream.counts_upwards()]


def _without_old_strays(candidates: dict[_Key, Stream]) -> dict[_Key, Stream]:
    recent = len(candidates) - _MOST_CANDIDATES // 2
    items = enumerate(candidates.items())
    return {key: stream for age, (key, stream) in items if age >= recent or len(stream) > 1}
