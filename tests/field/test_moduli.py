import galois
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamsim.field import moduli, polynomials


@given(st.integers(2, 2**70))
def test_rabins_test_agrees_with_galois(modulus):
    assert moduli.passes_rabin_test(modulus) == galois.Poly.Int(modulus).is_irreducible()


@pytest.mark.parametrize("degree", range(2, 10))
def test_every_irreducible_modulus_is_listed(degree):
    expected = [int(poly) for poly in galois.irreducible_polys(2, degree)]
    assert list(moduli.irreducible_moduli(degree)) == expected


@pytest.mark.parametrize("degree", [2, 4, 16, 256, 4096])
def test_the_power_of_two_moduli_are_irreducible(degree):
    modulus = moduli.power_of_two_modulus(degree)
    assert polynomials.degree(modulus) == degree
    assert moduli.passes_rabin_test(modulus)


def test_degrees_past_the_table_move_up_to_a_known_irreducible_trinomial():
    assert moduli.next_known_degree(10_000) == 10_000
    assert moduli.next_known_degree(32_769) == 37_500
    assert moduli.passes_rabin_test(moduli.default_modulus(moduli.next_known_degree(10_001)))


@given(st.integers(1, 2**90))
def test_a_polynomial_survives_its_text(polynomial):
    assert polynomials.from_text(polynomials.to_text(polynomial)) == polynomial
