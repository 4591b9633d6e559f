"""A user's own codes and channels reach other processes, from a script, a notebook or a module."""

import importlib
import os
from pathlib import Path

import pandas as pd
import pytest

import streamsim
from long_runs import LOOPBACK, PATIENCE
from support import config_of, write

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("_unrendered")]


OWN = """
from streamsim.codes.spec import CodeSpec
from streamsim.channels.iid import Iid

RATE = 0.25

class MyCode(CodeSpec):
    lag: int
    "The slots that the parities look back."

    @property
    def memory(self):
        return self.lag

    def matrices(self, field):
        gap = [0] * 2 * (self.lag - 1)
        return [[0, 0, *gap, 1, 0], [0, 0, *gap, 0, 1], [1, 2, *gap, 3, 4], [5, 7, *gap, 11, 13]]

class Fixed(Iid):
    def make_chain(self):
        return Iid(erasure_rate=RATE).make_chain()

def fading(rng, n, depth):
    while True:
        yield rng.random((1000, n)) > depth * rng.random()
"""
SWEEP = """
import streamsim
from streamsim.collection import workers

workers._SECONDS_WORTH_PROCESSES = 0  # so that even this short run starts them
config = {
    "code": [
        {"kind": MyCode, "n": 4, "k": 2, "lag": [1, 2]},
        streamsim.make_code("construction-a", n=4, k=2, tau=2),
    ],
    "channel": [{"kind": fading, "depth": [0.1, 0.2, 0.4]}, {"kind": Fixed, "erasure_rate": 0}],
    "stop": {"max_slots": 3000},
}
for name, count in (("here", 1), ("there", 2)):
    streamsim.run(config, workers=count).summary.to_pickle(name)
"""


def shared_summary():
    here, there = pd.read_pickle("here"), pd.read_pickle("there")
    assert there.equals(here)
    return there


def test_a_scripts_own_kinds_run_on_two_workers(start):
    script = start(write(OWN + SWEEP, "mine.py").stem)
    assert script.wait(PATIENCE) == 0, script.log.read_text()
    assert "cannot be sent" not in script.log.read_text()
    assert shared_summary()["code"].tolist() == ["MyCode"] * 8 + ["construction-a"] * 4


def test_a_notebooks_own_kinds_run_on_two_workers_and_follow_an_edit():
    manager = pytest.importorskip("jupyter_client").KernelManager(ip="127.0.0.1")
    manager.start_kernel()
    client, said = manager.client(), []
    try:
        client.start_channels()
        client.wait_for_ready(PATIENCE)
        for cell, rate in ((OWN, 0.25), ("RATE = 0.5", 0.5)):
            for text in (cell, SWEEP):
                reply = client.execute_interactive(text, timeout=PATIENCE, output_hook=said.append)
                assert reply["content"]["status"] == "ok", reply["content"]
            assert shared_summary()["measured_erasure_rate"][3] == pytest.approx(rate, abs=0.02)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    assert "cannot be sent" not in str(said)


def test_a_cluster_needs_no_file_of_yours_and_follows_an_edit(start, scheduler, monkeypatch):
    start("dask", "worker", scheduler.address, *LOOPBACK, "--nthreads", "1", "--no-nanny")
    Path("private").mkdir()
    write(OWN, "private/own_kinds_of_mine.py")
    monkeypatch.syspath_prepend("private")
    mine = importlib.import_module("own_kinds_of_mine")
    channels = [{"kind": mine.Fixed, "erasure_rate": 0}, {"kind": mine.fading, "depth": 0.4}]
    config = config_of({"kind": mine.MyCode, "n": 4, "k": 2, "lag": 1}, channels)
    for mine.RATE in (0.25, 0.5):
        there = streamsim.run(config, scheduler=scheduler.address).summary
        assert there.equals(streamsim.run(config, workers=1).summary)
        assert there["measured_erasure_rate"][0] == pytest.approx(mine.RATE, abs=0.02)
    channels[1]["kind"] = _failing_in_other_processes(mine.fading)
    with pytest.raises(streamsim.InputError, match=r"^The channel fading \(depth=0.4\) raised"):
        streamsim.run(config, scheduler=scheduler.address)


def _failing_in_other_processes(function):
    own = os.getpid()

    def fading(rng, n, depth):
        return function(rng, n, depth / (os.getpid() == own))

    return fading
