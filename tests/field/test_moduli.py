import galois
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamsim.field import moduli, polynomials


@given(st.integers(2, 2**70))
def test_rabins_test_agrees_with_galois(modulus):
    expected = galois.Poly.Int(modulus).is_irreducible()
    assert moduli.passes_rabin_test(modulus) == moduli.is_irreducible(modulus) == expected


def test_every_small_polynomial_is_judged_as_galois_judges_it():
    for modulus in range(1, 2**9):
        assert moduli.is_irreducible(modulus) == galois.Poly.Int(modulus).is_irreducible(), modulus


@pytest.mark.parametrize("degree", [*range(2, 10), 49, 64, 325, 2751, 10_000])
def test_the_table_is_read_as_galois_reads_it(degree):
    assert moduli._read_table(degree) == int(galois.irreducible_poly(2, degree, terms="min"))


def test_galois_is_asked_if_its_table_has_moved(monkeypatch, tmp_path):
    monkeypatch.setattr(galois.__spec__, "origin", str(tmp_path / "__init__.py"))
    assert moduli._read_table(49) is None
    assert moduli.default_modulus.__wrapped__(49) == 2**49 + 2**9 + 1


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
