"""Real processes, each ended after its test."""

import contextlib
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import streamsim
from long_runs import CONFIG, LOOPBACK, wait_until
from support import write


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    streamsim.run(CONFIG, out=(folder := tmp_path_factory.mktemp("unbroken")), workers=1)
    return (folder / "summary.csv").read_bytes()


@pytest.fixture
def start():
    """Starts a Python module in a process group of its own, and ends the group afterwards."""
    started = []

    def start_module(*words, **options):
        with Path(f"log{len(started)}").open("w") as log:
            options = {"stdout": log, "stderr": log, "start_new_session": True, **options}
            started.append(subprocess.Popen([sys.executable, "-m", *words], **options))
        started[-1].log = Path(log.name)
        return started[-1]

    yield start_module
    for process in started:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@pytest.fixture
def start_run(start):
    def start_with(*flags, config=CONFIG, **options):
        options.setdefault("preexec_fn", lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
        return start("streamsim", "run", str(write(config)), "--out", "out", *flags, **options)

    return start_with


@pytest.fixture
def scheduler(start):
    process = start("dask", "scheduler", *LOOPBACK, "--port", "0", "--scheduler-file", "address")
    wait_until(lambda: Path("address").exists() and Path("address").read_text().endswith("}"))
    process.address = json.loads(Path("address").read_text())["address"]
    return process
