"""`predict`, and `run` with a `predict` section. tests/prediction checks the values."""

import math
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import streamsim
from streamsim.collection import workers
from streamsim.plots import figures
from streamsim.prediction import predictor
from streamsim.prediction.result import Prediction
from streamsim.tables.columns import PREDICTED_COLUMNS
from support import A422, BURSTS, config_of, iid, write

CODE = A422 | {"degree": 8}
ADVERSARY = {"kind": "adversarial", "erasure_rate": 0.3}
pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "error::RuntimeWarning", "default::DeprecationWarning"
)


@pytest.fixture
def asked(monkeypatch):
    """Stands in for the methods: it cannot resolve a rate of 0.2, and is interrupted at 0.4."""
    questions = []

    def predict_rate(point, **options):
        own = {"policy": point.receiver.policy, "deadline": point.deadline, "seed": point.seed}
        questions.append(own | options)
        if (rate := point.law.erasure_rate) == 0.4 and len(questions) == 2:
            raise KeyboardInterrupt
        if rate == 0.2:
            return Prediction(math.nan, 0.0, 0.01, "bounds", False, "Too many states.")
        return Prediction(rate**9, 0.9 * rate**9, 1.1 * rate**9, "sampling", True, None)

    monkeypatch.setattr(predictor, "predict_rate", predict_rate)
    monkeypatch.setattr(figures, "write_figures", lambda *_: [])  # they would take most of the time
    return questions


def test_predict_writes_what_load_and_plot_read(cli):
    printed = cli("predict", write(config_of(CODE, iid([0.01, 0.1]))), "--workers", 1).stdout
    summary = streamsim.load(folder := Path("results/config-predict")).summary
    assert tuple(summary)[-4:] == PREDICTED_COLUMNS
    assert summary["predicted_failure_rate"][0] == pytest.approx(2.54e-12, rel=0.1, abs=0)
    assert f"{summary['predicted_failure_rate'][0]:.2e}" in printed
    assert streamsim.plot(folder) == list(folder.glob("*.png"))


def test_a_schemes_prediction_is_in_packets_and_meets_its_simulation():
    codes = [{"kind": "reed-solomon", "n": 6, "k": 4}, {"kind": "red", "distances": [2]}]
    config = config_of(codes, BURSTS, 100_000, receiver={"deadline": 2}, predict=None)
    summary = streamsim.run(config, workers=1).summary
    assert summary["predicted_failure_rate"].to_numpy() == pytest.approx(
        summary["failure_rate"].to_numpy(), rel=0.1
    )


@pytest.mark.slow
def test_the_summary_is_the_same_for_any_workers_and_after_resuming(monkeypatch):
    monkeypatch.setattr(workers, "_SECONDS_WORTH_PROCESSES", 0)
    config = config_of(CODE, iid([0.02, 0.05]))
    streamsim.predict(config, out="one", workers=1)
    streamsim.predict(config, out="two", workers=2)
    first = Path("one/summary.csv").read_bytes()
    assert streamsim.predict(config, out="one").manifest["timings"]["worker_seconds"] == 0
    assert first == Path("two/summary.csv").read_bytes() == Path("one/summary.csv").read_bytes()


def test_the_configs_keys_reach_the_methods_and_a_changed_one_is_predicted_anew(asked):
    config = config_of(CODE, iid(0.1), seed=7, receiver={"policy": "earliest", "deadline": 1})
    for aims in ({}, {"relative_error": "2%"}, {"effort": 3}, {}):
        streamsim.predict(config | {"predict": aims}, out="out", workers=1)
    keys = ("policy", "deadline", "seed", "relative_error", "effort")
    assert [tuple(question[key] for key in keys) for question in asked] == [
        ("earliest", 1, 7, 0.1, 1),
        ("earliest", 1, 7, 0.02, 1),
        ("earliest", 1, 7, 0.1, 3),
    ]


@pytest.mark.parametrize("command", ["run", "predict"])
def test_what_is_not_resolved_says_so_everywhere(command, asked, cli):
    config = write(config_of(CODE, iid([0.05, 0.1, 0.2, 0.3]), predict={}))
    result = cli(command, config, "--workers", 1, "--out", "out")
    assert "Point 3 (not resolved): Too many states." in result.stderr
    (line,) = [line for line in result.stdout.splitlines() if "not resolved" in line]
    assert (line.split()[0], "0 – 1.00e-02" in line) == ("3", True)
    summary = streamsim.load("out").summary
    assert summary.loc[2, list(PREDICTED_COLUMNS)].fillna(-1).tolist() == [-1, 0, 0.01, "bounds"]
    ax = streamsim.plot_curves(summary, ax=Figure().add_subplot())
    np.testing.assert_allclose(ax.lines[1].get_ydata(), [0.05**9, 0.1**9, np.nan, 0.3**9])
    assert [[0.2, 0], [0.2, 0.01]] in [line.get_xydata().tolist() for line in ax.lines]
    assert any("not resolved" in text.get_text() for text in ax.get_legend().get_texts())
    assert ax.get_ylim()[0] < 0.05**9


@pytest.mark.parametrize("job", ["run", "predict"])
def test_ctrl_c_keeps_the_finished_predictions(job, asked):
    config, job = config_of(CODE, iid([0.1, 0.4]), predict=True), getattr(streamsim, job)
    with pytest.raises(KeyboardInterrupt) as caught:
        job(config, out="out", workers=1)
    for results in (caught.value.results, streamsim.load("out")):
        assert results.summary["predicted_high"].isna().tolist() == [False, True]
    assert job(config, out="out", workers=1).summary["predicted_high"].notna().all()
    assert len(asked) == 3


def test_a_channel_with_no_law_is_refused_or_left_empty(asked, cli):
    message = cli("predict", write(config_of(CODE, ADVERSARY)), code=2).stderr
    assert all(word in message for word in ("config.yaml:", "no law", "streamsim fit", "run"))
    mixed = write(config_of(CODE, [iid(0.1), ADVERSARY], predict={}))
    assert "left empty" in cli("run", mixed, "--workers", 1, "--out", "out").stderr
    cells = streamsim.load("out").summary[list(PREDICTED_COLUMNS)]
    assert cells.isna().sum(axis=1).tolist() == [0, 4]


def test_run_predicts_only_when_asked(asked):
    for sections in ({}, {"predict": False}):
        assert "predicted_by" not in streamsim.run(config_of(**sections), workers=1).summary
    with pytest.raises(streamsim.InputError, match=r"predict.relative_error is 10, but .* \"10%\""):
        streamsim.run(config_of(predict={"relative_error": 10}))
    assert asked == []
