"""A find is proved by `verify`. These tests are mostly about the claim that none exists."""

import itertools
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import streamsim
from streamsim.codes.code import Code, Shape
from streamsim.proofs import backtracking, draws, generator_search, normal_form
from streamsim.proofs.attempts import first_success
from streamsim.proofs.backtracking import Backtracking
from streamsim.proofs.equivalence import generator_for, simplest_form
from streamsim.proofs.generator_search import smallest_code
from streamsim.proofs.log_tables import primitive_field
from streamsim.proofs.singularity import count_until_singular, find_singular
from streamsim.proofs.windows import window_batches
from support import A422, write


@pytest.fixture
def _little_work(monkeypatch):
    for name in ("_WORK_TO_EXHAUST", "_WORK_TO_BACKTRACK", "_WORK_TO_DRAW"):
        monkeypatch.setattr(generator_search, name, 3 * 10**7)
    for module in (backtracking, draws):
        monkeypatch.setattr(module, "ATTEMPT_WORK", 3 * 10**6)


def outcome_of(attempts, budget=10**10):
    return first_success(attempts, budget, 1, lambda _: None)


def is_idos(shape, degree, taps):
    field = primitive_field(degree)
    code = Code("matrix", shape, field, (generator_for(shape, field, taps),), None)
    return streamsim.verify(code).idos


def survivors(shape, degree, generators):
    """Those that are iDOS, by the eliminator of `verify`."""
    for batch in window_batches(shape):
        if len(generators):
            passed = count_until_singular(shape, primitive_field(degree), generators, batch)
            generators = generators[passed == len(batch)]
    return generators


def every_row(degree, length):
    return np.indices([2**degree] * length, np.uint64).reshape(length, -1).T.copy()


TINY = [
    *((n, k, 0, 0, d) for n, k in ((3, 2), (4, 2), (4, 3)) for d in (1, 2) if n * k * d <= 16),
    *((2, 1, m, tau, d) for m in (1, 2) for tau in (1, 2, 3, 5) for d in (1, 2, 3)),
    *((3, 1, 1, tau, d) for tau in (1, 2, 4) for d in (1, 2, 3)),
    *((3, 1, 2, tau, d) for tau in (1, 2, 3) for d in (1, 2)),
    *((4, 1, 1, tau, d) for tau in (1, 2, 3) for d in (1, 2)),
    *((2, 1, 3, 4, 2), (5, 1, 1, 1, 2), (3, 2, 1, 1, 1), (3, 2, 2, 1, 1), (4, 2, 1, 1, 1)),
]


@pytest.mark.slow
def test_none_exists_exactly_when_no_generator_at_all_is_idos():
    verdicts = set()
    for *sizes, degree in TINY:
        shape = Shape(*sizes)
        exists = len(survivors(shape, degree, every_row(degree, shape.n * shape.band))) > 0
        verdict = outcome_of(Backtracking(simplest_form(shape)).exhaustive(degree))
        assert verdict.none_exists != exists, (shape, degree)
        assert verdict.none_exists or is_idos(shape, degree, verdict.taps)
        verdicts.add(exists)
    assert verdicts == {True, False}


def every_code_met(shape, degree):
    """The exhaustive search, resumed after each find and cut into many parts."""
    search, found = Backtracking(shape), []
    trees = [attempt.args[-1] for attempt in search.exhaustive(degree)]
    while trees:
        outcome = search._advance(degree, backtracking._WORK_TO_START + 2000, tree := trees.pop())
        trees += [attempt.args[-1] for attempt in outcome.rest]
        if outcome.taps is not None:
            found.append(outcome.taps)
            tree.counters[0] = len(tree.left) - 1
            trees.append(tree)
    return found


def equivalents(taps, degree):
    """Under squaring, β^t, and the permutations of positions that keep the normal form."""
    field, (_, n, k) = primitive_field(degree), taps.shape
    size = range(2**degree)
    table = np.array([field.multiply([a] * len(size), size) for a in size])
    for _ in range(degree):
        taps = table[taps, taps]
        for beta, top, low in itertools.product(
            size[1:], itertools.permutations(range(1, k)), itertools.permutations(range(k + 1, n))
        ):
            scaled = taps[:, [0, *top, k, *low]][:, :, [0, *top]]
            for t in range(1, len(taps)):
                scaled[t:] = table[beta, scaled[t:]]
            yield tuple(np.hstack(list(scaled[::-1])).ravel().tolist())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sizes", "degree"),
    [
        ((4, 1, 1, 3), 3),
        ((3, 2, 1, 2), 3),
        ((2, 1, 2, 3), 3),
        ((4, 2, 1, 1), 3),
        ((4, 3, 2, 2), 3),
        ((6, 3, 0, 0), 3),
    ],
)
def test_every_code_is_equivalent_to_one_that_the_search_meets(sizes, degree):
    """Brute force fixes only the identity and the ones of G(0), and a systematic code's zeros."""
    shape = Shape(*sizes)
    n, k, m, tau = sizes
    taps = np.full((m + 1, n, k), -1)
    taps[0, :k], taps[0, k], taps[0, k:, 0] = np.eye(k), 1, 1
    if m == tau:
        taps[1:, :k] = 0
    pattern = np.hstack(list(taps[::-1])).ravel()
    rows = every_row(degree, (pattern < 0).sum())
    generators = np.tile(pattern.clip(0).astype(np.uint64), (len(rows), 1))
    generators[:, pattern < 0] = rows
    expected = set(map(tuple, survivors(shape, degree, generators).tolist()))
    met = every_code_met(shape, degree)
    assert {code for taps in met for code in equivalents(taps, degree)} == expected
    assert len(met) < len(expected)


