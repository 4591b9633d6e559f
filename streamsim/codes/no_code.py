"""No protection, as the yardstick for the schemes."""

from streamsim.codes.packet_scheme import PacketScheme
from streamsim.codes.rows import SparseMatrices, sum_of
from streamsim.codes.spec import SelfSizedCode
from streamsim.field.field import Field


class NoCode(SelfSizedCode, PacketScheme):
    """No FEC: only the source packets are sent.

    >>> NoCode().build().matrices[0]
    ((1,),)
    """

    kind = "none"
    names = ["no FEC"]

    @property
    def memory(self) -> int:
        return 0

    def sizes(self) -> tuple[int, int]:
        return 1, 1

    def is_mds(self) -> bool:
        return True

    def matrices(self, field: Field) -> SparseMatrices:
        return SparseMatrices((sum_of([0]),), band=1)
