"""One pass over a capture's UDP datagrams, which notes the frames that it could not read."""

import struct
from collections.abc import Callable, Iterator
from typing import TypeVar

from streamsim.traces.capture.frames import LINKS, Datagram, Receiver
from streamsim.traces.capture.records import frames_of
from streamsim.traces.source import Source

Content = TypeVar("Content")


class Scan:
    def __init__(self, source: Source, *, waits_for_fragments: bool) -> None:
        self.receiver = Receiver(waits_for_fragments=waits_for_fragments)
        self._source = source
        self._unread_links: set[int] = set()
        self._short = 0

    def datagrams(
        self, read: Callable[[bytes, int, bytes], Content]
    ) -> Iterator[tuple[int, float, int | None, Datagram, Content]]:
        """Each one's place in the capture, its time in s and in ns, itself, and what is read."""
        for place, (link, time, frame, nanoseconds) in enumerate(frames_of(self._source), 1):
            if link not in LINKS:
                self._unread_links.add(link)
                continue
            try:
                if (datagram := self.receiver.datagram_in(link, time, frame)) is None:
                    continue
                content = read(*datagram)
            except (IndexError, struct.error):
                self._short += 1
                continue
            yield place, time, nanoseconds, datagram, content

    def causes(self) -> list[str]:
        """Why some frames could not be read, as sentences about the file."""
        causes = []
        if self._unread_links:
            causes.append(
                f"has the link type {min(self._unread_links)}, which is not read. Capture on an "
                'Ethernet, loopback or raw IP interface, or on "any".'
            )
        if self._short:
            causes.append(
                f"has {self._short:,} packets that are cut too short to show an RTP or SRT header. "
                "Capture with a snap length of 128 or more."
            )
        return causes
