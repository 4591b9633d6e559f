import csv
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import streamsim
from streamsim.collection import workers
from support import (
    A422,
    BURSTS,
    COUNTEREXAMPLE,
    PUBLISHED,
    ROOT,
    config_of,
    iid,
    row_of,
    summary_of,
)

PROMISED_COLUMNS = """seed code n k m tau degree modulus channel erasure_rate measured_erasure_rate
policy deadline horizon slots on_time late lost wrong failure_rate failure_rate_low
loss_rate symbol_loss_rate mean_delay mean_delay_low mean_delay_high delay_p50 delay_p95 delay_p99
max_delay windows overflow_windows long_windows singular_windows ideal_failure_rate ideal_mean_delay
failure_rate_high stop_reason mean_burst"""
FIGURES = ["delay_vs_erasure_rate", "failure_vs_erasure_rate", "delay_distribution"]


def test_the_outputs_of_a_run():
    results = streamsim.run(config_of(slots=3001), out="out")
    (row,) = pd.read_csv("out/summary.csv").to_dict("records")
    assert set(PROMISED_COLUMNS.split()) <= set(row)
    assert (row["modulus"], row["deadline"], row["stop_reason"]) == (
        "x^49 + x^9 + 1",
        2,
        "max_slots",
    )
    assert row["on_time"] + row["late"] + row["lost"] == row["slots"] == 3001
    assert row["failure_rate"] == pytest.approx((row["late"] + row["lost"]) / 3001)
    delays = np.repeat(results.delays["delay"], results.delays["messages"])
    assert (len(delays), (delays > 2).sum()) == (3001 - row["lost"], row["late"])
    assert row["mean_delay"] == pytest.approx(delays.mean())
    quantiles = np.percentile(delays, [50, 95, 99, 100], method="inverted_cdf").tolist()
    assert [row[name] for name in ("delay_p50", "delay_p95", "delay_p99", "max_delay")] == quantiles
    assert all(Path(f"out/{name}.png").stat().st_size > 5000 for name in FIGURES)


@pytest.mark.usefixtures("_unrendered")
def test_the_manifest_holds_a_config_that_repeats_each_point():
    code = {"kind": "random", "n": 3, "k": 2, "m": 2, "seed": 7}
    results = streamsim.run(config_of(code), out="out")
    manifest = json.loads(Path("out/manifest.json").read_text())
    assert (manifest["format_version"], manifest["versions"]["numpy"]) == (1, np.__version__)
    (point,) = manifest["config"]["points"]
    again = streamsim.run(point | {"stop": manifest["config"]["stop"]}).summary
    pd.testing.assert_frame_equal(
        again.drop(columns="derived"), results.summary.drop(columns="derived")
    )
    assert again["code_seed"].tolist() == [7]


@pytest.mark.slow
@pytest.mark.usefixtures("_unrendered")
def test_the_summary_is_the_same_for_any_workers_and_batch_size(monkeypatch):
    monkeypatch.setattr(workers, "_SECONDS_WORTH_PROCESSES", 0)
    config = config_of(
        channel=[iid([0.05, 0.3]), BURSTS, {"kind": "adversarial", "erasure_rate": 0.5}]
    )
    config["stop"] = {"max_slots": 30_000, "min_failures": 400}
    streamsim.run(config, out="one", workers=1)
    streamsim.run(config, out="three", workers=3, batch=37)
    assert Path("one/summary.csv").read_bytes() == Path("three/summary.csv").read_bytes()
    assert Path("one/delays.csv").read_bytes() == Path("three/delays.csv").read_bytes()


def test_adding_a_point_changes_no_other():
    alone, among = summary_of(A422, iid(0.3)), summary_of([PUBLISHED, A422], iid([0.2, 0.3]))
    assert alone.drop(columns="point").to_csv(index=False) == among[3:].drop(
        columns="point"
    ).to_csv(index=False)


def test_one_model_under_two_labels_gives_two_equal_rows():
    summary = summary_of(A422 | {"label": ["a", "b", "c"]}, slots=20_000)
    assert summary["slots"].tolist() == [20_000] * 3
    assert summary["mean_delay"].nunique() == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "label", ["=1+1", "$x_", "-3", "@a", "'quoted", "NA", "1.10", 'a,"b"', "_τ"]
)
def test_a_label_stays_text(label):
    streamsim.run(config_of(A422 | {"label": label}, slots=10), out="out")
    with Path("out/summary.csv").open(encoding="utf-8") as file:
        (row,) = csv.DictReader(file)
    assert row["code_label"] == "'" * (label[0] in "=-@'") + label
    assert streamsim.load("out").summary["code_label"].tolist() == [label]


def test_nothing_delivered_gives_empty_delays():
    row = row_of(channel=iid(1), slots=300)
    assert (row["lost"], row["failure_rate"], row["failure_rate_high"]) == (300, 1, 1)
    assert np.isnan([row["mean_delay"], row["max_delay"]]).all()


def test_the_published_symbol_loss_rate():
    """Wunderlich et al., "Caterpillar RLNC", Table 2: 2.40%, give or take 2% of that."""
    config = ROOT / "configs" / "caterpillar.yaml"
    summary = streamsim.run(config, overrides={"stop.max_slots": 4e6}, workers=1).summary
    assert summary["symbol_loss_rate"][0] == pytest.approx(0.024, rel=0.02)


def test_the_timeline_of_the_counterexample():
    streamsim.timeline(
        config_of(PUBLISHED, {"kind": "pattern", "received": COUNTEREXAMPLE}), out="out"
    )
    with Path("out/slots.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [list(row.values())[:7] for row in rows] == [
        ["1", "1", "1", "0", "", "", "lost"],
        ["2", "4", "2", "0", "3", "1", "on_time"],
        ["3", "1 2 3 4", "0", "1", "3", "0", "on_time"],
    ]
    assert [row["decoded"] for row in rows] == ["", rows[1]["sent"], rows[2]["sent"]]
    first, second = (int(symbol, 16) for symbol in rows[0]["sent"].split())
    assert int(rows[0]["coded"].split()[0], 16) == first ^ second  # row 1 of G(0) is all ones


@pytest.mark.parametrize(
    "channel", [iid(0.14), BURSTS, {"kind": "adversarial", "erasure_rate": 0.25}]
)
def test_the_timeline_replays_the_first_failure(channel):
    config = config_of(PUBLISHED, channel, 50_000)
    slot = int(streamsim.run(config).summary["first_failure_slot"][0])
    shown = streamsim.timeline(config, around=slot, batch=50).slots
    assert shown["t"][(shown["status"] != "on_time") & (shown["t"] > 0)].iloc[0] == slot
    assert row_of(PUBLISHED, channel, slot)["on_time"] == slot - 1


def test_a_timeline_needs_one_point():
    with pytest.raises(streamsim.InputError, match=r"has 2 points.*--point"):
        streamsim.timeline(config_of(channel=iid([0, 1])))
    assert set(streamsim.timeline(config_of(channel=iid([0, 1])), point=2).slots["status"]) == {
        "lost"
    }
