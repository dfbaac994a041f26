"""Two versions of a wave force, and the slip in a study or file that would explain their difference."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nlfk_fast.arrays import Complexes, Floats
from nlfk_fast.bem.readers import read_bem
from nlfk_fast.checks import hydrostatics
from nlfk_fast.checks.report import Entry, finding, typed
from nlfk_fast.model.hull import Hull
from nlfk_fast.study.bodies import Body
from nlfk_fast.study.schema import Study

# (Worth saying, serious), as a share of the force. The long-wave rule is itself good to a few per cent.
SPLIT = (0.03, 0.08)
LONG_WAVE = (0.08, 0.15)

_EXPLAINED = 0.35
"""A slip explains a difference if mending it leaves less than this share."""


@dataclass(frozen=True, eq=False)
class ForceComparison:
    """(waves, 6) on one body in waves of unit amplitude, about its cog. Zero where they cannot be compared."""

    ours: Complexes
    theirs: Complexes
    incident: Complexes
    """The part of ours that owes nothing to the file."""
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
        least = 0.1 * self.size * (np.linalg.norm(self.incident[:, :2]) + 0.1 * force)
        return np.repeat([force, max(np.linalg.norm(self.incident[:, 3:]), least)], 3)

    def error(self, theirs: Complexes, part: slice = slice(3)) -> float:
        """How far some forces are from ours, as a share of ours."""
        return float(np.linalg.norm(((theirs - self.ours) / self.scale)[:, part]))

    @property
    def conjugated(self) -> bool:
        """With heave alone the phase is small, so this slip is sought below the usual limits."""
        error = self.error(self.theirs)
        return error > 0.02 and self.error(self.theirs.conj()) < _EXPLAINED * error


def wrong_phase(name: str) -> Entry:
    return finding(
        "agreement",
        name,
        f"The BEM file's wave force on body {name!r} has the wrong sign of phase: it fits only when conjugated. "
        "The file follows another time convention, or wave direction, than its format's. Use the BEM code's own "
        "output, or negate the phases.",
        serious=True,
    )


def force_findings(
    study: Study, body: Body, number: int, hull: Hull, forces: ForceComparison, turns: bool
) -> Iterator[Entry]:
    limits, name = SPLIT if forces.split else LONG_WAVE, body.name
    error, moment_error = forces.error(forces.theirs), forces.error(forces.theirs, slice(3, 6))
    if error > limits[0]:
        kind = "Froude-Krylov force" if forces.split else "force in long waves"
        yield finding(
            "agreement",
            name,
            f"The BEM file's {kind} on body {name!r} is {100 * error:,.0f} % off that of its hull. "
            + _force_remedy(study, body, hull, forces),
            error > limits[1],
        )
    elif moment_error > limits[1] and turns:
        yield finding(
            "agreement",
            name,
            f"The BEM file's wave moment on body {name!r} is {100 * moment_error:,.0f} % off that of its hull, "
            f"although the forces agree. {_moment_remedy(study, body, number, forces)}",
            moment_error > 2 * limits[1],
        )


def _force_remedy(study: Study, body: Body, hull: Hull, forces: ForceComparison) -> str:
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
        return (
            f"The wave reaches the two at different times: {hydrostatics.moving(body, hull, shift)}, and move the cog."
        )
    ratio = float(np.linalg.norm(theirs[0, :3]) / np.linalg.norm(ours[0, :3]))
    if not 0.8 < ratio < 1.25:
        return (
            f"In the longest waves it is {ratio:.3g} times as large, as if its lengths were {math.sqrt(ratio):.3g} "
            "times the hull's: check hydrodynamics.length_scale, and the hull's scale and origin."
        )
    return "Check the hull's draft, origin and scale, and that body.bem_body names this hull."


def _moment_remedy(study: Study, body: Body, number: int, forces: ForceComparison) -> str:
    """Moments about a point at -d from the one assumed are greater by d x force."""
    levers = np.stack([np.cross(axis, forces.incident[:, :3]) for axis in np.eye(3)], axis=-1)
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
