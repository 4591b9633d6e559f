from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import streamsim
from streamsim.config.reader import folder_name, load_config
from support import ROOT, config_of, iid, write

CLEAN = """\
code:
  kind: construction-a
  n: 4
  k: 2
  tau: 2
channel:
  kind: gilbert-elliott
  erasure_rate: 0.25
  mean_burst: 3
stop:
  max_slots: 20000
"""
CHANNEL = "  kind: gilbert-elliott\n  erasure_rate: 0.25\n  mean_burst: 3\n"
CODE = "  kind: construction-a\n  n: 4\n  k: 2\n  tau: 2\n"


def meaning_of(content, overrides=()):
    config = load_config(write(content, "sweep.yaml"), overrides)
    return config.points(), config.stop()


def rates_of(text):
    points, _ = meaning_of(CLEAN.replace("0.25", text))
    return [point.channel.erasure_rate for point in points]


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.replace("0.25", rate) for rate in ("25%", '"25 %"', "2.5e-1", ".25", "'0.25'")),
        *(CLEAN.replace("20000", slots) for slots in ("2e4", "20_000", "2.0E+4", "20000.0")),
        CLEAN.replace("construction-a", "Construction_A").replace("gilbert-e", "GILBERT E"),
        CLEAN.replace("  ", "\xa0\xa0"),
        CLEAN.replace("  n: 4\n", "  <<: {n: 4, k: 3}\n"),
        f"---\n{CLEAN}---\n",
        CLEAN.encode("utf-8-sig"),
        f"# Zoë's sweep\n{CLEAN}".encode("cp1252"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
    ],
)
def test_a_config_as_people_type_it_reads_like_a_clean_one(content):
    assert meaning_of(content) == meaning_of(CLEAN)


@pytest.mark.parametrize(
    ("text", "rates"),
    [
        ("[0.1,0.2, 30%]", [0.1, 0.2, 0.3]),
        ("{from: 0.05, to: 0.35, step: 0.1}", [0.05, 0.15, 0.25, 0.35]),
        ("{from: 0.3, to: 0.05, step: -0.1}", [0.3, 0.2, 0.1]),
        ("{from: 0, to: 30%, count: 4}", [0, 0.1, 0.2, 0.3]),
        ("{from: 1e-3, to: 0.1, count: 3, scale: log}", [0.001, 0.01, 0.1]),
        ("[0, {from: 0.05, to: 0.4, step: 2, scale: log}]", [0, 0.05, 0.1, 0.2, 0.4]),
    ],
)
def test_sweeps(text, rates):
    assert rates_of(text) == rates


def test_points_come_in_config_order():
    code = {"kind": ["block-mds", "diagonal-mds"], "n": np.array([3, 4]), "k": 2}
    points = load_config(config_of(code, iid([0.1, 0.2]), seed=range(5, 7))).points()
    found = [(p.seed, p.code.kind, p.code.n, p.channel.erasure_rate) for p in points]
    assert found == sorted(set(found))
    assert len(found) == 16


def test_a_list_with_no_spaces_is_a_list_where_no_fraction_can_be_meant():
    points, _ = meaning_of(CLEAN.replace("tau: 2", "tau: [0,1]").replace(": 3", ": [2,5]"))
    assert [(p.code.tau, p.channel.mean_burst) for p in points] == [(0, 2), (0, 5), (1, 2), (1, 5)]


