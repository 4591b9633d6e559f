"""Real processes, which are interrupted, killed, or short of disk."""

import contextlib
import os
import resource
import signal
from pathlib import Path

import pandas as pd
import psutil
import pytest

import streamsim
from long_runs import CONFIG, LESS_SLOW, PATIENCE, SLOW, records, wait_until
from support import write

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("_unrendered")]


def workers_of(process):
    found = []
    for child in psutil.Process(process.pid).children():
        with contextlib.suppress(psutil.Error):
            found += [child] * ("LokyProcess" in " ".join(child.cmdline()))
    return found


def resumes_to(unbroken):
    slots = streamsim.run(CONFIG, out="out").manifest["timings"]["simulated_slots"]
    return 0 < slots < 300_000 and Path("out/summary.csv").read_bytes() == unbroken


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_keeps_the_finished_work_and_exits_130(workers, start_run, unbroken):
    run = start_run("--workers", str(workers), *SLOW)
    wait_until(lambda: records() > 20 and (workers == 1 or workers_of(run)))
    os.killpg(run.pid, signal.SIGINT)
    assert run.wait(PATIENCE) == 130
    assert "Traceback" not in run.log.read_text()
    partial = pd.read_csv("out/summary.csv")
    assert partial["stop_reason"][0] == "interrupted"
    assert 0 < partial["slots"][0] < 150_000
    assert partial["failure_rate"].isna().tolist() == (partial["stop_reason"] == "not_run").tolist()
    assert len(list(Path("out").glob("*.png"))) == 3
    assert resumes_to(unbroken)


def test_workers_ignore_ctrl_c_from_their_first_moment(start_run):
    run = start_run("--workers", "2", *SLOW)
    wait_until(lambda: workers_of(run))
    before = records()

    def interrupt_workers():
        for worker in workers_of(run):
            worker.send_signal(signal.SIGINT)
        return records() > before or run.poll() is not None

    wait_until(interrupt_workers)
    assert run.poll() is None
    assert not any(word in run.log.read_text() for word in ("Traceback", "died"))


def test_a_killed_run_leaves_no_workers_and_resumes(start_run, unbroken):
    run = start_run("--workers", "2", *SLOW)
    workers = wait_until(lambda: workers_of(run))
    before = records()
    wait_until(lambda: records() > before)
    run.kill()
    wait_until(lambda: all(map(has_ended, workers)))
    assert resumes_to(unbroken)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_full_disk_is_reported_and_the_run_resumes(start_run, unbroken):
    def leave_little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))

    run = start_run("--workers", "1", preexec_fn=leave_little_room)
    assert run.wait(PATIENCE) == 1
    assert "counts.jsonl: cannot be written" in run.log.read_text()
    assert "Traceback" not in run.log.read_text()
    assert resumes_to(unbroken)


def test_a_dead_worker_is_replaced(start_run, unbroken):
    run = start_run("--workers", "2", *SLOW)
    wait_until(lambda: workers_of(run))[0].kill()
    assert run.wait(PATIENCE) == 0
    assert "A worker died" in run.log.read_text()
    assert "Traceback" not in run.log.read_text()
    assert Path("out/summary.csv").read_bytes() == unbroken


def test_workers_that_keep_dying_are_reported(start_run):
    run = start_run("--workers", "2", *SLOW)

    def kill_workers():
        with contextlib.suppress(psutil.Error):
            for worker in workers_of(run):
                worker.kill()
        return run.poll() is not None

    wait_until(kill_workers)
    assert run.returncode == 1
    assert "Workers died" in run.log.read_text()


def test_two_runs_on_one_folder_take_turns(start_run, unbroken):
    first = start_run("--workers", "1", *LESS_SLOW)
    wait_until(records)
    first.send_signal(signal.SIGSTOP)
    second = start_run("--workers", "1")
    wait_until(lambda: "Another run is using" in second.log.read_text())
    first.send_signal(signal.SIGCONT)
    assert (first.wait(PATIENCE), second.wait(PATIENCE)) == (0, 0)
    assert Path("out/summary.csv").read_bytes() == unbroken
    assert streamsim.load("out").manifest["timings"]["simulated_slots"] == 0


def test_workers_are_ended_without_pgrep(start_run):
    run = start_run("--workers", "2", *SLOW, env=os.environ | {"PATH": str(Path.cwd())})
    workers = wait_until(lambda: workers_of(run))
    run.send_signal(signal.SIGINT)
    assert run.wait(PATIENCE) == 130
    assert all(map(has_ended, workers))
    assert "pgrep" not in run.log.read_text()


IN_A_POOL = """
import multiprocessing, streamsim
from streamsim.collection import workers

def simulate():
    workers._SECONDS_WORTH_PROCESSES = 0
    streamsim.run("config.yaml", out="out", workers=2)

if __name__ == "__main__":
    with multiprocessing.Pool(1) as pool:
        pool.apply(simulate)
"""


def test_a_run_inside_a_pool_starts_no_process(start, unbroken):
    write(CONFIG)
    script = start(write(IN_A_POOL, "in_a_pool.py").stem)
    assert script.wait(PATIENCE) == 0, script.log.read_text()
    assert "may not start others" in script.log.read_text()
    assert Path("out/summary.csv").read_bytes() == unbroken
