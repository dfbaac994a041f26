"""Readers of the results of BEM codes, recognised from the file."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from nlfk_fast.bem.data import BemData
from nlfk_fast.bem.readers import hams, wamit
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
    conjugate: bool = False,
) -> BemData:
    """A BEM result in SI units, scaled to this density and gravity.

    `length_scale` is WAMIT's ULEN, for numeric files that come without it.
    `depth` chooses among the depths of a dataset that holds several.
    `conjugate` says that the file's phases follow the other time convention than its format's.
    """
    reader, found = recognise(path)
    # A file's NaN and infinities pass through the arithmetic, and `tidy` reports them.
    with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
        data = tidy(reader.read(found, Hints(density, gravity, length_scale, depth, conjugate)), density, gravity)
    if conjugate:
        split = data.froude_krylov
        data = replace(data, excitation=data.excitation.conj(), froude_krylov=None if split is None else split.conj())
    if length_scale not in (None, 1.0) and reader not in (wamit, hams):
        note = f"hydrodynamics.length_scale is not used, for {found} is not in WAMIT's form; remove that key."
        data = replace(data, notes=(*data.notes, note))
    time = f"exp({'+' if (reader.TIME_SIGN > 0) != conjugate else '-'}i omega t)"
    names = ", ".join(dict.fromkeys(file.name for file in reader.files(found)))
    summary = f"The BEM data is read as {reader.NAME}, from {names}. Its phases are taken to be for {time}"
    return replace(data, remarks=(summary + ", as the study says" * conjugate + ".", *data.remarks))


def source_files(path: str | Path) -> list[Path]:
    """Every file whose content affects what `read_bem` returns."""
    reader, found = recognise(path)
    return list(dict.fromkeys(reader.files(found)))
