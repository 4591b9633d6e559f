import itertools
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import streamsim
from streamsim.proofs import field_search, proof, singularity
from streamsim.proofs.windows import window_batches
from support import A422, COUNTEREXAMPLE, DATA, PUBLISHED, Watched, debts_of, is_acceptable, write

ROWS = json.loads((DATA / "windows.json").read_text())


def is_singular(code, window):
    matrix = streamsim.decoding_matrix(code, window)
    return np.linalg.matrix_rank(matrix) < matrix.shape[1]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: str(row["code"]))
def test_the_reference_counts_and_smallest_degrees(row):
    code = streamsim.make_code(**row["code"])
    found = streamsim.verify(code, count_all=True)
    assert (found.windows, found.singular) == (row["windows"], row["singular"])
    assert (found.idos, streamsim.count_windows(code)) == (not row["singular"], row["windows"])
    if theirs := row["a_counterexample"]:
        assert len(found.counterexample) <= len(theirs)
        assert Watched(code, theirs).counts.singular_windows == 1
        assert Watched(code, found.counterexample).counts.singular_windows == 1
    if "smallest_degree" in row:
        smallest = streamsim.search(**row["code"])
        assert (smallest.degree, smallest.exhaustive) == (row["smallest_degree"], True)
        assert streamsim.verify(streamsim.make_code(**row["code"], modulus=smallest.modulus)).idos


def test_the_counterexample_comes_with_the_symbols_that_it_loses():
    code = streamsim.make_code(**PUBLISHED)
    found = streamsim.verify(code)
    assert (found.counterexample, found.lost) == (COUNTEREXAMPLE, [(1, 1), (1, 2)])
    assert np.linalg.matrix_rank(streamsim.decoding_matrix(code, COUNTEREXAMPLE)) == 5


@pytest.mark.parametrize(
    ("n", "k", "m", "tau"), [(3, 2, 1, 3), (3, 1, 2, 3), (4, 2, 2, 2), (3, 1, 0, 2)]
)
def test_the_tight_windows_are_those_that_brute_force_finds(n, k, m, tau):
    slots = [
        list(c) for size in range(n + 1) for c in itertools.combinations(range(1, n + 1), size)
    ]
    expected = []
    for length in range(1, tau + 2):
        for window in itertools.product(slots, repeat=length):
            sizes = list(map(len, window))
            is_tight = sum(sizes) == k * length and all(debts_of(sizes, k)[:-1])
            expected += [list(window)] * (is_tight and is_acceptable(sizes, k, m, tau))
    code = streamsim.make_code("random", n=n, k=k, m=m, tau=tau)
    assert sorted(streamsim.tight_windows(code)) == sorted(expected)
    assert all(streamsim.classify(code, window).tight for window in expected)


@settings(max_examples=200)
@given(st.lists(st.integers(0, 4), max_size=8), st.integers(0, 2), st.integers(0, 3))
def test_classify_agrees_with_the_definition(sizes, m, tau):
    code = streamsim.make_code("random", n=4, k=2, m=m, tau=tau)
    found = streamsim.classify(code, [list(range(1, size + 1)) for size in sizes])
    assert found.acceptable == is_acceptable(sizes + [4] * 9, 2, m, tau)
    assert found.debt == debts_of(sizes, 2)


def test_classify_gives_the_reason():
    code = streamsim.make_code(**A422)
    assert "3 in slot 2, above mk = 2" in streamsim.classify(code, [[], [1]]).reason
    assert "begins in slot 2" in streamsim.classify(code, [[1, 2], [1], [1, 2], [1, 2]]).reason


@st.composite
def small_field_codes(draw):
    sizes = [(2, 1, 1, 2), (3, 1, 2, 2), (3, 2, 1, 2), (3, 2, 2, 3), (4, 2, 1, 1), (4, 2, 0, 1)]
    keys = dict(zip(("n", "k", "m", "tau"), draw(st.sampled_from(sizes)), strict=True))
    more = {"degree": st.sampled_from([2, 3, 8]), "seed": st.integers(0, 999)}
    return streamsim.make_code("random", **keys, **draw(st.fixed_dictionaries(more)))


def test_verify_says_idos_exactly_when_the_exhaustive_adversary_causes_no_failure():
    verdicts = set()

    @settings(max_examples=150)
    @given(small_field_codes())
    def check(code):
        slots = sum(map(len, streamsim.tight_windows(code)))
        watched = Watched(code, {"kind": "adversarial", "strategy": "exhaustive"}, slots=slots)
        # An iDOS code decodes each window at its own θ, which is at most τ slots late.
        thetas = [watched.debt.index(0, t) + 1 for t in range(slots)]
        found = streamsim.verify(code, count_all=True)
        assert found.idos == (watched.message_slots() == thetas)
        assert found.singular == watched.counts.singular_windows
        assert found.idos == (watched.counts.failures == 0)
        verdicts.add(found.idos)

    check()
    assert verdicts == {True, False}


