import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import streamsim
from support import A422, COUNTEREXAMPLE, PUBLISHED, ROOT, config_of, iid, write

STARTERS = sorted(path.stem for path in (ROOT / "configs").glob("*.yaml"))
HEAVY = {"numpy", "numba", "pandas", "matplotlib", "scipy", "galois", "simpy", "ruamel.yaml"}


def imported_by(*words):
    command = [sys.executable, "-X", "importtime", "-m", "streamsim", *words]
    lines = subprocess.run(command, capture_output=True, text=True).stderr.splitlines()
    return {line.split("|")[-1].strip() for line in lines}


@pytest.mark.parametrize("words", [["--help"], ["run", "--help"], ["--version"]])
def test_help_imports_nothing_heavy(words):
    assert imported_by(*words) & {"typer", *HEAVY} == {"typer"}


def test_a_config_error_comes_before_the_slow_imports():
    imported = imported_by("run", str(write(config_of(channel=iid(30)))))
    assert imported & {"pydantic", "pandas", "matplotlib", "galois"} == {"pydantic"}


def test_version():
    printed = subprocess.check_output([sys.executable, "-m", "streamsim", "--version"], text=True)
    assert printed == f"streamsim {streamsim.__version__}\n"


@pytest.mark.parametrize("name", STARTERS)
@pytest.mark.slow
def test_every_starter_runs_as_init_says(name, cli):
    _, *command = shlex.split(cli("init", name).stdout.split("Next: ")[1])
    small = ["--set", "stop.max_slots=300", "--set", "predict=false"]
    if command[0] == "predict":
        small = ["--set", "channel.erasure_rate=0.01"]
    if command[0] == "design":
        small = ["--set", "stop.max_slots=5000", "--family", "red,reed-solomon"]
    assert cli(*command, *small).stdout
    assert name in cli("init", "--list").stdout


def test_init_brings_the_data_that_a_starter_reads(cli):
    cli("init", "video-call", "--out", "there/call.yaml")
    assert {path.name for path in Path("there").iterdir()} == {"call.yaml", "generated-frames.txt"}


def test_init_overwrites_nothing(cli):
    write("mine", "memory.yaml")
    assert "exists" in cli("init", "memory", code=2).stderr
    assert Path("memory.yaml").read_text() == "mine"
    assert "Did you mean memory" in cli("init", "memry", code=2).stderr


def test_run_prints_results_apart_from_notes_and_says_how_to_see_a_failure(cli):
    config = write(config_of(PUBLISHED, iid([0.001, 0.2, 0.3]), name="../up/../x"))
    result = cli("run", config, "--set", "seed=3", "--batch", "1e2")
    assert result.stderr.count("has a flaw") == 1
    assert ("flaw" not in result.stdout, "< 3.7e-03" in result.stdout) == (True, True)
    assert [path.parent.parent for path in Path().rglob("summary.csv")] == [Path("results")]
    _, *command = shlex.split(result.stderr.split("To look at a failure: ")[1])
    assert " 0 late, 0 lost" not in cli(*command).stdout


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--workers", "0"], "workers is 0, but must be between 1 and"),
        (["--batch", "many"], "batch is many, but must be a finite number"),
        (["--out", "config.yaml"], "config.yaml: cannot be used as a folder"),
    ],
)
def test_a_bad_flag(flags, message, cli):
    assert message in cli("run", write(config_of()), *flags, code=2).stderr


def test_verify_prints_a_channel_block_that_timeline_replays(cli):
    config = write(f"code: {json.dumps(PUBLISHED)}\n")
    printed = cli("verify", config, code=1).stdout
    assert "no more erasures: s_1(1), s_2(1)." in printed
    assert (
        "2 on time, 0 late, 1 lost" in cli("timeline", write(config.read_text() + printed)).stdout
    )


def test_the_json_of_verify(cli):
    printed = cli("verify", write({"code": [PUBLISHED, A422]}), "--all", "--json", code=1).stdout
    keys = ("idos", "windows", "singular", "counterexample")
    found = [[json.loads(line)[key] for key in keys] for line in printed.splitlines()]
    assert found == [[False, 157, 1, COUNTEREXAMPLE], [True, 157, 0, None]]


def test_verify_gives_the_bound_and_calls_a_sample_no_proof(cli):
    assert "degree above 36." in cli("verify", write({"code": A422}), "--bound").stdout
    assert "no proof" in cli("verify", "config.yaml", "--sample", 20).stdout


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ({"kind": "block-mds", "n": 4, "k": 2}, "code.tau is missing"),
        (A422 | {"n": 256, "k": 128, "tau": 4096, "degree": 8}, "over 1e100 tight windows"),
    ],
)
@pytest.mark.parametrize("command", ["verify", "search"])
def test_what_cannot_be_proven_is_refused(command, code, message, cli):
    assert message in cli(command, write({"code": code}), code=2).stderr


def test_what_search_prints_pastes_into_a_config(cli):
    past_the_limit = {"kind": "construction-b", "n": 4, "k": 2, "m": 3, "tau": 3}
    printed = cli("search", write({"code": past_the_limit})).stdout
    assert "ruled out exhaustively" in printed
    assert "is iDOS" in cli("verify", write(printed)).stdout
    found = json.loads(cli("search", write({"code": A422}), "--json").stdout)
    assert (found["degree"], found["modulus"]) == (6, "x^6 + x + 1")
    assert "not iDOS" in cli("search", write({"code": PUBLISHED}), code=1).stdout
