"""A run that lasts, for tests that act on its processes while it does."""

import time
from pathlib import Path

from support import A422, BURSTS, config_of, iid

PATIENCE = 240  # seconds before a test gives up; nothing here is timed
# Tiny batches make the run last, without making the unbroken one slow.
SLOW, LESS_SLOW = ["--batch", "16"], ["--batch", "64"]
CONFIG = config_of(A422, [iid(0.3), BURSTS], 150_000)
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def records():
    path = Path("out/counts.jsonl")
    return path.read_bytes().count(b"\n") if path.exists() else 0
