import itertools
import random
from pathlib import Path

import numpy as np
import pytest
import small_fields

import streamsim
from streamsim.codes.code import Shape
from streamsim.codes.small_field import catalogue, parameter_sets, read_catalogue
from streamsim.field.moduli import passes_rabin_test
from streamsim.proofs.windows import total_windows
from support import ROOT, Watched, config_of, row_of, write

SMALL = {"kind": "small-field", "n": 4, "k": 2, "m": 1, "tau": 2}


def code_of(*sizes):
    return streamsim.make_code("small-field", **Shape(*sizes).sizes())


def test_the_catalogue_holds_what_its_script_asks_for():
    assert set(catalogue()) == set(small_fields.wanted())
    for n, k, m, tau in itertools.product(range(2, 6), range(1, 5), range(3), range(5)):
        assert k >= n or {"n": n, "k": k, "m": m, "tau": tau} in parameter_sets()


def test_the_quick_entries_are_idos_in_the_degree_that_they_state():
    for shape, entry in catalogue().items():
        code = streamsim.make_code("small-field", **shape.sizes())
        assert np.shape(entry.generator) == (shape.n, shape.band)
        assert np.max(entry.generator) < 2**entry.degree == 2**code.field.degree
        assert passes_rabin_test(code.field.modulus)
        assert total_windows(shape) > 20_000 or streamsim.verify(code).idos, shape


@pytest.mark.slow
@pytest.mark.parametrize("sizes", [(4, 2, 1, 2), (8, 7, 2, 2), (3, 2, 1, 5), (4, 2, 1, 3)])
def test_galois_finds_full_rank(sizes):
    code = code_of(*sizes)
    windows = list(streamsim.tight_windows(code))
    for window in random.Random(1).sample(windows, 100):
        matrix = streamsim.decoding_matrix(code, window)
        assert np.linalg.matrix_rank(matrix) == len(matrix)


def test_a_harder_set_never_has_a_smaller_degree():
    for (hard, code), (easy, bound) in itertools.product(catalogue().items(), repeat=2):
        if (hard.k, hard.m) == (easy.k, easy.m) and hard.n >= easy.n and hard.tau >= easy.tau:
            assert code.degree >= bound.degree >= bound.exhaustive_below, (hard, easy)


@pytest.mark.parametrize("sizes", [(4, 2, 1, 2), (3, 2, 1, 5), (4, 2, 2, 3), (8, 7, 2, 2)])
def test_the_exhaustive_adversary_makes_no_message_late(sizes):
    code = code_of(*sizes)
    slots = sum(map(len, streamsim.tight_windows(code)))
    watched = Watched(code, {"kind": "adversarial", "strategy": "exhaustive"}, slots=slots)
    delays = [slot - t for t, slot in enumerate(watched.message_slots(), 1)]
    assert (max(delays), watched.counts.failures) == (code.shape.tau, 0)
    assert watched.delivered_what_was_sent()


def test_the_script_rebuilds_entries_and_notices_a_wrong_one():
    shapes = [Shape(4, 2, 1, 2), Shape(3, 2, 2, 3)]
    small_fields.rebuild(Path("part.jsonl"), shapes, {}, workers=2)
    assert read_catalogue(Path("part.jsonl")) == {shape: catalogue()[shape] for shape in shapes}
    assert small_fields.is_proved(shapes[0], catalogue()[shapes[0]])
    assert not small_fields.is_proved(Shape(4, 2, 1, 3), catalogue()[shapes[0]])


def test_the_page_shows_the_catalogue():
    page = (ROOT / "docs" / "small-fields.md").read_text("utf-8")
    assert f"It has {len(catalogue())} codes" in page
    assert "\n".join(small_fields.grid_rows(catalogue())) in page
    shape = Shape(4, 2, 1, 2)
    assert small_fields.comparison_row(shape, catalogue()[shape]) in page


def test_a_run_records_the_field_and_takes_it_back():
    row = row_of(SMALL)
    assert (row["degree"], row["modulus"]) == (4, "x^4 + x + 1")
    assert row_of(SMALL | {"degree": 4, "modulus": row["modulus"]})["lost"] == row["lost"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"degree": 8}, "code.degree is 8, but the catalogue's code has degree 4"),
        ({"modulus": "x^4+x^3+1"}, "has the modulus x^4 + x + 1"),
        ({"tau": 9}, "it has tau = 0, 1, 2, 3, 4"),
        ({"n": 40}, "`streamsim search CONFIG --any-generator`"),
    ],
)
def test_a_code_that_the_catalogue_lacks(keys, message, cli):
    assert message in cli("run", write(config_of(SMALL | keys)), code=2).stderr


def test_search_takes_the_block_that_the_catalogue_lacks(cli):
    config = write({"code": SMALL | {"n": 2, "k": 1, "m": 5}})
    assert "--any-generator" in cli("verify", config, code=2).stderr
    assert "is iDOS" in cli("verify", write(cli("search", config, "--any-generator").stdout)).stdout
