"""What `verify` and `search` share."""

import dataclasses
import json
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from streamsim.errors import InputError, SettingError

if TYPE_CHECKING:
    from streamsim.codes.spec import CodeSpec


def provable_codes(
    config: str, overrides: list[str] | None, require: Callable[["CodeSpec"], None]
) -> list["CodeSpec"]:
    """A config's codes, once all have passed `require`, so that none is refused after long work."""
    from streamsim.config.reader import load_config
    from streamsim.schedule.schedule import Schedule

    codes = load_config(config, overrides or []).codes()
    for spec, setting in codes:
        with setting.blamed():
            if not Schedule(spec.shape).unit.holds_message:
                key = "per_packet" if "per_packet" in spec.model_fields_set else "kind"
                raise SettingError(key, "a proof is about whole messages, not packets. Use `run`.")
            if spec.tau is None:
                raise SettingError("tau", "it says which windows are acceptable, so it is needed.")
            try:
                require(spec)
            except SettingError:
                raise
            except InputError as error:
                raise InputError(f"{setting.block.place}: {spec.title()}: {error}") from None
    return [spec for spec, _ in codes]


def print_json(spec: "CodeSpec", found: Any, more: dict[str, Any]) -> None:
    line = {"code": spec.kind, **spec.shape.sizes(), **dataclasses.asdict(found), **more}
    print(json.dumps(line), flush=True)


def print_counterexample(received: list[list[int]]) -> None:
    print(f"channel: {{kind: pattern, received: {received}}}", flush=True)
