"""One message for the many ways in which a damaged netCDF or HDF5 file fails to open."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nlfk_fast.bem.readers.text import RERUN
from nlfk_fast.errors import InputError


@contextmanager
def opening(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, RuntimeError, OverflowError, MemoryError) as error:
        raise InputError(f"{path} is truncated or damaged ({error}); {RERUN}.") from error
