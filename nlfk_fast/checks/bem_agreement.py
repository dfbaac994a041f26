"""A BEM file's wave force against the hull's own integral, or with no hull against the file's hydrostatics.

A file's Froude-Krylov force is compared directly. Where it has only the total, long waves serve: in them the
total tends to the Froude-Krylov force plus A times the water's acceleration and B times its velocity
(Newman 1977, Marine Hydrodynamics, section 6.18). The time factor is exp(-i omega t).
"""

import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from nlfk_fast.arrays import Complexes, Floats, Integers
from nlfk_fast.bem.data import RIGID_DOFS, BemBody, BemData
from nlfk_fast.bem.long_waves import size_of
from nlfk_fast.checks import bem_quality, hydrostatics
from nlfk_fast.checks.bem_stiffness import stiffness_findings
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
_PHASE_WAVES = (0.3, 0.6, 1.0, 1.5)
_SHORTEST = 2.0
"""Up to this the long-wave rule is too rough to judge a force's size, but still gives the sign of its phase."""


def agreement(
    study: Study, hulls: Sequence[Hull | None], hydrodynamics: Hydrodynamics, jacobian: Floats
) -> Iterator[Entry]:
    """How a BEM file was read, and figures and findings for each body that it covers."""
    data = hydrodynamics.data
    if not (data and study.hydrodynamics.file):
        return
    yield from (finding("study", "", remark) for remark in hydrodynamics.remarks)
    broken = list(bem_quality.haskind_findings(data, study.water.depth)) if hydrodynamics.chosen else []
    yield from (finding("radiation", "", one.text, one.serious) for one in broken)
    if data.depth is not None:
        # Depths that agree for every real swell may still differ for the longest waves of a file.
        study = study.model_copy(update={"water": study.water.model_copy(update={"depth": data.depth})})
    for index, number in hydrodynamics.numbers.items():
        body, hull, moves = study.body[index], hulls[index], jacobian[index].any(axis=1)
        given, centre, turns = data.bodies[number - 1], hydrodynamics.centres[index], bool(moves[3:].any())
        found = list(hydrostatics.differences(body, hull, given, study.water, moves)) if hull else []
        compare = functools.partial(_forces, study, hydrodynamics, index, hull)
        total, wide = compare(_LONG_WAVES, split=False), compare(_PHASE_WAVES, split=False)
        forces = compare(_ALL_WAVES, split=True) if hull and data.froude_krylov is not None else total
        conjugated = any(each and each.conjugated for each in (forces, total)) or bool(wide and wide.heave_leads)
        if hull and given.volume is None and not conjugated:
            found += _implied_slip(study, data, body, number, hull)
        if hull and forces and not forces.rough:
            yield from _figures(body.name, forces)
        # Only the first serious difference is told, for the rest would follow from it.
        if not any(entry.level == "serious" for entry in found):
            if conjugated:
                found.append(wrong_phase(body.name, study.hydrodynamics.conjugate))
            # A body that cannot heave may stand on the bed, where no water lifts it.
            elif forces and not forces.rough and (hull or (moves[2] and not broken)):
                found += force_findings(body, hull, forces, centre, turns)
        guessed = index in hydrodynamics.guessed
        if turns and not any(entry.level == "serious" for entry in found) and not any(one.serious for one in broken):
            if given.pivot is None and (guessed or not hull):
                found += stiffness_findings(body.name, data, number, hydrodynamics.volume(index, given), centre, hull)
            if hull and guessed and not (forces and forces.ours[:, 3:].any() and not forces.rough):
                found.append(_unchecked_centre(body.name))
        for entry in found:
            # A fixed body feels no force that matters, so a difference in it harms nothing.
            yield entry if moves.any() else finding(entry.topic, entry.subject, entry.message)


def _unchecked_centre(name: str) -> Entry:
    message = (
        f"The BEM file's moments on body {name!r} are taken to be about the cog, and it has too few dofs or long "
        "waves for the hull to confirm that. Give the BEM run's moment centre as body.bem_centre."
    )
    return finding("agreement", name, message, serious=True)


def _forces(
    study: Study, hydrodynamics: Hydrodynamics, index: int, hull: Hull | None, waves: Sequence[float], split: bool
) -> ForceComparison | None:
    data, number, water = hydrodynamics.data, hydrodynamics.numbers[index], study.water
    assert data
    given, weight_density = data.bodies[number - 1], water.density * water.gravity
    volume = hydrodynamics.volume(index, given)
    columns = [column for column, (owner, _) in enumerate(data.dofs) if owner == number]
    if not (len(data.headings) and columns and (hull or (volume and given.stiffness is not None))):
        return None
    area = 0.0 if given.stiffness is None else max(given.stiffness[2, 2], 0.0) / weight_density
    size = hull.size if hull else max(size_of(volume, area), -2 * _middle(data, number)[2])
    shortness = wavenumber(data.omega, water.depth, water.gravity) * size
    rows = _rows(shortness, waves)
    if rough := not len(rows):
        if shortness[0] > _SHORTEST:
            return None
        rows = np.zeros(1, int)
    which = int(np.cos(data.headings - study.wave.heading).argmax())
    omega, heading = data.omega[rows], float(data.headings[which])
    k = wavenumber(omega, water.depth, water.gravity)
    orbits = [_orbit(study, omega, k, heading, _middle(data, n + 1)) for n in range(len(data.bodies))]
    at_body = arrival(omega, np.array([heading]), _middle(data, number)[None], water.depth, water.gravity)[:, 0]
    if hull:
        ours = hydrodynamics.about_pivot(index, weight_density * hull.froude_krylov(k, heading, edges=16))
    else:
        # A small body feels the pressure gradient that would have moved the water in its place.
        ours = -water.density * volume * omega[:, None] ** 2 * orbits[number - 1]
        ours[:, 2] += weight_density * area * at_body[:, 0]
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
    return ForceComparison(
        ours * compared, theirs * compared, incident, at_body, omega, k, heading, float(size), split, rough
    )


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
