"""From a channel or a log, and a goal, to a recommended code."""

import contextlib
import dataclasses
import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from streamsim import files, limits
from streamsim.collection.runner import open_workers
from streamsim.config.reader import Config, ConfigSource, Overrides, load_config
from streamsim.config.yaml_writer import to_yaml
from streamsim.errors import InputError, shorten
from streamsim.numerals import Between, checked
from streamsim.points.notes import say_once
from streamsim.progress import progress_bar
from streamsim.store.folder import claimed, new_manifest, write_manifest
from streamsim.store.records import Store

if TYPE_CHECKING:
    from streamsim.advice.design import Design
    from streamsim.advice.logs import Log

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
    frontier: bool = True,
    on_answer: "Callable[[Design], None] | None" = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> "Design":
    """Find the cheapest codes that meet a config's `goal` on its channel.

    With a `packet_interval`, that is the best packet scheme in each of the `families`. Without,
    it is the `top` best of a grid of MDS and random codes. A `code` section replaces either. A
    sweep of links gives the cheapest for each.

    In place of a config, a loss log is read with `log_options`, and a channel is fitted to it.
    The goal is then in the `overrides`.

    `on_answer` is called as soon as the answer is known. What other deadlines would cost is worked
    out after that, unless `frontier` is false.
    """
    top, folder = checked("top", top, Between(1, None)), None if out is None else Path(out)
    names = [name.strip() for name in _joined(families).split(",") if name.strip()]
    loaded, log = _load(config, overrides, log_options or {})
    from streamsim.advice.consultation import Consultation

    asked = Consultation.of(loaded, log, names, _checked_overhead(max_overhead), top)
    with contextlib.closing(open_workers(workers, scheduler)) as pool, claimed(folder, "design"):
        say_once(asked.notes())
        store = Store(folder)
        if folder is not None:
            goal = loaded.goal().model_dump(mode="json")
            content = {"goal": goal, "stop": {"max_slots": asked.budget}}
            write_manifest(folder, new_manifest("design", loaded.name, config=content))
        with progress_bar("Designing", shown=progress) as show:
            found = asked.answer(store, pool, show)
        _write_results(found, loaded, folder)
        if on_answer is not None:
            on_answer(found)
        with progress_bar("Finishing", shown=progress) as show:
            found = asked.completed(found, show, with_frontier=frontier)
        _write_results(found, loaded, folder)
    return found


def _joined(names: str | Sequence[str]) -> str:
    return names if isinstance(names, str) else ",".join(map(str, names))


def _checked_overhead(value: object) -> float | None:
    try:
        return None if value is None else Between(0, 10).check(value, float)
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
) -> tuple[Config, "Log | None"]:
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
    replay = {"kind": "trace", "file": os.fspath(source), **options}
    return config.with_defaults(channel=logs.usual_channel(fit)), logs.Log(
        fit, logs.channel_of(replay)
    )


def _write_results(found: "Design", config: Config, folder: Path | None) -> None:
    """A file that this answer has no part for is removed, since it answered another goal."""
    from streamsim.store.csv_files import write_table

    if folder is None:
        return
    _write_recommended(found, config, folder / "recommended.yaml")
    _write_recommended(found.pessimistic, config, folder / "pessimistic.yaml")
    for name in ("candidates", "answers", "sweep", "frontier"):
        if (table := getattr(found, name)) is None:
            (folder / f"{name}.csv").unlink(missing_ok=True)
        else:
            write_table(folder / f"{name}.csv", table)
    if found.frontier is None:
        (folder / "frontier.png").unlink(missing_ok=True)
        return
    from streamsim.plots.frontier import write_frontier

    write_frontier(found, config.goal().failure_rate, folder / "frontier.png")


def _write_recommended(found: "Design | None", source: Config, path: Path) -> None:
    if found is None or found.recommended is None:
        path.unlink(missing_ok=True)
        return
    config: dict[str, Any] = {"name": f"{source.name}-{path.stem}", **found.recommended}
    if "file" in (channel := config["channel"]):
        trace = (source.folder / channel["file"]).resolve()
        config["channel"] = channel | {"file": os.path.relpath(trace, path.parent.resolve())}
    files.write_whole(path, f"# {found.conclusion}\n{to_yaml(config)}")
