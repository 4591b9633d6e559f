import functools
import os
import subprocess
import sys

import galois
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import streamsim
from streamsim.field import moduli
from streamsim.field.field import Field
from support import A422, BURSTS, ROOT, Watched, equations_of, iid, plain_product

DEGREES = [1, 8, 49, 62, 63, 64, 65, 128, 325]


def field_of(degree):
    return Field(moduli.default_modulus(degree))


def elements(degree, least=0):
    edges = st.sampled_from([1, 2**degree - 1, 2 ** (degree - 1)])
    return st.one_of(edges, st.integers(least, 2**degree - 1))


@pytest.mark.parametrize("degree", DEGREES)
@given(data=st.data())
def test_products_equal_those_of_galois_polynomials(degree, data):
    field, left, right = field_of(degree), data.draw(elements(degree)), data.draw(elements(degree))
    expected = galois.Poly.Int(left) * galois.Poly.Int(right) % galois.Poly.Int(field.modulus)
    assert field.multiply([left], [right]) == [int(expected)]


@pytest.mark.parametrize("degree", DEGREES)
@given(data=st.data())
def test_an_element_times_its_inverse_is_one(degree, data):
    field, element = field_of(degree), data.draw(elements(degree, least=1))
    (inverse,) = field.invert([element])
    assert inverse < 2**degree
    assert plain_product(element, inverse, field.modulus) == 1


@functools.cache
def dense_modulus(degree):
    return next(m for m in range(2 ** (degree + 1) - 1, 0, -2) if moduli.passes_rabin_test(m))


@pytest.mark.parametrize("degree", [7, 63, 64, 65, 127, 128, 129])
@given(data=st.data())
def test_a_dense_modulus_works_too(degree, data):
    field = Field(dense_modulus(degree))
    left, right = data.draw(elements(degree, least=1)), data.draw(elements(degree))
    assert field.multiply([left], [right]) == [plain_product(left, right, field.modulus)]
    assert plain_product(left, field.invert([left])[0], field.modulus) == 1


@pytest.mark.parametrize("degree", [65, 66, 100, 126, 127, 128, 129, 192])
def test_products_are_reduced_by_a_tail_of_any_length(degree):
    """Reduction changes its method with the tail, and needs no irreducible modulus."""
    largest = 2**degree - 1
    for length in range(1, 66):
        modulus = 2**degree + 2**length - 1
        expected = plain_product(largest, largest, modulus)
        assert Field(modulus).multiply([largest], [largest]) == [expected]


@pytest.mark.slow
@pytest.mark.parametrize("degree", [2049, 2751, 4160, 37_500, 262_144])
def test_fields_wide_enough_for_karatsuba(degree):
    field = field_of(degree)
    left, right = field.unpack(field.draw(np.random.PCG64(degree), 2))
    (product,) = field.multiply([left], [right])
    if degree <= 37_500:
        assert product == plain_product(left, right, field.modulus)
    assert field.multiply([product], field.invert([right])) == [left]


@pytest.mark.parametrize("degree", [2, 8, 63, 64, 325])
def test_the_galois_field_has_the_same_products(degree):
    field = field_of(degree)
    left, right = (field.unpack(field.draw(np.random.PCG64(seed), 20)) for seed in (1, 2))
    theirs = field.to_galois()
    assert (theirs(left) * theirs(right)).tolist() == field.multiply(left, right)


@given(st.sampled_from([1, 3, 49, 65]), st.integers(0, 500))
def test_powers_of_alpha(degree, exponent):
    field, power = field_of(degree), 1
    for _ in range(exponent):
        power = plain_product(power, 2, field.modulus)
    assert field.powers_of_alpha([exponent])[exponent] == power


@pytest.mark.parametrize("degree", [1, 2, 64, 65])
def test_drawn_elements_are_not_zero_and_fill_the_field(degree):
    field = field_of(degree)
    drawn = field.unpack(field.draw(np.random.PCG64(1), 500))
    assert min(drawn) > 0
    assert max(drawn).bit_length() == degree


@pytest.mark.parametrize("degree", [1, 3, 8])
@pytest.mark.parametrize("k", [21, 32, 43])
def test_a_long_row_is_encoded_as_galois_does(degree, k):
    """Rows of 63, 96 and 129 terms are too short for vectors, fill them, and leave one over."""
    code = streamsim.make_code(kind="random", n=k + 1, k=k, m=2, degree=degree)
    stream = Watched(code, iid(0), slots=4)
    equations, _ = equations_of(code, np.ones((4, k + 1), bool))
    messages = type(equations)(stream.messages[:4].ravel().astype(int))
    assert (equations * messages).sum(axis=1).tolist() == stream.coded[:4].ravel().tolist()


PORTABLE_CHECK = """
import numba, numpy, streamsim, support
from streamsim.field import arithmetic, moduli
from streamsim.field.field import Field

for degree in (1, 8, 49, 62, 63, 64, 65, 128, 325, 2751):
    field = Field(moduli.default_modulus(degree))
    left = [2**degree - 1, *field.unpack(field.draw(numpy.random.PCG64(1), 20))]
    right = [2**degree - 1, *field.unpack(field.draw(numpy.random.PCG64(2), 20))]
    expected = [support.plain_product(a, b, field.modulus) for a, b in zip(left, right)]
    assert field.multiply(left, right) == expected
fresh, words = numba.njit(arithmetic.multiply_each.py_func), numpy.ones(1, "uint64")
fresh(Field(0x11D).arithmetic(), words, words, words)
assert "llvm.x86.pclmul" not in fresh.inspect_llvm(fresh.signatures[0])
print(support.Watched(streamsim.make_code(**support.A422), support.BURSTS, slots=3000).counts)
"""


@pytest.mark.slow
def test_the_portable_path_gives_the_same_results():
    environment = os.environ | {"STREAMSIM_PORTABLE": "1", "PYTHONPATH": str(ROOT / "tests")}
    printed = subprocess.check_output([sys.executable, "-c", PORTABLE_CHECK], env=environment)
    native = Watched(streamsim.make_code(**A422), BURSTS, slots=3000).counts
    assert printed.decode().strip() == str(native)
