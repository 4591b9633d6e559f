"""The times and sizes of the packets in one UDP flow of a capture, whatever they carry."""

import functools
import struct
from array import array
from collections import defaultdict

import numpy as np

from streamsim.arrays import Integers
from streamsim.errors import InputError, SettingError
from streamsim.traces.capture.frames import ends_of, port_of
from streamsim.traces.capture.headers import packets_in
from streamsim.traces.capture.scan import Scan
from streamsim.traces.source import LISTED, Source

_Flows = dict[bytes, "array[int]"]
"""Each flow's packets, as a time, a size and a place for each."""
_FIELDS = 3


def packets_of(source: Source) -> tuple[Integers, Integers, Integers]:
    """Each packet's time in ns, the bytes of its payload, and its place in the capture."""
    source.place_format = ": packet {}"
    port, ssrc = source.options.port, source.options.ssrc
    flows, causes = _flows_of(source)
    if not flows and ssrc is not None and not causes:
        raise SettingError("ssrc", f"{source.path} holds no such stream.")
    if not flows:
        raise source.error(causes[0] if causes else "holds no UDP packets.")
    chosen = {flow: packets for flow, packets in flows.items() if port in (None, port_of(flow))}
    if not chosen:
        raise SettingError("port", f"{source.path} has no flow to it, only {_listed(flows)}.")
    if len(chosen) > 1:
        raise _which_flow(source, chosen)
    for cause in causes:
        source.note(cause)
    (packets,) = chosen.values()
    times, sizes, places = np.asarray(packets).reshape(-1, _FIELDS).T.copy()
    return times, sizes, places


def _flows_of(source: Source) -> tuple[_Flows, list[str]]:
    """The flows, with only the chosen SSRC's packets, and why some frames could not be read."""
    scan = Scan(source, waits_for_fragments=False)  # a datagram was sent even if a part is missing
    flows: _Flows = defaultdict(lambda: array("q"))
    read = functools.partial(_sizes_in, source.options.ssrc)
    for place, _, nanoseconds, datagram, sizes in scan.datagrams(read):
        for size in sizes:
            if nanoseconds is None or not 0 <= nanoseconds < 2**63:
                raise source.error("has no time that can be read.", place)
            flows[datagram[0]].extend((nanoseconds, size, place))
    return flows, scan.causes()


def _sizes_in(ssrc: int | None, flow: bytes, length: int, payload: bytes) -> list[int]:
    """The sizes of its packets: several if an offload joined them, and none if it is empty."""
    if ssrc is not None:
        return [size for header, size in packets_in(flow, length, payload) if header[1] == ssrc]
    try:
        joined = packets_in(flow, length, payload) if len(payload) == length else []
    except (IndexError, struct.error):
        joined = []
    return [size for _, size in joined] or ([length] if length > 0 else [])


def _which_flow(source: Source, flows: _Flows) -> InputError:
    if len(set(map(port_of, flows))) > 1:
        remedy = "Set port to the destination port of one"
    elif source.options.ssrc is None:
        remedy = "Set ssrc, or keep one with tcpdump -r OLD -w NEW src host H and src port N"
    else:
        remedy = "Keep one with tcpdump -r OLD -w NEW src host H and src port N"
    return source.error(f"holds {len(flows):,} UDP flows. {remedy}: {_listed(flows)}.")


def _listed(flows: _Flows) -> str:
    largest = sorted(flows, key=lambda flow: -len(flows[flow]))[:LISTED]
    return "; ".join(f"{ends_of(f)} ({len(flows[f]) // _FIELDS:,} packets)" for f in largest)
