import itertools
import math

import galois
import numpy as np
import pytest

import streamsim
from support import A422, PUBLISHED, Watched, iid, row_of


def blocks_of(code):
    """M(0), M(1) and so on."""
    blocks = np.hsplit(np.array(code.exponents), code.shape.m + 1)
    return [block.tolist() for block in reversed(blocks)]


def test_the_papers_example_of_construction_a():
    assert blocks_of(streamsim.make_code(**PUBLISHED)) == [
        [[0, 0], [1, 2], [2, 4], [3, 6]],
        [[6, 3], [4, 2], [2, 1], [0, 0]],
    ]


def test_the_corrected_construction_a():
    assert blocks_of(streamsim.make_code(**A422))[1] == [[8, 4], [6, 3], [4, 2], [2, 1]]


def test_the_papers_example_of_construction_b():
    code = streamsim.make_code("construction-b", n=4, k=2, m=2, tau=3)
    assert blocks_of(code) == [
        [[2, 1], [4, 2], [8, 4], [16, 8]],
        [[32, 16], [64, 32], [128, 64], [256, 128]],
        [[512, 256], [1024, 512], [2048, 1024], [4096, 2048]],
    ]
    assert code.field.degree == 37_500


def test_the_generator_is_a_galois_array_of_powers_of_alpha():
    code = streamsim.make_code(**A422, degree=5)
    assert isinstance(code.generator, galois.FieldArray)
    assert (code.generator == type(code.generator)(2) ** np.array(code.exponents)).all()


@pytest.mark.parametrize(
    ("keys", "degree"), [(A422, 49), (PUBLISHED, 37), (A422 | {"n": 6, "k": 3, "tau": 5}, 325)]
)
def test_the_default_degree_is_just_above_the_bound(keys, degree):
    assert streamsim.make_code(**keys).field.degree == degree


@pytest.mark.parametrize("modulus", ["x^8+x^4+x^3+x^2+1", "X**8 + x^4+x^3+x^2 + 1", "0x11d", 285])
def test_spellings_of_a_modulus(modulus):
    assert streamsim.make_code(**A422, modulus=modulus).field.modulus == 0x11D


@pytest.mark.parametrize(
    ("keys", "notes"), [(A422, []), (PUBLISHED, ["flaw"]), (A422 | {"degree": 48}, ["unproven"])]
)
def test_notes_on_a_code(keys, notes, caplog):
    streamsim.make_code(**keys)
    assert len(caplog.messages) == len(notes)
    assert all(word in message for word, message in zip(notes, caplog.messages, strict=True))


@pytest.mark.parametrize(
    "keys",
    [A422 | {"degree": 262_145}, {"kind": "construction-b", "n": 6, "k": 3, "m": 3, "tau": 4}],
)
def test_too_large_a_degree_is_refused_with_advice(keys):
    with pytest.raises(streamsim.InputError, match=r"262,144.*smaller degree.*verify"):
        streamsim.make_code(**keys)


def test_a_matrix_may_be_given_by_entries_or_by_exponents():
    sizes = {"n": 2, "k": 1, "degree": 4}
    by_entries = streamsim.make_code("matrix", generator=[[0, 1], [3, 4]], **sizes)
    by_exponents = streamsim.make_code("matrix", exponents=[[None, 0], [4, 2]], **sizes)
    assert by_entries.generator.tolist() == by_exponents.generator.tolist() == [[0, 1], [3, 4]]


def test_a_systematic_code_sends_the_message_first_in_every_phase():
    code = streamsim.make_code("random", n=3, k=2, m=2, systematic=True, period=3, degree=8)
    watched = Watched(code, iid(0), slots=20)
    assert (watched.coded[:, :2] == watched.messages).all()
    assert len({matrix[2] for matrix in code.matrices}) == 3


@pytest.mark.parametrize(("n", "k", "rate"), [(4, 2, 0.3), (7, 5, 0.1), (3, 1, 0.5)])
def test_block_mds_matches_the_binomial_formula(n, k, rate):
    code = {"kind": "block-mds", "n": n, "k": k}
    row = row_of(code, iid(rate), slots=100_000, receiver={"policy": "earliest"})
    exact = sum(math.comb(n, e) * rate**e * (1 - rate) ** (n - e) for e in range(n - k + 1, n + 1))
    assert row["failure_rate"] == pytest.approx(exact, abs=4 * math.sqrt(exact / 100_000))
    assert row["max_delay"] == 0


@pytest.mark.parametrize(("n", "k"), [(2, 1), (4, 2), (5, 3), (6, 2), (7, 4)])
def test_diagonal_mds_recovers_any_n_minus_k_slots_within_n_minus_1(n, k):
    code, whole, pattern = streamsim.make_code("diagonal-mds", n=n, k=k), [*range(1, n + 1)], []
    for erased in itertools.combinations(range(n + 2), n - k):
        pattern += [[] if slot in erased else whole for slot in range(2 * n + 2)]
    counts = Watched(code, pattern, policy="earliest").counts
    assert counts.lost == 0
    assert max(counts.delays) == n - 1
    one_too_many = [whole] * n + [[]] * (n - k + 1)
    assert Watched(code, one_too_many, policy="earliest").counts.lost > 0
