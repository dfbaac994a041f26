"""AQWA's `.LIS` listing. It prints each structure's own coefficients, to five digits, and wave forces to three."""

import math
import re
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from nlfk_fast.arrays import Complexes, Floats
from nlfk_fast.bem.data import BemBody
from nlfk_fast.bem.readers.text import NUMBER, Text, leading_numbers, to_float
from nlfk_fast.bem.readers.tidy import nearest

MOST_STRUCTURES = 50
"""AQWA's own limit."""

TOTAL, INCIDENT, SCATTERED = "FROUDE KRYLOV + DIFFRACTION FORCES", "FROUDE KRYLOV FORCES", "DIFFRACTION FORCES"

_STRUCTURE = re.compile(r"S T R U C T U R E\s+((?:\d ?)+)")
_AXES = ["X", "Y", "Z", "RX", "RY", "RZ"]
_MATRICES = ("ADDED MASS", "DAMPING", "STIFFNESS MATRIX")
_WATER = ("WATER DEPTH", "DENSITY OF WATER", "ACCELERATION DUE TO GRAVITY")


@dataclass
class ListedStructure:
    cog: Floats | None = None
    volume: float | None = None
    buoyancy_centre: Floats | None = None
    stiffness: Floats | None = None
    added_mass_infinite: Floats | None = None
    matrices: dict[tuple[str, float], Floats] = field(default_factory=dict)  # by name and omega
    forces: dict[tuple[str, float], list[list[float]]] = field(default_factory=dict)  # by table and heading

    def body(self) -> BemBody:
        return BemBody(self.cog, self.cog, self.volume, self.buoyancy_centre, self.stiffness)


