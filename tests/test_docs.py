"""The manual's examples run, and its references agree with the product.

On a page, a `yaml` block that begins with `# NAME` is a file, an `sh` block holds commands, a
`pycon` block is a doctest, and a `python` block defines a kind. Only `bash` blocks are not run.
"""

import doctest
import re
import shlex
from pathlib import Path

import pytest
import typer

import streamsim
from streamsim import limits
from streamsim.channels import CHANNELS
from streamsim.cli import app
from streamsim.codes import CODES
from streamsim.tables import columns
from support import A422, ROOT, config_of, iid, keys_of_schema, row_of, write

pytestmark = pytest.mark.usefixtures("_unrendered")
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
SMALL_BUDGETS = {
    "run": ["--set", "stop.max_slots=2000", "--set", "predict=false"],
    "design": ["--set", "predict.effort=0.1"],
    "predict": ["--set", "predict.effort=0.01"],
}


def text_of(page):
    return PAGES[page].read_text("utf-8")


def blocks_of(page, *languages):
    blocks = re.findall(r"(?ms)^```(\w*)\n(.*?)^```", text_of(page))
    return [(language, body) for language, body in blocks if language in languages]


def follow(page, cli):
    printed = []
    for language, body in blocks_of(page, "yaml", "sh"):
        if language == "yaml":
            write(body, body.splitlines()[0].removeprefix("# "))
            continue
        for line in body.splitlines():
            command, _, target = line.partition(" > ")
            program, *words = shlex.split(command, comments=True)
            assert program == "streamsim"
            budget = SMALL_BUDGETS.get(words[0], [])
            printed.append(cli(*words, *budget, code=int("exits with 1" in line)).stdout)
            if target:
                write(printed[-1], target)
    return printed


@pytest.mark.parametrize("page", [p for p in PAGES if blocks_of(p, "sh") and p != "links.md"])
def test_a_pages_commands_run(page, cli):
    assert all(follow(page, cli))


@pytest.mark.slow
def test_a_link_leads_to_the_setting_that_the_page_shows(cli):
    described, _, fitted, unmet, replayed, in_slots = follow("links.md", cli)
    assert described.splitlines()[:2] == blocks_of("links.md", "text")[0][1].splitlines()[:2]
    assert "pessimistic" in fitted
    assert "meets a deadline of 100 ms" in unmet
    assert "on this one recording" in replayed
    assert "meets a failure rate of 0.001 at a deadline of 8 slots, with 95%" in in_slots
    other_seed = {"seed": 7, "stop.max_slots": 200_000}
    check = streamsim.run(Path("results/slots-design/recommended.yaml"), overrides=other_seed)
    assert check.summary["failure_rate"][0] < 1e-3


def test_the_python_examples_print_what_they_show():
    text = "\n".join(body for _, body in blocks_of("python.md", "pycon"))
    examples = doctest.DocTestParser().get_doctest(text, {}, "python.md", None, 0)
    assert doctest.DocTestRunner().run(examples) == (0, text.count(">>> "))


def test_a_new_code_and_a_new_channel_need_only_be_registered(monkeypatch):
    defined = {"__name__": __name__}
    for _, body in blocks_of("architecture.md", "python"):
        exec(body, defined)
    monkeypatch.setitem(CODES, "vandermonde", defined["Vandermonde"])
    monkeypatch.setitem(CHANNELS, "pairs", defined["Pairs"])
    code, channel = {"kind": "vandermonde", "n": 4, "k": 2}, {"kind": "pairs", "p_start": 0.125}
    row = row_of(code, channel, receiver={"deadline": 2})
    assert (row["code"], row["degree"], row["erasure_rate"]) == ("vandermonde", 16, 0.2)
    assert row["measured_erasure_rate"] == pytest.approx(0.2, abs=0.03)
    assert row["mean_delay"] == pytest.approx(row["ideal_mean_delay"], rel=0.3)
    config = config_of([code, A422], [channel, iid(0.2)], receiver={"deadline": 2})
    predicted = streamsim.predict(config).summary
    rate = predicted["predicted_failure_rate"][0]
    assert row["failure_rate_low"] < rate < row["failure_rate_high"]
    legend = streamsim.plot_curves(predicted).get_legend().get_texts()
    assert legend[0].get_text() == "Vandermonde code, erasures in pairs"


def first_cells(text, heading):
    tables = re.findall(rf"(?m)^\| {heading} \|.*\n.*\n((?:\|.*\n)+)", text)
    cells = [row.split("|")[1] for table in tables for row in table.splitlines()]
    return {name for cell in cells for name in re.findall(r"`([\w-]+)", cell)}


def test_the_config_reference_has_the_schemas_keys_and_kinds():
    listed = set()
    for section in text_of("configs.md").split("\n## "):
        prefix = section.split("`")[1] + "." if section.startswith("`") else ""
        listed |= {prefix + key for key in first_cells(section, "Key")}
    assert listed == keys_of_schema()
    assert first_cells(text_of("configs.md"), "Kind") == {*CODES, *CHANNELS}


def test_every_limit_is_stated():
    table = text_of("configs.md").split("## Limits")[1]
    units = {"MiB": 2**20, "GiB": 2**30, "": 1}
    found = re.findall(r"(\d[\d,e]*) ?(MiB|GiB|)", table)
    stated = {float(number.rstrip("e").replace(",", "")) * units[unit] for number, unit in found}
    values = {name: value for name, value in vars(limits).items() if name.isupper()}
    values["GENERATOR_WORDS"] *= 8
    assert {name for name, value in values.items() if value not in stated} == set()


def test_every_command_flag_and_column_is_described():
    text = text_of("commands.md")
    for name, command in typer.main.get_command(app).commands.items():
        row = re.search(rf"(?m)^\| `{name}\b.*", text)[0]
        flags = {flag for option in command.params for flag in option.opts if flag[:2] == "--"}
        assert flags | {"--out", "--set"} == {"--out", "--set", *re.findall(r"--[a-z-]+", row)}
    names = (*columns.RESULT_COLUMNS, *columns.IDEAL_COLUMNS, *columns.SLOT_COLUMNS)
    names += (*columns.PREDICTED_COLUMNS, *(f"{name}_ms" for name in columns.TIMED_COLUMNS))
    assert [name for name in names if f"`{name}`" not in text] == []


def test_every_public_name_is_described():
    described = set(re.findall(r"`(\w+)[(`]", text_of("python.md")))
    assert set(streamsim.__all__) - described == {"__version__"}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = PAGES[page].parent / (path or page)
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
