import pytest

from streamsim.codes import code_spec
from streamsim.schedule.schedule import Schedule
from support import A422


@pytest.mark.parametrize(
    ("keys", "slot", "policy", "granularity", "packets"),
    [
        (A422, "slot", "debt", "symbol", [0, 1, 2, 3]),
        (A422 | {"per_packet": True}, "packet", "earliest", "symbol", [0, 1, 2, 3]),
        ({"kind": "burst", "burst": 1, "tau": 2}, "slot", "earliest", "packet", [0, 0, 0]),
        ({"kind": "red", "distances": [1]}, "packet", "earliest", "packet", [0, 0]),
    ],
)
def test_what_a_slot_and_a_packet_are(keys, slot, policy, granularity, packets):
    schedule = Schedule(shape := code_spec(**keys).shape)
    assert (schedule.unit.slot, schedule.usual_policy) == (slot, policy)
    assert schedule.granularity(None) == granularity
    assert [schedule.packet_of(position) for position in range(shape.n)] == packets
