"""A disk cache for arrays that are slow to compute: BEM results, radiation fits, wave solutions."""

import contextlib
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import platformdirs

from nlfk_fast import cancellation
from nlfk_fast.files import expanded, has_locks, replacing, writable

Entries = dict[tuple[str, str], dict[str, np.ndarray]]
"""Arrays by their kind and key."""

_MOST_EXPORTED = 128 * 2**20
_used: dict[tuple[str, str], None] = {}
_versions: dict[str, str] = {}
_adopted: Entries = {}


def cache_root() -> Path | None:
    """A writable folder for caches: NLFK_CACHE_DIR, the user's cache folder, or a private temporary one."""
    if (chosen := os.environ.get("NLFK_CACHE_DIR")) and writable(expanded(chosen)):
        return expanded(chosen)
    with contextlib.suppress(OSError, RuntimeError, KeyError):  # A container's user may have no home at all.
        usual = Path(platformdirs.user_cache_dir("nlfk_fast", appauthor=False))
        if usual.is_absolute() and writable(usual):
            return usual
    user = os.getuid() if hasattr(os, "getuid") else None
    with contextlib.suppress(OSError):
        spare = Path(tempfile.gettempdir(), f"nlfk_fast-{user}")
        # Compiled code is loaded from here, so a folder that someone else made must not be trusted.
        if writable(spare) and user in (None, spare.lstat().st_uid):
            return spare
    return None


def digest(*parts: object) -> str:
    """A stable name for arrays, bytes, sequences of them, and anything whose repr is its value."""
    total = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            content = f"{part.dtype}{part.shape}".encode() + part.tobytes()
        elif isinstance(part, list | tuple):
            content = digest(*part).encode()
        else:
            content = part if isinstance(part, bytes) else repr(part).encode()
        total.update(hashlib.sha256(content).digest())
    return total.hexdigest()[:32]


def source_digest(*patterns: str) -> str:
    """Of the package's files that match some patterns, whatever line ends they were checked out with."""
    package, sources = Path(__file__).parent, []
    for pattern in patterns:
        paths = sorted(package.glob(pattern), key=Path.as_posix)
        assert paths, f"no source matches {pattern}"
        sources += [path.read_bytes().replace(b"\r\n", b"\n") for path in paths]
    return digest(sources)


def cached(
    kind: str, key: str, compute: Callable[[], dict[str, np.ndarray]], *, exported: bool = True
) -> dict[str, np.ndarray]:
    """The arrays stored under `key`, computed first if they are absent or damaged.

    The key must cover the inputs and the method's source, so that an upgrade never meets a stale entry.
    Only what is `exported` goes to a cluster's workers.
    """
    cancellation.check()
    if exported:
        _used.pop((kind, key), None)
        _used[kind, key] = None
    if (sent := _adopted.get((kind, key))) is not None:
        return {name: values.copy() for name, values in sent.items()}
    root = cache_root()
    if root is None or not writable(root / kind):
        return compute()
    path = root / kind / f"{key}.npz"
    if (arrays := _read(path)) is not None:
        return arrays
    with _in_turn(path.with_suffix(".lock")):
        if (arrays := _read(path)) is None:
            arrays = compute()
            with contextlib.suppress(OSError), replacing(path) as scratch, scratch.open("wb") as stream:
                np.savez(stream, **arrays)  # type: ignore[arg-type]  # Before NumPy 2.2, any keyword is an array.
    return arrays


@contextlib.contextmanager
def _in_turn(path: Path) -> Iterator[None]:
    """Lets one of several cold processes compute while the others wait. With no lock to be had, each computes."""
    from filelock import FileLock, Timeout

    lock = FileLock(path, timeout=0.2)
    with contextlib.suppress(OSError):
        while not lock.is_locked and has_locks(path.parent):
            cancellation.check()
            with contextlib.suppress(Timeout):
                lock.acquire()
    try:
        yield
    finally:
        lock.release()


def version_of(package: str, find: Callable[[], str]) -> str:
    """The version of a package that goes into keys. A cluster's worker, which may lack it, takes the sender's."""
    if (sent := _adopted.get(("version", package))) is not None:
        return str(sent["version"])
    return _versions.setdefault(package, find())


def export() -> Entries:
    """The entries that this process has used, the latest first and as many as are worth sending to a worker."""
    entries: Entries = {("version", name): {"version": np.array(version)} for name, version in _versions.items()}
    root, size = cache_root(), 0
    for kind, key in reversed(list(_used)):
        if root and size < _MOST_EXPORTED and (arrays := _read(root / kind / f"{key}.npz")) is not None:
            entries[kind, key] = arrays
            size += sum(values.nbytes for values in arrays.values())
    return entries


def adopt(entries: Entries) -> None:
    """Serve another machine's entries, from memory."""
    _adopted.update(entries)


def _read(path: Path) -> dict[str, np.ndarray] | None:
    try:
        with path.open("rb") as stream, np.load(stream) as stored:
            return dict(stored)
    except Exception:  # Damage surfaces as errors of many kinds, and the cure for each is to compute again.
        return None
