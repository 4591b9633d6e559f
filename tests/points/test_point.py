import pytest

from streamsim.config.reader import load_config
from support import BURSTS, config_of, iid

BLOCKS = {"kind": "reed-solomon", "n": 6, "k": 4}


def keys_at_two_intervals(code, channel, **sections):
    configs = (config_of(code, channel, packet_interval=t, **sections) for t in ("1ms", "20ms"))
    return {load_config(config).points()[0].key() for config in configs}


def test_an_interval_that_changes_no_count_changes_no_key():
    assert len(keys_at_two_intervals(BLOCKS, BURSTS)) == 1


@pytest.mark.parametrize(
    ("code", "channel", "sections", "keys"),
    [
        (BLOCKS, BURSTS | {"mean_burst": "9ms"}, {}, 2),
        (BLOCKS, BURSTS | {"jitter": "9ms"}, {}, 2),
        (BLOCKS | {"repair_gap": "1ms"}, BURSTS, {}, 2),
        (BLOCKS, iid(0.1), {"retransmission": {"kind": "nack", "rtt": "30ms"}}, 2),
        (BLOCKS | {"interleave": 2}, BURSTS, {}, 1),
    ],
)
def test_the_interval_is_in_the_key_where_it_changes_a_count(code, channel, sections, keys):
    assert len(keys_at_two_intervals(code, channel, **sections)) == keys


def test_keys_of_time_that_change_nothing_keep_the_released_key():
    idle = BLOCKS | {"repair_gap": "0ms", "interleave": 1}, BURSTS | {"jitter": "0ms"}
    found = keys_at_two_intervals(*idle, retransmission={"kind": "none"})
    assert found == keys_at_two_intervals(BLOCKS, BURSTS)


def test_a_larger_budget_extends_the_streams_of_a_smaller():
    (point,) = load_config(config_of()).points()
    few, many = (list(point.trials(slots)) for slots in (2048, 10**5))
    assert many[: len(few)] == few
    assert sum(trial.slots for trial in many) == 10**5
