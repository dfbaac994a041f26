"""Fitting a BEM dataset to a study: its centres, dofs, depth and wave heading."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from nlfk_fast.arrays import Complexes, Floats
from nlfk_fast.bem.data import RIGID_DOFS, BemData
from nlfk_fast.bem.long_waves import tilt_stiffness
from nlfk_fast.bem.rigid import moved_stiffness, transfer, weight_stiffness
from nlfk_fast.errors import InputError, listed
from nlfk_fast.waves.dispersion import arrival, group_velocity, wavenumber

SAME_POINT = 5e-4
"""Coordinates this close [m] are the same: side files print them to three or four decimals."""

SAME_HEADING = 1e-3
"""Headings this close [rad] are the same, so that 1.571 means 90 degrees."""

WIDEST_GAP = math.radians(30)
"""The widest gap between a file's headings that is bridged by interpolation."""

LONGEST_SWELL = 0.3
"""The frequency [rad/s] of a 21 s swell, below which seas hold almost no energy."""

SAME_DEPTH = 0.02
"""Two depths agree if they change wavenumber and group velocity by less than this share."""


def about(
    data: BemData,
    cogs: dict[int, Floats],
    centres: dict[int, Floats],
    volumes: dict[int, float] | None = None,
    pivoted: Collection[int] = (),
) -> BemData:
    """The dataset with the rotations and moments of each body in `cogs` about its cog.

    They were about the body's entry in `centres`, or else the file's centre, or else the cog already.
    A rotation is dropped if moving it takes a translation that the file lacks. But of a body in `pivoted`, only
    the stiffness is moved. `volumes` stand in for those that the file does not give.
    """
    _check_bodies(data, max(cogs, default=0))
    bodies, notes = list(data.bodies), list(data.notes)
    motion = np.eye(len(data.dofs))
    exact = np.ones(len(data.dofs), bool)
    for number, point in cogs.items():
        body, cog = bodies[number - 1], np.asarray(point, dtype=float)
        centre = centres.get(number, body.centre)
        if centre is None:
            centre = cog
            if body.cog is not None and np.abs(body.cog - cog).max() > 20 * SAME_POINT:
                notes.append(
                    f"The file does not record the moment centre of body {number}, so it is taken to be the "
                    f"study's cog. The BEM run had its cog at ({listed(body.cog)}); if moments are about "
                    "that point, give it as body.bem_centre."
                )
        offset = cog - np.asarray(centre, dtype=float)
        offset[np.abs(offset) < SAME_POINT] = 0.0
        rows = [row for row, (owner, _) in enumerate(data.dofs) if owner == number]
        modes = [RIGID_DOFS.index(data.dofs[row][1]) for row in rows]
        move = transfer(offset * (number not in pivoted))
        motion[np.ix_(rows, rows)] = move[np.ix_(modes, modes)]
        for row, mode in zip(rows, modes, strict=True):
            if lacking := [RIGID_DOFS[other] for other in np.flatnonzero(move[:, mode]) if other not in modes]:
                exact[row] = False
                notes.append(
                    f"The {RIGID_DOFS[mode]} of body {number} was left out: moving it from "
                    f"({listed(centre)}) to the cog needs {' and '.join(lacking)}, which the file lacks."
                )
        stiffness, note = _moved_stiffness(data, number, offset, body.volume or (volumes or {}).get(number))
        if note:
            notes.append(f"The stiffness of body {number} {note}.")
        pivot = cog - offset if number in pivoted else None
        bodies[number - 1] = replace(body, centre=cog, stiffness=stiffness, weighted=False, pivot=pivot)
    dofs = tuple(dof for dof, keep in zip(data.dofs, exact, strict=True) if keep)
    return replace(_in_dofs(data, dofs, motion[:, exact]), bodies=tuple(bodies), notes=tuple(notes))


def _moved_stiffness(data: BemData, number: int, offset: Floats, volume: float | None) -> tuple[Floats | None, str]:
    body, rho_g = data.bodies[number - 1], data.density * data.gravity
    if body.stiffness is None or not offset.any():
        return body.stiffness, ""
    if body.weighted:
        implied = tilt_stiffness(data, number, volume) if volume else None
        note = "is taken to include the weight of a body that floats freely, with the study's cog"
        if volume is None or implied is None:
            note += ". It may leave out the weight, as OpenFAST's files do: then only a hull gives the right one"
            return moved_stiffness(body.stiffness, 0.0, offset), note
        excess = body.stiffness[implied.mode, implied.mode] - implied.value
        weight = weight_stiffness(rho_g * volume, offset)[4, 4]
        if abs(excess) < min(implied.tolerance, abs(weight) / 4):
            note = (
                "is that of buoyancy alone, by the wave moment in long waves. So it is taken to leave out the weight, "
                "as files for OpenFAST do. If its moments are about the cog instead, mend body.bem_centre"
            )
            return moved_stiffness(body.stiffness, rho_g * volume, offset), note
        return moved_stiffness(body.stiffness, 0.0, offset), note
    if body.volume is None:
        return None, "was left out: moving it to the cog needs the displaced volume, which the file lacks"
    return moved_stiffness(body.stiffness, rho_g * body.volume, offset), ""


