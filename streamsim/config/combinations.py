"""Every combination of a config's blocks, with the checks that need more than one of them."""

import contextlib
import dataclasses
import itertools
from collections.abc import Callable, Sequence
from typing import TypeAlias

from streamsim.channels.spec import ChannelSpec
from streamsim.codes.spec import CodeSpec
from streamsim.config.sweep import Setting
from streamsim.engine.receiver import ReceiverSpec
from streamsim.points.point import Point
from streamsim.retransmission.kinds import RetransmissionSpec
from streamsim.schedule.schedule import Schedule
from streamsim.schedule.source import Source
from streamsim.spec import AnySpec

Blocks: TypeAlias = Sequence[tuple[AnySpec, Setting]]


def combined(
    sources: Sequence[Source],
    codes: Blocks[CodeSpec],
    channels: Blocks[ChannelSpec],
    rules: Blocks[RetransmissionSpec],
    receivers_at: Callable[..., Blocks[ReceiverSpec]],
    *,
    with_field: bool,
) -> list[Point]:
    """In config order, with no seed yet. Receivers are read anew for each interval."""
    parts: list[tuple[Point, Setting | None]] = []
    asking: Sequence[tuple[RetransmissionSpec | None, Setting | None]] = rules or [(None, None)]
    for source, (code, setting) in itertools.product(sources, codes):
        with setting.blamed():
            code = code.for_frames(source.frames.packets if source.frames else None)
            if with_field:
                code.field_degree()
            Schedule(code.shape, source).check()
        for (channel, own), (rule, rule_setting) in itertools.product(channels, asking):
            point = Point(0, code, channel, ReceiverSpec(), source, rule)
            with own.blamed():
                channel.check_fits(code.shape)
                point.link.check_schedule()
            parts.append((point, rule_setting))
    # One deadline for all, so that points in slots stand beside the others in a figure.
    is_exact = not all(point.timing.is_in_slots for point, _ in parts)
    return [
        _with_receiver(point, rule_setting, *receiver)
        for point, rule_setting in parts
        for receiver in receivers_at(point.source.interval, is_exact=is_exact)
    ]


def _with_receiver(
    point: Point, rule: Setting | None, receiver: ReceiverSpec, setting: Setting
) -> Point:
    receiver = receiver.for_code(point.code.shape)
    with rule.blamed() if rule else contextlib.nullcontext():
        point.timing.check_rule(receiver)
    with setting.blamed():
        point.timing.check_receiver(receiver)
    return dataclasses.replace(point, receiver=receiver)
