from pathlib import Path

import pytest

import streamsim
from support import iid, write

LINK = {"kind": "gilbert-elliott", "erasure_rate": 0.03, "mean_burst": 1.5, "granularity": "packet"}


@pytest.mark.slow
def test_block_codes_are_judged_as_the_binomial_formula_says():
    """At 0.1, (4, 3) fails with a chance of 0.052, (5, 3) of 0.0086, and (4, 2) of 0.0037."""
    codes = {"kind": "block-mds", "n": [4, 5], "k": [2, 3], "degree": [16, 8]}
    goal = {"deadline": 0, "failure_rate": 0.01}
    found = streamsim.design({"code": codes, "channel": iid(0.1), "goal": goal})
    assert found.candidates[["n", "k", "degree", "verdict"]].to_numpy().tolist()[:6] == [
        [4, 3, 8, "fails"],
        [4, 3, 16, "fails"],
        [5, 3, 8, "meets"],
        [5, 3, 16, "meets"],
        [4, 2, 8, "meets"],
        [4, 2, 16, "untried"],
    ]
    assert [found.recommended["code"][key] for key in ("n", "k", "degree")] == [5, 3, 8]


def test_the_exact_law_screens_dense_codes_and_simulation_confirms():
    codes = {"kind": "random", "n": 4, "k": [2, 3], "m": [2, 1]}
    goal = {"deadline": 2, "failure_rate": 0.005}
    table = streamsim.design({"code": codes, "channel": iid(0.2), "goal": goal}).candidates
    assert table["judged_by"].tolist() == ["exact law"] * 2 + ["simulation"] * 2
    assert table["m"].tolist() == [1, 2, 1, 2]
    assert (table["failure_rate_high"][2:] <= 0.005).all()


@pytest.mark.slow
def test_the_recommended_config_meets_the_goal_on_another_seed():
    goal = {"deadline": 6, "failure_rate": 0.01}
    streamsim.design({"channel": LINK, "goal": goal}, out="out", top=1)
    summary = streamsim.run("out/recommended.yaml", overrides={"seed": 2}).summary
    assert summary["failure_rate_low"][0] <= 0.01
    assert summary["deadline"][0] == 6


def test_it_says_when_no_code_meets_the_goal(cli):
    config = write({"channel": LINK, "code": {"kind": "block-mds", "n": 4, "k": [1, 2]}})
    result = cli("design", config, "--deadline", 3, "--target", "1e-3", code=1)
    assert "None of the 2 candidates" in result.stdout
    assert not list(Path().rglob("recommended.yaml"))


@pytest.mark.parametrize(
    ("target", "words"), [(1e-4, "too short"), (0.05, "on this one recording")]
)
def test_a_trace_can_confirm_only_what_its_length_allows(target, words):
    channel = {"kind": "trace", "file": str(write("0000000010" * 200, "loss.txt"))}
    config = {"channel": channel, "goal": {"deadline": 2, "failure_rate": target}}
    found = streamsim.design(config | {"code": {"kind": "block-mds", "n": 3, "k": 2}}, out="a/b")
    assert words in found.conclusion
    if found.recommended:
        assert streamsim.run("a/b/recommended.yaml").summary["failure_rate"][0] == 0


def test_prediction_judges_what_simulation_cannot_reach():
    """At 0.001, all 3 symbols are erased with a chance of 1e-9, and all 4 of 1e-12."""
    config = {"code": {"kind": "block-mds", "n": [3, 4], "k": 1}, "channel": iid(0.001)}
    table = streamsim.design(config | {"goal": {"deadline": 0, "failure_rate": 1e-10}}).candidates
    assert table["verdict"].tolist() == ["fails", "meets"]
    assert table["failure_rate"][1] == pytest.approx(1e-12, abs=0, rel=1e-6)


def test_too_small_a_budget_confirms_nothing():
    adversary = {"kind": "adversarial", "strategy": "random", "erasure_rate": 0.001}
    config = {"code": {"kind": "block-mds", "n": 4, "k": 1, "tau": 0}, "channel": adversary}
    config |= {"goal": {"deadline": 0, "failure_rate": 1e-9}, "stop": {"max_slots": 1000}}
    found = streamsim.design(config)
    assert (found.recommended, "Raise stop.max_slots" in found.conclusion) == (None, True)


def test_a_sweep_of_channels_gives_a_row_for_each():
    """(4, 3) fails with a chance of 0.014 at 0.05 and 0.18 at 0.2, where (4, 2) has 0.027."""
    config = {"code": {"kind": "block-mds", "n": 4, "k": [2, 3]}, "channel": iid([0.05, 0.2])}
    found = streamsim.design(config | {"goal": {"deadline": 0, "failure_rate": 0.04}})
    assert found.sweep["overhead"].tolist() == pytest.approx([1 / 3, 1])
    assert found.recommended["code"]["k"] == 2
