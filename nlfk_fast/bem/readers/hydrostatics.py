"""Nemoh's `Hydrostatics.dat` and `KH.dat`, which Capytaine also writes."""

import re
from pathlib import Path

import numpy as np

from nlfk_fast.bem.data import BemBody
from nlfk_fast.bem.readers.text import NUMBER, Text, to_float
from nlfk_fast.bem.readers.tidy import without_blanks
from nlfk_fast.files import find

_NAME = re.compile(r"(hydrostatics|kh)(_\d+)?\.dat", re.IGNORECASE)
_CUT_SHORT = re.compile(r"=\s*\d\.\d{6,7}(E[-+]?\d?)?$")
"""A number as these programs write it, but without all of its exponent."""


def side_files(folder: Path) -> list[Path]:
    return sorted(entry for entry in folder.iterdir() if _NAME.fullmatch(entry.name))


def read(folder: Path, index: int, count: int, rho_g: float | None = None) -> BemBody:
    """What the files in `folder` say of body `index` (from 0) of `count`.

    Nemoh's mesher has its own density. Where the waterplane area shows it, stiffness is scaled to `rho_g`.
    """

    def side_file(stem: str) -> Path | None:
        plain = find(folder / f"{stem}.dat") if count == 1 else None
        first = 0 if find(folder / f"{stem}_0.dat") or not find(folder / f"{stem}_{count}.dat") else 1
        return plain or find(folder / f"{stem}_{first + index}.dat")

    stiffness = None
    if path := side_file("KH"):
        text = Text.read(path)
        text.check_end()
        stiffness = text.stream(0, 36)[0].reshape(6, 6)
    if not (path := side_file("Hydrostatics")):
        return BemBody(stiffness=stiffness)

    text = Text.read(path)
    filled = [number for number, line in enumerate(text.lines) if line.strip()] + [len(text.lines)] * 4
    rows = [[to_float(word) for word in NUMBER.findall(line)] for line in text.lines if line.strip()]
    for row, size in enumerate((2, 2, 2, 1)):
        if row >= len(rows) or len(rows[row]) < size:
            raise text.unexpected(filled[row], "the buoyancy centre and cog" if size == 2 else "the displacement")
    if not text.closed and len(rows) == 4 and _CUT_SHORT.search(text.lines[-1]):
        raise text.unexpected(filled[3], "the whole displacement")
    buoyancy_centre, cog = np.array([row[:2] for row in rows[:3]]).T
    area = rows[4][0] if len(rows) > 4 and rows[4] and "area" in text.lines[filled[4]].lower() else 0.0
    if stiffness is not None and rho_g and area > 0 and 0.9 < stiffness[2, 2] / (rho_g * area) < 1.1:
        stiffness = stiffness * (rho_g * area / stiffness[2, 2])
    return without_blanks(BemBody(cog=cog, volume=rows[3][0], buoyancy_centre=buoyancy_centre, stiffness=stiffness))
