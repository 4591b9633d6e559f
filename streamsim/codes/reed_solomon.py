"""Blocks of packets under an MDS code, as in RFC 5510, zfec, kcptun and UDPspeeder."""

from streamsim.codes.mds import BlockMds
from streamsim.codes.packet_scheme import PacketScheme


class ReedSolomon(PacketScheme, BlockMds):
    """After each k source packets, n−k repair packets. Any k packets of a block decode it.

    Packet i ≥ k is Σ s_j / (i + j), counting from 0. Other MDS codes have the same delays.

    >>> ReedSolomon(n=3, k=2).build().matrices[0]
    ((1, 0), (0, 1), (142, 244))
    """

    kind = "reed-solomon"
    names = ["Reed–Solomon ({n}, {k})", "Reed–Solomon"]
