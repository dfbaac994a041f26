"""What WAMIT's numeric files leave out: from the `.out` header, `.mmx`, `.pot`, `.gdf` and `.cfg`."""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.bem.readers.text import Text, leading_numbers

_STIFFNESS = {
    "C(3,3),C(3,4),C(3,5)": ((2, 2), (2, 3), (2, 4)),
    "C(4,4),C(4,5),C(4,6)": ((3, 3), (3, 4), (3, 5)),
    "C(5,5),C(5,6)": ((4, 4), (4, 5)),
}
COLUMNS = {1: "period", 2: "omega", 3: "deep wavenumber", 4: "wavenumber"}


@dataclass
class WamitBody:
    """Points are in the body's own axes."""

    place: Floats | None = None  # XBODY: the axes' origin, and their turn about z in degrees
    volume: float | None = None
    buoyancy_centre: Floats | None = None
    cog: Floats | None = None
    mass_over_density: float | None = None
    stiffness: Floats | None = None  # nondimensional, with the weight's term


@dataclass
class Setup:
    """Each reader below fills in only what is still unknown."""

    gravity: float | None = None
    length: float | None = None
    depth: float | None = None
    column: str | None = None  # what the first column of the numeric files holds
    bodies: list[WamitBody] = field(default_factory=list)
    extra_modes: dict[int, int] = field(default_factory=dict)  # NEWMDS, by body from 0
    renumber: bool = False  # whether the modes may count from 1 again for each body
    notes: list[str] = field(default_factory=list)  # as in BemData
    remarks: list[str] = field(default_factory=list)

    def body(self, index: int) -> WamitBody:
        self.bodies += [WamitBody() for _ in range(index + 1 - len(self.bodies))]
        return self.bodies[index]


def read_summary(text: Text, setup: Setup) -> None:
    """The header of a `.out` file, or a `.mmx` file, which words the same facts in the same way."""
    number, density, place = -1, None, None
    body = WamitBody()
    for index, line in enumerate(text.lines):
        if "Wave period" in line:
            break
        if "Length scale:" in line and setup.length is None:
            setup.gravity = text.positive(index, text.labelled(index, "Gravity:", 1)[0], "gravity")
            setup.length = text.positive(index, text.labelled(index, "scale:", 1)[0], "length scale")
        if "Water depth:" in line:
            depth = 0.0 if "infinite" in line else text.labelled(index, "depth:", 1)[0]
            setup.depth = depth if depth > 0 else math.inf
        if "Water density:" in line:
            density = text.labelled(index, "density:", 1)[0]
        if "XBODY =" in line:
            place = np.array(text.labelled(index, "XBODY", 4))
        elif "(VOLX,VOLY,VOLZ)" in line:
            number += 1
            body = setup.body(number)
            body.place = place
            body.volume = float(np.median(text.labelled(index, "VOLZ)", 3)))
        elif "(Xb,Yb,Zb)" in line:
            body.buoyancy_centre = np.array(text.labelled(index, "Zb)", 3))
        elif "(Xg,Yg,Zg)" in line:
            body.cog = np.array(text.labelled(index, "Zg)", 3))
        elif "MASS(I,J)/RHO" in line:
            body.mass_over_density = text.numbers(index + 1, 3, "the mass matrix")[2] or None
        elif "mass matrix" in line and density and index + 1 < len(text.lines):
            row = leading_numbers(text.lines[index + 1])
            body.mass_over_density = row[0] / density if len(row) >= 6 else None
        elif (label := line.partition(":")[0].strip()) in _STIFFNESS:
            if body.stiffness is None:
                body.stiffness = np.zeros((6, 6))
            entries = _STIFFNESS[label]
            for (i, j), value in zip(entries, text.labelled(index, ":", len(entries)), strict=True):
                body.stiffness[i, j] = value
                body.stiffness[j, i] = value if j < 5 else 0.0


def mesh_lines(text: Text) -> dict[int, str]:
    """The meshes that a `.pot` file names, by line."""
    names = {index: re.match(r"\s*(\S+\.gdf)\b", line, re.IGNORECASE) for index, line in enumerate(text.lines)}
    return {index: name[1] for index, name in names.items() if name and index > 1}


def read_potential_control(text: Text, setup: Setup) -> None:
    """The depth and each XBODY. Version 6 may give one body's XBODY on the line of the depth."""
    meshes = mesh_lines(text)
    lines = [leading_numbers(line) for line in text.lines]
    if meshes:
        first = next((index for index in range(1, len(lines)) if text.lines[index].strip()), 1)
        depth = text.numbers(first, 1, "the water depth")[0]
        after = [
            next((i for i in range(index + 1, len(lines)) if text.lines[i].strip()), len(lines)) for index in meshes
        ]
        places = [text.numbers(index, 4, "the four numbers of XBODY")[:4] for index in after]
    elif old := next((row for row in lines[1:3] if len(row) == 5), None):
        depth, places = old[0], [old[1:]]
    else:
        raise text.unexpected(len(lines), "the name of a .gdf file and its XBODY")
    if setup.depth is None:
        setup.depth = depth if depth > 0 else math.inf
    for index, place in enumerate(places):
        if setup.body(index).place is None:
            setup.body(index).place = np.array(place)


def read_mesh_header(text: Text, setup: Setup) -> None:
    if setup.length is None:
        length, gravity = text.numbers(1, 2, "ULEN and GRAV")[:2]
        setup.length, setup.gravity = text.positive(1, length, "ULEN"), text.positive(1, gravity, "GRAV")


def read_configuration(text: Text, setup: Setup) -> None:
    for index, line in enumerate(text.lines):
        if option := re.match(r"\s*IPEROUT\s*=\s*(\d+)", line, re.IGNORECASE):
            if int(option[1]) not in COLUMNS:
                raise text.unexpected(index, "an IPEROUT of 1 to 4")
            setup.column = COLUMNS[int(option[1])]
        if option := re.match(r"\s*NEWMDS\s*(?:\(\s*(\d+)\s*\))?\s*=\s*(\d+)", line, re.IGNORECASE):
            setup.extra_modes[int(option[1] or 1) - 1] = int(option[2])
