"""AQWA's `.AH1` database with the Froude-Krylov force from the `.LIS` listing beside it, or the listing alone.

Moments are about each structure's cog. Phases have our sign, but count from the wave at that cog.
"""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from nlfk_fast.arrays import Complexes, Floats
from nlfk_fast.bem.data import BemBody, BemData
from nlfk_fast.bem.readers.aqwa_listing import INCIDENT, MOST_STRUCTURES, SCATTERED, TOTAL, Listing
from nlfk_fast.bem.readers.companion_files import sibling, suffix
from nlfk_fast.bem.readers.text import Text
from nlfk_fast.bem.readers.tidy import Hints, agree, rigid_dof
from nlfk_fast.waves.dispersion import arrival

NAME, TIME_SIGN = "AQWA's", -1

_KEYWORD = re.compile(r"\s*([A-Z][A-Z0-9_]+)\s*")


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
        self.text.check_size(math.prod(counts) * size)
        table = np.full((*counts, size), fill)
        while index < end:
            if not self.text.lines[index].strip():
                index += 1
                continue
            values, after = self.text.stream(index, len(counts) + size, exact=True)
            place = values[: len(counts)]
            if not ((place >= 1) & (place <= counts) & (place == place.round())).all():
                raise self.text.unexpected(index, f"a record of {name}")
            table[tuple(place.astype(int) - 1)] = values[len(counts) :]
            index = after
        return table

    def whole(self, name: str, counts: tuple[int, ...], size: int) -> Floats:
        """As `records`, for a section that must reach its last record."""
        table = self.records(name, counts, size, math.inf)
        if np.isinf(table.reshape(-1, size)[-1]).all() or (len(counts) == 1 and not np.isfinite(table).all()):
            raise self.text.unexpected(self.sections[name][1], f"the last record of {name}")
        return table


def read(path: Path, hints: Hints) -> BemData:
    data = _from_listing(path) if suffix(path) == ".lis" else _from_database(path)
    cogs = np.array([data.bodies[number - 1].cog for number, _ in data.dofs])
    delay = hints.delay(arrival(data.omega, data.headings, cogs, data.depth, data.gravity))
    split = None if data.froude_krylov is None else data.froude_krylov * delay
    return replace(data, excitation=data.excitation * delay, froude_krylov=split)


def _from_listing(path: Path) -> BemData:
    listing = Listing(text := Text.read(path))
    (degrees, omega), (depth, density, gravity) = listing.grid(), listing.environment()
    count = max(listing.structures)
    for number in range(1, count + 1):
        if number not in listing.structures or listing.structures[number].cog is None:
            raise text.unexpected(len(text.lines), f"the cog of structure {number}")
    structures = [listing.structures[number] for number in range(1, count + 1)]
    total, incident, scattered = (listing.forces(name, count, degrees, omega) for name in (TOTAL, INCIDENT, SCATTERED))
    total = np.where(np.isfinite(total), total, incident + scattered)
    infinite = [own.added_mass_infinite for own in structures if own.added_mass_infinite is not None]
    notes = [
        f"{path.name} lists no coupling between its {count} structures, so the waves that one radiates do not push "
        "on another. Keep the run's .AH1 file beside it."
    ] * (count > 1)
    if not listing.whole:
        raise text.unexpected(len(text.lines), "the end of its wave forces")
    from scipy.linalg import block_diag

    return BemData(
        source=str(path),
        dofs=tuple(map(rigid_dof, range(6 * count))),
        bodies=tuple(own.body() for own in structures),
        omega=omega,
        added_mass=listing.matrices("ADDED MASS", omega),
        damping=listing.matrices("DAMPING", omega),
        added_mass_infinite=block_diag(*infinite) if len(infinite) == count and np.any(infinite) else None,
        headings=np.radians(degrees),
        excitation=total,
        froude_krylov=incident if np.isfinite(incident).any() else None,
        density=density,
        gravity=gravity,
        depth=depth,
        notes=tuple(notes),
        remarks=("There is no .AH1 file, and the listing prints wave forces to three digits.",),
    )


def _from_database(path: Path) -> BemData:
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
        pages = Listing(Text.read(listing), forces_only=True)
        incident, scattered = (pages.forces(name, count, degrees, omega) for name in (INCIDENT, SCATTERED))
        if not agree(incident + scattered, total):
            incident, notes = None, (f"{listing.name} has no Froude-Krylov force that matches the .AH1 file.",)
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
        headings=np.radians(degrees),
        excitation=total,
        froude_krylov=incident,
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
