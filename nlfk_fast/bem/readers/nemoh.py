"""Nemoh 2 and 3: `Nemoh.cal` and the `.tec` files in its results folder. SI units, our phase convention."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from nlfk_fast.arrays import Complexes, Floats
from nlfk_fast.bem.data import RIGID_DOFS, BemBody, BemData
from nlfk_fast.bem.readers import hydrostatics
from nlfk_fast.bem.readers.text import NUMBER, Text, leading_numbers, to_float
from nlfk_fast.bem.readers.tidy import Hints
from nlfk_fast.bem.rigid import combinations, moved_stiffness
from nlfk_fast.errors import InputError, listed
from nlfk_fast.files import find
from nlfk_fast.waves.dispersion import arrival

NAME, TIME_SIGN = "Nemoh's", -1

_RESULTS = ("RadiationCoefficients.tec", "ExcitationForce.tec", "FKForce.tec", "DiffractionForce.tec")


@dataclass(frozen=True)
class _Case:
    density: float
    gravity: float
    depth: float
    probe: Floats  # (2,) where the wave's phase is measured
    motions: list[Floats]  # for each body (n, 7): 1 for a translation or 2 for a rotation, axis, point
    forces: list[Floats]  # likewise
    frequencies: int
    degrees: Floats


def control_file(path: Path) -> Path | None:
    """The `Nemoh.cal` of a run's folder, of its results folder or of a file in that."""
    folder = path if path.is_dir() else path.parent
    above = find(folder.resolve().parent / "Nemoh.cal") if folder.resolve().name.lower() == "results" else None
    return find(folder / "Nemoh.cal") or above


def _results(control: Path) -> list[Path | None]:
    folder = find(control.parent / "Results") or control.parent
    return [find(folder / name) for name in _RESULTS]


def _mesh_folder(control: Path) -> Path:
    folder = find(control.parent / "Mesh")
    return folder if folder and folder.is_dir() and hydrostatics.side_files(folder) else control.parent


def files(path: Path) -> list[Path]:
    return [path, *filter(None, _results(path)), *hydrostatics.side_files(_mesh_folder(path))]


def read(path: Path, hints: Hints) -> BemData:
    case = _read_case(Text.read(path))
    radiation, *force_files = _results(path)
    if radiation is None:
        raise InputError(
            f"{path} has no Results/{_RESULTS[0]} beside it; run Nemoh's solver and postProcessor, "
            "and keep the folder together."
        )
    size = sum(map(len, case.forces))
    omega, _, pairs = _read_zones(Text.read(radiation), sum(map(len, case.motions)), size, case)
    pairs = pairs.transpose(1, 2, 0, 3)

    degrees = case.degrees
    parts: list[Complexes | None] = []
    for file in force_files:
        if file is None or not len(case.degrees):
            parts.append(None)
            continue
        own_omega, titles, polar = _read_zones(Text.read(file), len(case.degrees), size, case)
        if own_omega.shape != omega.shape or not np.allclose(own_omega, omega, rtol=1e-4):
            raise InputError(f"{file} has other frequencies than {radiation.name}; run Nemoh again from the start.")
        # Nemoh fills the title with stars where the heading does not fit.
        stated = [re.search(rf"beta\s*=\s*({NUMBER.pattern})", title) for title in titles]
        degrees = np.array([to_float(s[1]) if s else d for s, d in zip(stated, case.degrees, strict=True)])
        parts.append((polar[..., 0] * np.exp(1j * polar[..., 1])).transpose(1, 0, 2))
    total, incident, scattered = parts
    if scattered is not None:
        if total is None and incident is not None:
            total = incident + scattered
        elif total is not None and incident is None:
            incident = total - scattered
    if total is None:
        degrees, total, incident = np.empty(0), np.empty((len(omega), 0, size), complex), None

    centres = [_centre(np.vstack(lines)) for lines in zip(case.motions, case.forces, strict=True)]
    dofs, motion, force = _rigid_dofs(case, centres)
    notes: tuple[str, ...] = ()
    if len(dofs) < motion.shape[0]:
        notes = ("Dofs that do not combine into surge to yaw, each with its force, are held fixed.",)
    headings = np.radians(degrees)
    delay = hints.delay(arrival(omega, headings, case.probe[None], case.depth, case.gravity))
    remarks = (f"Nemoh's phases count from the wave at ({listed(case.probe)}), and were moved to the origin.",)
    return BemData(
        source=str(path),
        dofs=dofs,
        bodies=tuple(_body(path, case, index, centre) for index, centre in enumerate(centres)),
        omega=omega,
        added_mass=force.T @ pairs[..., 0] @ motion,
        damping=force.T @ pairs[..., 1] @ motion,
        added_mass_infinite=None,
        headings=headings,
        excitation=total @ force * delay,
        froude_krylov=None if incident is None else incident @ force * delay,
        density=case.density,
        gravity=case.gravity,
        depth=case.depth,
        notes=notes,
        remarks=remarks if case.probe.any() else (),
    )


