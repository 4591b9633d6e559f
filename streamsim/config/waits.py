"""Deadlines and horizons, which a config may give in slots or as times."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from streamsim import limits
from streamsim.engine.receiver import ReceiverSpec
from streamsim.errors import SettingError
from streamsim.times import is_time, to_ms, to_text

_WAITS = {"receiver": ("deadline", "horizon"), "goal": ("deadline",)}


def is_wait(key: str) -> bool:
    """Whether a key, such as `receiver.deadline`, may be a time."""
    section, _, name = key.partition(".")
    return name in _WAITS.get(section, ())


def in_slots(section: str, keys: Mapping[str, Any], interval_ms: Fraction | None) -> dict[str, Any]:
    """A block with its times rounded down to whole slots, or a SettingError."""
    times = [key for key in _WAITS.get(section, ()) if is_time(keys.get(key))]
    slots = {key: _slots(key, keys[key], interval_ms) for key in times}
    usual = ReceiverSpec.model_fields["horizon"].default
    is_cut_short = "horizon" not in keys and slots.get("deadline", 0) > usual
    if section == "receiver" and interval_ms and is_cut_short:
        horizon = f"{usual:,} slots of {to_text(interval_ms)}"
        raise SettingError("deadline", f"must be at most the horizon, {horizon}. Set a longer one.")
    return {**keys, **slots}


def _slots(key: str, time: str, interval_ms: Fraction | None) -> int:
    try:
        ms = Fraction(to_ms(time))
    except ValueError as error:
        raise SettingError(key, str(error)) from None
    if interval_ms is None:
        advice = "Add a line such as `packet_interval: 20ms`."
        raise SettingError(key, f"a time needs packet_interval, which is missing. {advice}")
    if not 0 <= (slots := ms // interval_ms) <= limits.HORIZON:
        longest = f"{to_text(limits.HORIZON * interval_ms)}, which is {limits.HORIZON:,} slots"
        raise SettingError(key, f"must be between 0 and {longest}.")
    return slots
