"""The commands that help to write a config."""

import json
from pathlib import Path
from typing import Annotated

import typer

from streamsim import files
from streamsim.errors import InputError, shorten, suggest

_FIRST_EXAMPLE = "delay-vs-erasure-rate"


def init(
    example: Annotated[str, typer.Argument(help="The starter to write.")] = _FIRST_EXAMPLE,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="By default, EXAMPLE.yaml here.")
    ] = None,
    show_list: Annotated[bool, typer.Option("--list", help="List the starters.")] = False,
) -> None:
    """Write a commented starter config, and beside it any example data that it reads."""
    starters = {path.stem: path.read_text("utf-8") for path in sorted(_folder().glob("*.yaml"))}
    if show_list:
        for name, text in starters.items():
            print(f"{name:24}{text.splitlines()[0].removeprefix('# ')}")
        return
    if (name := example.lower().removesuffix(".yaml")) not in starters:
        advice = suggest(example, starters)
        raise InputError(f"EXAMPLE is {shorten(example)}, but there is no such starter. {advice}")
    path = out or Path(f"{name}.yaml")
    if path.exists():
        raise InputError(f"{path}: exists, and is left as it is. Choose another name with --out.")
    files.make_folder(path.parent)
    files.write_whole(path, starters[name])
    for data in _folder().glob("generated-*"):
        if data.name in starters[name] and not (path.parent / data.name).exists():
            files.write_whole(path.parent / data.name, data.read_bytes())
    command = starters[name].splitlines()[1].removeprefix("# Run it with: ")
    print(f"Wrote {path}. Next: {command.replace(f'{name}.yaml', str(path))}")


def _folder() -> Path:
    """A wheel holds the starters inside the package, and a checkout beside it."""
    package = Path(__file__).parents[1]
    return package / "configs" if (package / "configs").is_dir() else package.parent / "configs"


def schema() -> None:
    """Print the config's JSON Schema, for editors."""
    from streamsim.config.schema import config_schema

    print(json.dumps(config_schema(), indent=1))
