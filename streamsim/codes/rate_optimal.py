"""The (a, b, τ) code that meets the bound on the rate for all parameters."""

from streamsim import limits
from streamsim.codes.burst import BurstFamily, cauchy_with_ones, tiled_identities
from streamsim.codes.embedding import identity
from streamsim.codes.linear_system import solve
from streamsim.errors import SettingError
from streamsim.field.field import Field

_ALPHA = 2


class RateOptimal(BurstFamily):
    """An (a, b, τ) code of the highest possible rate. See docs/burst-codes.md.

    It has k = τ+1−a and n = k+b, along diagonals, in GF(q²) with q ≥ τ.

    With δ = b−a, the first δ parity checks hold α·I and P(δ, τ−b, a), and the other a hold an MDS
    code [I C] over GF(q). After Vajha, Ramkumar, Krishnan and Kumar, arXiv:2105.04432.

    >>> from streamsim import make_code
    >>> make_code("rate-optimal", erasures=2, burst=4, tau=6).shape
    Shape(n=9, k=5, m=8, tau=6)
    """

    kind = "rate-optimal"
    names = ["rate-optimal (a={erasures}, b={burst}, τ={tau})", "rate-optimal code"]

    def sizes(self) -> tuple[int, int]:
        k = self.tau + 1 - self.erasures
        return k + self.burst, k

    def least_degree(self) -> int:
        return 2 * max(1, (self.tau - 1).bit_length())

    def field_degree(self) -> int:
        degree = super().field_degree()
        if degree % 2 or degree > limits.SUBFIELD_DEGREE:
            raise SettingError(
                "degree" if self.modulus is None else "modulus",
                f"this code uses a subfield, so it needs an even degree, from "
                f"{self.least_degree()} to {limits.SUBFIELD_DEGREE:,}.",
            )
        return degree

    def parities(self, field: Field) -> list[list[int]]:
        checks, k = self.parity_checks(field), self.k
        return solve(field, [row[k:] for row in checks], [row[:k] for row in checks])

    def parity_checks(self, field: Field) -> list[list[int]]:
        """H, as b rows of n."""
        a, b, tau = self.erasures, self.burst, self.tau
        delta, mds = b - a, cauchy_with_ones(field, a, least_of_subfield(field, tau))
        checks = [[0] * b + row + [0] * (delta + 1) for row in tiled_identities(delta, tau - b, a)]
        checks += [unit + row + [0] * delta for unit, row in zip(identity(a), mds, strict=True)]
        for row in range(delta):
            checks[row][row] = checks[0][tau] = _ALPHA
            checks[row + 1][tau + 1 + row] = 1
        return checks


def least_of_subfield(field: Field, count: int) -> list[int]:
    """The least z with z^q = z, in GF(q²).

    z → z^q + z is linear over GF(2). Taking x^0, x^1, … in turn finds its kernel in rising order.
    Eliminating on the bits of integers measured 600 times as fast as `solve`, at degree 256.
    """
    conjugate_of_x = [_ALPHA]
    for _ in range(field.degree // 2):
        conjugate_of_x = field.multiply(conjugate_of_x, conjugate_of_x)
    elements, power, conjugate = [0], 1, [1]
    by_top_bit: dict[int, tuple[int, int]] = {}
    while len(elements) < count:
        element, image = power, power ^ conjugate[0]
        while known := by_top_bit.get(image.bit_length()):
            element, image = element ^ known[0], image ^ known[1]
        if image:
            by_top_bit[image.bit_length()] = element, image
        else:
            elements += [element ^ other for other in elements]
        power, conjugate = power << 1, field.multiply(conjugate, conjugate_of_x)
    return sorted(elements)[:count]