def _read_case(text: Text) -> _Case:
    """Nemoh reads this file by position. Its lines of dashes are skipped here, wherever they stand."""
    lines = (i for i, line in enumerate(text.lines) if line.strip() and not line.lstrip().startswith("--"))

    def take() -> int:
        return next(lines, len(text.lines))

    def axes(what: str) -> Floats:
        rows = []
        for _ in range(text.count(take(), f"the number of {what}")):
            row = text.numbers(index := take(), 7, "a type, an axis and a point")[:7]
            if row[0] not in (1, 2):
                row = [0.0] * 7  # A generalised mode.
            elif not any(row[1:4]):
                raise text.unexpected(index, "an axis that is not zero")
            rows.append(row)
        return np.array(rows).reshape(-1, 7)

    density, gravity = (
        text.positive(index, text.numbers(index, 1, f"the {name}")[0], name)
        for name, index in (("density", take()), ("gravity", take()))
    )
    depth = text.numbers(take(), 1, "the depth")[0]
    probe = np.array(text.numbers(take(), 2, "the wave measurement point")[:2])
    motions, forces = [], []
    for _ in range(text.count(take(), "the number of bodies")):
        take()  # The mesh's name.
        text.numbers(take(), 2, "the numbers of points and panels")
        motions.append(axes("degrees of freedom"))
        forces.append(axes("generalised forces"))
        for _ in range(min(text.count(take(), "the number of additional lines"), len(text.lines))):
            take()
    # Version 3 puts the frequencies' unit first.
    sweep = text.numbers(index := take(), 3, "the number and range of frequencies")
    if not sum(map(len, motions)) or not sum(map(len, forces)):
        raise text.error(index, "no body has a dof and a force", "list them, and run Nemoh again")
    count = text.count(index := take(), "the number of wave directions")
    if count > 3600:
        raise text.unexpected(index, "at most 3600 wave directions")
    ends = text.numbers(index, 3, "the range of wave directions")[1:3] if count else [0.0, 0.0]
    depth = depth if depth > 0 else math.inf
    return _Case(
        density,
        gravity,
        depth,
        probe,
        motions,
        forces,
        int(sweep[len(sweep) > 3]),
        np.linspace(ends[0], ends[1], count),
    )


