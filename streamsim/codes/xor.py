"""Row and column parities over a matrix of packets (SMPTE 2022-1, FlexFEC, SRT)."""

import re
import warnings
from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from streamsim import limits
from streamsim.codes.packet_scheme import RepairScheme
from streamsim.codes.rows import SparseMatrices, sum_of
from streamsim.codes.spec import CodeSpec, SelfSizedCode
from streamsim.codes.srt import Arq, Grid, srt_grid, srt_settings
from streamsim.errors import SettingError
from streamsim.field.field import Field
from streamsim.numerals import Between
from streamsim.spec import OneOf, Text

_Side = Annotated[int, Between(1, limits.XOR_PACKETS)]

warnings.filterwarnings("ignore", 'Field name "columns" in "Xor" shadows')  # `settings` stands in


class Xor(SelfSizedCode, RepairScheme):
    """XOR parities over rows and columns, as in SRT and SMPTE 2022-1. Give `columns` or `srt`.

    Packets fill a matrix row by row, and the XOR of a row or column follows its last packet. In a
    staircase, the groups of column c start c mod `rows` rows later.

    >>> Xor(columns=2).build().matrices[0]
    ((1, 0), (0, 1), (1, 1))
    """

    kind = "xor"
    names = [
        "{matrix} {columns}×{rows} {layout}, {parity} only",
        "{matrix} {columns}×{rows} {layout}",
        "{matrix} rows of {columns}",
        "XOR",
    ]
    phrases = {
        "matrix": "{}",
        "arq": "arq:{}",
        "columns": "{} columns",
        "rows": "{} rows",
        **RepairScheme.phrases,
    }

    columns: _Side | None = None  # type: ignore[assignment]
    """Packets in a row."""
    rows: _Side | None = None
    """Packets in a column: 1 unless given, which leaves only the rows' parities."""
    parity: Annotated[str, OneOf(("both", "rows", "columns"))] | None = None
    """Which parities are sent: those of the `rows`, of the `columns`, or by default `both`."""
    layout: Annotated[str, OneOf(("even", "staircase"))] | None = None
    """With `even`, the default, the columns end together. With `staircase`, they end in turn."""
    srt: Text | None = None
    """SRT's filter string, such as "fec,cols:10,rows:5", in place of the four keys above."""

    def check(self) -> None:
        given = [key for key in Grid._fields if getattr(self, key) is not None]
        if self.srt is not None and given:
            raise SettingError(given[0], "it cannot go with srt, which sets it.")
        if self.srt is None and self.columns is None:
            raise SettingError("columns", "it is needed, or else srt.")
        grid = self.grid()
        if grid.parity == "columns" and grid.rows == 1:
            raise SettingError("parity", "columns have parities only with 2 rows or more.")
        if grid.columns * grid.rows > limits.XOR_PACKETS:
            problem = f"columns × rows must be at most {limits.XOR_PACKETS:,}."
            raise SettingError("rows" if self.srt is None else "srt", problem)

    def grid(self) -> Grid:
        if self.srt is not None:
            return srt_grid(self.srt)
        return Grid(self.columns or 1, self.rows or 1, self.parity or "both", self.layout or "even")

    @property
    def _height(self) -> int:
        """The rows in a message."""
        grid = self.grid()
        return 1 if grid.parity == "rows" else grid.rows

    @property
    def memory(self) -> int:
        grid = self.grid()
        return int(grid.layout == "staircase" and min(grid.columns, self._height) > 1)

    def sizes(self) -> tuple[int, int]:
        return sum(1 for _ in self._packets()), self.grid().columns * self._height

    def _packets(self) -> Iterator[range]:
        """The source packets in each packet sent, counted from the message's first."""
        (columns, _, parity, layout), rows = self.grid(), self._height
        for packet in range(columns * rows):
            row, column = divmod(packet, columns)
            yield range(packet, packet + 1)
            if rows > 1 and (row + 1 - column * (layout == "staircase")) % rows == 0:
                yield range(packet - (rows - 1) * columns, packet + 1, columns)
            if column == columns - 1 and parity != "columns":
                yield range(packet - column, packet + 1)

    def matrices(self, field: Field) -> SparseMatrices:
        past = self.memory * self.k
        rows = (sum_of([past + packet for packet in group]) for group in self._packets())
        return SparseMatrices(tuple(rows), self.shape.band)

    def stored_entries(self) -> int:
        return (self.n - self.k + 1) * self.k

    def is_mds(self) -> bool:
        return self._height == 1

    def recipe(self) -> dict[str, Any]:
        return {
            "rule": "Each packet is the XOR of the source packets listed for it, which count from "
            "the first of its message. Those before the first message are zero.",
            "packets": [list(group) for group in self._packets()],
        }

    def arq(self) -> Arq | None:
        if self.srt is None:
            return None
        (columns, _, _, layout), rows = self.grid(), self._height
        ends = [self.k - 1] * self.k
        for packet in range(self.k if layout == "staircase" and rows > 1 else 0):
            row, column = divmod(packet, columns)
            ends[packet] = packet + (column - 1 - row) % rows * columns
        return Arq(srt_settings(self.srt)["arq"], tuple(ends))

    @classmethod
    def for_readers(cls, settings: dict[str, Any], row: Mapping[Any, Any]) -> dict[str, Any]:
        grid = {"matrix": "SRT" if "srt" in row else "XOR", "columns": row.get("columns")}
        if row.get("rows", 1) > 1 and row["parity"] != "rows":
            grid |= {name: row[name] for name in Grid._fields if row[name] != "both"}
        if "srt" in row and row.get("retransmission") == "srt":  # only then does it matter
            grid["arq"] = [*re.findall(r"arq\s*:\s*(\w+)", row["srt"].lower()), "onreq"][0]
        settings = super().for_readers(settings, row)
        return {c: v for c, v in settings.items() if c not in (*Grid._fields, "srt")} | grid

    def settings(self) -> dict[str, Any]:
        return CodeSpec.columns(self)

    def _own_columns(self) -> dict[str, Any]:
        return super()._own_columns() | self.grid()._asdict()

    def derived(self) -> list[str]:
        return super().derived() + [key for key in Grid._fields if getattr(self, key) is None]
