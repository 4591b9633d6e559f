import functools
import math
from pathlib import Path

import gallery
import generate_ping_log
import pandas as pd
import pytest

import streamsim
from streamsim.collection import workers
from streamsim.collection.forecasts import Question
from streamsim.prediction.result import Prediction
from support import ROOT


@pytest.mark.slow
def test_the_gallery_holds_what_its_studies_make(monkeypatch):
    small = functools.partial(streamsim.run, overrides={"stop.max_slots": 200})
    monkeypatch.setattr(streamsim, "run", small)
    monkeypatch.setattr(Question, "do", lambda *_: Prediction(0.1, 0.1, 0.1, "exact", True, None))
    monkeypatch.setattr(workers, "_SECONDS_WORTH_PROCESSES", math.inf)  # they would not see that
    for study in gallery.STUDIES:
        study(Path())
    kept = ROOT / "results" / "gallery"
    assert {path.name for path in Path().iterdir()} == {path.name for path in kept.iterdir()}
    for table in Path().glob("*.csv"):
        fresh, old = pd.read_csv(table), pd.read_csv(kept / table.name)
        assert len(fresh) == len(old)
        assert set(old) <= set(fresh)


def test_the_example_log_is_the_generated_one_and_says_so():
    text = (ROOT / "configs" / "generated-ping.log").read_text()
    assert text == generate_ping_log.ping_log()
    assert text.startswith("# Generated, not measured")