def select(data: BemData, dofs: Sequence[tuple[int, str]]) -> BemData:
    """The dataset for these dofs, in this order."""
    _check_bodies(data, max((number for number, _ in dofs), default=0))
    for number, name in dofs:
        if (number, name) not in data.dofs:
            present = ", ".join(dof for owner, dof in data.dofs if owner == number) or "none"
            reasons = "".join(f" {note}" for note in data.notes if f" of body {number} was left out: m" in note)
            raise InputError(
                f"{data.source} has no {name} for body {number} (it has: {present}); "
                f"run the BEM code with that dof, or take it out of the study.{reasons}"
            )
    return _in_dofs(data, tuple(dofs), np.eye(len(data.dofs))[:, [data.dofs.index(dof) for dof in dofs]])


def _check_bodies(data: BemData, number: int) -> None:
    if number > (count := len(data.bodies)):
        raise InputError(
            f"{data.source} holds {count} {'body' if count == 1 else 'bodies'}, but the study needs body "
            f"{number}; check body.bem_body, or run the BEM code with all the bodies together."
        )


def _in_dofs(data: BemData, dofs: tuple[tuple[int, str], ...], motion: Floats) -> BemData:
    """The dataset in new dofs, where column j of `motion` is new dof j in terms of the old ones."""
    infinite = data.added_mass_infinite
    return replace(
        data,
        dofs=dofs,
        added_mass=motion.T @ data.added_mass @ motion,
        damping=motion.T @ data.damping @ motion,
        added_mass_infinite=None if infinite is None else motion.T @ infinite @ motion,
        excitation=data.excitation @ motion,
        froude_krylov=None if data.froude_krylov is None else data.froude_krylov @ motion,
    )


def check_depth(data: BemData, depth: float) -> None:
    """Refuse a dataset whose waves differ from those at the study's depth.

    Waves longer than any swell are not compared: BEM runs include them only to complete the curves.
    """
    if data.depth is None or math.isclose(data.depth, depth, rel_tol=SAME_DEPTH):
        return
    omega = np.geomspace(max(data.omega[0], min(LONGEST_SWELL, data.omega[-1])), data.omega[-1], 50)
    # Against deep water, a bed half a wavelength down is out of a wave's reach by common consent;
    # 200 m, which stands for deep water in many runs, is that for waves of up to 16 s.
    if min(depth, data.depth) >= 200.0:
        return
    change = max(
        np.abs(rule(omega, data.depth, data.gravity) / rule(omega, depth, data.gravity) - 1).max()
        for rule in (wavenumber, group_velocity)
    )
    if change > SAME_DEPTH:
        theirs, ours = ("deep water" if math.isinf(h) else f"a depth of {h:g} m" for h in (data.depth, depth))
        raise InputError(
            f"{data.source} was computed for {theirs}, but the study has {ours}, which changes the waves by "
            f"up to {100 * change:.0f} %; set water.depth = {data.depth:g}, or run the BEM code at the "
            "study's depth."
        )


def excitation_at(data: BemData, heading: float) -> tuple[Complexes, Complexes | None]:
    """The total and the Froude-Krylov force, each (frequencies, dofs), for waves towards `heading`."""
    _check_waves(data)
    gaps = _wrapped(data.headings - heading)
    nearest = int(np.argmin(np.abs(gaps)))
    if abs(gaps[nearest]) <= SAME_HEADING:
        split = data.froude_krylov
        return data.excitation[:, nearest], None if split is None else split[:, nearest]
    ahead, behind = gaps % math.tau, -gaps % math.tau
    pair = [int(np.argmin(behind)), int(np.argmin(ahead))]
    span = behind.min() + ahead.min()
    if span > WIDEST_GAP + SAME_HEADING:
        raise InputError(
            f"{data.source} has no waves of heading {heading:.4g} rad ({math.degrees(heading):.4g} degrees); "
            f"its headings are {listed(data.headings)} rad. Set wave.heading to one of them, "
            "or run the BEM code with this heading."
        )
    weights = np.array([ahead.min(), behind.min()])[:, None] / span
    weights = weights * _arrival(data, np.array([heading])) / _arrival(data, data.headings[pair])
    split = None if data.froude_krylov is None else (data.froude_krylov[:, pair] * weights).sum(axis=1)
    return (data.excitation[:, pair] * weights).sum(axis=1), split


