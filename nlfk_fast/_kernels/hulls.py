"""The pressure load on a body in world axes, and what befalls its hull."""

from typing import Any, NamedTuple

import numpy as np

from nlfk_fast._kernels.compiling import inline, kernel
from nlfk_fast._kernels.lanes import Lanes, Rows, like, magnitude, maximum, rows, select
from nlfk_fast._kernels.layout import BREAKS_SURFACE, CLEAR_OF_WATER, HEADER, OVERTURNED, TOUCHES_BED, Layout
from nlfk_fast._kernels.pressure import Pose, placed, submergence, surface_load
from nlfk_fast._kernels.vectors import (
    Matrix,
    Vector,
    matrix_at,
    matrix_like,
    plus,
    put_vector,
    times,
    turned,
    vector_at,
    vector_like,
)
from nlfk_fast._kernels.water import Instant, water_at


class Hulls(NamedTuple):
    """The hulls of all bodies."""

    sections: Any  # Sections or Absent
    triangles: Any  # Triangles or Absent
    nonlinear: np.ndarray  # (bodies,) whether a body's pressure is integrated
    floats: np.ndarray  # (bodies,) whether it is wet at rest
    cogs: np.ndarray  # (bodies, 3) at rest
    watched: np.ndarray  # (3 * bodies + 1,) where each body's points start: on its deck, sunken top and keel
    points: np.ndarray  # (points, 3) from the cog; its dtype is the precision of the pressure
    bed: float  # its z
    weight_density: float  # rho g
    heading: tuple[float, float]  # its cosine and sine
    wave_at_rest: bool  # whether the wave is met where the cog lay at rest, however far it has drifted


@inline
def to_wave_axes(hulls: Hulls, a: Vector) -> Vector:
    cosine, sine = hulls.heading
    return cosine * a[0] + sine * a[1], cosine * a[1] - sine * a[0], a[2]


@inline
def from_wave_axes(hulls: Hulls, a: Vector) -> Vector:
    cosine, sine = hulls.heading
    return cosine * a[0] - sine * a[1], cosine * a[1] + sine * a[0], a[2]


@inline
def pose_in_wave(hulls: Hulls, body: int, rotation: Matrix, shift: Vector) -> Pose:
    """The pose of a body whose cog has moved by `shift`."""
    follows = 0.0 if hulls.wave_at_rest else 1.0
    position = plus(vector_at(hulls.cogs[body], 0), (follows * shift[0], follows * shift[1], shift[2]))
    r = matrix_like(hulls.points, rotation)
    cosine, sine = hulls.heading
    along = plus(times(cosine, r[0]), times(sine, r[1]))
    across = plus(times(cosine, r[1]), times(-sine, r[0]))
    return Pose((along, across, r[2]), vector_like(hulls.points, to_wave_axes(hulls, position)))


@inline
def hull_load(hulls: Hulls, body: int, water: Any, rotation: Matrix, pose: Pose) -> tuple[Vector, Vector]:
    """Force [N] and moment about the displaced cog [N m], in world axes, in the precision of the pressure."""
    smooth = surface_load(hulls.sections, body, water, pose)
    meshed = surface_load(hulls.triangles, body, water, pose)
    r = matrix_like(hulls.points, rotation)
    force, moment = turned(r, plus(smooth[0], meshed[0])), turned(r, plus(smooth[1], meshed[1]))
    return times(hulls.weight_density, force), times(hulls.weight_density, moment)


@inline
def _note(events: Rows, event: int, happens: Lanes) -> None:
    events[event] = select(happens, 1.0, events[event])


@inline
def note_events(hulls: Hulls, body: int, water: Any, pose: Pose, where: Layout, signals: Rows) -> None:
    events, first = signals + where.events, hulls.watched[3 * body :]
    for i in range(first[0], first[3]):
        point = placed(pose, vector_at(hulls.points[i], 0))
        depth = submergence(water, point)
        if i < first[1]:
            signals[where.immersion] = maximum(like(signals, depth), signals[where.immersion])
        elif i < first[2]:
            _note(events, BREAKS_SURFACE, depth < 0.0)
        else:
            _note(events, TOUCHES_BED, point[2] < hulls.bed)
    if body == 0 and hulls.nonlinear[0]:
        _note(events, OVERTURNED, pose.rotation[2][2] < 0.0)


@inline
def note_emergence(hulls: Hulls, body: int, force: Vector, events: Rows) -> None:
    if hulls.floats[body]:
        _note(events, CLEAR_OF_WATER, magnitude(force[0]) + magnitude(force[2]) <= 0.0)


POSE_ROTATION, POSE_SHIFT, POSE_TIME, PER_POSE = 0, 9, 12, 13


@kernel
def posed_loads(hulls: Hulls, body: int, sea: Any, cases: np.ndarray, poses: np.ndarray, loads: np.ndarray) -> None:
    """Fill `loads` (batches, 6, WIDTH) for `poses` (batches, PER_POSE, WIDTH), with no ramp.

    `cases` (batches or 1, parameters, WIDTH) holds a header and a sea's block with no forces.
    """
    for batch in range(len(poses)):
        case, given, load = rows(cases[batch % len(cases)]), rows(poses[batch]), rows(loads[batch])
        now = Instant(given[POSE_TIME], 0.0, like(given, 1.0), hulls.points)
        water = water_at(sea, case, case + HEADER, now, load, 0)
        rotation = matrix_at(given, POSE_ROTATION)
        pose = pose_in_wave(hulls, body, rotation, vector_at(given, POSE_SHIFT))
        force, moment = hull_load(hulls, body, water, rotation, pose)
        put_vector(load, 0, force)
        put_vector(load, 3, moment)
