"""How kernels are compiled, and where the machine code is kept.

Kernels allocate nothing, so numba's reference counting is off: passing an array costs what it
does in C. The cache lives outside the package, which may be read-only, in a folder named after
the source of every kernel, because numba alone misses a change in a file that a kernel inlines.
"""

import functools
import getpass
import hashlib
import logging
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

PORTABLE = os.environ.get("STREAMSIM_PORTABLE", "0") not in ("", "0")
OPTIONS = {"_nrt": False, "error_model": "numpy"}
_WITHOUT_WRAPPERS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}

logger = logging.getLogger(__name__)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **OPTIONS)(function)
    folder = _cache_folder()
    if folder is not None:
        users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher.enable_caching()
        finally:
            numba.config.CACHE_DIR = users_folder
        dispatcher.compile = _one_at_a_time(dispatcher.compile, folder / "compile.lock")
    return cast(Function, dispatcher)


def routine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(**OPTIONS, **_WITHOUT_WRAPPERS)(function))


def inlined(function: Function) -> Function:
    """Compile a small routine into each of its callers."""
    return cast(Function, numba.njit(forceinline=True, **OPTIONS, **_WITHOUT_WRAPPERS)(function))


def source_digest(package: Path) -> str:
    """A digest of every file under `package` that holds compiled code."""
    digest = hashlib.sha256(f"{numba.__version__} {PORTABLE}".encode())
    for path in sorted(package.rglob("*.py")):
        source = path.read_bytes()
        if b"streamsim.jit" in source or b"numba" in source:
            digest.update(source)
    return digest.hexdigest()[:16]


@functools.cache
def _cache_folder() -> Path | None:
    name = source_digest(Path(__file__).parent)
    chosen = os.environ.get("STREAMSIM_CACHE_DIR") or numba.config.CACHE_DIR
    usual = Path(chosen or platformdirs.user_cache_dir("streamsim")) / name
    if _is_writable(usual):
        return usual
    # The cache holds code, so in a shared place it must be ours alone.
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    private = Path(tempfile.gettempdir()) / f"streamsim-{user}"
    if _is_writable(private) and (isinstance(user, str) or private.lstat().st_uid == user):
        return private / name if _is_writable(private / name) else None
    return None


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)


def _one_at_a_time(compile_for: Callable[[Any], Any], lock: Path) -> Callable[[Any], Any]:
    """Make processes take turns, so that one compiles and the others load its work."""

    def locked(signature: Any) -> Any:
        from filelock import FileLock

        with FileLock(lock), event.install_listener("numba:compile", CompileNotice()):
            return compile_for(signature)

    return locked


class CompileNotice(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, _: object) -> None:
        if not CompileNotice.said:
            CompileNotice.said = True
            logger.warning("Compiling the kernels that this needs. Later runs reuse them.")

    def on_end(self, _: object) -> None:
        pass
