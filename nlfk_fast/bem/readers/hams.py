"""HAMS and HAMS-MREL: results in WAMIT's numeric format, explained by the run's `Input` folder."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.bem.condition import select
from nlfk_fast.bem.data import BemData
from nlfk_fast.bem.readers.companion_files import only, sibling, suffix
from nlfk_fast.bem.readers.text import Text
from nlfk_fast.bem.readers.tidy import Hints, rigid_dof
from nlfk_fast.bem.readers.wamit import from_numeric
from nlfk_fast.bem.readers.wamit_setup import Setup, WamitBody
from nlfk_fast.errors import InputError
from nlfk_fast.files import find
from nlfk_fast.geometry.mesh_formats.panel_codes import hams
from nlfk_fast.geometry.mesh_formats.source import MeshSource

NAME, TIME_SIGN = "HAMS's", 1

MOST_BODIES = 200

DENSITY, GRAVITY = 1025.0, 9.80665
"""Fixed in HAMS's source."""

_COLUMNS = {1: "deep wavenumber", 2: "wavenumber", 3: "omega", 4: "period", 5: "wavelength"}
_INPUTS = re.compile(r"hydrostatic(_\d+)?\.in|hullmesh(_\d+)?\.pnl|gen_mod_\d+_[1-6]\.txt")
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
        inputs = {file.name.lower(): file for file in sorted(control.parent.iterdir())}
        found |= {"control": control} | {name: file for name, file in inputs.items() if _INPUTS.fullmatch(name)}
    return {role: file for role, file in found.items() if file}


def files(path: Path) -> list[Path]:
    return list(_run(path).values())


def read(path: Path, hints: Hints) -> BemData:
    run = _run(path)
    # HAMS's source (PotentWavForce.f90) does not divide these files by its Reference_body_length.
    setup = Setup(gravity=GRAVITY, length=hints.length_scale or 1.0)
    if "control" not in run:
        setup.notes.append("HAMS's ControlFile.in was not found, so the first column is taken as the period.")
        return from_numeric(run, setup, 1.0)

    control = Text.read(run["control"])
    depth = _option(control, "Waterdepth", 1)[1][0]
    setup.depth = depth if depth > 0 else math.inf
    line, (kind,) = _option(control, "Output_frequency_type", 1)
    if kind not in _COLUMNS:
        raise control.unexpected(line, "an Output_frequency_type of 1 to 5")
    setup.column = _COLUMNS[int(kind)]
    reference = _option(control, "Reference_body_length", 1)[1][0]
    if reference != 1 and hints.length_scale is None:
        setup.notes.append(
            f"HAMS's coefficients are taken as not scaled by its Reference_body_length of {reference:g} m; "
            "set hydrodynamics.length_scale if your version scales them."
        )
    count = _count_bodies(control)
    setup.renumber = count > 1
    for index in range(count):
        # With several bodies, each one's keys and files end in its number.
        ending = f"_{index + 1}" if count > 1 else ""
        centre = np.array(_option(control, f"Reference_body_center{ending or '(?:_1)?'}", 3)[1])
        body = setup.body(index)
        body.place = np.append(centre, 0.0)
        if file := run.get(f"hydrostatic{ending}.in"):
            _read_mass(Text.read(file), body, centre)
        if file := run.get(f"hullmesh{ending}.pnl"):
            try:
                _read_volume(file, body, centre, _option(control, f"LCS{ending}", 4)[1] if ending else [0.0] * 4)
            except InputError as error:
                setup.notes.append(f"The volume of body {index + 1} is left unknown: {str(error).rstrip('.')}.")
    data = from_numeric(run, setup, 1.0)
    if data.dofs and data.dofs[-1][0] < count:
        raise InputError(f"{run['.1']} has no modes of body {count}, which {run['control']} lists; run HAMS again.")
    return _without_generalised(data, run)


def _count_bodies(control: Text) -> int:
    if not any(re.match(r"\s*Number_of_bodies\s", line, re.IGNORECASE) for line in control.lines):
        return 1
    line, (count,) = _option(control, "Number_of_bodies", 1)
    if count not in range(1, MOST_BODIES + 1):
        raise control.unexpected(line, f"a Number_of_bodies of 1 to {MOST_BODIES}")
    return int(count)


def _without_generalised(data: BemData, run: dict[str, Path]) -> BemData:
    """A file gen_mod_BODY_DOF.txt puts a generalised mode in the place of a rigid one."""
    numbers = [map(int, re.findall(r"\d+", name)) for name in run if name.startswith("gen_mod")]
    taken = {rigid_dof(6 * body + dof - 7) for body, dof in numbers}
    if not taken:
        return data
    rigid = select(data, [dof for dof in data.dofs if dof not in taken])
    return replace(rigid, notes=(*data.notes, "The file's generalised modes are held fixed."))


def _option(text: Text, name: str, count: int) -> tuple[int, list[float]]:
    for index, line in enumerate(text.lines):
        if label := re.match(rf"\s*{name}(?=\s)", line, re.IGNORECASE):
            return index, text.labelled(index, label[0], count)
    raise text.error(len(text.lines), f"the file has no line {name.partition('(')[0]}, so it may be truncated")


def _read_mass(text: Text, body: WamitBody, centre: Floats) -> None:
    """HAMS itself never uses the stated cog, and samples leave it at zero: the mass matrix comes first."""
    cog = np.array(text.numbers(1, 3, "the centre of gravity")[:3])
    inertia = text.stream(3, 36)[0].reshape(6, 6)
    # A matrix whose three masses differ is a sample's placeholder.
    if (mass := inertia[0, 0]) > 0 and np.allclose(inertia.diagonal()[:3], mass, rtol=1e-3):
        arm = np.array([inertia[1, 5], -inertia[0, 5], inertia[0, 4]]) / mass
        body.cog = arm if np.abs(arm).max() > 1e-6 else cog - centre
        body.mass_over_density = mass / DENSITY


def _read_volume(path: Path, body: WamitBody, centre: Floats, axes: list[float]) -> None:
    """The volume and its centroid, from tetrahedra with their apex at the origin, on the waterplane.

    `axes` are the mesh's origin and turn. Versions differ on a turn and a height, so the centroid then stays unknown.
    """
    triangles = hams(MeshSource(path))
    volumes = np.linalg.det(triangles) / 6
    if volumes.sum():
        body.volume = abs(volumes.sum())
        if not any(axes[2:]):
            body.buoyancy_centre = volumes @ triangles.sum(axis=1) / 4 / volumes.sum() + axes[:3] - centre
