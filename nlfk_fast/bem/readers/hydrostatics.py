"""Nemoh's `Hydrostatics.dat` and `KH.dat`, which Capytaine also writes."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from nlfk_fast.bem.data import BemBody
from nlfk_fast.bem.readers.text import NUMBER, Text, to_float
from nlfk_fast.errors import InputError
from nlfk_fast.files import find

_NAME = re.compile(r"(hydrostatics|kh)(_\d+)?\.dat", re.IGNORECASE)


def side_files(folder: Path) -> list[Path]:
    return sorted(entry for entry in folder.iterdir() if _NAME.fullmatch(entry.name))


def filled(body: BemBody, folder: Path, index: int, count: int) -> BemBody:
    """Body `index` (from 0) of `count`, with what it lacks taken from the files in `folder`."""

    def side_file(stem: str) -> Path | None:
        plain = find(folder / f"{stem}.dat") if count == 1 else None
        return plain or find(folder / f"{stem}_{index}.dat")

    if body.volume is None and (path := side_file("Hydrostatics")):
        text = Text.read(path)
        rows = [[to_float(word) for word in NUMBER.findall(line)] for line in text.lines if line.strip()]
        if [len(row) for row in rows[:4]] != [2, 2, 2, 1]:
            raise InputError(
                f"{path} should hold three lines of buoyancy centre and cog, then the displacement; "
                "write it again or remove it."
            )
        buoyancy_centre, cog = np.array(rows[:3]).T
        body = replace(
            body,
            volume=rows[3][0],
            buoyancy_centre=buoyancy_centre,
            cog=cog if body.cog is None else body.cog,
        )
    if body.stiffness is None and (path := side_file("KH")):
        text = Text.read(path)
        body = replace(body, stiffness=text.stream(0, 36)[0].reshape(6, 6))
    return body