@settings(max_examples=15)
@given(small_field_codes())
def test_verify_counts_what_galois_finds_singular(code):
    singular = [window for window in streamsim.tight_windows(code) if is_singular(code, window)]
    found = streamsim.verify(code, count_all=True)
    assert (found.singular, found.counterexample) == (len(singular), next(iter(singular), None))


def test_a_zero_in_the_small_field_proves_nothing():
    small_modulus = 2**64 + 0b11011
    code = streamsim.make_code(
        "matrix", n=2, k=1, tau=0, degree=200, generator=[[small_modulus], [1]]
    )
    assert streamsim.verify(code).idos


def test_the_small_field_is_not_trusted_when_a_determinant_can_reach_the_degree():
    x = 2**40
    x_squared = streamsim.make_code(**A422, degree=65).field.multiply([x], [x])[0]
    rows = [[x, 1], [x_squared, x], [1, 0]]  # singular only once x^80 is reduced
    code = streamsim.make_code("matrix", n=3, k=2, tau=0, degree=65, generator=rows)
    assert streamsim.verify(code).counterexample == [[1, 2]]


def test_a_hopeless_size_is_refused_with_its_count_and_a_sample_is_no_proof():
    code = streamsim.make_code("construction-a", n=10, k=5, tau=10)
    with pytest.raises(streamsim.InputError, match=r"about \d\.\d\de\+\d+ tight windows.*--sample"):
        streamsim.verify(code)
    found = streamsim.verify(code, sample=500)
    assert (found.idos, found.windows) == (None, 500)


def test_a_sample_can_find_a_counterexample():
    code = streamsim.make_code("construction-a", n=10, k=5, tau=10, degree=4)
    assert is_singular(code, streamsim.verify(code, sample=500).counterexample)


def test_search_gives_up_on_a_code_that_fails_in_a_large_field():
    found = streamsim.search(**PUBLISHED)
    assert (found.degree, found.counterexample) == (None, COUNTEREXAMPLE)


def test_search_says_when_it_did_not_try_every_modulus(monkeypatch):
    monkeypatch.setattr(field_search, "_WORK_FOR_A_DEGREE", 25_000)  # three moduli
    found = streamsim.search(**A422)
    assert (found.degree, found.exhaustive, found.exhaustive_below) == (6, False, 5)


def test_a_short_ring_of_levels_changes_no_verdict(monkeypatch):
    code = streamsim.make_code("random", n=4, k=2, m=2, tau=3, degree=3)
    batches = list(window_batches(code.shape))
    expected = [singularity.find_singular(code, batch).tolist() for batch in batches]
    assert {flag for flags in expected for flag in flags} == {True, False}
    for words in (1, 150, 300):  # 2, 4 and 8 levels for the longest windows
        monkeypatch.setattr(singularity, "_STACK_WORDS", words)
        assert [singularity.find_singular(code, batch).tolist() for batch in batches] == expected


def test_a_sample_draws_no_window_twice():
    code = streamsim.make_code(**A422)
    drawn = [tuple(window) for batch in proof._sample(code.shape, 150) for window in batch]
    assert len(set(drawn)) == 150
    assert set(drawn) < {tuple(window) for batch in window_batches(code.shape) for window in batch}


def test_a_huge_code_is_sampled_and_says_which_windows_it_leaves_out(cli):
    config = write({"code": {"kind": "random", "n": 256, "k": 128, "m": 31, "tau": 4096}})
    assert "--sample 1000`" in cli("verify", config, code=2).stderr
    printed = cli("verify", config, "--sample", 4)
    assert "a random sample of 4 tight windows" in printed.stdout
    assert "Windows of over 2 slots" in printed.stderr


def test_no_sample_is_advised_where_even_a_small_one_is_hopeless(cli):
    keys = {"kind": "random", "n": 256, "k": 128, "m": 1, "tau": 9, "degree": 2048}
    assert "--sample" not in cli("verify", write({"code": keys}), code=2).stderr


def test_a_proof_whose_matrix_is_too_large_is_refused_with_or_without_a_sample(cli):
    keys = {"kind": "random", "n": 2, "k": 1, "m": 255, "tau": 400, "degree": 131072}
    for flags in ([], ["--sample", 5]):
        refusal = cli("verify", write({"code": keys}), *flags, code=2).stderr
        assert ("limit of 128 MiB" in refusal, "--sample" in refusal) == (True, False)
