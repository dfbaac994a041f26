"""Readers of the results of BEM codes, recognised from the file."""

from pathlib import Path

import numpy as np

from nlfk_fast.bem.data import BemData
from nlfk_fast.bem.readers.capytaine import from_capytaine
from nlfk_fast.bem.readers.recognise import recognise
from nlfk_fast.bem.readers.tidy import Hints, tidy

__all__ = ["from_capytaine", "read_bem", "source_files"]


def read_bem(
    path: str | Path,
    *,
    density: float,
    gravity: float,
    length_scale: float | None = None,
    depth: float | None = None,
) -> BemData:
    """A BEM result in SI units, scaled to this density and gravity.

    `length_scale` is WAMIT's ULEN, for numeric files that come without it.
    `depth` chooses among the depths of a dataset that holds several.
    """
    reader, found = recognise(path)
    # A file's NaN and infinities pass through the arithmetic, and `tidy` reports them.
    with np.errstate(invalid="ignore", over="ignore"):
        return tidy(reader.read(found, Hints(gravity, length_scale, depth)), density, gravity)


def source_files(path: str | Path) -> list[Path]:
    """Every file whose content affects what `read_bem` returns."""
    reader, found = recognise(path)
    return list(dict.fromkeys(reader.files(found)))
