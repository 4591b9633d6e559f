"""The command that reads a loss log, and fits a channel to it."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import streamsim
from streamsim.cli import trace_options as logs
from streamsim.cli.options import Json, Out

if TYPE_CHECKING:
    from streamsim.fitting.models import Fit


def fit(
    trace: Annotated[Path, typer.Argument(metavar="TRACE", help="A log of losses, or a capture.")],
    out: Out = None,
    trace_format: logs.Format = None,
    lost_is: logs.LostIs = None,
    column: logs.Column = None,
    ssrc: logs.Ssrc = None,
    max_gap: logs.MaxGap = None,
    max_delay_ms: logs.MaxDelay = None,
    granularity: logs.Granularity = None,
    as_json: Json = False,
) -> None:
    """Describe a loss trace, and fit a channel to it."""
    from streamsim import files
    from streamsim.channels.trace import GRANULARITIES
    from streamsim.cli.display import say
    from streamsim.config.reader import folder_name
    from streamsim.points.notes import say_once
    from streamsim.spec import checked_choice

    step = {}
    if granularity is not None:
        step["granularity"] = checked_choice("granularity", granularity, GRANULARITIES)
    keys = logs.keys_of(trace_format, lost_is, column, ssrc, max_gap, max_delay_ms)
    found = streamsim.fit(trace, **keys)
    say_once([f"Read {trace}: {found.trace}.", *found.notes()])
    print(_json_of(found, step) if as_json else _report_of(found, step), flush=True)
    # Only now, so that matplotlib and a long log are not in memory together.
    from streamsim.plots.figures import write_bursts

    files.make_folder(folder := out or Path("results", f"{folder_name(trace.stem)}-fit"))
    say(f"The figure of burst lengths is {write_bursts(found, folder / 'bursts.png')}.")


def _json_of(found: "Fit", step: dict[str, str]) -> str:
    trace = found.trace
    counts = {"packets": trace.packets, "lost": trace.losses, "longest_burst": trace.longest_burst}
    models = {
        model.name: {"channel": model.channel() | step, "log_likelihood": model.log_likelihood}
        for model in found.models
    }
    rest = {"loss_rate": trace.loss_rate, "channel": found.channel | step, "models": models}
    return json.dumps(
        {"format": trace.format, **counts, **rest, "packet_interval": trace.packet_interval}
    )


def _report_of(found: "Fit", step: dict[str, str]) -> str:
    """All but the channel block is a comment, so the output is a config."""
    from streamsim.config.yaml_writer import to_yaml
    from streamsim.traces.trace import as_time

    trace, bursts = found.trace, found.trace.bursts()
    mean = f" of mean length {bursts.mean():.3g}" if len(bursts) else ""
    lines = [f"# {trace}", f"# {len(bursts):,} bursts{mean}. The model of lowest BIC is chosen:"]
    for model in found.models:
        scores = f"log-likelihood {model.log_likelihood:,.1f}, BIC {model.bic(trace.packets):,.1f}"
        lines += [f"# {model.name}: {scores}", f"#   {to_yaml({'channel': model.channel()})}"[:-1]]
    if trace.packet_interval:
        lines += [
            "# Uncomment the log's pace to have design choose among packet schemes:",
            f"# packet_interval: {as_time(trace.packet_interval)}",
        ]
    return "\n".join([*lines, to_yaml({"channel": found.channel | step}).rstrip()])