@pytest.mark.usefixtures("_little_work")
@pytest.mark.parametrize(
    ("sizes", "degree", "method"),
    [
        ((4, 2, 1, 2), 4, "exhaustion"),
        ((4, 2, 2, 3), 7, "backtracking"),
        ((8, 7, 2, 2), 4, "family"),
        ((12, 1, 2, 2), 5, "family"),
        ((17, 4, 0, 3), 4, "family"),
        ((5, 3, 1, 2), 5, "symmetry"),
    ],
)
def test_the_degree_that_a_search_reaches(sizes, degree, method):
    keys = dict(zip(("n", "k", "m", "tau"), sizes, strict=True))
    found = streamsim.search("small-field", **keys, any_generator=True)
    assert (found.degree, found.method) == (degree, method)
    code = streamsim.make_code("matrix", **keys, modulus=found.modulus, generator=found.generator)
    assert streamsim.verify(code).idos


@pytest.mark.usefixtures("_little_work")
@settings(max_examples=15)
@given(st.integers(2, 4), st.integers(1, 3), st.integers(0, 3), st.integers(0, 3))
def test_any_parameters_give_an_idos_code_of_those_parameters(n, k, m, tau):
    keys = {"n": n, "k": min(k, n - 1), "m": m, "tau": tau}
    found = streamsim.search("random", **keys, any_generator=True)
    code = streamsim.make_code("matrix", **keys, modulus=found.modulus, generator=found.generator)
    assert (streamsim.verify(code).idos, code.field.degree) == (True, found.degree)
    assert 1 <= found.exhaustive_below <= found.degree


@pytest.mark.slow
@pytest.mark.usefixtures("_little_work")
def test_the_seed_decides_the_result_and_the_workers_do_not():
    for shape in (Shape(4, 2, 1, 3), Shape(4, 3, 3, 3)):
        found = smallest_code(shape, workers=1)
        assert smallest_code(shape, workers=5) == found
        assert smallest_code(shape, seed=2).generator != found.generator


@pytest.mark.usefixtures("_little_work")
def test_too_many_windows_to_hold_leave_the_search_to_chance(monkeypatch):
    monkeypatch.setattr(normal_form, "_TABLE_ENTRIES", 100)
    found = smallest_code(Shape(3, 1, 2, 4))
    assert (found.method in ("chance", "symmetry"), found.exhaustive) == (True, False)


def test_backtracking_solves_for_entries_that_occur_many_times_in_a_window():
    shape = Shape(3, 2, 1, 5)
    assert is_idos(shape, 6, outcome_of(Backtracking(shape).at_random(6, seed=1)).taps)


def test_a_search_that_runs_out_of_work_rules_nothing_out():
    attempts = Backtracking(Shape(4, 2, 1, 3)).exhaustive(5)
    assert outcome_of(attempts, budget=1) == (None, False)


@pytest.mark.parametrize("symmetry", draws.symmetries(Shape(4, 2, 1, 2), 4), ids=str)
def test_a_symmetry_maps_singular_windows_to_singular_windows(symmetry):
    shape, field = Shape(4, 2, 1, 2), primitive_field(4)
    rows = draws._draw(shape, field, symmetry, np.random.PCG64(2), 1).reshape(4, 4).tolist()
    code = Code("matrix", shape, field, (tuple(map(tuple, rows)),), None)
    cycles = 4 // symmetry.cycle
    moved = cycles * symmetry.cycle
    image = np.array([(i + cycles) % moved if i < moved else i for i in range(4)])
    windows = max(window_batches(shape), key=len)
    images = np.sort(windows // 4 * 4 + image[windows % 4])
    singular = find_singular(code, windows)
    assert 0 < singular.sum() < len(windows)
    assert (find_singular(code, images) == singular).all()


def test_a_find_that_fails_its_proof_is_never_returned(monkeypatch):
    monkeypatch.setattr(generator_search, "generator_for", lambda *_: ((1, 1), (1, 1)))
    with pytest.raises(streamsim.StreamsimError, match="fails its proof"):
        smallest_code(Shape(2, 1, 1, 1))


@pytest.mark.usefixtures("_little_work")
def test_the_command_tells_none_exists_from_none_found(cli):
    config = write({"code": A422 | {"tau": [2, 3]}})
    settled, unsettled = cli("search", config, "--any-generator").stdout.split("# This")[1:]
    assert ("None exists at degrees 1 to 3" in settled, "was found" in settled) == (True, False)
    assert "None was found at degrees 4 to" in unsettled
    assert "is iDOS" in cli("verify", write(f"# {unsettled}")).stdout


@pytest.mark.usefixtures("_little_work")
def test_the_json_follows_the_configs_seed(cli):
    config = write({"code": A422 | {"tau": 3}, "seed": 5})
    line = json.loads(cli("search", config, "--any-generator", "--json").stdout)
    found = streamsim.search(**A422 | {"tau": 3}, any_generator=True, seed=5)
    assert (line["seed"], line["degree"], line["modulus"]) == (5, found.degree, found.modulus)
    assert line["generator"] == list(map(list, found.generator))


@pytest.mark.parametrize(
    ("code", "flags", "message"),
    [
        (A422, ["--workers", 2], "Only a search with --any-generator"),
        (A422, ["--any-generator", "--workers", 0], "workers is 0"),
        (A422, ["--any-generator", "--effort", "much"], "effort is much"),
        (A422 | {"n": 10, "k": 5, "tau": 10}, ["--any-generator"], "tight windows"),
        (A422 | {"kind": "small-field", "m": 1}, [], "Add --any-generator"),
    ],
)
def test_a_search_that_cannot_be_made(code, flags, message, cli):
    assert message in cli("search", write({"code": code}), *flags, code=2).stderr
