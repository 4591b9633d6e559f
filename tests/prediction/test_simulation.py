"""When `predict` simulates, when it stops, and when it declines to give a rate."""

import pytest

from streamsim.points.point import Point
from streamsim.prediction import forgetting, simulation
from streamsim.prediction.laws import exact_law
from streamsim.prediction.predictor import predict_rate
from streamsim.prediction.result import Aim
from streamsim.prediction.simulation import Simulation
from support import iid, point_of

BLOCKS = {"kind": "reed-solomon", "n": 10, "k": 8}


def point_with(code, channel, deadline, policy="earliest", **sections):
    receiver = {"deadline": deadline, "policy": policy}
    return point_of({"code": code, "channel": channel, "receiver": receiver} | sections)


def simulated(point, effort=1.0, target=None):
    return Simulation(point, Aim(0.1, target, effort), None)


@pytest.fixture
def slots(monkeypatch):
    """Those of each stream that is run."""
    seen, count = [], Point.count

    def counted(self, trial, *rest):
        seen.append(trial.slots)
        return count(self, trial, *rest)

    monkeypatch.setattr(Point, "count", counted)
    return seen


@pytest.mark.parametrize(("loss", "rate"), [(0.22, 0.17), (0.2, 0.115)], ids=["above", "at"])
def test_common_failures_are_resolved_above_capacity_and_at_it(loss, rate):
    found = predict_rate(point_with({"kind": "rlc", "n": 5, "k": 4, "window": 30}, iid(loss), 100))
    assert (found.method, found.rate) == ("simulation", pytest.approx(rate, rel=0.12))


def test_the_pilot_leaves_rare_failures_after_a_few_streams(slots):
    assert simulated(point_with(BLOCKS, iid(1e-4), 9)).if_quick(1.0) is None
    assert 0 < len(slots) <= 32


def test_a_rate_out_of_reach_takes_a_small_part_of_the_budget(slots):
    found = simulated(point := point_with(BLOCKS, iid(1e-4), 9), 0.2).prediction()
    assert (found.resolved, "budget" in found.note) == (False, True)
    assert found.low <= exact_law(point).rate <= found.high < 1e-5
    assert sum(slots) < 0.1 * 0.2 * simulation.SIMULATION_WORK / 60


def test_a_target_within_reach_is_decided_though_no_failure_is_seen():
    found = simulated(point_with(BLOCKS, iid(1e-4), 9), 0.05, 5e-6).prediction()
    assert (found.high <= 5e-6, found.note) == (True, None)


@pytest.mark.slow
def test_a_debt_that_outlasts_the_lead_in_gives_no_rate():
    """Outages of 20,000 slots leave debts that take longer still to repay."""
    link = {"kind": "gilbert-elliott", "erasure_rate": 0.3, "mean_burst": 4e4}
    point = point_with({"kind": "block-mds", "n": 2, "k": 1}, link, 3, "debt")
    found = simulated(point, 0.2).prediction()
    assert (found.resolved, found.high, "forget its start" in found.note) == (False, 1, True)
    assert 0 < found.low < 0.6


def test_a_code_that_decays_slowly_gives_no_rate_with_jitter():
    """Its two rows are equal, so the first lost message is the end of it."""
    code = {"kind": "matrix", "n": 2, "k": 1, "degree": 1, "generator": [[1, 1], [1, 1]]}
    link = iid(0.002) | {"jitter": "1ms"}
    point = point_with(code | {"per_packet": True}, link, 3, packet_interval="10ms")
    found = predict_rate(point, effort=0.1)
    assert (found.resolved, found.high) == (False, 1)


def test_a_rate_waits_for_the_links_longest_outages():
    """Outages of 5 s cause an eighth of the failures, and a million slots hold about six."""
    link = {"kind": "markov", "rates": [[0, 5, 6e-4], [100, 0, 0], [0.2, 0, 0]], "loss": [0, 1, 1]}
    for seed in range(4):
        point = point_with(BLOCKS, link, 9, packet_interval="10ms", seed=seed)
        found = simulated(point, 0.01).prediction()
        assert found.low <= exact_law(point).rate <= found.high


@pytest.mark.slow
def test_a_rate_waits_for_the_end_of_a_long_video():
    source = {"frames": [1000] * 70_000 + [3000] * 70_000, "fps": 30}
    point = point_of(
        {
            "code": {"kind": "none"},
            "channel": iid(0.1),
            "source": source,
            "receiver": {"deadline": "90ms"},
        }
    )
    assert simulated(point).prediction().rate == pytest.approx((0.1 + 0.271) / 2, rel=0.1)


def test_a_small_effort_on_a_huge_code_decodes_nothing(monkeypatch, slots):
    monkeypatch.setattr(forgetting, "Decoder", None)
    code = {"kind": "random", "n": 32, "k": 16, "m": 255, "degree": 16}
    found = predict_rate(point_with(code, iid(0.1), 255), effort=0.01)
    assert (found.resolved, "budget" in found.note, slots) == (False, True, [])
