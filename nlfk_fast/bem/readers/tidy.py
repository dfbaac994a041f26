"""From what a file holds to a dataset that keeps the promises of `BemData`."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nlfk_fast.arrays import Booleans, Complexes, Floats, Integers
from nlfk_fast.bem.data import RIGID_DOFS, BemBody, BemData
from nlfk_fast.bem.rigid import weight_stiffness
from nlfk_fast.errors import InputError, listed

MOST_FREQUENCIES = 10_000

SAME_GRAVITY = 2e-3
"""Values of g this close are roundings of one value (9.8, 9.80665, 9.81): frequencies stay as they are."""


class Hints(NamedTuple):
    """What a study says, for readers of files that leave it open."""

    density: float
    gravity: float
    length_scale: float | None
    depth: float | None
    conjugate: bool

    def delay(self, arrival: Complexes) -> Complexes:
        """What moves a file's phases to the origin. They are conjugated afterwards, if they are to be."""
        return arrival.conj() if self.conjugate else arrival


def nearest(wanted: Floats, among: Floats, tolerance: float | Floats) -> Integers:
    """The place in `among` of each wanted value, or -1 if none is within the tolerance."""
    order = np.argsort(among, kind="stable")[: np.count_nonzero(~np.isnan(among))]
    if not len(order):
        return np.full(len(wanted), -1)
    pairs = order[np.clip(np.searchsorted(among[order], wanted)[:, None] - [1, 0], 0, len(order) - 1)]
    with np.errstate(invalid="ignore"):
        gaps = np.nan_to_num(np.abs(among[pairs] - wanted[:, None]), nan=np.inf, posinf=np.inf)
    closest = pairs[np.arange(len(wanted)), gaps.argmin(axis=1)]
    return np.where(np.isfinite(wanted) & (gaps.min(axis=1) <= tolerance), closest, -1)


def agree(first: Complexes, second: Complexes) -> bool:
    """Whether two sets of forces are one, to the three digits or whole degrees that some files print."""
    known = np.isfinite(first) & np.isfinite(second)
    return bool(known.any() and np.linalg.norm((first - second)[known]) <= 0.02 * np.linalg.norm(second[known]))


def rigid_dof(mode: int) -> tuple[int, str]:
    """The dof that a mode counted from 0 stands for, at six modes to a body."""
    return mode // 6 + 1, RIGID_DOFS[mode % 6]


def without_blanks(body: BemBody) -> BemBody:
    """Converters write zeros for hydrostatics that they were not given, and a volume of zero gives that away."""
    if body.volume != 0:
        return body
    fields = {name: getattr(body, name) for name in ("centre", "cog", "stiffness")}
    return BemBody(**{name: value for name, value in fields.items() if np.any(value)})


def without_weight(body: BemBody, weight: float | None) -> BemBody:
    """A body whose stiffness includes its weight's term, with that term removed or else marked."""
    if body.stiffness is None:
        return body
    if weight is None or body.cog is None or body.centre is None:
        return replace(body, weighted=True)
    return replace(body, stiffness=body.stiffness - weight_stiffness(weight, body.cog - body.centre))


def tidy(raw: BemData, density: float, gravity: float) -> BemData:
    """Sort, clean and rescale a reader's result, which may hold NaN and the limits omega = 0 and inf."""
    if len(raw.omega) > MOST_FREQUENCIES:
        raise InputError(
            f"{raw.source} has {len(raw.omega):,} frequencies, past the limit of {MOST_FREQUENCIES:,}; solve fewer."
        )
    if not raw.dofs:
        raise InputError(f"{raw.source} has no rigid-body dof; run the BEM code with surge to yaw.")
    if not (0 < raw.density < math.inf and 0 < raw.gravity < math.inf):
        raise InputError(
            f"{raw.source} gives a density of {raw.density:g} and a gravity of {raw.gravity:g}; "
            "both must be above zero, so correct the BEM run."
        )
    if raw.gravity > 2 * gravity:
        raise InputError(
            f"{raw.source} gives a gravity of {raw.gravity:g}, so its lengths are not in metres; "
            "run the BEM code again in SI units."
        )
    return _rescaled(_clean_frequencies(_clean_forces(raw)), density, gravity)


