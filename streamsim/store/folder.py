"""An output folder, which holds one command's results and has one writer at a time."""

import contextlib
import functools
import importlib.metadata
import json
import logging
import platform
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from filelock import FileLock

from streamsim import files, limits, locks
from streamsim.errors import InputError
from streamsim.store.records import FORMAT_VERSION, require_known_format
from streamsim.version import __version__

MANIFEST_NAME = "manifest.json"
_LIBRARIES = ("numpy", "numba", "galois", "simpy", "scipy", "pandas", "matplotlib")
_version_of = functools.cache(importlib.metadata.version)  # it parses a long file each time

logger = logging.getLogger(__name__)


@contextlib.contextmanager
def claimed(folder: Path | None, command: str) -> Iterator[None]:
    """Hold the folder's lock, unless it holds results that this command would overwrite."""
    if folder is None:
        yield
        return
    files.make_folder(folder)
    lock = FileLock(folder / ".lock")
    try:
        if not locks.can_lock_in(folder):
            logger.warning(f"{folder} cannot be locked, so start only one run at a time in it.")
        elif not locks.acquired(lock, 0):
            logger.warning(f"Another run is using {folder}. Waiting for it to finish.")
            lock.acquire()
    except OSError as error:
        raise InputError(f"{folder}: cannot be written to: {files.reason(error)}.") from None
    try:
        has_results = (folder / MANIFEST_NAME).exists()
        if has_results and (owner := read_manifest(folder)["command"]) != command:
            raise InputError(
                f"{folder}: holds the results of `streamsim {owner}`, which this would "
                "overwrite. Choose another folder."
            )
        yield
    finally:
        lock.release()


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST_NAME
    try:
        manifest = json.loads(files.read_text(path, limits.TRACE_BYTES))
    except (json.JSONDecodeError, RecursionError):
        manifest = None
    if not isinstance(manifest, dict) or not {"format_version", "command"} <= manifest.keys():
        raise InputError(f"{path}: is not streamsim's manifest. Move it, or choose another folder.")
    require_known_format(manifest["format_version"], path)
    return manifest


def new_manifest(command: str, name: str, **content: Any) -> dict[str, Any]:
    versions = {"streamsim": __version__, "python": platform.python_version()}
    versions |= {library: _version_of(library) for library in _LIBRARIES}
    header = {"format_version": FORMAT_VERSION, "command": command, "name": name}
    return {**header, "versions": versions, **content}


def write_manifest(folder: Path, manifest: dict[str, Any]) -> None:
    files.write_whole(folder / MANIFEST_NAME, json.dumps(manifest, indent=1) + "\n")
