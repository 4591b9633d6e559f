"""Tables on disk. Text stays text, in a spreadsheet and when it is read back."""

import io
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from streamsim import files, limits
from streamsim.errors import InputError, shorten
from streamsim.tables.columns import TEXT_COLUMNS

_FORMULA_START = r"^(?=\s*[=+\-@']|[\t\n])"


def write_table(path: Path, table: pd.DataFrame) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    safe = table.copy()
    for name in _text_columns(table):
        safe[name] = table[name].astype(object).str.replace(_FORMULA_START, "'", regex=True)
    files.write_whole(path, safe.to_csv(index=False, lineterminator="\n"))


def read_table(path: Path, required: Iterable[str]) -> pd.DataFrame:
    text = files.read_text(path, limits.TRACE_BYTES)
    try:
        table = pd.read_csv(
            io.StringIO(text),
            dtype=dict.fromkeys(TEXT_COLUMNS, object),
            keep_default_na=False,
            na_values=[""],
            index_col=False,
        )
    except ValueError as error:
        raise InputError(f"{path}: is not a table of results: {shorten(error, 120)}") from None
    for name in required:
        if name not in table or not (table.empty or pd.api.types.is_numeric_dtype(table[name])):
            raise InputError(f"{path}: has no column {name} of numbers. Run again to remake it.")
    for name in _text_columns(table):
        table[name] = table[name].str.removeprefix("'")
    return table


def _text_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in TEXT_COLUMNS if name in table and table[name].notna().any()]
