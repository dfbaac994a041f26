"""A BEM file's wave force against the hull's own integral, and the slip that would explain a difference.

A file's Froude-Krylov force is compared directly. Where it has only the total, long waves serve: in them the
total tends to the Froude-Krylov force plus A times the water's acceleration and B times its velocity
(Newman 1977, Marine Hydrodynamics, section 6.18). The time factor is exp(-i omega t).
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from nlfk_fast.arrays import Complexes, Floats, Integers
from nlfk_fast.bem.data import RIGID_DOFS, BemData
from nlfk_fast.bem.phase import arrival
from nlfk_fast.bem.readers import read_bem
from nlfk_fast.model import flotation
from nlfk_fast.model.hull import Hull
from nlfk_fast.model.hydrodynamics import Hydrodynamics
from nlfk_fast.model.report import Entry, figure, finding, typed
from nlfk_fast.study.bodies import Body
from nlfk_fast.study.schema import Study
from nlfk_fast.waves.dispersion import wavenumber

# (Worth saying, serious), as a share of the force. The long-wave rule is itself good to a few per cent.
SPLIT = (0.03, 0.08)
LONG_WAVE = (0.08, 0.15)

# The wavenumbers to compare at, times the hull's size.
_ALL_WAVES = (0.3, 0.6, 1.2, 2.0, 3.0)
_LONG_WAVES = (0.15, 0.25, 0.4)
_EXPLAINED = 0.35
"""A slip explains a difference if mending it leaves less than this share."""


@dataclass(frozen=True, eq=False)
class Forces:
    """(waves, 6) on one body in waves of unit amplitude, about its cog. Zero where they cannot be compared."""

    ours: Complexes
    theirs: Complexes
    omega: Floats
    wavenumber: Floats
    heading: float
    size: float
    split: bool
    """Whether these are Froude-Krylov forces, and not totals."""

    @property
    def scale(self) -> Floats:
        """(6,) the force and the moment that count as large."""
        force = max(np.linalg.norm(self.ours[:, :3]), np.linalg.norm(self.ours[:, 3:]) / self.size, 1e-300)
        return np.repeat([force, max(np.linalg.norm(self.ours[:, 3:]), 0.1 * self.size * force)], 3)

    def error(self, theirs: Complexes, part: slice = slice(3)) -> float:
        """How far some forces are from ours, as a share of ours."""
        return float(np.linalg.norm(((theirs - self.ours) / self.scale)[:, part]))


def agreement(
    study: Study, hulls: Sequence[Hull | None], hydrodynamics: Hydrodynamics, jacobian: Floats
) -> Iterator[Entry]:
    """Figures and findings for each body that a BEM file covers."""
    data = hydrodynamics.data
    if not (data and study.hydrodynamics.file):
        return
    for index, number in hydrodynamics.numbers.items():
        body, hull, moves = study.body[index], hulls[index], jacobian[index].any(axis=1)
        found = list(flotation.differences(body, hull, data.bodies[number - 1], study.water, moves)) if hull else []
        explained = any(entry.level == "serious" for entry in found)
        if forces := _forces(study, data, number, hull):
            yield from _figures(body.name, forces) if hull else ()
            found += [] if explained else _findings(study, body, number, hull, forces, bool(moves[3:].any()))
        for entry in found:
            # A fixed body feels no force that matters, so a difference in it harms nothing.
            yield entry if moves.any() else finding(entry.topic, entry.subject, entry.message)


def _forces(study: Study, data: BemData, number: int, hull: Hull | None) -> Forces | None:
    given, water = data.bodies[number - 1], study.water
    weight_density = water.density * water.gravity
    if not len(data.headings) or not (hull or (given.volume and given.stiffness is not None)):
        return None
    area = 0.0 if given.stiffness is None else max(given.stiffness[2, 2], 0.0) / weight_density
    size = hull.size if hull else 2 * max(np.cbrt(given.volume or 0.0), math.sqrt(area), -_middle(data, number)[2])
    split = bool(hull) and data.froude_krylov is not None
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
    if split and data.froude_krylov is not None:
        theirs[:, modes] = data.froude_krylov[rows, which][:, columns]
    else:
        theirs[:, modes] = data.excitation[rows, which][:, columns]
        flow = np.column_stack([orbits[owner - 1][:, RIGID_DOFS.index(dof)] for owner, dof in data.dofs])
        w = omega[:, None, None]
        reaction = -(w**2 * data.added_mass[rows] + 1j * w * data.damping[rows])
        ours[:, modes] += np.einsum("wij,wj->wi", reaction, flow)[:, columns]
        compared[3:] &= bool(hull) & compared[[1, 0, 0]] & compared[[1, 0, 1]]
    return Forces(ours * compared, theirs * compared, omega, k, heading, float(size), split) if compared.any() else None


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


def _figures(name: str, forces: Forces) -> Iterator[Entry]:
    row, kind = len(forces.omega) // 2, "Froude-Krylov" if forces.split else "long-wave total"
    for mode in np.flatnonzero(np.abs(forces.ours[row]) > 1e-3 * forces.scale):
        label = f"{kind} in {RIGID_DOFS[mode]} at {forces.omega[row]:.3g} rad/s"
        ours, theirs = forces.ours[row, mode], forces.theirs[row, mode]
        yield figure("agreement", name, label, abs(ours), "N m/m" if mode > 2 else "N/m", abs(theirs))
        phase = np.angle(ours)
        phases = np.round([phase, phase + np.angle(theirs / ours)], 4)
        yield figure("agreement", name, f"{label}, phase", phases[0], "rad", phases[1])


def _findings(study: Study, body: Body, number: int, hull: Hull | None, forces: Forces, turns: bool) -> Iterator[Entry]:
    limits, name, theirs = SPLIT if forces.split else LONG_WAVE, body.name, forces.theirs
    error, moment_error = forces.error(theirs), forces.error(theirs, slice(3, 6))
    # With heave alone the phase is small, so this slip is sought below the usual limits.
    if error > 0.02 and forces.error(theirs.conj()) < _EXPLAINED * error:
        yield finding(
            "agreement",
            name,
            f"The BEM file's wave force on body {name!r} has the wrong sign of phase: it fits only when conjugated. "
            "The file follows another time convention, or wave direction, than its format's. Use the BEM code's own "
            "output, or negate the phases.",
            serious=True,
        )
    elif hull and error > limits[0]:
        kind = "Froude-Krylov force" if forces.split else "force in long waves"
        yield finding(
            "agreement",
            name,
            f"The BEM file's {kind} on body {name!r} is {100 * error:,.0f} % off that of its hull. "
            + _force_remedy(study, body, hull, forces),
            error > limits[1],
        )
    elif hull and moment_error > limits[1] and turns:
        yield finding(
            "agreement",
            name,
            f"The BEM file's wave moment on body {name!r} is {100 * moment_error:,.0f} % off that of its hull, "
            f"although the forces agree. {_moment_remedy(study, body, number, forces)}",
            moment_error > 2 * limits[1],
        )


def _force_remedy(study: Study, body: Body, hull: Hull, forces: Forces) -> str:
    ours, theirs, k = forces.ours, forces.theirs, forces.wavenumber
    left = _EXPLAINED * forces.error(theirs)
    overlap = (theirs * ours.conj())[:, :3].sum(axis=1)
    if forces.error(-theirs) < left or forces.error(-theirs.conj()) < left:
        return (
            "Its sign is reversed, so it follows another convention than its format's; use the BEM code's own output."
        )
    distance = float(k @ np.unwrap(np.angle(overlap)) / (k @ k))
    if forces.error(theirs * np.exp(-1j * k * distance)[:, None]) < left:
        shift = distance * np.array([math.cos(forces.heading), math.sin(forces.heading), 0.0])
        return f"The wave reaches the two at different times: {flotation.moving(body, hull, shift)}, and move the cog."
    ratio = float(np.linalg.norm(theirs[0, :3]) / np.linalg.norm(ours[0, :3]))
    if not 0.8 < ratio < 1.25:
        return (
            f"In the longest waves it is {ratio:.3g} times as large, as if its lengths were {math.sqrt(ratio):.3g} "
            "times the hull's: check hydrodynamics.length_scale, and the hull's scale and origin."
        )
    return "Check the hull's draft, origin and scale, and that body.bem_body names this hull."


def _moment_remedy(study: Study, body: Body, number: int, forces: Forces) -> str:
    """Moments about a point at -d from the one assumed are greater by d x force."""
    levers = np.stack([np.cross(axis, forces.theirs[:, :3]) for axis in np.eye(3)], axis=-1)
    levers *= forces.theirs[:, 3:, None] != 0
    excess = (forces.theirs - forces.ours)[:, 3:].ravel()
    system = levers.reshape(-1, 3)
    offset = np.linalg.lstsq(np.vstack([system.real, system.imag]), np.r_[excess.real, excess.imag], rcond=1e-3)[0]
    if np.linalg.norm(excess - system @ offset) > _EXPLAINED * np.linalg.norm(excess):
        return "Check body.cog, body.bem_centre and hydrodynamics.length_scale."
    settings, water = study.hydrodynamics, study.water
    assert settings.file
    recorded = read_bem(
        settings.file,
        density=water.density,
        gravity=water.gravity,
        length_scale=settings.length_scale,
        depth=water.depth,
    ).bodies[number - 1]
    assumed = next(point for point in (body.bem_centre, recorded.centre, body.cog) if point is not None)
    return (
        f"Its moments seem to be about {typed(assumed - offset, forces.size)} m, not "
        f"{typed(np.array(assumed), forces.size)}: give the BEM run's moment centre as body.bem_centre."
    )
