"""Construction B, for any memory, after Almeida, Napp and Pinto."""

from streamsim import limits
from streamsim.codes.construction import Construction
from streamsim.codes.quadratic import advice_to_use_quadratic
from streamsim.codes.spec import Memory
from streamsim.errors import SettingError

_LARGEST_POWER = 1024  # an exponent has so many bits, and each costs a squaring


class ConstructionB(Construction):
    """The paper's iDOS code for any memory. See docs/constructions.md.

    Its exponents are M(t) = 2^(t·n + i + k − 1 − j). The default degree is the least that is
    proven, and (m + 1)·n may be at most 1,024.
    """

    kind = "construction-b"
    names = ["Construction B"]

    m: Memory
    """The encoder's memory in slots."""

    @property
    def memory(self) -> int:
        return self.m

    def check(self) -> None:
        if (self.m + 1) * self.n > _LARGEST_POWER:
            problem = f"(m + 1)·n must be at most {_LARGEST_POWER:,} for this kind."
            raise self._refusal("m", problem)
        if (self.degree or 0) > limits.DEGREE:
            raise self._refusal("degree", f"the limit is {limits.DEGREE:,}.")

    def field_degree(self) -> int:
        try:
            return super().field_degree()
        except SettingError as error:
            raise self._refusal(error.key, error.problem) from None

    def _refusal(self, key: str, problem: str) -> SettingError:
        advice = advice_to_use_quadratic(self.n, self.k, self.m, self.tau)
        return SettingError(key, f"{problem} {advice}")

    def exponent(self, t: int, i: int, j: int) -> int:
        return 1 << (t * self.n + i + self.k - 1 - j)

    def degree_bound(self) -> int:
        return self.exponent(self.m, self.n, 1) * (self.tau + 1) * self.k
