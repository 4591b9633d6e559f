"""Links so regular that the debt stays bounded at capacity, or that a rate depends on the phase."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import streamsim
from streamsim.channels.chain import outruns
from streamsim.prediction.predictor import predict_rate
from support import Watched, config_of, cycle, debts_of, iid, point_of, row_of

MDS = {"kind": "block-mds", "n": 2, "k": 1}
DENSE = {"kind": "random", "n": 2, "k": 1, "m": 1, "tau": 2, "degree": 64}
# At random, a loss and then an arrival, or an arrival and then a loss.
PAIRS = [[0, 1, 0, 0], [0.5, 0, 0.5, 0], [0, 0, 0, 1], [0.5, 0, 0.5, 0]]


def chain_of(channel):
    return streamsim.make_channel(**channel).chain()


def test_a_link_that_loses_every_other_symbol_never_beats_a_repetition_code(caplog):
    config = config_of(MDS, cycle([0, 1]), receiver={"deadline": 0})
    assert predict_rate(point_of(config))[:3] == (0, 0, 0)
    [ideal] = streamsim.ideal(config).summary.to_dict("records")
    assert (ideal["ideal_failure_rate"], ideal["steady_state"]) == (0, True)
    assert streamsim.run(config).summary["failure_rate"][0] == 0
    assert "stays bounded" in caplog.text
    assert "no steady state" not in caplog.text


@pytest.mark.parametrize(
    ("channel", "is_bounded"),
    [
        (cycle([1, 1, 1, 0, 0, 0]), True),
        (cycle([1, 0]) | {"granularity": "packet"}, True),
        ({"kind": "markov", "transition": PAIRS, "loss": [1, 0, 0, 1]}, True),
        ({"kind": "markov", "transition": PAIRS, "loss": [1, 1, 0, 0]}, False),
        (cycle([0.9, 0.1]), False),
        (cycle([1, 1, 0]), False),
        (iid(0.5), False),
    ],
)
def test_the_debt_is_bounded_where_no_cycle_adds_to_it(channel, is_bounded):
    assert outruns(chain_of(channel), 2, 1) != is_bounded


@given(
    st.permutations([1, 1, 1, 0, 0, 0])
    | st.lists(st.sampled_from([0, 0, 1]), min_size=2, max_size=8),
    st.sampled_from(["debt", "earliest"]),
    st.sampled_from(["symbol", "packet"]),
    st.integers(1, 2),
    st.integers(0, 4),
)
def test_both_laws_are_the_mean_over_the_phases_of_real_decoding(losses, policy, step, m, deadline):
    code, turn, failures = DENSE | {"m": m}, len(losses), 0
    for phase in range(turn):
        flags = [
            not losses[(phase + i // (2 if step == "packet" else 1)) % turn] for i in range(400)
        ]
        slots = [[p + 1 for p in range(2) if flags[2 * t + p]] for t in range(200)]
        known = Watched(streamsim.make_code(**code), slots, policy="earliest").message_slots()
        debts = debts_of(map(len, slots), 1)
        for t in range(100, 100 + turn):
            due = range(known[t] - 1, t + deadline + 1) if known[t] else []
            failures += not any(policy == "earliest" or debts[each] == 0 for each in due)
    receiver = {"policy": policy, "deadline": deadline}
    config = config_of(code, cycle(losses) | {"granularity": step}, receiver=receiver)
    ideal = streamsim.ideal(config).summary["ideal_failure_rate"][0]
    found = predict_rate(point_of(config), effort=0.02)
    assert ideal == pytest.approx(failures / turn**2, abs=1e-5)
    assert found.low - 1e-5 <= ideal <= found.high + 1e-5


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["debt", "earliest"])
@pytest.mark.parametrize(
    ("code", "losses"),
    [
        ({"kind": "reed-solomon", "n": 4, "k": 2}, [1, 1, 1, 0, 0, 0]),
        ({"kind": "diagonal-mds", "n": 4, "k": 2}, [1, 1, 0, 1, 0, 0, 1, 0]),
        ({"kind": "xor", "columns": 2, "rows": 2}, [0.6, 0, 0.3, 0]),
    ],
    ids=str,
)
def test_any_codes_prediction_is_the_mean_that_a_run_finds(code, losses, policy):
    receiver = {"policy": policy, "deadline": 1}
    found = predict_rate(point_of(config_of(code, cycle(losses), receiver=receiver)))
    row = row_of(code, cycle(losses), 8000, receiver=receiver)
    width = row["failure_rate_high"] - row["failure_rate_low"]
    assert found.resolved
    assert 0 < found.rate == pytest.approx(row["failure_rate"], abs=width)


def test_a_lead_in_outlasts_the_debt_of_a_regular_burst():
    """Ten lost slots leave a debt that ten more repay, and the last of those is on time."""
    link = cycle([1] * 10 + [0] * 22) | {"granularity": "packet"}
    point = point_of(config_of(MDS, link, receiver={"deadline": 0}))
    assert point.link.lead_in(point.code.shape) >= 20
    assert math.isclose(predict_rate(point).rate, 19 / 32)


def test_a_rate_that_depends_on_the_phase_gets_a_note(caplog):
    streamsim.ideal(config_of(DENSE, [cycle([1, 0, 0]), cycle([1, 1, 0, 0, 0, 0])]))
    assert [text[:29] for text in caplog.messages] == ["Point 2: The link is periodic"]
