"""AQWA's `.AH1` database, with the Froude-Krylov force from the `.LIS` listing beside it.

Moments are about each structure's cog. Phases have our sign, but count from the wave at that cog.
"""

import math
import re
from pathlib import Path

import numpy as np

from nlfk_fast.arrays import Complexes, Floats
from nlfk_fast.bem.data import BemBody, BemData
from nlfk_fast.bem.readers.companion_files import sibling
from nlfk_fast.bem.readers.text import Text, leading_numbers
from nlfk_fast.bem.readers.tidy import Hints, agree, rigid_dof
from nlfk_fast.waves.dispersion import arrival

MOST_STRUCTURES = 50
"""AQWA's own limit."""

_KEYWORD = re.compile(r"\s*([A-Z][A-Z0-9_]+)\s*")
_STRUCTURE = re.compile(r"S T R U C T U R E\s+((?:\d ?)+)")


def files(path: Path) -> list[Path]:
    return [path, *filter(None, [sibling(path, ".LIS")])]


class _Database:
    """Sections under keywords, each a run of records: some indices from 1, then values."""

    def __init__(self, text: Text) -> None:
        self.text = text
        starts = [(i, word[1]) for i, line in enumerate(text.lines) if (word := _KEYWORD.fullmatch(line))]
        ends = [index for index, _ in starts[1:]] + [len(text.lines)]
        self.sections = {name: (index + 1, end) for (index, name), end in zip(starts, ends[: len(starts)], strict=True)}
        self.header_end = starts[0][0] if starts else len(text.lines)

    def start(self, name: str) -> int:
        if name not in self.sections:
            raise self.text.unexpected(len(self.text.lines), f"its {name} section")
        return self.sections[name][0]

    def records(self, name: str, counts: tuple[int, ...], size: int, fill: float = math.nan) -> Floats:
        """An array (*counts, size), which holds `fill` where the section has no record."""
        index, end = self.start(name), self.sections[name][1]
        table = np.full((*counts, size), fill)
        while index < end:
            if not self.text.lines[index].strip():
                index += 1
                continue
            values, after = self.text.stream(index, len(counts) + size)
            place = values[: len(counts)]
            if not ((place >= 1) & (place <= counts) & (place == place.round())).all():
                raise self.text.unexpected(index, f"a record of {name}")
            table[tuple(place.astype(int) - 1)] = values[len(counts) :]
            index = after
        return table

    def whole(self, name: str, counts: tuple[int, ...], size: int) -> Floats:
        """As `records`, for a section that must reach its last record."""
        table = self.records(name, counts, size, math.inf)
        if np.isinf(table.reshape(-1, size)[-1]).all():
            raise self.text.unexpected(self.sections[name][1], f"the last record of {name}")
        return table


