"""From a channel or a log, and a goal, to a recommended code."""

import contextlib
import dataclasses
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from streamsim import files, limits
from streamsim.collection.runner import open_workers
from streamsim.config.reader import Config, ConfigSource, Overrides, load_config
from streamsim.config.sections import PredictSpec
from streamsim.config.yaml_writer import to_yaml
from streamsim.errors import InputError, shorten
from streamsim.numerals import Between, checked
from streamsim.points.notes import say_once
from streamsim.progress import progress_bar
from streamsim.store.folder import claimed, new_manifest, write_manifest
from streamsim.store.records import Store

if TYPE_CHECKING:
    from streamsim.advice.design import Design
    from streamsim.advice.packet_design import Adviser
    from streamsim.fitting.models import Fit

_USUAL_MAX_OVERHEAD = 4.0
_SECTION = re.compile(r"""(^|[{,])\s*["']?(channel|goal|code|packet_interval)["']?\s*:""", re.M)


def design(
    config: ConfigSource,
    *,
    out: str | os.PathLike[str] | None = None,
    overrides: Overrides = (),
    top: int = 3,
    families: str | Sequence[str] = (),
    max_overhead: float | str | None = None,
    log_options: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> "Design":
    """Find the cheapest codes that meet a config's `goal` on its channel.

    With a `packet_interval`, that is the best packet scheme in each of the `families`. Without,
    it is the `top` best of a grid of MDS and random codes. A `code` section replaces either.

    In place of a config, a loss log is read with `log_options`, and a channel is fitted to it.
    The goal is then in the `overrides`.
    """
    top, folder = checked("top", top, Between(1, None)), None if out is None else Path(out)
    names = [name.strip() for name in _joined(families).split(",") if name.strip()]
    loaded, fit = _load(config, overrides, log_options or {})
    goal = loaded.goal()
    from streamsim.advice import packet_design
    from streamsim.advice.design import budget_of, candidates_of, conclude, rank
    from streamsim.advice.evidence import Examiner

    budget, care = budget_of(loaded, goal), loaded.predict() or PredictSpec()
    if loaded.interval_ms:
        link = packet_design.link_of(loaded, goal, _checked_overhead(max_overhead))
        chosen = packet_design.chosen_families(loaded, names)
        points = loaded.with_defaults(code={"kind": "none"}).points()
    elif names or max_overhead is not None:
        what = "family" if names else "max_overhead"
        raise InputError(f"{what} is for packet schemes, so it needs a packet_interval.")
    else:
        points = candidates_of(loaded, goal)
    with contextlib.closing(open_workers(workers, scheduler)) as pool, claimed(folder, "design"):
        say_once(note for point in points for note in point.code.notes())
        if points[0].recorded_slots:
            say_once(points[0].channel.notes(points[0].code.shape, budget))
        examiner = Examiner(goal.failure_rate, care, budget, Store(folder), pool)
        with progress_bar("Designing", shown=progress) as show:
            if loaded.interval_ms:
                adviser = packet_design.Adviser(link, chosen, examiner, show)
                found = adviser.advise(goal.deadline)
                found = _with_pessimistic(found, fit, adviser, goal.deadline) if fit else found
            else:
                found = conclude(rank(points, top, examiner, show), points, goal, budget)
        if folder is not None:
            content = {"goal": goal.model_dump(), "stop": {"max_slots": budget}}
            write_manifest(folder, new_manifest("design", loaded.name, config=content))
            _write_results(found, loaded, folder)
    return found


def _joined(names: str | Sequence[str]) -> str:
    return names if isinstance(names, str) else ",".join(map(str, names))


def _checked_overhead(value: object) -> float:
    try:
        return _USUAL_MAX_OVERHEAD if value is None else Between(0, 10).check(value, float)
    except ValueError as error:
        raise InputError(f"max_overhead is {shorten(value)}, but {error}") from None


def is_log(source: ConfigSource) -> bool:
    """A file that is neither named like a config nor has a section of one."""
    if isinstance(source, Mapping):
        return False
    if (path := Path(source)).suffix.lower() in (".yaml", ".yml") or not os.path.isfile(path):  # noqa: PTH113 (it never raises)
        return False
    try:
        return not _SECTION.search(files.read_text(path, limits.CONFIG_BYTES))
    except InputError:
        return True


def _load(
    source: ConfigSource, overrides: Overrides, options: Mapping[str, Any]
) -> tuple[Config, "Fit | None"]:
    if isinstance(source, Mapping) or not is_log(source):
        if options:
            key = next(iter(options))
            raise InputError(f"{key} is for a log. In a config, it is a key of the trace channel.")
        return load_config(source, overrides), None
    from streamsim.advice import logs
    from streamsim.fitting import models as fitting
    from streamsim.traces.trace import as_time

    config = dataclasses.replace(load_config({}, overrides), stem=Path(source).stem)
    if config.has("channel"):
        raise config.root.value["channel"].error("channel", "the log decides that.")
    given = config.root.plain().get("goal")
    if not isinstance(given, dict) or not {"deadline", "failure_rate"} <= given.keys():
        raise InputError(f"{source}: a log needs a goal, such as --deadline 150ms --target 1e-3.")
    fit = fitting.fit(source, **options)
    if pace := fit.trace.packet_interval:
        config = config.with_defaults(packet_interval=as_time(pace))
    if not (interval := config.interval_ms):
        raise InputError(f"{source}: has no times, so it needs --packet-interval, such as 20ms.")
    goal = config.goal()
    notes = [f"Read {source}: {fit.trace}.", *fit.notes()]
    if pace and not 0.8 < 1000 * pace / interval < 1.25:
        notes.append(
            f"The log has a packet every {as_time(pace)}. Its bursts are taken to last as many "
            "packets at your interval, though on a real link they may last as long instead."
        )
    say_once(notes + logs.length_notes(fit, goal.deadline, goal.failure_rate))
    return config.with_defaults(channel=logs.usual_channel(fit)), fit


def _with_pessimistic(found: "Design", fit: "Fit", adviser: "Adviser", deadline: int) -> "Design":
    from streamsim.advice.logs import pessimistic_channel

    if found.recommended is None or found.answers is None:
        return found
    if (keys := pessimistic_channel(fit, deadline, found.answers["overhead"][0])) is None:
        say_once(["The fit has no pessimistic end that could be found. Leave a margin."])
        return found
    [point] = load_config({"code": {"kind": "none"}, "channel": keys}).points()
    link = dataclasses.replace(adviser.link, channel=point.channel)
    worst = dataclasses.replace(adviser, link=link).advise(deadline, with_frontier=False)
    return dataclasses.replace(found, pessimistic=worst)


def _write_results(found: "Design", config: Config, folder: Path) -> None:
    from streamsim.store.csv_files import write_table

    write_table(folder / "candidates.csv", found.candidates)
    _write_recommended(found, config, folder / "recommended.yaml")
    _write_recommended(found.pessimistic, config, folder / "pessimistic.yaml")
    if found.frontier is None:
        for name in ("frontier.csv", "frontier.png"):
            (folder / name).unlink(missing_ok=True)
        return
    from streamsim.plots.frontier import write_frontier

    write_table(folder / "frontier.csv", found.frontier)
    write_frontier(found, config.goal().failure_rate, folder / "frontier.png")


def _write_recommended(found: "Design | None", source: Config, path: Path) -> None:
    if found is None or found.recommended is None:
        path.unlink(missing_ok=True)  # it answered another goal
        return
    config: dict[str, Any] = {"name": f"{source.name}-{path.stem}", **found.recommended}
    if "file" in (channel := config["channel"]):
        trace = (source.folder / channel["file"]).resolve()
        config["channel"] = channel | {"file": os.path.relpath(trace, path.parent.resolve())}
    files.write_whole(path, f"# {found.conclusion}\n{to_yaml(config)}")
