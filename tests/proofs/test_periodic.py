"""A periodic code is iDOS only if it is so from each of its generators."""

import dataclasses
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import streamsim
from support import Watched, equations_of, write

RANDOM = {"kind": "random", "n": 3, "k": 2, "m": 1, "tau": 2, "period": 3}


def from_phase(code, phase):
    return dataclasses.replace(code, matrices=code.matrices[phase:] + code.matrices[:phase])


def is_singular(code, window):
    received = np.array([[i + 1 in slot for i in range(code.shape.n)] for slot in window])
    equations = equations_of(code, received)[0]
    assert streamsim.decoding_matrix(code, window).tolist() == equations.tolist()
    return np.linalg.matrix_rank(equations) < len(equations)


def test_verify_counts_what_galois_finds_singular_in_every_phase():
    phases = set()

    @settings(max_examples=12)
    @given(st.integers(2, 4), st.integers(0, 999))
    def check(period, seed):
        code = streamsim.make_code(**RANDOM | {"period": period, "seed": seed, "degree": 4})
        windows = list(streamsim.tight_windows(code))
        singular = [
            (len(window), phase, window)
            for phase in range(period)
            for window in windows
            if is_singular(from_phase(code, phase), window)
        ]
        found = streamsim.verify(code, count_all=True)
        assert (found.windows, found.singular) == (period * len(windows), len(singular))
        if singular:
            _, phase, window = min(singular, key=lambda case: case[:2])
            assert (found.phase, found.counterexample) == (phase, [[1, 2, 3]] * phase + window)
            assert Watched(code, found.counterexample).counts.singular_windows == 1
            assert min(t for t, _ in found.undecoded) > phase
            phases.add(phase)

    check()
    assert len(phases) > 1


@pytest.mark.slow
def test_a_fault_in_the_last_phase_alone_is_found_in_a_wide_field_too():
    good = streamsim.make_code("construction-a", n=3, k=2, tau=2, degree=200)
    (rows,) = good.matrices
    code = dataclasses.replace(good, matrices=(rows, rows, (*rows[:2], rows[1])), exponents=None)
    found = streamsim.verify(code)
    assert (found.phase, found.counterexample) == (2, [[1, 2, 3], [1, 2, 3], [2, 3]])


def test_the_proof_for_bursts_finds_the_phase_that_fails():
    good = streamsim.make_code("matrix", n=2, k=1, tau=1, degree=1, generator=[[0, 1], [1, 0]])
    (repeats,), forgets = good.matrices, ((0, 1), (0, 1))
    found = streamsim.verify(dataclasses.replace(good, matrices=(repeats,) * 3), burst=1)
    assert (found.holds, found.patterns) == (True, 3)
    code = dataclasses.replace(good, matrices=(repeats, repeats, forgets))
    found = streamsim.verify(code, burst=1)
    assert (found.phase, found.counterexample) == (1, [2])
    assert Watched(code, [[1, 2], []], policy="earliest").message_slots() == [1, None]


def test_the_commands_prove_search_and_replay_a_periodic_code(cli):
    config = write({"code": RANDOM})
    assert "all 48 tight windows (16 in each of 3 phases)" in cli("verify", config).stdout
    assert "is iDOS" in cli("verify", write(cli("search", config).stdout)).stdout
    config = write(f"code: {json.dumps(RANDOM | {'degree': 4})}\n")
    phase = json.loads(cli("verify", config, "--json", code=1).stdout)["phase"]
    printed = cli("verify", config, code=1).stdout
    assert f"Its window begins in slot {phase + 1}" in printed
    replay = streamsim.timeline(write(config.read_text() + printed)).slots
    assert replay["delay"].tolist()[:phase] == [0] * phase
    assert (replay["debt"][phase], replay["delay"][phase] > 0) == (0, True)
