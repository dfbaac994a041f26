"""Two versions of a wave force, and the slip in a study or file that would explain their difference."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nlfk_fast.arrays import Complexes, Floats
from nlfk_fast.checks import hydrostatics
from nlfk_fast.checks.report import Entry, finding, typed
from nlfk_fast.model.hull import Hull
from nlfk_fast.study.bodies import Body

# (Worth saying, serious), as a share of the force. The long-wave rule is itself good to a few per cent.
SPLIT = (0.03, 0.08)
LONG_WAVE = (0.08, 0.15)
NO_HULL = (0.5, 0.5)
"""Volume and waterplane alone give the force on RM3's spar and plate to 21 %."""

_EXPLAINED = 0.35
"""A slip explains a difference if mending it leaves less than this share."""


@dataclass(frozen=True, eq=False)
class ForceComparison:
    """(waves, 6) on one body in waves of unit amplitude, about its cog. Zero where they cannot be compared."""

    ours: Complexes
    theirs: Complexes
    incident: Complexes
    """The part of ours that owes nothing to the file."""
    arrival: Complexes
    """(waves, 1): the phase of the wave at the body."""
    omega: Floats
    wavenumber: Floats
    heading: float
    size: float
    split: bool
    """Whether these are Froude-Krylov forces, and not totals."""
    rough: bool
    """Whether the waves are too short for anything but the sign of the phase to be judged."""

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
        part = slice(3) if self.ours[:, :3].any() else slice(6)
        error = self.error(self.theirs, part)
        # Some formats count their phases from the wave at the body, and not at the origin.
        mended = min(self.error(self.theirs.conj() * turn, part) for turn in (1, self.arrival**2))
        return error > 0.02 and mended < _EXPLAINED * error

    @property
    def heave_leads(self) -> bool:
        """Whether the part of the heave force that damping gives has the wrong sign, in wave after wave.

        A body that lies up-wave of where it is thought to be would do that too, but not over a range of wavelengths.
        """
        ours, theirs = (each[:, 2] / self.arrival[:, 0] for each in (self.ours, self.theirs))
        clear = np.abs(ours.imag) > 2e-3 * np.abs(ours)
        ratios, k = theirs.imag[clear] / ours.imag[clear], self.wavenumber[clear]
        opposite = len(k) > 1 and k[-1] > 2.5 * k[0] and ((ratios > -2) & (ratios < -0.5)).all()
        return bool(opposite and ours[0].real * theirs[0].real > 0)


def wrong_phase(name: str, conjugate: bool) -> Entry:
    remedy = (
        "Remove hydrodynamics.conjugate, for the file's phases are right as they stand."
        if conjugate
        else "If the file follows the other time convention than its format's, set hydrodynamics.conjugate = true. "
        "Headings that say where the waves come from, and not where they go, can look the same."
    )
    message = f"The BEM file's wave force on body {name!r} has the wrong sign of phase: it fits only when conjugated."
    return finding("agreement", name, f"{message} {remedy}", serious=True)


def force_findings(
    body: Body, hull: Hull | None, forces: ForceComparison, centre: Floats, turns: bool
) -> Iterator[Entry]:
    """`centre` is the point that the file's moments were taken to be about."""
    limits, name = NO_HULL if not hull else SPLIT if forces.split else LONG_WAVE, body.name
    error, moment_error = forces.error(forces.theirs), forces.error(forces.theirs, slice(3, 6))
    if error > limits[0]:
        kind = "Froude-Krylov force" if forces.split else "force in long waves"
        yield finding(
            "agreement",
            name,
            f"The BEM file's {kind} on body {name!r} is {100 * error:,.0f} % off "
            + ("that of its hull. " if hull else "what its stiffness and volume imply. ")
            + _force_remedy(body, hull, forces),
            error > limits[1],
        )
    elif moment_error > limits[1] and turns:
        yield finding(
            "agreement",
            name,
            f"The BEM file's wave moment on body {name!r} is {100 * moment_error:,.0f} % off that of its hull"
            f"{', although the forces agree' * bool(forces.ours[:, :3].any())}. {_moment_remedy(centre, forces)}",
            moment_error > 2 * limits[1],
        )


def _force_remedy(body: Body, hull: Hull | None, forces: ForceComparison) -> str:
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
        if not hull:
            return f"The wave reaches the file's body at another time: move the cog by {typed(shift, forces.size)} m."
        return (
            f"The wave reaches the two at different times: {hydrostatics.moving(body, hull, shift)}, and move the cog."
        )
    ratio = float(np.linalg.norm(theirs[0, :3]) / np.linalg.norm(ours[0, :3]))
    if not hull:
        return (
            f"In the longest waves it is {ratio:.3g} times as large: check the body's mass, water.depth, and that the "
            "hydrostatics file is of the same run and in the same units."
        )
    if not 0.8 < ratio < 1.25:
        return (
            f"In the longest waves it is {ratio:.3g} times as large, as if its lengths were {math.sqrt(ratio):.3g} "
            "times the hull's: check hydrodynamics.length_scale, and the hull's scale and origin."
        )
    return "Check the hull's draft, origin and scale, and that body.bem_body names this hull."


def _moment_remedy(assumed: Floats, forces: ForceComparison) -> str:
    """Moments about a point at -d from the one assumed are greater by d x force."""
    levers = np.stack([np.cross(axis, forces.incident[:, :3]) for axis in np.eye(3)], axis=-1)
    levers *= forces.theirs[:, 3:, None] != 0
    excess = (forces.theirs - forces.ours)[:, 3:].ravel()
    system = levers.reshape(-1, 3)
    offset = np.linalg.lstsq(np.vstack([system.real, system.imag]), np.r_[excess.real, excess.imag], rcond=1e-3)[0]
    if np.linalg.norm(excess - system @ offset) > _EXPLAINED * np.linalg.norm(excess):
        return "Check body.cog, body.bem_centre and hydrodynamics.length_scale."
    return (
        f"Its moments seem to be about {typed(assumed - offset, forces.size)} m, not "
        f"{typed(assumed, forces.size)}: give the BEM run's moment centre as body.bem_centre."
    )
