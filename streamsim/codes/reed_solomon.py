"""Blocks of packets under an MDS code, as in RFC 5510, zfec, kcptun and UDPspeeder."""

import dataclasses
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np

from streamsim import limits
from streamsim.codes.code import Matrix, Pacing, Shape
from streamsim.codes.mds import BlockMds
from streamsim.codes.packet_scheme import RepairScheme
from streamsim.codes.rows import Row, SparseMatrices, sum_of
from streamsim.errors import SettingError
from streamsim.field.field import Field
from streamsim.numerals import Between
from streamsim.times import Time, ms_of


class ReedSolomon(RepairScheme, BlockMds):
    """Each k source packets are followed by n−k repairs, and any k packets of a block decode it.

    Packet i ≥ k is Σ s_j / (i + j), counting from 0. Other MDS codes have the same delays.

    >>> ReedSolomon(n=3, k=2).build().matrices[0]
    ((1, 0), (0, 1), (142, 244))
    """

    kind = "reed-solomon"
    names = ["Reed–Solomon ({n}, {k})", "Reed–Solomon"]
    axes = {
        "interleave": "Depth of interleaving",
        "timeout_ms": "Timeout (ms)",
        **RepairScheme.axes,
    }
    stands_in_for = {
        "raptorq": "The nearest is reed-solomon, which decodes from any k packets of a block. "
        "RaptorQ needs one more about once in 100 blocks, and allows far longer blocks.",
        "ldpc": "The nearest is reed-solomon, which decodes from any k packets of a block. An "
        "LDPC code needs some more than k, and allows far longer blocks.",
    }

    interleave: Annotated[int, Between(1, limits.INTERLEAVE)] | None = None
    """How many blocks fill in turn: source packet u joins block u mod `interleave`."""
    timeout: Time | None = None
    """A block that is still open this long after its first packet left is closed, and gets all its
    repairs. It does not go with `interleave`."""

    @property
    def _depth(self) -> int:
        return self.interleave or 1

    def check(self) -> None:
        if self._depth > 1 and self.timeout is not None:
            raise SettingError("timeout", "it cannot go with interleave.")
        if self._depth * self.k > limits.INTERLEAVED_PACKETS:
            problem = f"k × interleave must be at most {limits.INTERLEAVED_PACKETS:,}."
            raise SettingError("interleave", problem)

    def pacing(self) -> Pacing:
        return super().pacing()._replace(timeout=ms_of(self.timeout), interleave=self._depth)

    @property
    def shape(self) -> Shape:
        """A message is all the blocks that fill together."""
        return dataclasses.replace(super().shape, n=self._depth * self.n, k=self._depth * self.k)

    def shape_columns(self) -> dict[str, Any]:
        return super().shape_columns() | {"n": self.n, "k": self.k}

    def is_mds(self) -> bool:
        return self._depth == 1

    def stored_entries(self) -> int:
        return self.n * self.k * self._depth

    def matrices(self, field: Field) -> Sequence[Matrix]:
        if self._depth == 1:
            return (tuple(map(tuple, self.block_generator(field))),)
        last_row = (self.k - 1) * self._depth
        tables = np.zeros((self.n - self.k, 1, last_row + 1, 1), np.uint64)
        tables[:, 0, :: self._depth, 0] = np.array(self.block_generator(field)[self.k :], np.uint64)
        parities, rows = list(tables), []
        for packet in range(self.shape.k):
            rows.append(sum_of([packet]))
            rows += [Row(packet - last_row, table) for table in parities if packet >= last_row]
        return SparseMatrices(tuple(rows), self.shape.band)

    def recipe(self) -> dict[str, Any] | None:
        if self._depth == 1:
            return None
        return {
            "rule": "Source packet u, from 0, joins block u mod `interleave`. A block's repairs "
            "follow its last source packet, and are the last rows of `block_generator`.",
            "interleave": self._depth,
            "block_generator": self.block_generator(self.field()),
        }
