"""Runs on a Dask cluster on loopback, whose workers and scheduler come and go."""

import os
import re
import socket
import sys
from pathlib import Path

import pytest

import streamsim
from long_runs import CONFIG, LOOPBACK, PATIENCE, SLOW, records, wait_until
from streamsim.collection import cluster, task
from support import A422, config_of, iid, write

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("_unrendered")]


def test_a_cluster_that_loses_a_worker_gives_the_same_summary(start, start_run, scheduler):
    trace = {"kind": "trace", "file": str(write("0010011000" * 50, "loss.txt"))}
    config = CONFIG | {"channel": [*CONFIG["channel"], trace]}
    run = start_run("--scheduler", scheduler.address, *SLOW, config=config)
    wait_until(lambda: "Waiting for a worker" in run.log.read_text())
    streamsim.run(config, out="local", workers=1)
    Path("loss.txt").unlink()  # so that no worker can read it
    options = [*LOOPBACK, "--nthreads", "1", "--no-nanny"]
    workers = [start("dask", "worker", scheduler.address, *options) for _ in range(2)]
    wait_until(lambda: all("Registered to" in worker.log.read_text() for worker in workers))
    wait_until(lambda: records() > 70)
    assert run.poll() is None
    workers[0].kill()
    assert run.wait(PATIENCE) == 0, run.log.read_text()
    assert Path("out/summary.csv").read_bytes() == Path("local/summary.csv").read_bytes()


def test_a_cluster_predicts_the_same_summary(start, scheduler):
    start("dask", "worker", scheduler.address, *LOOPBACK, "--nthreads", "2", "--no-nanny")
    config = config_of(A422 | {"degree": 8}, iid([0.02, 0.05]))
    there = streamsim.predict(config, scheduler=scheduler.address).summary
    assert there["predicted_failure_rate"].notna().all()
    assert there.to_csv() == streamsim.predict(config, workers=1).summary.to_csv()


def test_a_cluster_runs_the_packet_path_without_your_traffic_file(start, scheduler):
    start("dask", "worker", scheduler.address, *LOOPBACK, "--nthreads", "1", "--no-nanny")
    Path("private").mkdir()
    traffic = write("time_ms,bytes\n0,900\n1,1200\n30,80\n", "private/traffic.csv")
    config = {
        "source": {"packets": str(traffic)},
        "code": [
            {"kind": "rlc", "n": 3, "k": 2, "window": 8},
            {"kind": "adaptive", "target": 0.01},
        ],
        "channel": {"kind": "iid", "erasure_rate": 0.05, "capacity": "500kbit/s"},
        "feedback": {"rtt": "100ms"},
        "receiver": {"deadline": "150ms"},
        "stop": {"max_slots": 3000},
    }
    there = streamsim.run(config, scheduler=scheduler.address).summary
    assert there.equals(streamsim.run(config, workers=1).summary)
    assert there["dropped"][0] > 0


LEAVING_EARLY = """
import sys
from concurrent import futures
from streamsim.collection import cluster

cluster.run_task = abs
for _ in range(10):
    workers = cluster.ClusterWorkers(sys.argv[1])
    sent = [workers.submit(-number) for number in range(20)]
    futures.wait(sent, return_when=futures.FIRST_COMPLETED)
    workers.close()
"""


def test_leaving_a_cluster_as_results_come_in_is_quiet(start, scheduler):
    start("dask", "worker", scheduler.address, *LOOPBACK, "--nthreads", "1", "--no-nanny")
    script = start(write(LEAVING_EARLY, "leaving.py").stem, scheduler.address)
    assert script.wait(PATIENCE) == 0
    assert "Traceback" not in script.log.read_text()


def test_a_lost_scheduler_is_reported(start_run, scheduler):
    run = start_run("--scheduler", scheduler.address)
    wait_until(lambda: "Waiting for a worker" in run.log.read_text())
    scheduler.kill()
    assert run.wait(PATIENCE) == 1
    assert f"The cluster at {scheduler.address} failed" in run.log.read_text()
    assert "Traceback" not in run.log.read_text()


def test_an_address_with_no_scheduler(cli, monkeypatch):
    monkeypatch.setattr(cluster, "_SECONDS_TO_CONNECT", 0.5)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert (
            "no Dask scheduler" in cli("run", write(CONFIG), "--scheduler", address, code=2).stderr
        )


def test_without_the_extra_the_message_says_what_to_install(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "[cluster]" in cli("run", write(CONFIG), "--scheduler", "unused", code=2).stderr


def test_a_worker_of_another_release_refuses_the_task():
    with pytest.raises(streamsim.StreamsimError, match="same release"):
        task.run_task(task.Task(None, "0.0.1"))


def hiding_streamsim(version):
    """An environment in which streamsim is another release, or for None is not installed."""
    Path("other/streamsim").mkdir(parents=True)
    missing = "raise ModuleNotFoundError(\"No module named 'streamsim'\")"
    write("" if version else missing, "other/streamsim/__init__.py")
    write(f"__version__ = {version!r}", "other/streamsim/version.py")
    return os.environ | {"PYTHONPATH": str(Path("other").resolve())}


@pytest.mark.parametrize(
    ("version", "has", "joins_late"),
    [(None, "no streamsim", False), ("0.0.1", "streamsim 0.0.1", True)],
)
def test_a_worker_without_this_release_is_named(
    version, has, joins_late, start, start_run, scheduler
):
    command = ["dask", "worker", scheduler.address, *LOOPBACK, "--nthreads", "1", "--no-nanny"]
    run = start_run("--scheduler", scheduler.address, config=config_of(slots=10**10))
    if joins_late:
        start(*command)
        wait_until(records)
    worker = start(*command, env=hiding_streamsim(version))
    assert run.wait(PATIENCE) == 1
    address = re.search(r"Start worker at: +(\S+)", worker.log.read_text())[1]
    assert f"The worker {address} has {has}" in run.log.read_text()
    assert "Traceback" not in run.log.read_text()
