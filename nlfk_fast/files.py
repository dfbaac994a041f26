"""Finding, decoding and replacing users' files. Every reader of text starts here."""

import codecs
import errno
import gzip
import io
import os
import sys
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from nlfk_fast.errors import InputError

MAX_BYTES = 512 * 2**20
"""The largest input file that is read, after any decompression."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}


def expanded(path: str | os.PathLike[str]) -> Path:
    """The path with a leading ~ as the home folder. A name such as ~old.csv stays as it is."""
    return Path(os.path.expanduser(path))


def find(path: str | Path) -> Path | None:
    """The existing path that `path` means, whatever its letter case or slashes; None if there is none."""
    exact = expanded(path)
    if exact.exists():
        return exact
    wanted = Path(str(exact).replace("\\", "/"))
    found = Path(wanted.anchor)
    for part in wanted.parts[bool(wanted.anchor) :]:
        if (found / part).exists():
            found /= part
            continue
        if not found.is_dir():
            return None
        matches = sorted(entry for entry in found.iterdir() if entry.name.casefold() == part.casefold())
        if len(matches) > 1:
            names = " or ".join(match.name for match in matches)
            raise InputError(f"{path} could mean {names}; spell the name in its exact letter case.")
        if not matches:
            return None
        found = matches[0]
    return found


def locate(path: str | Path) -> Path:
    """As `find`, but a missing file is an error."""
    found = find(path)
    if found is None:
        raise InputError(f"{path} does not exist; check the file's name and folder.")
    return found


def split_choice(path: str | Path) -> tuple[str, str]:
    """A path, and the sheet or place that follows # in it, as in book.xlsx#Sheet."""
    file, _, choice = str(path).rpartition("#")
    return (str(path), "") if not file or find(path) or not find(file) else (file, choice)


def read_bytes(path: str | Path) -> bytes:
    """A file's content, unzipped if it is gzipped."""
    found = locate(path)
    too_large = InputError(
        f"{found} is larger than the limit of {MAX_BYTES // 2**20} MB; cut it down to what the study needs."
    )
    try:
        if found.stat().st_size > MAX_BYTES:
            raise too_large
        with found.open("rb") as stream:
            content = _up_to_limit(stream)
        if content.startswith(b"\x1f\x8b") and len(content) <= MAX_BYTES:
            content = _up_to_limit(gzip.GzipFile(fileobj=io.BytesIO(content)))
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{found} is a damaged or truncated gzip file; fetch it again.") from error
    except OSError as error:
        raise InputError(f"{found} cannot be read ({error.strerror}); name a readable file.") from error
    if len(content) > MAX_BYTES:
        raise too_large
    return content


def _up_to_limit(stream: io.BufferedIOBase) -> bytes:
    """A pipe or a zipped file does not tell its size, so it is read until it ends or is too large."""
    content = io.BytesIO()
    while content.tell() <= MAX_BYTES and content.write(stream.read(2**20)):
        pass
    return content.getvalue()


def read_text(path: str | Path) -> str:
    """A text file's content with plain line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    return decoded(read_bytes(path), path)


def decoded(content: bytes, path: str | Path) -> str:
    """As `read_text`, for a file's bytes."""
    encoding = _encoding(content)
    if encoding.startswith("utf-8"):
        # Each byte that is not UTF-8 is Windows-1252, so one pasted sign does not garble the rest of a file.
        text = content.decode(encoding, errors="surrogateescape")
        text = text if text.isascii() else text.translate(_WINDOWS)
    else:
        text = content.decode(encoding, errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file; check that it is the file you meant.")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows itself by the zero byte in every ASCII character.
    head = content[:512]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if odd > len(head) / 4 and not even:
        return "utf-16-le"
    if even > len(head) / 4 and not odd:
        return "utf-16-be"
    return "utf-8"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path to write to, which becomes `path` in one step if the block succeeds."""
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        yield scratch
        with scratch.open("r+b") as stream:
            sync(stream)
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def sync(stream: IO[bytes] | IO[str]) -> None:
    """Wait until what was written is on the disk, where the file system can say so."""
    stream.flush()
    try:
        os.fsync(stream.fileno())
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP):
            raise


@contextmanager
def _probe(folder: Path) -> Iterator[int]:
    """A new file's descriptor. On Windows `tempfile` would try 2^31 names in a folder that is closed to it."""
    path = folder / f".{uuid.uuid4().hex}.probe"
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o600)
    try:
        yield descriptor
    finally:
        os.close(descriptor)
        with suppress(OSError):
            path.unlink()


def writable(folder: Path) -> bool:
    """Whether files can be made in a folder. A missing one is made, for its owner alone."""
    with suppress(OSError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with _probe(folder):
            return True
    return False


def has_locks(folder: Path) -> bool:
    """Whether the system can lock files in a folder, as many file systems of clusters cannot.

    There filelock either fails, or uses a marker file that outlives a killed holder.
    """
    with _probe(folder) as descriptor:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError:
                return False
    return True


def stamp(path: Path) -> tuple[str, int, int]:
    """What tells that a file has changed, without reading it."""
    status = locate(split_choice(path)[0]).stat()
    return str(path), status.st_size, status.st_mtime_ns
