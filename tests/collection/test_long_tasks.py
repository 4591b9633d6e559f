import os
import time
from dataclasses import dataclass

import pytest

from streamsim.collection import workers
from streamsim.collection.task import Task
from streamsim.jit import CompileNotice


@dataclass(frozen=True)
class UntilCancelled:
    def do(self, cancelled):
        return cancelled.wait()


@pytest.mark.slow
def test_a_long_first_task_does_not_keep_the_other_workers_waiting(monkeypatch):
    monkeypatch.setattr(workers, "_SECONDS_TO_LOAD_KERNELS", 0)
    monkeypatch.setattr(CompileNotice, "said", False)
    pool = workers.LocalWorkers(2)
    try:
        assert pool.capacity() == 1
        first = pool.submit(Task(UntilCancelled()))
        time.sleep(workers._SECONDS_WORTH_PROCESSES)
        assert pool.capacity() > 1

        class Where:  # a local class travels as its code
            def do(self, cancelled):
                return os.getpid()

        assert pool.outcome(pool.submit(Task(Where()))).value != os.getpid()
        assert not first.done()
    finally:
        pool.close()
    assert first.done()
