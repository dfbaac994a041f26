"""Capytaine's export in Nemoh's form. It names the dofs and headings, but neither the water nor any centre."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.bem.data import BemData
from nlfk_fast.bem.readers import capytaine, hydrostatics
from nlfk_fast.bem.readers.netcdf import BemVariable
from nlfk_fast.bem.readers.text import Text, leading_numbers
from nlfk_fast.bem.readers.tidy import Hints
from nlfk_fast.files import find, read_text

NAME, TIME_SIGN = "Capytaine's export in Nemoh's form", -1


def radiation_file(path: Path) -> Path | None:
    """That of the export which a file or folder belongs to. Dots stand where Nemoh names its columns."""
    found = find((path if path.is_dir() else path.parent) / "RadiationCoefficients.tec")
    return found if found and read_text(found).lstrip().startswith("...") else None


def files(path: Path) -> list[Path]:
    return [path, *filter(None, [find(path.with_name("ExcitationForce.tec"))]), *hydrostatics.side_files(path.parent)]


def read(path: Path, hints: Hints) -> BemData:
    text = Text.read(path)
    titles, table = _zones(text)
    names = np.array([text.lines[index].strip() for index in titles])
    if table.shape[2] != 1 + 2 * len(names) or len(set(names)) < len(names):
        raise text.error(
            len(text.lines),
            f"it has {len(names)} motions but {table.shape[2] // 2} forces, and does not name the forces",
            "copy it again if it is truncated, or save the dataset as .nc",
        )
    matrix = ("radiating_dof", "omega", "influenced_dof")
    variables = {
        "omega": BemVariable(("omega",), table[0, :, 0]),
        "added_mass": BemVariable(matrix, table[..., 1::2]),
        "radiation_damping": BemVariable(matrix, table[..., 2::2]),
        "rho": BemVariable((), np.array(hints.density)),
        "g": BemVariable((), np.array(hints.gravity)),
        **{axis: BemVariable((axis,), names) for axis in matrix[::2]},
    }
    if other := find(path.with_name("ExcitationForce.tec")):
        titles, polar = _zones(text := Text.read(other))
        if polar.shape[1:] != table.shape[1:] or not np.allclose(polar[0, :, 0], table[0, :, 0]):
            raise text.unexpected(len(text.lines), f"the frequencies and dofs of {path.name}")
        headings = np.array([text.labelled(index, "angle=", 1)[0] for index in titles])
        variables["wave_direction"] = BemVariable(("wave_direction",), headings)
        forces = polar[..., 1::2] * np.exp(1j * polar[..., 2::2])
        variables["excitation_force"] = BemVariable(("wave_direction", *matrix[1:]), forces)
    data = capytaine.from_variables(path, variables, {}, None)
    note = (
        f"Nemoh.cal is missing from {path.parent}, so the run's density, gravity and depth are taken to be the "
        "study's. Capytaine's own default is 1000 kg/m3; a dataset saved as .nc records all three."
    )
    return replace(data, notes=(note, *data.notes))


def _zones(text: Text) -> tuple[list[int], Floats]:
    """The index of each zone's title, and the values (zones, frequencies, columns)."""
    text.check_end()
    zones: dict[int, list[list[float]]] = {}
    first: list[list[float]] = []
    for index, line in enumerate(text.lines):
        if not (row := leading_numbers(line)):
            if line.strip() not in ("", "..."):
                zones[index] = []
                first = next(iter(zones.values()))
        elif not zones or len(row) != len((first or [row])[0]) or len(row) % 2 == 0:
            raise text.unexpected(index, "a whole row of numbers under a title")
        else:
            zones[next(reversed(zones))].append(row)
    for index, rows in zones.items():
        if not rows or [row[0] for row in rows] != [row[0] for row in first]:
            raise text.unexpected(index + len(rows) + 1, "the same frequencies in every zone")
    if not zones:
        raise text.unexpected(len(text.lines), "any coefficients")
    return list(zones), np.array(list(zones.values()))
