"""The exact laws in time, against sums over every pattern that are written from the definitions."""

import functools
import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

from streamsim.prediction import predictor, simulation
from streamsim.prediction.laws import exact_law
from support import determined_by_galois, iid, point_of, row_of

_DRAWN = np.random.default_rng(1).uniform(5, 150, (8, 8)).round() * (1 - np.eye(8))
IN_TIME = [
    {"kind": "markov", "rates": _DRAWN.tolist(), "loss": [0, 0, 0, 0.01, 0.3, 1, 1, 0.7]},
    {"kind": "gilbert-elliott", "erasure_rate": 1e-9, "mean_burst": "4ms"},
    iid(1e-5),
    iid(0.4),
]
BY_COUNT = {"kind": "gilbert-elliott", "erasure_rate": 1e-4, "mean_burst": 1.3}
TIMES = st.sampled_from([0, 1, 2.5, 5, 7, 10, 20, 25])  # many tie with a slot of 10 ms


def point_with(code, link, deadline, **sections):
    config = {"packet_interval": "10ms", "code": code, "channel": link}
    return point_of(config | {"receiver": {"deadline": f"{deadline}ms"}} | sections)


@functools.cache
def move_over(rates, ms):
    return linalg.expm((rates - np.diag(np.sum(rates, axis=1))) * ms)


def chance_of(chain, times, losses):
    """That packets sent at these times are lost as `losses` says, each with that weight."""
    mass, loss = chain.stationary, np.array(chain.loss)
    for gap, lost in zip(np.diff(times, prepend=times[0]), losses, strict=True):
        if hasattr(chain, "rates"):
            mass = mass @ move_over(chain.rates, float(gap))
        else:
            mass = mass @ np.linalg.matrix_power(chain.transition, int(gap))
        mass = mass * (lost(loss) if callable(lost) else loss if lost else 1 - loss)
    return mass.sum()


@given(
    st.integers(1, 3),
    st.integers(1, 2),
    st.sampled_from([{}, {"interleave": 2}, {"interleave": 3}, {"timeout": 10}, {"timeout": 13}]),
    TIMES,
    st.sampled_from([0, 5, 10, 12.5, 20, 27, 45, 100]),
    st.sampled_from([*IN_TIME, BY_COUNT]),
)
def test_blocks(k, repairs, keys, gap, deadline, link):
    depth, timeout = keys.get("interleave", 1), keys.get("timeout", math.inf)
    code = {"kind": "reed-solomon", "n": k + repairs, "k": k, "repair_gap": f"{gap}ms"}
    code |= {"timeout": f"{timeout}ms"} if "timeout" in keys else keys
    point, size = point_with(code, link, deadline), int(min(k, timeout / 10 + 1))
    packets = []  # each one's time, its block, and whether it is a source, in the order made
    for u in range(40 * size * depth):
        block = u // (size * depth), u % depth
        packets.append((10 * u, block, True))
        if u // depth % size == size - 1:
            close = 10 * u if size == k else 10 * (u - size + 1) + timeout
            packets += [(close + r * gap, block, False) for r in range(1, repairs + 1)]
    packets.sort(key=lambda packet: packet[0])
    missing = 0.0
    for lane in range(depth):
        own = [(place, *packet) for place, packet in enumerate(packets) if packet[1] == (20, lane)]
        places, times, _, sources = zip(*own, strict=True)
        for lost in itertools.product([False, True], repeat=len(own)):
            arrivals = [time for time, gone in zip(times, lost, strict=True) if not gone]
            decoded = arrivals[size - 1] if len(arrivals) >= size else math.inf
            late = [
                s and gone and decoded > t + deadline
                for t, s, gone in zip(times, sources, lost, strict=True)
            ]
            if any(late):
                clock = times if point.link.is_in_time() else places
                missing += sum(late) * chance_of(point.law, clock, lost)
    assert exact_law(point).rate == pytest.approx(missing / (size * depth), rel=1e-6, abs=0)


