"""A BEM file's wave force against the hull's own integral.

A file's Froude-Krylov force is compared directly. Where it has only the total, long waves serve: in them the
total tends to the Froude-Krylov force plus A times the water's acceleration and B times its velocity
(Newman 1977, Marine Hydrodynamics, section 6.18). The time factor is exp(-i omega t).
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from nlfk_fast.arrays import Complexes, Floats, Integers
from nlfk_fast.bem.data import RIGID_DOFS, BemBody, BemData
from nlfk_fast.checks import hydrostatics
from nlfk_fast.checks.report import Entry, figure, finding
from nlfk_fast.checks.wave_forces import ForceComparison, force_findings, wrong_phase
from nlfk_fast.model.hull import Hull
from nlfk_fast.model.hydrodynamics import Hydrodynamics
from nlfk_fast.study.bodies import Body
from nlfk_fast.study.schema import Study
from nlfk_fast.waves.dispersion import arrival, wavenumber

# The wavenumbers to compare at, times the hull's size.
_ALL_WAVES = (0.3, 0.6, 1.2, 2.0, 3.0)
_LONG_WAVES = (0.15, 0.25, 0.4)


def agreement(
    study: Study, hulls: Sequence[Hull | None], hydrodynamics: Hydrodynamics, jacobian: Floats
) -> Iterator[Entry]:
    """Figures and findings for each body that a BEM file covers."""
    data = hydrodynamics.data
    if not (data and study.hydrodynamics.file):
        return
    if data.depth is not None:
        # Depths that agree for every real swell may still differ for the longest waves of a file.
        study = study.model_copy(update={"water": study.water.model_copy(update={"depth": data.depth})})
    for index, number in hydrodynamics.numbers.items():
        body, hull, moves = study.body[index], hulls[index], jacobian[index].any(axis=1)
        found = list(hydrostatics.differences(body, hull, data.bodies[number - 1], study.water, moves)) if hull else []
        if hull and data.bodies[number - 1].volume is None:
            found += _implied_slip(study, data, body, number, hull)
        total = _forces(study, data, number, hull, split=False)
        forces = _forces(study, data, number, hull, split=True) if hull and data.froude_krylov is not None else total
        if hull and forces:
            yield from _figures(body.name, forces)
        # Only the first serious difference is told, for the rest would follow from it.
        if not any(entry.level == "serious" for entry in found):
            if any(each and each.conjugated for each in (forces, total)):
                found.append(wrong_phase(body.name))
            elif hull and forces:
                found += force_findings(study, body, number, hull, forces, bool(moves[3:].any()))
        for entry in found:
            # A fixed body feels no force that matters, so a difference in it harms nothing.
            yield entry if moves.any() else finding(entry.topic, entry.subject, entry.message)


def _forces(study: Study, data: BemData, number: int, hull: Hull | None, split: bool) -> ForceComparison | None:
    given, water = data.bodies[number - 1], study.water
    weight_density = water.density * water.gravity
    if not len(data.headings) or not (hull or (given.volume and given.stiffness is not None)):
        return None
    area = 0.0 if given.stiffness is None else max(given.stiffness[2, 2], 0.0) / weight_density
    size = hull.size if hull else 2 * max(np.cbrt(given.volume or 0.0), math.sqrt(area), -_middle(data, number)[2])
    rows = _rows(wavenumber(data.omega, water.depth, water.gravity) * size, _ALL_WAVES if split else _LONG_WAVES)
    if not len(rows):
        return None
    which = int(np.cos(data.headings - study.wave.heading).argmax())
    omega, heading = data.omega[rows], float(data.headings[which])
    k = wavenumber(omega, water.depth, water.gravity)
    orbits = [_orbit(study, omega, k, heading, _middle(data, n + 1)) for n in range(len(data.bodies))]
    if hull:
        ours = weight_density * hull.froude_krylov(k, heading, edges=16)
    else:
        # A small body feels the pressure gradient that would have moved the water in its place.
        ours = -water.density * (given.volume or 0.0) * omega[:, None] ** 2 * orbits[number - 1]
        at_body = arrival(omega, np.array([heading]), _middle(data, number)[None], water.depth, water.gravity)
        ours[:, 2] += weight_density * area * at_body[:, 0, 0]
    columns = [column for column, (owner, _) in enumerate(data.dofs) if owner == number]
    modes = [RIGID_DOFS.index(data.dofs[column][1]) for column in columns]
    compared, theirs = np.isin(np.arange(6), modes), np.zeros_like(ours)
    incident = ours.copy()
    if split and data.froude_krylov is not None:
        theirs[:, modes] = data.froude_krylov[rows, which][:, columns]
    else:
        theirs[:, modes] = data.excitation[rows, which][:, columns]
        ours[:, modes] += _diffraction(data, rows, orbits)[:, columns]
        compared[3:] &= bool(hull) & compared[[1, 0, 0]] & compared[[1, 0, 1]]
    if not compared.any():
        return None
    return ForceComparison(ours * compared, theirs * compared, incident, omega, k, heading, float(size), split)


def _diffraction(data: BemData, rows: Integers, orbits: Sequence[Complexes]) -> Complexes:
    """(waves, the file's dofs) in long waves, from the water's displacement at each body."""
    flow = np.column_stack([orbits[owner - 1][:, RIGID_DOFS.index(dof)] for owner, dof in data.dofs])
    w = data.omega[rows, None, None]
    return -np.einsum("wij,wj->wi", w**2 * data.added_mass[rows] + 1j * w * data.damping[rows], flow)


def _implied_slip(study: Study, data: BemData, body: Body, number: int, hull: Hull) -> Iterator[Entry]:
    """The longest wave gives a file's volume and waterplane away: it pushes with rho V a, and lifts with rho g S."""
    pushes = [(number, dof) for dof in RIGID_DOFS[:2] if (number, dof) in data.dofs]
    if not (len(data.headings) and pushes and (number, "heave") in data.dofs) or hydrostatics.on_sea_bed(hull):
        return
    water, axis = study.water, RIGID_DOFS.index(pushes[0][1])
    which = int(np.abs(np.cos(data.headings - axis * math.pi / 2)).argmax())
    omega, heading = data.omega[:1], float(data.headings[which])
    k = wavenumber(omega, water.depth, water.gravity)
    orbits = [_orbit(study, omega, k, heading, _middle(data, n + 1)) for n in range(len(data.bodies))]
    if abs(math.cos(heading - axis * math.pi / 2)) < 0.5:
        return
    if data.froude_krylov is None:
        force = data.excitation[0, which] - _diffraction(data, np.zeros(1, int), orbits)[0]
    else:
        force = data.froude_krylov[0, which]
    volume = abs(force[data.dofs.index(pushes[0])] / orbits[number - 1][0, axis]) / (water.density * omega[0] ** 2)
    area = abs(force[data.dofs.index((number, "heave"))]) / (water.density * water.gravity) + k[0] * volume
    differs = volume > 0 and k[0] * np.cbrt(volume) < 0.1 and abs(hull.volume / volume - 1) > hydrostatics.VOLUME[1]
    if differs and (remedy := hydrostatics.slip(body, hull, BemBody(volume=volume), area)):
        yield hydrostatics.volume_finding(hull, volume, remedy, serious=True)


def _rows(shortness: Floats, wanted: Sequence[float]) -> Integers:
    """The file's frequencies nearest to those wanted, if any is long enough."""
    rows = np.unique(np.abs(np.log(shortness[:, None] / wanted)).argmin(axis=0))
    return rows[shortness[rows] < 1.5 * max(wanted)]


def _middle(data: BemData, number: int) -> Floats:
    body = data.bodies[number - 1]
    return next((point for point in (body.buoyancy_centre, body.centre) if point is not None), np.zeros(3))


def _orbit(study: Study, omega: Floats, k: Floats, heading: float, point: Floats) -> Complexes:
    """(waves, 6): the water's displacement at a point, under a wave of unit amplitude. It does not turn."""
    depth = study.water.depth
    z = float(np.clip(point[2], -depth, 0.0))
    rising, falling = np.exp([k * z, -k * (z + 2 * depth)]) / (1 - np.exp(-2 * k * depth))
    orbit = np.zeros((len(k), 6), complex)
    orbit[:, :2], orbit[:, 2] = (
        1j * np.outer(rising + falling, [math.cos(heading), math.sin(heading)]),
        rising - falling,
    )
    return orbit * arrival(omega, np.array([heading]), point[None], depth, study.water.gravity)[:, 0]


def _figures(name: str, forces: ForceComparison) -> Iterator[Entry]:
    row, kind = len(forces.omega) // 2, "Froude-Krylov" if forces.split else "long-wave total"
    for mode in np.flatnonzero(np.abs(forces.ours[row]) > 1e-3 * forces.scale):
        label = f"{kind} in {RIGID_DOFS[mode]} at {forces.omega[row]:.3g} rad/s"
        ours, theirs = forces.ours[row, mode], forces.theirs[row, mode]
        yield figure("agreement", name, label, abs(ours), "N m/m" if mode > 2 else "N/m", abs(theirs))
        phase = np.angle(ours)
        phases = np.round([phase, phase + np.angle(theirs / ours)], 4)
        yield figure("agreement", name, f"{label}, phase", phases[0], "rad", phases[1])
