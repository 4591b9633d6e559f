"""The command line on the oldest typer that is allowed, with the oldest and the newest click."""

import json
import os
import re
import subprocess
import sys

import pytest

from streamsim.cli import app
from support import ROOT

LOWEST_TYPER = re.search(r'"typer>=([\d.]+)"', (ROOT / "pyproject.toml").read_text())[1]
COMMANDS = [command.callback.__name__ for command in app.registered_commands]
CASES = [
    *(([command, "--help"], 0, "Usage:") for command in COMMANDS),
    *(([command, "--no-such-flag"], 2, "--no-such-flag") for command in COMMANDS),
    (["-h"], 0, "predict"),
    (["--version"], 0, "streamsim "),
    (["rnu"], 2, "rnu"),
    (["run"], 2, "Missing argument"),
    (["fit"], 2, "Missing argument"),
    (["run", "absent.yaml"], 2, "absent.yaml"),
    (["run", "absent.yaml", "--workers"], 2, "--workers"),
    (["schema"], 0, "definitions"),
    (["init"], 0, ""),
]
SCRIPT = """
import contextlib, io, json, sys
import click, typer
from streamsim.cli import main
answers = []
for words in json.loads(sys.argv[1]):
    sys.argv[1:], printed = words, io.StringIO()
    try:
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
            main()
    except SystemExit as end:
        answers.append([end.code, printed.getvalue()])
print(json.dumps([[click.__file__, typer.__file__], answers]))
"""


@pytest.mark.slow
@pytest.mark.parametrize("click", ["click==8.0.0", "click"], ids=["oldest click", "newest click"])
def test_help_and_errors_give_no_traceback(click, tmp_path):
    target = str(tmp_path / "packages")
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", target]
    subprocess.run([*install, f"typer=={LOWEST_TYPER}", click], check=True, timeout=300)
    ran = subprocess.run(
        [sys.executable, "-c", SCRIPT, json.dumps([words for words, *_ in CASES])],
        env=os.environ | {"PYTHONPATH": os.pathsep.join([target, str(ROOT)])},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert ran.returncode == 0, ran.stderr
    files, answers = json.loads(ran.stdout)
    assert all(file.startswith(target) for file in files)
    for (words, code, text), (found, printed) in zip(CASES, answers, strict=True):
        assert (found, text in printed) == (code, True), (words, printed)