def read(path: Path, hints: Hints) -> BemData:
    text = Text.read(path)
    database = _Database(text)
    degrees, omega = _read_grid(text, database.header_end)
    # Since version 18.2 this line starts with the structure's number.
    general = text.numbers(line := database.start("GENERAL"), 3, "depth, density and gravity")
    numbered = len(general) > 3 and general[3] > 1.5
    depth, density, gravity = general[numbered : numbered + 3]
    depth = text.positive(line, depth, "depth")
    text.positive(line, gravity, "gravity")

    first = database.start("COG")
    count = sum(bool(row.strip()) for row in text.lines[first : database.sections["COG"][1]])
    if not 1 <= count <= MOST_STRUCTURES:
        raise text.unexpected(first, "a cog for each structure")
    cogs = database.whole("COG", (count,), 3)

    def matrices(name: str, *rows: int) -> Floats:
        """Structures that do not interact have no records of their coupling."""
        blocks = database.whole(name, (count, count, *rows), 36).reshape(count, count, -1, 6, 6)
        blocks[np.isinf(blocks) & ~np.eye(count, dtype=bool)[:, :, None, None, None]] = 0
        return blocks.transpose(2, 0, 3, 1, 4).reshape(-1, 6 * count, 6 * count)

    def of_bodies(name: str, *shape: int) -> list:
        if name not in database.sections:
            return [None] * count
        return list(database.whole(name, (count,), math.prod(shape)).reshape(count, *shape))

    added_mass, damping = matrices("ADDEDMASS", len(omega)), matrices("DAMPING", len(omega))
    # This is at 100 rad/s, and zero unless the option LHFR was on.
    infinite = matrices("ADDEDMASS_HF")[0] if "ADDEDMASS_HF" in database.sections else None
    polar = database.whole("FORCERAO", (count, len(degrees), len(omega)), 12)
    total = _forces(polar[..., :6], polar[..., 6:])

    incident: Complexes | None = None
    notes: tuple[str, ...] = ()
    if listing := sibling(path, ".LIS"):
        incident, scattered = _read_listing(Text.read(listing), count, degrees, omega)
        if not agree(incident + scattered, total):
            incident, notes = (
                None,
                (f"{listing.name} has no Froude-Krylov force that matches the .AH1 file.",),
            )
    headings = np.radians(degrees)
    delay = arrival(omega, headings, np.repeat(cogs, 6, axis=0), depth, gravity)
    statics = zip(cogs, of_bodies("DISPLACEMENT"), of_bodies("COB", 3), of_bodies("HYDSTIFFNESS", 6, 6), strict=True)
    return BemData(
        source=str(path),
        dofs=tuple(map(rigid_dof, range(6 * count))),
        bodies=tuple(
            BemBody(cog, cog, volume and float(volume), cob, stiffness) for cog, volume, cob, stiffness in statics
        ),
        omega=omega,
        added_mass=added_mass,
        damping=damping,
        added_mass_infinite=infinite if infinite is not None and infinite.any() else None,
        headings=headings,
        excitation=total * delay,
        froude_krylov=None if incident is None else incident * delay,
        density=density,
        gravity=gravity,
        depth=depth,
        notes=notes,
    )


def _read_grid(text: Text, end: int) -> tuple[Floats, Floats]:
    """Headings in degrees, and frequencies. Newer versions repeat them for each structure."""
    what = "a structure's number and its counts of headings and frequencies"
    index = next((i for i, line in enumerate(text.lines) if line.strip() and line.lstrip()[0] != "*"), end)
    grids: list[tuple[Floats, Floats]] = []
    while not grids or any(line.strip() for line in text.lines[index:end]):
        headings, frequencies = (int(value) for value in text.numbers(index, 3, what)[1:3])
        if min(headings, frequencies) < 1:
            raise text.unexpected(index, what)
        values, after = text.stream(index, 3 + headings + frequencies)
        grids.append((values[3 : 3 + headings], values[3 + headings :]))
        if not all(map(np.array_equal, grids[0], grids[-1])):
            raise text.error(
                index,
                "the structures have different headings or frequencies",
                "run AQWA with one set for all",
            )
        index = after
    return grids[0]


def _forces(amplitude: np.ndarray, degrees: Floats) -> Complexes:
    """From (structures, headings, frequencies, 6) to (frequencies, headings, dofs)."""
    with np.errstate(invalid="ignore"):
        values: Complexes = (amplitude * np.exp(1j * np.radians(degrees))).transpose(2, 1, 0, 3)
    return values.reshape(*values.shape[:2], -1)


def _read_listing(text: Text, count: int, degrees: Floats, omega: Floats) -> tuple[Complexes, Complexes]:
    """The Froude-Krylov and diffraction forces, NaN where the listing has none."""
    names = (
        "FROUDE KRYLOV FORCES-VARIATION WITH WAVE PERIOD",
        "DIFFRACTION FORCES-VARIATION WITH WAVE PERIOD",
    )
    tables = np.full((2, count, len(degrees), len(omega), 12), np.nan)
    table, structure, heading = None, 0, None
    for line in text.lines:
        if number := _STRUCTURE.search(line):
            structure = int(number[1].replace(" ", "")) - 1
        elif "VARIATION WITH" in line:
            table = next((index for index, name in enumerate(names) if line.lstrip().startswith(name)), None)
        elif table is not None and 0 <= structure < count and len(row := leading_numbers(line)) in (14, 15):
            if len(row) == 15:  # Only a heading's first row gives it.
                gaps = np.abs(degrees - row[2])
                heading = int(gaps.argmin()) if gaps.min() < 0.011 else None
            if heading is not None and (gaps := np.abs(omega - row[1])).min() < 0.0011:
                tables[table, structure, heading, gaps.argmin()] = row[-12:]
    incident, scattered = (_forces(polar[..., 0::2], polar[..., 1::2]) for polar in tables)
    return incident, scattered
