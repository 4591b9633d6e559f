"""Construction B, for any memory, after Almeida, Napp and Pinto."""

from streamsim.codes.construction import Construction
from streamsim.codes.spec import Memory
from streamsim.errors import SettingError

_LARGEST_POWER = 1024


class ConstructionB(Construction):
    """M(t) = 2^(t·n + i + k − 1 − j)."""

    kind = "construction-b"
    names = ["Construction B"]

    m: Memory
    """The encoder's memory in slots."""

    @property
    def memory(self) -> int:
        return self.m

    def check(self) -> None:
        if (self.m + 1) * self.n > _LARGEST_POWER:
            raise SettingError("m", f"(m + 1)·n must be at most {_LARGEST_POWER:,} for this kind.")

    def exponent(self, t: int, i: int, j: int) -> int:
        return 1 << (t * self.n + i + self.k - 1 - j)

    def degree_bound(self) -> int:
        return self.exponent(self.m, self.n, 1) * (self.tau + 1) * self.k
