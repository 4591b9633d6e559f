from streamsim.config.reader import load_config
from support import BURSTS, config_of

BLOCKS = {"kind": "reed-solomon", "n": 6, "k": 4}


def keys_at_two_intervals(code, channel, **sections):
    configs = (config_of(code, channel, packet_interval=t, **sections) for t in ("1ms", "20ms"))
    return {load_config(config).points()[0].key() for config in configs}


def test_an_interval_that_changes_no_count_changes_no_key():
    assert len(keys_at_two_intervals(BLOCKS, BURSTS)) == 1


def test_a_larger_budget_extends_the_streams_of_a_smaller():
    (point,) = load_config(config_of()).points()
    few, many = (list(point.trials(slots)) for slots in (2048, 10**5))
    assert many[: len(few)] == few
    assert sum(trial.slots for trial in many) == 10**5