class Listing:
    """What the pages say. Of the lines that describe the water and the hydrostatics, the last counts."""

    def __init__(self, text: Text, forces_only: bool = False) -> None:
        self.text = text
        self.water: dict[str, float] = {}
        self.structures: dict[int, ListedStructure] = {}
        self.whole = False
        """Whether anything that AQWA prints after the wave forces follows the last of them."""
        self._omega: list[float] = []
        own, page, table = ListedStructure(), "", ""
        omega = heading = math.nan
        for index, raw in enumerate(text.lines):
            line = " ".join(raw.split())
            self.whole |= "R.A.O.S" in line or line.startswith("FINISH")
            if "* * *" in line and (title := re.sub(r"[* ]", "", line)) and not title.startswith("FORSTRUCTURE"):
                page, table = title, ""
            if number := _STRUCTURE.search(raw):
                if not 1 <= (count := int(number[1].replace(" ", ""))) <= MOST_STRUCTURES:
                    raise text.unexpected(index, "a structure's number")
                own = self.structures.setdefault(count, ListedStructure())
            elif "VARIATION WITH" in line:
                table, heading = line.partition("-VARIATION WITH WAVE PERIOD")[0].strip(), math.nan
            elif table in (TOTAL, INCIDENT, SCATTERED):
                if len(row := leading_numbers(line)) in (14, 15) and (len(row) == 15 or math.isfinite(heading)):
                    heading = row.pop(2) if len(row) == 15 else heading  # Only a heading's first row gives it.
                    own.forces.setdefault((table, heading), []).append(row[1:])
                    self.whole = False
            elif forces_only:
                continue
            elif "WAVE FREQUENCY =" in line:
                omega = text.labelled(index, "FREQUENCY", 1)[0]
            elif line in _MATRICES and page.startswith("HYDRODYNAMICPARAMETERS"):
                self._matrix(own, index, line, omega, "HIGHFREQUENCIES" in page)
            elif page.startswith("WAVEFREQUENCIES"):
                self._frequency(line)
            else:
                self._particulars(own, index, line, page)

    def _frequency(self, line: str) -> None:
        """A row has one or two whole numbers, and then omega to five decimals and the same in hertz."""
        row = leading_numbers(line)
        for omega, hertz in pairwise(row[1:4]):
            if len(row) >= 7 and omega > 0 and abs(omega / math.tau - hertz) < 2e-5:
                self._omega.append(omega)

    def _particulars(self, own: ListedStructure, index: int, line: str, page: str) -> None:
        text = self.text
        if page.startswith("GLOBALPARAMETERS") and (name := next(filter(line.startswith, _WATER), None)):
            self.water[name] = text.positive(index, text.labelled(index, "=", 1)[0], name.lower())
        elif line.startswith("CENTRE OF GRAVITY") and page.startswith("MASSANDINERTIA"):
            own.cog = np.array(text.labelled(index, "GRAVITY", 3))
        elif line.startswith("THE CENTRE OF GRAVITY AT ("):
            own.cog = np.array(text.labelled(index, "(", 3))
        elif line.startswith("MESH BASED DISPLACEMENT"):
            own.volume = text.labelled(index, "=", 1)[0]
        elif "CENTRE OF BUOYANCY" in line and "BX" in line:
            words = re.findall(rf"B[XYZ] *= *({NUMBER.pattern})", " ".join(text.lines[index : index + 6]))
            if len(words) != 3:
                raise text.unexpected(index, "the centre of buoyancy")
            own.buoyancy_centre = np.array([to_float(word) for word in words])

    def _matrix(self, own: ListedStructure, index: int, name: str, omega: float, limit: bool) -> None:
        rows: list[list[float]] = []
        for at in range(index + 1, min(index + 30, len(self.text.lines))):
            label, _, rest = self.text.lines[at].strip().partition(" ")
            if len(rows) < 6 and label in _AXES and (values := leading_numbers(rest)):
                if label != _AXES[len(rows)] or len(values) != 6:
                    raise self.text.unexpected(at, f"row {_AXES[len(rows)]} of the {name.lower()}")
                rows.append(values)
        if len(rows) < 6:
            raise self.text.unexpected(min(index + 30, len(self.text.lines)), f"six rows of the {name.lower()}")
        matrix = np.array(rows)
        if name == "STIFFNESS MATRIX":
            own.stiffness = matrix
        elif limit:
            own.added_mass_infinite = matrix if name == "ADDED MASS" and omega >= 100 else own.added_mass_infinite
        elif not np.array_equal(own.matrices.setdefault((name, omega), matrix), matrix, equal_nan=True):
            raise self.text.error(index, f"a structure has a second {name.lower()} at {omega:g} rad/s", "name the .AH1")

    def environment(self) -> tuple[float, float, float]:
        """Depth, density and gravity."""
        for name in _WATER:
            if name not in self.water:
                raise self.text.error(len(self.text.lines), f"the listing has no {name}", "name the run's .AH1 file")
        depth, density, gravity = (self.water[name] for name in _WATER)
        return depth, density, gravity

    def grid(self) -> tuple[Floats, Floats]:
        """Headings in degrees, and frequencies to all the digits that any page gives."""
        printed = np.unique([omega for own in self.structures.values() for _, omega in own.matrices])
        degrees = np.unique([heading for own in self.structures.values() for _, heading in own.forces])
        if not len(printed) or not len(degrees):
            raise self.text.error(
                len(self.text.lines),
                "the listing ends without its added mass and wave forces",
                "copy it again if it is truncated, or name the run's .AH1 file",
            )
        stated = np.unique(self._omega)
        return degrees, np.union1d(stated, printed[nearest(printed, stated, 6e-5) < 0])

    def matrices(self, name: str, omega: Floats) -> Floats:
        """(frequencies, dofs, dofs): NaN at a frequency that is not listed, and zero between structures."""
        size = 6 * max(self.structures)
        self.text.check_size(len(omega) * size**2)
        full = np.tile(np.kron(np.eye(size // 6), np.ones((6, 6))), (len(omega), 1, 1))
        full[full != 0] = np.nan
        for number, own in self.structures.items():
            block = slice(6 * number - 6, 6 * number)
            for (kind, printed), matrix in own.matrices.items():
                if kind == name:
                    full[np.abs(omega - printed).argmin(), block, block] = matrix
        return full

    def forces(self, name: str, count: int, degrees: Floats, omega: Floats) -> Complexes:
        """(frequencies, headings, dofs) with phases as printed, and NaN where the listing has none."""
        self.text.check_size(len(omega) * len(degrees) * 6 * count)
        full = np.full((len(omega), len(degrees), count, 6), np.nan, complex)
        for number, own in self.structures.items():
            for (kind, heading), listed in own.forces.items():
                which = nearest(np.array([heading]), degrees, 0.011)[0]
                if kind == name and which >= 0 and number <= count:
                    rows = np.array(listed)
                    at = nearest(rows[:, 0], omega, 0.0011)
                    values = rows[:, 1::2] * np.exp(1j * np.radians(rows[:, 2::2]))
                    full[at[at >= 0], which, number - 1] = values[at >= 0]
        return full.reshape(len(omega), len(degrees), -1)
