"""HAMS: results in WAMIT's numeric format, explained by the run's `Input` folder."""

import math
import re
from pathlib import Path

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.bem.data import BemData
from nlfk_fast.bem.readers.companion_files import only, sibling, suffix
from nlfk_fast.bem.readers.text import Text, leading_numbers
from nlfk_fast.bem.readers.tidy import Hints
from nlfk_fast.bem.readers.wamit import from_numeric
from nlfk_fast.bem.readers.wamit_setup import Setup, WamitBody
from nlfk_fast.errors import InputError
from nlfk_fast.files import find

DENSITY, GRAVITY = 1025.0, 9.80665
"""Fixed in HAMS's source."""

_COLUMNS = {1: "deep wavenumber", 2: "wavenumber", 3: "omega", 4: "period", 5: "wavelength"}
_NAMES = {".1": "AmssDamp.1", ".3": "ExcForce.3", ".hst": "Hydrostat.hst"}


def control_file(path: Path) -> Path | None:
    """The `ControlFile.in` of the run that a file or folder belongs to."""
    folder = path if path.is_dir() else path.parent
    places = [folder, folder / "Input"]
    for parent in (folder.resolve(), *folder.resolve().parents[:1]):
        if parent.name.lower() == "output":
            places.append(parent.parent / "Input")
    return next(filter(None, (find(place / "ControlFile.in") for place in places)), None)


def has_own_name(path: Path) -> bool:
    return path.name.lower() in (name.lower() for name in _NAMES.values())


def _run(path: Path) -> dict[str, Path]:
    control = control_file(path)
    result: Path | None = path
    if suffix(path) not in _NAMES:
        assert control is not None
        folder = find(control.resolve().parent.parent / "Output" / "Wamit_format") or control.parent
        result = only(folder, ".1")
    found: dict[str, Path | None] = {}
    if result:
        found = {end: sibling(result, end) or find(result.with_name(name)) for end, name in _NAMES.items()}
    if not found.get(".1"):
        raise InputError(f"{path} is part of a HAMS run with no single .1 file in Output/Wamit_format; name that file.")
    if control:
        found |= {"control": control} | {
            name: find(control.with_name(name)) for name in ("Hydrostatic.in", "HullMesh.pnl")
        }
    return {role: file for role, file in found.items() if file}


def files(path: Path) -> list[Path]:
    return list(_run(path).values())


def read(path: Path, hints: Hints) -> BemData:
    run, notes = _run(path), []
    # HAMS's source (PotentWavForce.f90) does not divide these files by its Reference_body_length.
    setup = Setup(gravity=GRAVITY, length=hints.length_scale or 1.0)
    if "control" not in run:
        notes.append("HAMS's ControlFile.in was not found, so the first column is taken as the period.")
        return from_numeric(run, setup, notes, 1.0)

    control = Text.read(run["control"])
    depth = _option(control, "Waterdepth", 1)[1][0]
    setup.depth = depth if depth > 0 else math.inf
    line, (kind,) = _option(control, "Output_frequency_type", 1)
    if kind not in _COLUMNS:
        raise control.unexpected(line, "an Output_frequency_type of 1 to 5")
    setup.column = _COLUMNS[int(kind)]
    reference = _option(control, "Reference_body_length", 1)[1][0]
    if reference != 1 and hints.length_scale is None:
        notes.append(
            f"HAMS's coefficients are taken as not scaled by its Reference_body_length of {reference:g} m; "
            "set hydrodynamics.length_scale if your version scales them."
        )
    centre = np.array(_option(control, "Reference_body_center", 3)[1])
    body = setup.body(0)
    body.place = np.append(centre, 0.0)
    if "Hydrostatic.in" in run:
        _read_mass(Text.read(run["Hydrostatic.in"]), body, centre)
    if "HullMesh.pnl" in run:
        _read_volume(Text.read(run["HullMesh.pnl"]), body, centre)
    return from_numeric(run, setup, notes, 1.0)


def _option(text: Text, name: str, count: int) -> tuple[int, list[float]]:
    for index, line in enumerate(text.lines):
        if label := re.match(rf"\s*{name}(?=\s)", line, re.IGNORECASE):
            return index, text.labelled(index, label[0], count)
    raise text.unexpected(len(text.lines), name)


def _read_mass(text: Text, body: WamitBody, centre: Floats) -> None:
    """HAMS itself never uses the stated cog, and samples leave it at zero: the mass matrix comes first."""
    cog = np.array(text.numbers(1, 3, "the centre of gravity")[:3])
    inertia = text.stream(3, 36)[0].reshape(6, 6)
    if (mass := inertia[0, 0]) > 0:
        arm = np.array([inertia[1, 5], -inertia[0, 5], inertia[0, 4]]) / mass
        body.cog = arm if np.abs(arm).max() > 1e-6 else cog - centre
        body.mass_over_density = mass / DENSITY


def _read_volume(text: Text, body: WamitBody, centre: Floats) -> None:
    """The volume and its centroid, from tetrahedra with their apex at the origin, on the waterplane."""
    rows = [(index, row) for index, line in enumerate(text.lines) if len(row := leading_numbers(line)) >= 4]
    try:
        panels, nodes, *mirrors = (int(value) for value in rows[0][1][:4])
        points = {row[0]: row[1:4] for _, row in rows[1 : 1 + nodes]}
        corners = [[points[node] for node in row[2 : 2 + int(row[1])]] for _, row in rows[1 + nodes :][:panels]]
    except (LookupError, ValueError, OverflowError):
        corners, panels, mirrors = [], 1, []
    if len(corners) < max(panels, 1) or min(map(len, corners)) < 3:
        raise text.unexpected(len(text.lines), "all its nodes and panels")
    triangles = np.array([[c[0], c[i], c[i + 1]] for c in corners for i in range(1, len(c) - 1)])
    volumes = np.linalg.det(triangles) / 6
    if volumes.sum():
        centroid = volumes @ triangles.sum(axis=1) / 4 / volumes.sum()
        body.volume = abs(volumes.sum()) * 2 ** np.count_nonzero(mirrors)
        body.buoyancy_centre = np.where([*mirrors, 0], 0.0, centroid) - centre
