"""Rows as a DataFrame."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from streamsim.spec import as_json

_LONGEST_TABLE_CELL = 2000  # characters, past which nobody would read a generator in a cell


def table_of(rows: Sequence[Mapping[str, Any]], columns: Iterable[str]) -> pd.DataFrame:
    """Whole numbers stay whole, even in a column that has gaps."""
    return pd.DataFrame({name: _series([row.get(name) for row in rows]) for name in columns})


def _series(values: list[Any]) -> pd.Series:
    kinds = {type(value) for value in values if value is not None}
    if kinds == {tuple}:
        return pd.Series([value and _table_cell(value) for value in values])
    if None in values and kinds in ({int}, {bool}):
        return pd.Series(values, dtype="Int64" if kinds == {int} else "boolean")
    return pd.Series([math.nan if value is None else value for value in values])


def _table_cell(value: tuple[Any, ...]) -> str:
    text = json.dumps(as_json(value), separators=(",", ":"))
    is_short = len(text) <= _LONGEST_TABLE_CELL
    return text if is_short else f"sha256:{hashlib.sha256(text.encode()).hexdigest()[:16]}"
