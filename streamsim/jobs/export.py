"""All that an implementer needs to know of a config's codes."""

from typing import Any

import numpy as np

from streamsim.codes.code import Code
from streamsim.codes.spec import CodeSpec
from streamsim.config.reader import ConfigSource, Overrides, load_config
from streamsim.engine.codec import encode
from streamsim.engine.encoder import random_messages
from streamsim.field import polynomials
from streamsim.points.notes import say_once
from streamsim.schedule.schedule import Schedule
from streamsim.spec import as_json

_MOST_ENTRIES_BESIDE_A_RECIPE = 10**5


def export(config: ConfigSource, *, overrides: Overrides = ()) -> list[dict[str, Any]]:
    """For each code, as JSON data: its field, generator or recipe, send order and a test vector."""
    codes = load_config(config, overrides).codes()
    for spec, setting in codes:
        with setting.blamed():
            spec.field_degree()
    say_once(note for spec, _ in codes for note in spec.notes())
    return [as_json(_description(spec)) for spec, _ in codes]


def _description(spec: CodeSpec) -> dict[str, Any]:
    code, shape = spec.build(), spec.shape
    source = np.random.PCG64(0)
    drawn = code.field.unpack(random_messages(code.field, shape.k, shape.m + 2, source))
    messages = np.array(drawn, object).reshape(-1, shape.k)
    return {
        "code": spec.kind,
        "title": spec.label or spec.title(),
        **shape.sizes(),
        "per_packet": not Schedule(shape).unit.holds_message,
        "overhead": shape.overhead,
        "degree": code.field.degree,
        "modulus": polynomials.to_text(code.field.modulus),
        "period": len(code.matrices),
        **_generator(code, spec.recipe()),
        "send_order": _send_order(code),
        "test_vector": {"messages": messages.tolist(), "coded": encode(code, messages).tolist()},
    }


def _generator(code: Code, recipe: dict[str, Any] | None) -> dict[str, Any]:
    forms: dict[str, Any] = {} if recipe is None else {"recipe": recipe}
    if len(code.matrices) > 1:
        return forms or {"generators": list(code.matrices)}
    if forms and code.shape.n * code.shape.band > _MOST_ENTRIES_BESIDE_A_RECIPE:
        return forms
    return {"generator": code.matrices[0], **forms}


def _send_order(code: Code) -> list[dict[str, int | None]]:
    """Positions, and the slots, packets and source symbols of a message, count from 1."""
    schedule, past = Schedule(code.shape), code.shape.m * code.shape.k
    return [
        {
            "position": index + 1,
            "slot": int(code.send_slots[index]) + 1,
            "packet": schedule.packet_of(index) + 1,
            "source": row.first - past + 1 if row.is_copy and row.first >= past else None,
        }
        for index, row in enumerate(code.rows)
    ]
