"""Loads on a body of a tree, besides the pressure integral. Each is a force, and a moment about the cog."""

from typing import Any, NamedTuple

import numpy as np

from nlfk_fast._kernels.attitude import euler_angles
from nlfk_fast._kernels.compiling import inline
from nlfk_fast._kernels.hulls import Hulls, from_wave_axes
from nlfk_fast._kernels.lanes import Rows, like, magnitude, maximum, minimum, select
from nlfk_fast._kernels.pressure import Pose, placed, submergence
from nlfk_fast._kernels.vectors import (
    Matrix,
    Vector,
    cross,
    dot,
    length,
    minus,
    plus,
    times,
    transposed,
    turned,
    vector_at,
    vector_like,
)
from nlfk_fast._kernels.water import flow

FAIRLEAD, ANCHOR, REST_LENGTH, LINE_STIFFNESS, LINE_DAMPING, PER_LINE = 0, 3, 6, 7, 8, 9
DRAG_POINT, DRAG_FACTOR, PER_DRAG = 0, 3, 6


class BodyLoads(NamedTuple):
    constant: np.ndarray  # (bodies, 6) the weight, and whatever buoyancy the pressure integral leaves out
    linear: np.ndarray  # (bodies,) whether a body has linear hydrostatics
    stiffness: np.ndarray  # (bodies, 6, 6) about the cog
    line_body: np.ndarray  # (lines,)
    lines: np.ndarray  # (lines, PER_LINE), the fairlead from the cog
    drag_body: np.ndarray  # (elements,)
    drags: np.ndarray  # (elements, PER_DRAG): a point from the cog, and rho Cd A / 2 along each body axis


class Motion(NamedTuple):
    """Of a body's cog, in world axes."""

    rotation: Matrix
    cog: Vector
    shift: Vector
    velocity: Vector
    spin: Vector


@inline
def _restoring(stiffness: np.ndarray, first: int, shift: Vector, angles: Vector) -> Vector:
    rows = stiffness[first], stiffness[first + 1], stiffness[first + 2]
    moved = turned((vector_at(rows[0], 0), vector_at(rows[1], 0), vector_at(rows[2], 0)), shift)
    return plus(moved, turned((vector_at(rows[0], 3), vector_at(rows[1], 3), vector_at(rows[2], 3)), angles))


@inline
def linear_load(loads: BodyLoads, body: int, motion: Motion) -> tuple[Vector, Vector]:
    """The constant load, less the linear model's hydrostatic stiffness times the displacement."""
    constant = loads.constant[body]
    force, moment = (
        vector_like(motion.cog[0], vector_at(constant, 0)),
        vector_like(motion.cog[0], vector_at(constant, 3)),
    )
    if loads.linear[body]:
        angles = euler_angles(motion.rotation)
        force = minus(force, _restoring(loads.stiffness[body], 0, motion.shift, angles))
        moment = minus(moment, _restoring(loads.stiffness[body], 3, motion.shift, angles))
    return force, moment


@inline
def line_load(loads: BodyLoads, body: int, motion: Motion, tensions: Rows) -> tuple[Vector, Vector]:
    """Straight, massless, elastic lines, which pull and never push."""
    force = moment = vector_like(tensions, (0.0, 0.0, 0.0))
    for i in range(len(loads.line_body)):
        if loads.line_body[i] == body:
            line = loads.lines[i]
            arm = turned(motion.rotation, vector_at(line, FAIRLEAD))
            span = minus(vector_at(line, ANCHOR), plus(motion.cog, arm))
            stretch, direction = length(span) - line[REST_LENGTH], times(1.0 / length(span), span)
            rate = -dot(direction, plus(motion.velocity, cross(motion.spin, arm)))
            pull = maximum(line[LINE_STIFFNESS] * stretch + line[LINE_DAMPING] * rate, 0.0)
            tensions[i] = select(stretch > 0.0, pull, 0.0)
            force = plus(force, times(tensions[i], direction))
            moment = plus(moment, cross(arm, times(tensions[i], direction)))
    return force, moment


@inline
def drag_load(
    loads: BodyLoads, body: int, motion: Motion, hulls: Hulls, water: Any, pose: Pose
) -> tuple[Vector, Vector]:
    """Morison's drag along each body axis: rho Cd A |w| w / 2, with w the water's velocity past the point.

    A point above the surface meets the flow at the surface, for it stands for a body that is still wet.
    """
    force = moment = vector_like(motion.cog[0], (0.0, 0.0, 0.0))
    for i in range(len(loads.drag_body)):
        if loads.drag_body[i] == body:
            point, factor = vector_at(loads.drags[i], DRAG_POINT), vector_at(loads.drags[i], DRAG_FACTOR)
            x, y, z = placed(pose, point)
            current = flow(water, x, y, z + minimum(submergence(water, (x, y, z)), like(z, 0.0)))
            arm = turned(motion.rotation, point)
            own = plus(motion.velocity, cross(motion.spin, arm))
            u, v, w = turned(
                transposed(motion.rotation), minus(from_wave_axes(hulls, vector_like(own[0], current)), own)
            )
            drag = factor[0] * magnitude(u) * u, factor[1] * magnitude(v) * v, factor[2] * magnitude(w) * w
            push = turned(motion.rotation, drag)
            force, moment = plus(force, push), plus(moment, cross(arm, push))
    return force, moment