BOMB = "a: &a [1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"{new}: &{new} [{', '.join(['*' + old] * 9)}]\n"
    for old, new in zip("abcdefg", "bcdefgh", strict=True)
)
PATTERN = "  kind: pattern\n  received:\n    - [1]\n    - [{}]\n"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.25", "30", ':8: channel.erasure_rate is 30, but must be between 0 and 1. For 30%'),
        ("erasure_rate", "erasure_rat", ":8: channel.erasure_rat is 0.25, but there is no such "
         "key. Did you mean erasure_rate?"),
        ("stop:", "stopp:", ":10: stopp is {max_slots: 20000}, but there is no such key. Did you"),
        ("  kind: con", "  knd: con", ":2: code.knd is construction-a, but there is no such key."),
        ("gilbert-elliott", "gilbert-eliot", ":7: channel.kind is gilbert-eliot, but there is no"),
        ("  tau: 2\n", "  tau: 2\n  n: 5\n", ":6: code.n is 5, but it was already set to 4 at"),
        ("  tau: 2\n", "", ":1: code.tau is missing, but it is needed."),
        ("0.25", "0,25", ":8: channel.erasure_rate is 0,25, but a number takes no comma."),
        ("0.25", "[0,1]", ":8: channel.erasure_rate is 0,1, but a number takes no comma."),
        (": 3", ": [1,5, 2,5]", ":9: channel.mean_burst is 1,5, but a number takes no comma."),
        (CHANNEL, " {kind: iid, erasure_rate: 0,3}\n", ":7: channel.erasure_rate is 0,3, but a"),
        ("max_slots: 20000", "{max_slots: 1,000,000}", ":11: stop.max_slots is 1,000,000, but a"),
        ("  k: 2", "\tk: 2", ':4: "k: 2" has a tab'),
        ("0.25", ".nan", ":8: channel.erasure_rate is .nan, but must be a finite number"),
        ("0.25", "NaN", ":8: channel.erasure_rate is NaN, but must be a finite number"),
        ("0.25", "", ":8: channel.erasure_rate is empty, but it is needed."),
        ("0.25", "[]", ":8: channel.erasure_rate is [], but must have a value."),
        ("0.25", "[0.1, 0.2", ':8: "erasure_rate: [0.1, 0.2" is not valid YAML'),
        ("0.25", "!!python/name:os.system x", ":8: channel.erasure_rate has the tag"),
        ("0.25", "{from: 0, to: 1, step: 0}", ":8: channel.erasure_rate.step is 0, but it does"),
        ("0.25", "{from: 0, to: 1, step: 1e-99}", "but a run is limited to 10,000 points."),
        ("0.25", "{from: 0, to: 1, count: 3, scale: log}", "from is 0, but must be above 0"),
        ("0.25", "0.9", ":9: channel.mean_burst is 3, but at an erasure rate of 0.9 it must be at"),
        ("n: 4", "n: 2", ":3: code.n is 2, but must be greater than k, which is 2."),
        ("n: 4", "n: 4.5", ":3: code.n is 4.5, but must be a whole number."),
        ("n: 4", "n: 1e6", ":3: code.n is 1e6, but must be between 2 and 256."),
        ("tau: 2", "tau: 1e9", ":5: code.tau is 1e9, but must be between 0 and 4,096."),
        ("tau: 2", "tau: 2\n  modulus: x^4+1", ":6: code.modulus is x^4+1, but it is reducible"),
        ("tau: 2", "tau: 2\n  degree: 3e5", ":6: code.degree is 3e5, but the limit is 262,144"),
        (CODE, " {kind: random, n: 4, k: 2, m: 999}\n", ":2: code.m is 999, but must be between"),
        (CHANNEL, PATTERN.format(0), ":10: channel.received[2][1] is 0, but must be at least 1."),
        (CHANNEL, PATTERN.format(5), ":10: channel.received[2] is [5], but a slot's positions"),
        (CHANNEL, "  kind: trace\n  file: no\n", ":8: channel.file is no, but no: cannot be read"),
        ("stop:", "receiver: {horizon: 1e6}\nstop:", ":10: receiver.horizon is 1e6, but must be"),
        ("stop:", "seed: -1\nstop:", ":10: seed is -1, but must be between 0 and"),
        (": 3", ": [3, 4]\nseed: {from: 1, to: 9999, step: 1}", ":10: seed is {from: 1, to: 9999, "
         "step: 1}, but that makes 19,998 points"),
        ("stop:", BOMB + "stop:", "passes the limit of 1,000,000 values"),
        ("0.25", "[" * 50_000, ":8: channel.erasure_rate passes the limit of 20 levels"),
        ("stop:", "#" * 2**22 + "\nstop:", ": is larger than the limit of 4 MiB."),
        (CLEAN, "", ":1: the config is empty, but must be a block"),
    ],
    ids=lambda text: text[:24],
)  # fmt: skip
def test_bad_input_gets_one_message_and_exit_2_before_any_work(old, new, message, cli):
    result = cli("run", write(CLEAN.replace(old, new), "sweep.yaml"), code=2)
    (line,) = result.output.splitlines()
    assert line.startswith("sweep.yaml")
    assert message in line
    assert not Path("results").exists()


def test_a_value_in_a_legacy_code_page_is_not_guessed_at():
    with pytest.raises(streamsim.InputError, match=r"sweep.yaml:1: name is Zo.*Save the file as"):
        meaning_of(f"name: Zoë\n{CLEAN}".encode("cp1252"))


def test_set_changes_every_block_that_takes_the_key_or_the_one_numbered():
    two = CLEAN.replace(CHANNEL, "- {kind: iid, erasure_rate: 0.1}\n-\n" + CHANNEL)
    changes = ["channel.mean_burst=5", "channel.1.erasure_rate=[2%, 0.3]", "receiver.horizon=1e2"]
    points, _ = meaning_of(two, changes)
    assert [point.channel.erasure_rate for point in points] == [0.02, 0.3, 0.25]
    assert (points[2].channel.mean_burst, points[2].receiver.horizon) == (5, 100)


@pytest.mark.parametrize(
    ("change", "message"),
    [("code.n=x", "--set: code.n is x, but"), ("n", "KEY=VALUE"), ("cod.n=4", "Did you mean code")],
)
def test_a_bad_set_is_named(change, message):
    with pytest.raises(streamsim.InputError, match=message):
        meaning_of(CLEAN, [change])


def test_paths_start_from_the_config_file():
    Path("elsewhere").mkdir()
    write("0110", "elsewhere/loss.txt")
    config = write(config_of(channel={"kind": "trace", "file": "loss.txt"}), "elsewhere/c.yaml")
    assert load_config(config).points()[0].recorded_slots == 1


@given(st.text() | st.sampled_from(["../../up", "/etc", "..", "C:\\x", "a" * 999]))
def test_a_name_cannot_lead_outside_the_output_folder(name):
    results = Path("results").resolve()
    assert (results / folder_name(name)).resolve().parent == results


EXAMPLES = [path.read_text() for path in sorted((ROOT / "configs").glob("*.yaml"))]
NOISE = [
    *"[]{}:,-&*!|>'\"%#?\t\n \x00é",
    "null",
    "1e999",
    "-0",
    "9" * 40,
    "<<: ",
    "*rates",
    "\\U1F",
]


@pytest.mark.slow
@settings(max_examples=600)
@given(st.data())
def test_a_damaged_config_gives_points_or_an_error_that_names_the_file(data):
    text = data.draw(st.sampled_from(EXAMPLES))
    text = "\n".join(line.split(" #")[0] for line in text.splitlines() if line[:1] != "#")
    for _ in range(data.draw(st.integers(1, 3))):
        start, cut = data.draw(st.integers(0, len(text))), data.draw(st.integers(0, 6))
        text = text[:start] + data.draw(st.sampled_from(NOISE)) + text[start + cut :]
    try:
        outcome = len(meaning_of(text)[0]) > 0
    except streamsim.InputError as error:
        outcome = str(error).startswith("sweep.yaml:") and "\n" not in str(error)
    assert outcome
