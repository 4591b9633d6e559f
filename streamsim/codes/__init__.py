"""Generator matrices, one family a file."""

import logging
from typing import Any

from streamsim.codes.burst import Burst, StaggeredMds
from streamsim.codes.code import Code
from streamsim.codes.construction_a import ConstructionA, PublishedConstructionA
from streamsim.codes.construction_b import ConstructionB
from streamsim.codes.embedding import Embedded
from streamsim.codes.frame import Frame
from streamsim.codes.matrix import MatrixCode
from streamsim.codes.mds import BlockMds, DiagonalMds
from streamsim.codes.no_code import NoCode
from streamsim.codes.quadratic import Quadratic
from streamsim.codes.random_code import RandomCode
from streamsim.codes.rate_optimal import RateOptimal
from streamsim.codes.red import Red
from streamsim.codes.reed_solomon import ReedSolomon
from streamsim.codes.rlc import Rlc
from streamsim.codes.small_field import SmallField
from streamsim.codes.spec import CodeSpec
from streamsim.codes.xor import Xor
from streamsim.spec import class_of_kind, explained

_FAMILIES: tuple[type[CodeSpec], ...] = (
    ConstructionA,
    PublishedConstructionA,
    ConstructionB,
    Quadratic,
    SmallField,
    RandomCode,
    BlockMds,
    DiagonalMds,
    MatrixCode,
    NoCode,
    ReedSolomon,
    Xor,
    Rlc,
    Red,
    RateOptimal,
    Burst,
    StaggeredMds,
    Embedded,
    Frame,
)
CODES = {family.kind: family for family in _FAMILIES}

logger = logging.getLogger(__name__)


def code_spec(kind: str, **keys: Any) -> CodeSpec:
    return explained(lambda: class_of_kind(kind, CODES).from_keys(keys), {"kind": kind, **keys})


def make_code(kind: str, **keys: Any) -> Code:
    """Build a code from the keys of a config's `code` block.

    >>> make_code("construction-a", n=4, k=2, tau=2).field
    GF(2^49)
    """
    spec = code_spec(kind, **keys)
    for note in explained(spec.notes, {"kind": kind, **keys}):
        logger.warning(note)
    return spec.build()
