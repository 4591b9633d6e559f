"""Tables: the sequence numbers that arrived, or a row for each packet that was sent."""

import math
from array import array

import numpy as np

from streamsim.arrays import Flags, Floats
from streamsim.errors import SettingError
from streamsim.traces.arrivals import in_sending_order, losses_among
from streamsim.traces.clock import interval_of_rows
from streamsim.traces.jumps import Numbered, unwrap
from streamsim.traces.source import Source
from streamsim.traces.tables import fates
from streamsim.traces.tables.cells import to_numbers
from streamsim.traces.tables.layout import Layout, layout_of
from streamsim.traces.tables.table import Batch, Table
from streamsim.traces.trace import Trace


def read(source: Source) -> Trace:
    table = Table(source, if_no_rows="holds no rows of numbers, and is no ping log or capture.")
    layout = layout_of(table)
    log, marked, delays = _gather(table, layout)
    cells_can_shift = table.is_ragged and not table.separator
    if cells_can_shift and layout.fate and layout.fate.index < table.width - 1:
        raise source.error("has rows with cells missing, and spaces cannot show which.")
    if layout.sequence is None or (layout.fate and _has_every_row(log.numbers)):
        name, lost, interval = layout.format, marked, interval_of_rows(log.waits)
        _check_losses_can_show(source, layout, lost)
    else:
        lost, interval, delays = _by_numbers(source, layout, log, marked, delays)
        name = layout.format if marked.any() or source.options.format else "sequence"
    return Trace(name, lost, interval if layout.time and layout.time.scale else None, delays=delays)


def _gather(table: Table, layout: Layout) -> tuple[Numbered, Flags, Floats | None]:
    """The rows of the chosen stream, whether each is marked as lost, and its delay."""
    source, time = table.source, math.nan
    numbers, lines, waits, marked = array("q"), array("I"), array("f"), array("b")
    delays = array("d")
    streams: dict[float, int] = {}
    kind = fates.kind_of(layout.fate, layout.format) if layout.fate else ""
    if source.options.ssrc is not None and layout.ssrc is None:
        raise SettingError("ssrc", f"it does not apply to {source.path}, which has no SSRC column.")
    for batch in table.batches():
        batch = _rows_of_the_stream(source, layout, batch, streams)
        if layout.sequence:
            values = to_numbers(batch.columns[layout.sequence.index], whole=True)
            is_valid = (values >= 0) & (values < 2**53) & (values == np.floor(values))
            batch.require(source, is_valid, layout.sequence.index, "a sequence number")
            numbers.frombytes(values.astype(np.int64).tobytes())
        if layout.fate:
            marked.frombytes(fates.losses_in(source, batch, layout.fate, kind).tobytes())
        if layout.delay:
            delays.frombytes(fates.delays_in(batch, layout.delay).tobytes())
        if layout.time and len(batch.lines):
            times = layout.time.seconds(batch.columns[layout.time.index]).clip(-1e30, 1e30)
            waits.frombytes(np.diff(times, prepend=time).astype(np.float32).tobytes())
            time = times[-1]
        lines.frombytes(batch.lines.astype(np.uint32).tobytes())
    listed = ", ".join(
        f"{int(ssrc):#010x} ({streams[ssrc]:,} packets)"
        for ssrc in sorted(streams, key=streams.__getitem__, reverse=True)[:8]
    )
    if source.options.ssrc is None and len(streams) > 1:
        raise source.error(f"holds several streams. Set ssrc (--ssrc) to one of: {listed}.")
    if source.options.ssrc is not None and not lines:
        raise SettingError("ssrc", f"{source.path} holds no numbers for it, among {listed}.")
    if not lines:
        raise source.error("has no sequence numbers in its column for them.")
    log = Numbered(np.asarray(numbers), np.asarray(lines), np.asarray(waits) if waits else None)
    return log, np.asarray(marked).view(bool), np.asarray(delays) if delays else None


def _rows_of_the_stream(
    source: Source, layout: Layout, batch: Batch, streams: dict[float, int]
) -> Batch:
    """Counts each SSRC's rows into `streams`. tshark gives other protocols' frames no number."""
    is_kept = np.ones(len(batch.lines), bool)
    if layout.sequence and not layout.fate and "" in batch.columns[layout.sequence.index]:
        is_kept &= np.array(list(map(bool, batch.columns[layout.sequence.index])))
    if layout.ssrc and any(batch.columns[layout.ssrc.index]):
        ssrcs = to_numbers(batch.columns[layout.ssrc.index], whole=True)
        batch.require(source, ~is_kept | (ssrcs >= 0), layout.ssrc.index, "an SSRC")
        for ssrc, rows in zip(*np.unique(ssrcs[is_kept], return_counts=True), strict=True):
            streams[ssrc] = streams.get(ssrc, 0) + int(rows)
        if source.options.ssrc is not None:
            is_kept &= ssrcs == source.options.ssrc
    return batch.only(is_kept)


def _has_every_row(numbers: np.ndarray) -> bool:
    """Whether the numbers count on, or else start again."""
    steps = np.diff(numbers)
    return bool(((steps == 1) | ((steps < -2) & (numbers[1:] <= 1))).all())


def _check_losses_can_show(source: Source, layout: Layout, lost: Flags) -> None:
    fate, options = layout.fate, source.options
    if layout.sequence or fate is None or fates.kind_of(fate, layout.format) in ("flags", "words"):
        return
    if options.format is None and options.max_delay_ms is None and not lost.any():
        raise source.error(
            "holds only delays or round-trip times, with no sequence numbers and no mark for a "
            "loss, so a lost packet leaves no trace. Record the sequence numbers too. If every "
            "packet sent has a row, set format to delay-profile."
        )
    if not fate.has_holes:
        source.note("no packet is marked as lost, so one that has no row is not counted.")


def _by_numbers(
    source: Source, layout: Layout, log: Numbered, marked: Flags, delays: Floats | None
) -> tuple[Flags, float | None, Floats | None]:
    options = source.options
    positions, pace = unwrap(source, log)
    lost, repeats = losses_among(source, log, positions, int(positions.max()) + 1)
    share, is_sparse = len(repeats) / len(positions), lost.mean() > 0.15
    if len(repeats) > 2 and share > (0.03 if is_sparse else 0.2):
        problem = f"{share:.0%} of the numbers repeat an earlier one"
        if options.format is None and layout.ssrc is None:
            raise source.error(
                f"{problem}, so they may be times, as in a Mahimahi trace, or come from two "
                "senders. Neither shows which packets were lost: record one stream's sequence "
                "numbers. If the repeats are duplicates, set format to sequence.",
                int(log.places[repeats[0]]),
            )
        source.note(f"{problem}, and count as duplicates.")
    if marked.any():
        if len(repeats):
            problem = f"the packet {log.numbers[repeats[0]]} has a second row, but needs just one."
            raise source.error(problem, int(log.places[repeats[0]]))
        if lost.any() and options.format != "sequence" and options.max_delay_ms is None:
            raise source.error(
                f"its column {layout.fate} marks losses, but {lost.sum():,} numbers have no row "
                "at all. If those were lost, set format to sequence.",
                int(log.places[np.argmax(np.diff(positions, prepend=0) > 1)]),
            )
        lost[positions[marked]] = True
    elif not lost.any() and layout.sequence and not layout.sequence.is_named("sequence"):
        source.note("no number is missing. Check that they are sequence numbers, not row numbers.")
    if delays is not None:
        delays = in_sending_order(delays, positions, repeats, len(lost))
    return lost, pace.rounded() if pace else None, delays
