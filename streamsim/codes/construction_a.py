"""Construction A, of unit memory: corrected, and as published. See docs/constructions.md."""

from streamsim.codes.construction import Construction


class ConstructionA(Construction):
    """The paper's iDOS code of memory 1, with a correction. See docs/constructions.md.

    Its exponents are M(0) = (i−1)·j and M(1) = (n+1−i)·(k+1−j). The default degree is the least
    that is proven.
    """

    kind = "construction-a"
    names = ["Construction A"]

    @property
    def memory(self) -> int:
        return 1

    def top_multiplier(self) -> int:
        """M(1)(1, k), from which that column counts down."""
        return self.n

    def exponent(self, t: int, i: int, j: int) -> int:
        return (i - 1) * j if t == 0 else (self.top_multiplier() + 1 - i) * (self.k + 1 - j)

    def degree_bound(self) -> int:
        return self.top_multiplier() * self.k**2 * (self.tau + 1)


class PublishedConstructionA(ConstructionA):
    """Construction A as the paper prints it, which is not iDOS in general.

    It has M(1) = (n−i)·(k+1−j). The default degree is the least that the paper claims.
    """

    kind = "construction-a-published"
    names = ["Construction A as published"]

    def top_multiplier(self) -> int:
        return self.n - 1

    def caveats(self) -> list[str]:
        return [
            "construction-a-published has a flaw: it is not iDOS in general, in any field. At "
            "(4, 2, tau=2) it loses s(1) on {1}, {4}, {1,2,3,4}. construction-a is the corrected "
            "form."
        ]