def turned(data: BemData, heading: float) -> BemData:
    """The dataset of one axisymmetric body for waves towards `heading`, exactly, from any other heading.

    The axis is the vertical through the body's centre. Sway and roll follow from surge and pitch, or the
    reverse, where the file lacks them. Yaw stirs no water, so its coefficients are zero if it is absent.
    """
    if len(data.bodies) != 1:
        raise InputError(
            f"{data.source} holds {len(data.bodies)} bodies, so its results cannot be turned to another "
            "heading; run the BEM code with the study's heading."
        )
    full = _completed(data)
    if not len(data.headings):
        return full
    modes = [RIGID_DOFS.index(name) for _, name in full.dofs]
    known = [RIGID_DOFS.index(name) for _, name in data.dofs]

    # A wave pushes along its heading, lifts, and tilts about its crest: three numbers to find.
    patterns = [_force_pattern(angle) for angle in data.headings]
    wanted = _force_pattern(heading)[modes]
    needed = wanted.any(axis=0)
    seen = np.array([np.linalg.norm(pattern[known], axis=0)[needed].min(initial=1.0) for pattern in patterns])
    distance = np.abs(_wrapped(data.headings - heading))
    best = int(np.argmin(distance + 100 * (1 - seen.round(6))))
    if seen[best] < 0.1:
        raise InputError(
            f"{data.source} has only waves that run across its dofs (headings {listed(data.headings)} rad); "
            "run the BEM code with all six dofs."
        )
    turn = (wanted @ np.linalg.pinv(patterns[best][known])).T
    delay = (_arrival(full, np.array([heading])) / _arrival(full, data.headings[[best]]))[:, :, :1]
    split = data.froude_krylov
    return replace(
        full,
        headings=np.array([heading]),
        excitation=data.excitation[:, [best]] @ turn * delay,
        froude_krylov=None if split is None else split[:, [best]] @ turn * delay,
    )


def _force_pattern(heading: float) -> Floats:
    """(6, 3): the load on an axisymmetric body for a unit of surge, heave and pitch load at heading 0."""
    cos, sin = math.cos(heading), math.sin(heading)
    return np.array([[cos, 0, 0], [sin, 0, 0], [0, 1, 0], [0, 0, -sin], [0, 0, cos], [0, 0, 0]])


def _completed(data: BemData) -> BemData:
    """An axisymmetric body's matrices with every dof that symmetry gives, and no excitation."""
    known = [RIGID_DOFS.index(name) for _, name in data.dofs]
    # A quarter turn about the axis takes surge to sway and pitch to minus roll, and changes nothing.
    twin, sign = [1, 0, 2, 4, 3, 5], np.array([1, 1, 1, -1, -1, 1])
    present = np.isin(np.arange(6), known)
    stated = np.outer(present, present)
    modes = [mode for mode in range(6) if present[mode] or present[twin[mode]] or mode == 5]
    for translation, rotation in ((0, 4), (1, 3)):
        if translation in modes and rotation in modes and not (stated[0, 4] or stated[1, 3]):
            modes = [mode for mode in modes if present[mode] or mode == 5]  # Their coupling is unknown.

    def mirrored(full: Floats) -> Floats:
        return np.where(stated, full, full[..., twin, :][..., twin] * np.outer(sign, sign))

    def widened(matrix: Floats) -> Floats:
        spread = np.eye(6)[known]
        return mirrored(spread.T @ matrix @ spread)[..., modes, :][..., modes]

    body = data.bodies[0]
    if body.stiffness is not None:
        body = replace(body, stiffness=np.where(body.stiffness != 0, body.stiffness, mirrored(body.stiffness)))
    return replace(
        data,
        dofs=tuple((1, RIGID_DOFS[mode]) for mode in modes),
        bodies=(body,),
        added_mass=widened(data.added_mass),
        damping=widened(data.damping),
        added_mass_infinite=None if data.added_mass_infinite is None else widened(data.added_mass_infinite),
        headings=np.empty(0),
        excitation=np.empty((len(data.omega), 0, len(modes)), complex),
        froude_krylov=None,
    )


def _check_waves(data: BemData) -> None:
    if not len(data.headings):
        raise InputError(
            f"{data.source} has no wave excitation; run the BEM code with a wave heading, "
            "and keep its output files together."
        )


def _wrapped(angles: Floats) -> Floats:
    return (angles + math.pi) % math.tau - math.pi


def _arrival(data: BemData, headings: Floats) -> Complexes:
    """(frequencies, headings, dofs): the phase of the incident wave at each dof's body."""
    centres = [np.zeros(3) if body.centre is None else body.centre for body in data.bodies]
    points = np.array([centres[number - 1] for number, _ in data.dofs]).reshape(-1, 3)
    return arrival(data.omega, headings, points, data.depth, data.gravity)
