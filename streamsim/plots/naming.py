"""Which rows make a curve, and a name for it that gives only what differs from the others."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from streamsim.errors import InputError, shorten, suggest
from streamsim.schedule.units import unit_of
from streamsim.tables.columns import (
    CHANNEL_COLUMNS,
    CODE_COLUMNS,
    INTERVAL_COLUMN,
    RECEIVER_COLUMNS,
)
from streamsim.tables.words import Settings, describe, settings_of

_SCHEME = (*CODE_COLUMNS, "matrix")
_BLOCKS = {
    "code_label": _SCHEME,
    "channel_label": CHANNEL_COLUMNS,
    "receiver_label": RECEIVER_COLUMNS,
}
# Named for the curves that have them, even if they take just one value.
_TELLING = {"m", "erasure_rate", "systematic", "per_packet", "density", *_BLOCKS}
_IN_TITLE = (
    *("code", "n", "k", "m", "tau", "degree", "systematic", "per_packet", "channel", "strategy"),
    *("file", "erasure_rate", "mean_burst", "granularity", "policy", "deadline", "density"),
    *_BLOCKS,
    INTERVAL_COLUMN,
)
_ALONG = {
    "degree": {"degree", "modulus"},
    "measured_erasure_rate": {"erasure_rate"},
    "deadline_ms": {"deadline"},
    "overhead": {"n"},
}


class Curve(NamedTuple):
    name: str
    rows: pd.DataFrame


def require_columns(summary: pd.DataFrame, **choices: Iterable[str]) -> None:
    for option, names in choices.items():
        for name in names:
            if name not in summary:
                advice = suggest(name, summary.columns)
                raise InputError(f"{option} is {shorten(name)}, but that is no column. {advice}")
            if option != "by" and not pd.api.types.is_numeric_dtype(summary[name]):
                raise InputError(f"{option} is {name}, but that column does not hold numbers.")


def curves_of(summary: pd.DataFrame, x: str | None, by: Sequence[str] | None = None) -> list[Curve]:
    """Rows that differ only in x, and in what follows from it, or else that agree in `by`."""
    return _groups_of(summary, _ALONG.get(x or "", {x}), by)


def conditions_of(summary: pd.DataFrame) -> list[Curve]:
    """Rows that differ only in their code."""
    return _groups_of(summary, _SCHEME, None)


def scheme_names(summary: pd.DataFrame) -> list[str]:
    """Each row's code, named even if it is the only one."""
    rows = [settings_of(row) for row in summary.to_dict("records")]
    keys = [tuple((c, value) for c, value in row.items() if c in _SCHEME) for row in rows]
    schemes = [dict(key) for key in dict.fromkeys(keys)]
    names = dict(zip(dict.fromkeys(keys), _names(schemes, ("code", "code_label")), strict=True))
    return [names[key] for key in keys]


def _groups_of(
    summary: pd.DataFrame, along: Collection[str | None], by: Sequence[str] | None
) -> list[Curve]:
    members: dict[tuple[tuple[str, Any], ...], list[int]] = {}
    for index, row in enumerate(summary.to_dict("records")):
        settings = settings_of(row, with_derived=bool(by))
        if by:
            settings = {c: settings.get(c, row[c]) for c in by if pd.notna(row[c])}
        key = tuple((name, value) for name, value in settings.items() if name not in along)
        members.setdefault(key, []).append(index)
    names = _names([dict(key) for key in members])
    return [Curve(n, summary.iloc[rows]) for n, rows in zip(names, members.values(), strict=True)]


def _names(curves: Sequence[Settings], always: Sequence[str] = ()) -> list[str]:
    differing = _differing(curves, {name for curve in curves for name in curve})
    telling = [c for c in differing if c in _TELLING or len(_values(curves, c) - {None}) > 1]
    brief = _names_by(curves, [*always, *telling])
    return brief if len(set(brief)) == len(brief) else _names_by(curves, [*always, *differing])


def _names_by(curves: Sequence[Settings], columns: list[str]) -> list[str]:
    hidden: dict[tuple[str, str], set[str]] = {}
    for label, block in _BLOCKS.items():  # a label stands for what its curves have in common
        for text in _values(curves, label) - {None}:
            varying = _differing([curve for curve in curves if curve.get(label) == text], block)
            hidden[label, text] = set(block) - {label, *varying}
    names = []
    for curve in curves:
        covered = set().union(*(hidden.get((label, curve.get(label, "")), ()) for label in _BLOCKS))
        names.append(describe({c: v for c, v in curve.items() if c not in covered}, columns))
    return names


def _values(curves: Sequence[Settings], column: str) -> set[Any]:
    return {curve.get(column) for curve in curves}


def _differing(curves: Sequence[Settings], columns: Iterable[str]) -> list[str]:
    return [name for name in columns if len(_values(curves, name)) > 1]


def shared(summary: pd.DataFrame, column: str) -> Any:
    """The value that every row has, or None."""
    values = summary[column].drop_duplicates() if column in summary else ()
    return next(iter(values)) if len(values) == 1 and pd.notna(next(iter(values))) else None


def title_of(summary: pd.DataFrame, *, without: Collection[str] = ()) -> str:
    """What all the rows have in common."""
    first, *others = [settings_of(row, with_derived=True) for row in summary.to_dict("records")]
    common = {c: v for c, v in first.items() if all(other.get(c) == v for other in others)}
    has_messages = any(unit_of(row).holds_message for row in summary.to_dict("records"))
    usual = {"granularity": "symbol", "policy": None if has_messages else "earliest"}
    unsaid = [name for name, value in usual.items() if common.get(name) == value]
    unsaid += [kind for kind in ("code", "channel") if f"{kind}_label" in common]
    common = {name: value for name, value in common.items() if name not in (*unsaid, *without)}
    return describe(common, _IN_TITLE)
