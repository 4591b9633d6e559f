"""Reading users' files as they really save them, and writing ours without losing the old ones."""

import codecs
import contextlib
import gzip
import io
import os
import zlib
from collections.abc import Iterator
from pathlib import Path

from streamsim import limits
from streamsim.errors import InputError, StreamsimError

_BLOCK = 2**18  # bytes: few reads, and little memory
_START = 400  # bytes: enough to tell a format or an encoding by
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class InputFile:
    """A file, perhaps gzipped, that can be read many times without being held in memory."""

    def __init__(self, path: Path, limit: int) -> None:
        """`limit` bounds the bytes of its text, and those of a pipe, which has to be held."""
        self.path, self._limit = path, limit
        self._piped: bytes | None = None
        with self._reporting_errors(), path.open("rb") as file:
            if path.is_file():
                self.size = os.fstat(file.fileno()).st_size
            else:
                self._piped = b"".join(self._chunks(file))
                self.size = len(self._piped)
        with self.open() as stream:
            if isinstance(stream, gzip.GzipFile):
                self.size = self._unpacked_size(stream)
        with self.open() as stream:
            self.start = stream.read(_START)

    @contextlib.contextmanager
    def open(self) -> Iterator[io.BufferedIOBase]:
        with (
            self._reporting_errors(),
            self.path.open("rb") if self._piped is None else io.BytesIO(self._piped) as file,
        ):
            is_zipped = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            yield gzip.GzipFile(fileobj=file) if is_zipped else file

    def blocks(self) -> Iterator[str]:
        """The text in pieces of whole lines, with plain newlines and no byte-order mark.

        It is UTF-8, UTF-16 or UTF-32. A byte of a legacy code page becomes U+FFFD, which does no
        harm in a comment, a title or the words between numbers.
        """
        self.check_size(self.size)
        decoder = codecs.getincrementaldecoder(_encoding_of(self.start))("replace")
        unfinished: list[str] = []
        with self.open() as stream:
            for chunk in self._chunks(stream):
                text = decoder.decode(chunk)
                if end := text.rfind("\n") + 1:
                    yield _plain("".join([*unfinished, text[:end]]))
                    unfinished = []
                unfinished.append(text[end:])
        # DOS tools end a file with \x1a.
        if rest := _plain("".join([*unfinished, decoder.decode(b"", True)])).rstrip("\x1a"):
            yield rest

    def check_size(self, size: int) -> None:
        if size > self._limit:
            raise InputError(
                f"{self.path}: is larger than the limit of {self._limit // 2**20:,} MiB."
            )

    def _chunks(self, stream: io.BufferedIOBase) -> Iterator[bytes]:
        size = 0
        while chunk := stream.read(_BLOCK):
            self.check_size(size := size + len(chunk))
            yield chunk

    def _unpacked_size(self, stream: gzip.GzipFile) -> int:
        """Keeps nothing, so that a decompression bomb costs no memory."""
        size, most = 0, max(limits.GZIP_BYTES, limits.GZIP_RATIO * self.size)
        with contextlib.suppress(EOFError):  # a cut-off end is for the reader to judge
            while size <= most and (chunk := stream.read(_BLOCK)):
                size += len(chunk)
        if size > most:
            self.check_size(size)
            raise InputError(
                f"{self.path}: unpacks to more than the limit of {limits.GZIP_RATIO} times its "
                "size, as a decompression bomb does. If you trust it, unpack it first."
            )
        return size

    @contextlib.contextmanager
    def _reporting_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (OSError, EOFError, ValueError, zlib.error) as error:
            raise InputError(f"{self.path}: cannot be read: {reason(error)}.") from None


def read_text(path: Path, limit: int) -> str:
    return "".join(InputFile(path, limit).blocks())


def _encoding_of(start: bytes) -> str:
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    if start[1::2].count(0) > len(start) // 4:
        return "utf-16-le"
    return "utf-16-be" if start[::2].count(0) > len(start) // 4 else "utf-8"


def _plain(text: str) -> str:
    for old, new in (("\ufeff", ""), ("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n")):
        text = text.replace(old, new)
    return text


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