@given(
    st.sampled_from([5, 10, 17, 20, 30]),
    st.tuples(TIMES, TIMES, st.sampled_from([0, 4, 10, 15])).filter(lambda t: t[1] + t[2] > 2),
    st.sampled_from([None, 1, 2, 5]),
    st.sampled_from([0, 0.25]),
    st.sampled_from([0, 15, 30, 42.5, 60, 71]),
    st.sampled_from(IN_TIME),
)
def test_retransmission(rtt, timers, limit, unheard, deadline, link):
    wait, every, tick = map(Fraction, timers)
    rule = {key: f"{ms}ms" for key, ms in zip(("wait", "every", "tick"), timers, strict=True)}
    rule |= {"kind": "nack", "rtt": f"{rtt}ms", "request_loss": unheard}
    rule |= {"limit": limit} if limit else {}
    point = point_with({"kind": "none"}, link, deadline, retransmission=rule)
    births, last = range(0, math.lcm(10, int(tick) or 10), 10), int(deadline // 10)

    def chance(times, losses):
        return chance_of(point.law, times if point.link.is_in_time() else [0] * len(times), losses)

    def all_in_vain(birth, later, requests):
        times = [*range(birth, birth + 10 * later + 1, 10), *(asked + rtt for asked in requests)]
        in_vain = [lambda loss: unheard + (1 - unheard) * loss] * len(requests)
        return chance(times, [True] * later + [False] + in_vain)

    rate, copies = chance(range(0, 10 * last + 1, 10), [True] * (last + 1)), 0.0
    for birth, later in itertools.product(births, range(1, last + 1)):
        asked, requests = birth + 10 * later + wait, []
        while asked <= birth + deadline and len(requests) != limit:
            landed = [each for each in requests if each + rtt <= asked]
            copies += (1 - unheard) * all_in_vain(birth, later, landed) / len(births)
            requests.append(asked)
            # A request never repeats at the same instant.
            asked += every or Fraction(1, 10**6)
            asked = math.ceil(asked / tick) * tick if tick else asked
        timely = [each for each in requests if each + rtt <= birth + deadline]
        rate += all_in_vain(birth, later, timely) / len(births)
    found = exact_law(point)
    assert (found.rate, found.copies) == pytest.approx((rate, copies), rel=1e-6, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize(("gap", "deadline"), [(0, 40), (10, 50), (7, 44.5), (25, 95)])
def test_a_paced_matrix_on_a_nearly_clean_link(gap, deadline, monkeypatch):
    code = {"kind": "xor", "columns": 2, "rows": 2, "layout": "even", "repair_gap": f"{gap}ms"}
    link = {"kind": "gilbert-elliott", "erasure_rate": 1e-12, "mean_burst": "6ms"}
    point = point_with(code, link, deadline)
    built, times, rank = point.code.build(), [], 0
    for slot, is_source in zip(built.send_slots, built.is_source, strict=True):
        rank = 0 if is_source else rank + 1
        times.append(10 * slot + rank * gap)
    order, missing = np.argsort(times, kind="stable"), 0.0
    for lost in map(np.array, itertools.product([False, True], repeat=len(times))):
        known = (
            determined_by_galois(built, ~lost[None], 2 * np.array([times]))
            if not lost.all()
            else {}
        )
        late = sum(known.get(u, math.inf) > 2 * (10 * u + deadline) for u in range(4))
        missing += late and late * chance_of(point.law, np.array(times)[order], lost[order]) / 4
    monkeypatch.setattr(simulation, "SIMULATION_WORK", 0)
    for method, work in (("bounds", predictor.BOUNDS_WORK), ("sampling", 0)):
        monkeypatch.setattr(predictor, "BOUNDS_WORK", work)
        found = predictor.predict_rate(point, effort=0.1)
        assert (found.method, found.resolved) == (method, True)
        assert found.low * (1 - 1e-6) <= missing <= found.high * (1 + 1e-6) < 1e-12


@pytest.mark.slow
@pytest.mark.parametrize("gap", ["0ms", "23ms"])
def test_a_paced_sliding_window_fails_in_proportion_to_rare_outages(gap):
    """Outages that seldom meet each do their own harm, so a run at 0.3% stands for any rate."""
    code = {"kind": "rlc", "n": 4, "k": 3, "window": 9, "repair_gap": gap}
    link = {"kind": "gilbert-elliott", "mean_burst": "25ms"}
    found = predictor.predict_rate(point_with(code, link | {"erasure_rate": 1e-15}, 84))
    sections = {"packet_interval": "10ms", "receiver": {"deadline": "84ms"}}
    row = row_of(code, link | {"erasure_rate": 3e-3}, 4_000_000, **sections)
    assert found.rate / 1e-15 == pytest.approx(row["failure_rate"] / 3e-3, rel=0.15)
