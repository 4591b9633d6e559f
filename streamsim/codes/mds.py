"""A systematic [n, k] MDS code, inside each slot or along diagonals."""

from collections.abc import Sequence

from streamsim.codes.embedding import Embedding, cauchy, identity
from streamsim.field.field import Field


class DiagonalMds(Embedding):
    """An MDS code whose position i goes out i−1 slots after the first, so its memory is n−1.

    The parities are Cauchy's 1/(x + y), for x = k…n−1 and y = 0…k−1, so any n−k erased slots
    among n are recovered. It is the usual baseline of the papers on streaming codes.

    >>> from streamsim import make_code
    >>> make_code("diagonal-mds", n=3, k=2, degree=2).matrices[0][2]
    (3, 0, 0, 2, 0, 0)
    """

    kind = "diagonal-mds"
    names = ["diagonal MDS"]
    is_structured = True

    def least_degree(self) -> int:
        return (self.n - 1).bit_length()

    def block_generator(self, field: Field) -> list[list[int]]:
        return identity(self.k) + cauchy(field, range(self.k, self.n), range(self.k))


class BlockMds(DiagonalMds):
    """A systematic Cauchy code with no memory: each slot is one codeword."""

    kind = "block-mds"
    names = ["block MDS"]

    def position_offsets(self) -> Sequence[int]:
        return [0] * self.n

    def is_mds(self) -> bool:
        return True