def _clean_forces(raw: BemData) -> BemData:
    """Leave out the headings, and the split, that have no values."""
    notes = list(raw.notes)
    waves = (raw.omega > 0) & np.isfinite(raw.omega)
    solved = np.isfinite(raw.excitation[waves]).all(axis=2).any(axis=0) & np.isfinite(raw.headings)
    if not solved.any():
        notes.append("The file has no wave excitation, so it serves for still water only.")
    elif not solved.all():
        notes.append(f"Headings without values were left out: {listed(raw.headings[~solved])} rad.")
    split = None if raw.froude_krylov is None or not solved.any() else raw.froude_krylov[:, solved]
    excitation = raw.excitation[:, solved]
    if split is not None:
        known = split[waves & np.isfinite(excitation).all(axis=(1, 2))]
        if not (np.isfinite(known).all() and known.any()):
            notes.append("The file's Froude-Krylov force is NaN or empty, so only its total force is used.")
            split = None
    return replace(raw, headings=raw.headings[solved], excitation=excitation, froude_krylov=split, notes=tuple(notes))


def _clean_frequencies(raw: BemData) -> BemData:
    notes = list(raw.notes)
    infinite = raw.added_mass_infinite
    if infinite is None and np.isposinf(raw.omega).any():
        infinite = raw.added_mass[np.isposinf(raw.omega)][0]
    if infinite is not None and not np.isfinite(infinite).all():
        notes.append("The file's infinite-frequency added mass has NaN or missing values, and was left out.")
        infinite = None

    waves = (raw.omega > 0) & np.isfinite(raw.omega)
    whole: Booleans = waves.copy()
    for values in (raw.added_mass, raw.damping, raw.excitation):
        whole &= np.isfinite(values).all(axis=(1, 2))
    if not whole.any():
        raise InputError(
            f"{raw.source} has no wave frequency with a full set of coefficients; "
            "check that the BEM run finished, and that it solved radiation as well as diffraction."
        )
    if (lost := waves & ~whole).any():
        notes.append(
            f"{lost.sum()} of {waves.sum()} frequencies have NaN or missing values and were left out: "
            f"{listed(np.sort(raw.omega[lost]))} rad/s."
        )
    omega, first = np.unique(raw.omega[whole], return_index=True)
    if len(omega) < whole.sum():
        notes.append("Some frequencies appear twice; the first of each was kept.")
    rows = np.flatnonzero(whole)[first]
    return replace(
        raw,
        omega=omega,
        added_mass=raw.added_mass[rows],
        damping=raw.damping[rows],
        added_mass_infinite=infinite,
        excitation=raw.excitation[rows],
        froude_krylov=None if raw.froude_krylov is None else raw.froude_krylov[rows],
        notes=tuple(notes),
    )


def _rescaled(data: BemData, density: float, gravity: float) -> BemData:
    """At one wavelength, masses go as rho, forces as rho g and frequencies as sqrt(g)."""
    mass, pace, notes, remarks = density / data.density, 1.0, data.notes, data.remarks
    if data.density != 1 and abs(mass - 1) > 1e-6:
        remarks += (f"The file is for a density of {data.density:g}, and was rescaled to {density:g} kg/m3.",)
    force = mass * gravity / data.gravity
    if abs(gravity / data.gravity - 1) > SAME_GRAVITY:
        pace = math.sqrt(gravity / data.gravity)
        notes += (f"The file was computed for a gravity of {data.gravity:g} m/s2, and was rescaled to {gravity:g}.",)
    return replace(
        data,
        bodies=tuple(_rescaled_body(body, force) for body in data.bodies),
        omega=data.omega * pace,
        added_mass=data.added_mass * mass,
        damping=data.damping * mass * pace,
        added_mass_infinite=None if data.added_mass_infinite is None else data.added_mass_infinite * mass,
        excitation=data.excitation * force,
        froude_krylov=None if data.froude_krylov is None else data.froude_krylov * force,
        density=density,
        gravity=gravity,
        notes=notes,
        remarks=remarks,
    )


def _rescaled_body(body: BemBody, force: float) -> BemBody:
    def known(values: Floats | None) -> Floats | None:
        return values if values is not None and np.isfinite(values).all() else None

    stiffness = known(body.stiffness)
    return BemBody(
        centre=known(body.centre),
        cog=known(body.cog),
        volume=body.volume if body.volume is not None and math.isfinite(body.volume) else None,
        buoyancy_centre=known(body.buoyancy_centre),
        stiffness=None if stiffness is None else stiffness * force,
        weighted=body.weighted and stiffness is not None,
        cog_arm=known(body.cog_arm),
    )
