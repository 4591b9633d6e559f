"""Saved figures do not depend on how matplotlib is set up."""

import os
import subprocess
import sys
from pathlib import Path

import matplotlib as mpl
import pytest

import streamsim
from streamsim.plots.bursts import write_fit
from support import config_of, write

NOTEBOOK = "module://matplotlib_inline.backend_inline"


def figures_in(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("*.png")}


@pytest.mark.slow
def test_a_notebooks_backend_and_a_matplotlibrc_that_wants_latex_change_no_figure():
    streamsim.run(config := config_of(slots=200), out="clean")
    write("text.usetex: True\nfont.size: 30\nsavefig.transparent: True\n", "matplotlibrc")
    command = [sys.executable, "-m", "streamsim", "run", str(write(config)), "--out", "out"]
    no_latex = str(Path(sys.executable).parent)
    subprocess.run(command, env=os.environ | {"MPLBACKEND": NOTEBOOK, "PATH": no_latex}, check=True)
    assert len(figures_in("out")) == 3
    assert figures_in("out") == figures_in("clean")


@pytest.mark.parametrize(("named", "used"), [("svg", "svg"), ("not-installed", "agg")])
def test_a_backend_is_kept_for_the_callers_own_figures_if_it_exists(named, used):
    program = (
        "import os, streamsim.plots, matplotlib;"
        "print(os.environ['MPLBACKEND'], matplotlib.get_backend().lower())"
    )
    env = {key: value for key, value in os.environ.items() if "DISPLAY" not in key}
    printed = subprocess.check_output(
        [sys.executable, "-c", program], env=env | {"MPLBACKEND": named}, text=True
    )
    assert printed.split() == [named, used]


def test_the_callers_settings_are_neither_used_nor_changed():
    fit = streamsim.fit(write("0110100011100010" * 9, "loss.txt"))

    def draw(folder):
        streamsim.timeline(config_of(), out=folder, slots=5)
        write_fit(fit, Path(folder, "bursts.png"))
        return figures_in(folder)

    with mpl.rc_context({"text.usetex": True, "lines.linewidth": 9}):
        theirs = draw("theirs")
        assert (mpl.rcParams["text.usetex"], mpl.rcParams["lines.linewidth"]) == (True, 9)
    assert theirs == draw("clean")
