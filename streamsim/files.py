"""Reading users' files as they really save them, and writing ours without losing the old ones."""

import codecs
import gzip
import os
import zlib
from pathlib import Path

from streamsim.errors import InputError, StreamsimError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, limit: int) -> str:
    """UTF-8, UTF-16 or UTF-32, perhaps gzipped, with plain newlines and no byte-order mark.

    A byte of a legacy code page becomes U+FFFD, which does no harm in a comment or a title.
    """
    return _decode(_read_bytes(path, limit))


def _read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            is_zipped = file.peek(2)[:2] == b"\x1f\x8b"
            source = gzip.GzipFile(fileobj=file) if is_zipped else file
            chunks, size = [], os.fstat(file.fileno()).st_size
            total = size if size > limit else 0
            while total <= limit and (chunk := source.read(2**24)):
                chunks.append(chunk)
                total += len(chunk)
    except (OSError, EOFError, ValueError, zlib.error) as error:
        raise InputError(f"{path}: cannot be read: {reason(error)}.") from None
    if total > limit:
        raise InputError(f"{path}: is larger than the limit of {limit // 2**20:,} MiB.")
    return b"".join(chunks)


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None:
        start = data[:400]
        if start[1::2].count(0) > len(start) // 4:
            encoding = "utf-16-le"
        elif start[::2].count(0) > len(start) // 4:
            encoding = "utf-16-be"
    text = data.decode(encoding or "utf-8", "replace")
    for old, new in (("\ufeff", ""), ("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n")):
        text = text.replace(old, new)
    return text.rstrip("\x1a")  # the end-of-file mark of DOS tools


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        raise InputError(f"{folder}: cannot be used as a folder: {reason(error)}.") from None


def write_whole(path: Path, content: str | bytes) -> None:
    """Replace a file in one step, so that a failure leaves the old one as it was."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
        partial.replace(path)
    except OSError as error:
        raise StreamsimError(f"{path}: cannot be written: {reason(error)}.") from None
    finally:
        partial.unlink(missing_ok=True)


def reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
