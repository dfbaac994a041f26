"""The pressure load on a hull at given poses. It needs no BEM data."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nlfk_fast import files
from nlfk_fast.arrays import Floats
from nlfk_fast.bem.data import RIGID_DOFS
from nlfk_fast.engine.seas import Environment, waves_of
from nlfk_fast.errors import InputError, warn
from nlfk_fast.geometry.sections import Symmetry
from nlfk_fast.geometry.shapes import Prism
from nlfk_fast.model.hull import Hull
from nlfk_fast.model.quadrature import Quadrature, trial_codes, trial_of
from nlfk_fast.model.surfaces import Surface
from nlfk_fast.study.bodies import Body
from nlfk_fast.study.cases import Cases
from nlfk_fast.study.loading import StudyLike, as_study
from nlfk_fast.study.messages import nearest
from nlfk_fast.study.schema import Study


def pressure_load(study: StudyLike, pose: ArrayLike, time: ArrayLike, *, body: str | None = None) -> Floats:
    """The force [N] and the moment about the displaced centre of gravity [N m], in world axes: six numbers.

    It is the static and incident pressure on the wetted surface, within `solver.load_tolerance`, with no weight
    and no ramp. `pose` is surge, sway, heave, roll, pitch and yaw, or a table of them by name; it may use dofs
    that the study locks. Poses (..., 6) and times [s] broadcast. `body` names a body other than the first.
    """
    return load_at(as_study(study), *_poses_and_times(pose, time), body)


def load_at(study: Study, poses: Floats, times: Floats, body: str | None, extent: Any = None) -> Floats:
    """As `pressure_load`, in the sea of a series' `sea_extent`."""
    hull, environment = hull_of(study, body), Environment(study)
    waves = waves_of(environment, Cases(study, {}, 1), extent)
    if waves.skipped[0] and waves.reasons:
        waves = (
            waves_of(Environment(looser := study.replace({"wave.max_steepness": None})), Cases(looser, {}, 1))
            if study.wave.kind == "regular"
            else waves
        )
        if waves.skipped[0] and waves.reasons:
            raise InputError(f"{waves.reasons[0]} Lower the wave's height or lengthen its period.")
    flat = poses.reshape(-1, 6).copy()
    flat[:, :2] *= study.hydrodynamics.wave_position == "displaced"
    loads_on = waves.posed(hull, flat, times.ravel())

    in_plane = isinstance(hull.shape, Prism) and not flat[:, [3, 5]].any() and study.wave.heading % math.pi == 0
    symmetry: Symmetry = "mirror" if in_plane and not study.short_crested else "none"
    solver, heading = study.solver, study.wave.heading
    quadrature = _quadrature(hull, symmetry, heading, solver.quadrature, solver.load_tolerance, study.wheeler)
    trials = [trial_of(hull.size, int(trial_codes(hull.size, k, a, leading)[0])) for k, a, leading in waves.bands()]
    along, across = np.max([quadrature.level(trial) for trial in trials], axis=0).tolist()

    @functools.cache
    def measure(surface: Surface, rule: str) -> Floats:
        return loads_on(hull.alone(surface, rule, heading))

    # The engine's own rule, made finer if these very poses need it.
    scale = hull.volume_scale * np.repeat([1.0, hull.reach], 3)
    level = quadrature.refined(
        (along, across), measure, lambda a, b: float(np.abs((a - b) / scale).max()), waves.wavenumber[0]
    )
    loads = measure(quadrature.surface(level), solver.quadrature)
    return study.water.density * study.water.gravity * loads.reshape(poses.shape)


def _poses_and_times(pose: ArrayLike, time: ArrayLike) -> tuple[Floats, Floats]:
    if isinstance(pose, dict):
        for dof in set(pose) - set(RIGID_DOFS):
            raise InputError(f"the pose has the unknown dof {dof!r}; {nearest(dof, RIGID_DOFS)}")
        pose = np.stack(np.broadcast_arrays(*(pose.get(dof, 0.0) for dof in RIGID_DOFS)), axis=-1)
    try:
        poses, times = np.asarray(pose, dtype=float), np.asarray(time, dtype=float)
        shape = np.broadcast_shapes(poses.shape[:-1], times.shape)
        usable = poses.shape[-1:] == (6,) and math.prod(shape) and np.isfinite(poses).all() and np.isfinite(times).all()
    except (TypeError, ValueError):
        usable = False
    if not usable:
        raise InputError(
            f"a pose is six finite numbers ({', '.join(RIGID_DOFS)}), with a time for each pose or one for all"
        )
    return np.broadcast_to(poses, (*shape, 6)), np.broadcast_to(times, shape)


def hull_of(study: Study, name: str | None = None) -> Hull:
    """The hull of the named body, or of the first."""
    names = [body.name for body in study.body]
    if name is not None and name not in names:
        raise InputError(f"the study has no body {name!r}; {nearest(name, names)}")
    body = study.body[0 if name is None else names.index(name)]
    if body.hull is None:
        raise InputError(f"body {body.name!r} has no hull for the pressure to act on; add a [body.hull]")
    bare = Body(name=body.name, mass=1.0, cog=body.cog, hull=body.hull)
    hull = _hull(bare, study.water.depth, files.stamp(body.hull.file) if body.hull.kind == "mesh" else None)
    for note in hull.notes:
        warn(note)
    return hull


@functools.lru_cache(maxsize=16)
def _hull(body: Body, depth: float, stamp: object) -> Hull:
    return Hull(body, depth)


@functools.lru_cache(maxsize=32)
def _quadrature(
    hull: Hull, symmetry: Symmetry, heading: float, rule: str, tolerance: float, wheeler: bool
) -> Quadrature:
    moves = np.array([1, 0, 1, 0, 1, 0] if symmetry == "mirror" else [1] * 6, dtype=bool)
    return Quadrature(hull, moves, symmetry, heading, rule, tolerance, wheeler)
