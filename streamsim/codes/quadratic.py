"""An explicit iDOS code for any memory, of polynomial degree. See docs/constructions.md."""

from streamsim import limits
from streamsim.codes.construction import Construction
from streamsim.codes.spec import Memory


class Quadratic(Construction):
    """An iDOS code for any n, k, m and τ, in a field of far lower degree than Construction B's.

    M(t) = (t·n + i − 1)(j − 1) + (m − t)·k·(i − 1) + n·k·t·(2m − 1 − t)/2. It is proven for
    d > (τ + 1)·(nk(m + 2) − n − k)²/(8n). It is not in the paper, but uses the paper's idea of a
    dominant permutation.

    >>> from streamsim import make_code
    >>> make_code("quadratic", n=4, k=2, m=2, tau=3).field
    GF(2^85)
    """

    kind = "quadratic"
    names = ["quadratic construction"]

    m: Memory
    """The encoder's memory in slots."""

    @property
    def memory(self) -> int:
        return self.m

    def exponent(self, t: int, i: int, j: int) -> int:
        n, k, m = self.n, self.k, self.m
        return (t * n + i - 1) * (j - 1) + (m - t) * k * (i - 1) + n * k * t * (2 * m - 1 - t) // 2

    def degree_bound(self) -> int:
        n, k = self.n, self.k
        return (self.tau + 1) * (n * k * (self.m + 2) - n - k) ** 2 // (8 * n)


def advice_to_use_quadratic(n: int, k: int, m: int, tau: int) -> str:
    """A sentence for an error that refuses another iDOS code of these sizes."""
    degree = Quadratic.model_construct(n=n, k=k, m=m, tau=tau).default_degree()
    if degree > limits.DEGREE:
        return f"Even the kind `quadratic` needs degree {degree:,} for its proof, past the limit."
    return f"The kind `quadratic` is proven iDOS for these sizes from degree {degree:,}."
