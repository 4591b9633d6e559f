"""The command that describes codes for an implementer."""

import json
from pathlib import Path
from typing import Annotated

import typer

import streamsim
from streamsim import files
from streamsim.cli.options import ConfigFile, Set
from streamsim.errors import InputError


def export(
    config: ConfigFile,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="By default, standard output.")
    ] = None,
    overrides: Set = None,
    as_hex: Annotated[
        bool,
        typer.Option(
            "--hex",
            help='Write every field element as text, such as "0x1f". Many JSON readers round '
            "numbers of over 53 bits.",
        ),
    ] = False,
) -> None:
    """Print each code's field, generator, send order and a test vector, as JSON."""
    codes = streamsim.export(config, overrides=overrides or [], hex=as_hex)
    if out is None:
        for code in codes:
            print(json.dumps(code))
        return
    if out.is_dir() or (out.exists() and out.samefile(config)):
        raise InputError(f"--out is {out}, but must name a file other than the config.")
    files.make_folder(out.parent)
    lines = []
    while codes:  # each is let go once it is text, since a generator may take hundreds of MB
        lines.append(json.dumps(codes.pop(0)))
    files.write_whole(out, "\n".join([*lines, ""]))