def _read_zones(text: Text, count: int, size: int, case: _Case) -> tuple[Floats, list[str], Floats]:
    """Omega, each zone's title, and the values (zones, frequencies, forces, 2). Long rows wrap."""
    text.check_end()
    zones: list[tuple[int, list[float]]] = []
    title = -1
    for index, line in enumerate(text.lines):
        if values := leading_numbers(line):
            if not zones or zones[-1][0] != title:
                zones.append((title, []))
            if len(values) < len(line.split()):
                raise text.unexpected(index, "a row of numbers")
            zones[-1][1].extend(values)
        elif line.strip():
            title = index
    titles = [text.lines[index] for index, _ in zones]
    stated = re.search(r"I\s*=\s*(\d+)", titles[0]) if zones else None
    rows = int(stated[1]) if stated else case.frequencies
    for number, (index, values) in enumerate(zones):
        if len(values) != rows * (1 + 2 * size):
            wanted = f"{rows} frequencies for each of the {size} forces in Nemoh.cal"
            if number == len(zones) - 1 and len(values) < rows * (1 + 2 * size):
                raise text.unexpected(len(text.lines), wanted)
            raise text.error(index, f"this zone does not hold {wanted}", "run Nemoh again from the start")
    if len(zones) != count or not count:
        raise text.error(len(text.lines), f"the file ends after {len(zones)} zones, but Nemoh.cal calls for {count}")
    table = np.array([values for _, values in zones]).reshape(count, rows, -1)
    for (index, _), zone in zip(zones, table, strict=True):
        if not np.allclose(zone[:, 0], table[0, :, 0], rtol=1e-4, equal_nan=True):
            raise text.error(index, "this zone has other frequencies than the first")
    column, unit = table[0, :, 0], text.lines[0].lower()
    with np.errstate(divide="ignore"):
        omega = math.tau * column if "(hz)" in unit else math.tau / column if "(s)" in unit else column
    return omega, titles, table[:, :, 1:].reshape(count, rows, size, 2)


def _centre(axes: Floats) -> Floats | None:
    """The point nearest to all the axes of rotation, and of those the nearest to the first point given."""
    rotations = axes[axes[:, 0] == 2]
    if not len(rotations):
        return None
    first = rotations[0, 4:]
    across = np.array([np.cross(axis, np.eye(3)) for axis in rotations[:, 1:4]])
    gaps = np.einsum("nij,nj->ni", across, rotations[:, 4:] - first)
    return first + np.linalg.lstsq(across.reshape(-1, 3), gaps.ravel(), rcond=1e-6)[0]


def _rigid_dofs(case: _Case, centres: list[Floats | None]) -> tuple[tuple[tuple[int, str], ...], Floats, Floats]:
    """The dofs that the file's motions and forces both span, and the weights (file's, dofs) of each."""

    def weights(bodies: list[Floats]) -> dict[tuple[int, str], Floats]:
        found, start, size = {}, 0, sum(map(len, bodies))
        for number, (axes, centre) in enumerate(zip(bodies, centres, strict=True), 1):
            axis, turning = axes[:, 1:4], axes[:, :1] == 2
            swing = np.cross(axis, (0 if centre is None else centre) - axes[:, 4:])
            shapes = np.hstack([np.where(turning, swing, axis), np.where(turning, axis, 0)])
            for mode, own in combinations(shapes).items() if len(axes) else ():
                found[number, RIGID_DOFS[mode]] = np.pad(own, (start, size - start - len(own)))
            start += len(axes)
        return found

    motions, forces = weights(case.motions), weights(case.forces)
    dofs = tuple(dof for dof in motions if dof in forces)
    motion, force = (
        np.array([found[dof] for dof in dofs]).reshape(len(dofs), sum(map(len, bodies))).T
        for found, bodies in ((motions, case.motions), (forces, case.forces))
    )
    return dofs, motion, force


def _body(path: Path, case: _Case, index: int, centre: Floats | None) -> BemBody:
    """`KH.dat` is about the cog of `Hydrostatics.dat`, which need not be the centre of rotation."""
    rho_g = case.density * case.gravity
    body = hydrostatics.read(_mesh_folder(path), index, len(case.motions), rho_g)
    if centre is None:
        centre = body.cog
    if body.stiffness is None or body.cog is None or body.volume is None or centre is None:
        return replace(body, centre=centre, weighted=body.stiffness is not None)
    return replace(
        body, centre=centre, stiffness=moved_stiffness(body.stiffness, rho_g * body.volume, centre - body.cog)
    )
