"""A tree of rigid bodies in joint coordinates, by the recursive Newton-Euler and composite-rigid-body
algorithms (Featherstone 2008), with every spatial vector in world axes about the world's origin.

Each dof is a *link* with a frame of its own, which maps a point at rest to `rotation point + offset`. Frame 0
is the ground. A base that is free to turn every way has three BALL links, whose speeds are its angular velocity
in world axes and whose attitude is a quaternion, stored after the other positions.
"""

from typing import Any, NamedTuple

import numpy as np

from nlfk_fast._kernels import mechanism as interface
from nlfk_fast._kernels.attitude import euler_angles, euler_rates, quaternion_matrix, world_moment
from nlfk_fast._kernels.compiling import inline, variant
from nlfk_fast._kernels.elementary import TURNS, cos_turns, sin_turns
from nlfk_fast._kernels.hulls import Hulls, hull_load, note_emergence, note_events, pose_in_wave
from nlfk_fast._kernels.lanes import Rows, like, nearest, rows
from nlfk_fast._kernels.layout import FROUDE_KRYLOV, Layout
from nlfk_fast._kernels.vectors import (
    Matrix,
    Vector,
    cross,
    dot,
    length,
    matrix_at,
    minus,
    plus,
    product,
    put_matrix,
    put_vector,
    times,
    transposed,
    turned,
    vector_at,
    vector_like,
)

SLIDER, HINGE, BALL = range(3)

# A frame's rows. A spatial vector is its angular part, then its linear part.
ROTATION, OFFSET, AXIS, VELOCITY, BIAS = 0, 9, 12, 18, 24
MASS, FIRST_MOMENT, INERTIA = 30, 31, 34  # these and the inertial wrench are summed over all that a link carries
INERTIAL, PER_FRAME = 43, 49


class Spans(NamedTuple):
    """Pairs of points, each an anchor and a fairlead."""

    frames: np.ndarray  # (spans, 2)
    points: np.ndarray  # (spans, 6) at rest


class Tree(NamedTuple):
    """Link i has frame i + 1, and comes after its parent."""

    kind: np.ndarray  # (links,)
    dof: np.ndarray  # (links,)
    parent: np.ndarray  # (links,) a frame
    carrier: np.ndarray  # (links,) the frame in which the axis is fixed: the parent, but for a ball
    axis: np.ndarray  # (links, 3) at rest
    point: np.ndarray  # (links, 3) on the axis, at rest
    roll: int  # the first of a ball's three dofs, or -1
    frame: np.ndarray  # (bodies,)
    mass: np.ndarray  # (bodies,)
    inertia: np.ndarray  # (bodies, 9) about the cog, at rest
    constant_mass: np.ndarray  # (dofs, dofs) added mass at infinite frequency, and a gyroscope's inertia
    constant: np.ndarray  # (bodies, 6) the weight, and whatever buoyancy the pressure integral leaves out
    linear: np.ndarray  # (bodies,) whether a body has linear hydrostatics
    stiffness: np.ndarray  # (bodies, 6, 6) about the cog
    strokes: Spans
    rest_lengths: np.ndarray  # (strokes,)
    gearing: np.ndarray  # scratch (strokes * dofs, WIDTH): each stroke's rate for a unit of each speed
    frames: np.ndarray  # scratch (links + 1, PER_FRAME, WIDTH), with the ground's rotation set
    matrix: np.ndarray  # scratch (dofs * dofs, WIDTH)


class Motion(NamedTuple):
    """Of a body's cog, in world axes."""

    rotation: Matrix
    cog: Vector
    shift: Vector
    velocity: Vector
    spin: Vector


@inline
def _add_vector(target: Rows, first: int, a: Vector) -> None:
    put_vector(target, first, plus(vector_at(target, first), a))


@inline
def _power(link: Rows, moment: Vector, force: Vector) -> Any:
    """The generalised force on a link."""
    return dot(vector_at(link, AXIS), moment) + dot(vector_at(link, AXIS + 3), force)


@inline
def _move_link(tree: Tree, link: int, state: Rows, n: int) -> None:
    """Set a link's frame, axis, velocity, and the acceleration that it has when no speed changes."""
    own, parent = rows(tree.frames[link + 1]), rows(tree.frames[tree.parent[link]])
    carrier = rows(tree.frames[tree.carrier[link]])
    q, speed = state[n + tree.dof[link]], state[tree.dof[link]]
    rotation, offset = matrix_at(carrier, ROTATION), vector_at(carrier, OFFSET)
    rest_axis, rest_point = vector_at(tree.axis[link], 0), vector_at(tree.point[link], 0)
    axis = turned(rotation, rest_axis)
    if tree.kind[link] == SLIDER:
        angular, linear, offset = times(0.0, axis), axis, plus(offset, times(q, axis))
    else:
        point = plus(offset, turned(rotation, rest_point))
        scalar, vector = cos_turns(0.5 * TURNS * q), times(sin_turns(0.5 * TURNS * q), rest_axis)
        if tree.kind[link] == BALL:
            scalar, vector = state[2 * n], vector_at(state, 2 * n + 1)
        rotation = product(rotation, quaternion_matrix(scalar, vector))
        angular, linear, offset = axis, cross(point, axis), minus(point, turned(rotation, rest_point))
    put_matrix(own, ROTATION, rotation)
    put_vector(own, OFFSET, offset)
    put_vector(own, AXIS, angular)
    put_vector(own, AXIS + 3, linear)
    angular, linear = times(speed, angular), times(speed, linear)
    put_vector(own, VELOCITY, plus(vector_at(parent, VELOCITY), angular))
    put_vector(own, VELOCITY + 3, plus(vector_at(parent, VELOCITY + 3), linear))
    spin, drift = vector_at(carrier, VELOCITY), vector_at(carrier, VELOCITY + 3)
    put_vector(own, BIAS, plus(vector_at(parent, BIAS), cross(spin, angular)))
    put_vector(own, BIAS + 3, plus(vector_at(parent, BIAS + 3), plus(cross(spin, linear), cross(drift, angular))))


@inline
def point_on(tree: Tree, frame: int, at_rest: Vector) -> tuple[Vector, Vector]:
    """The position and the velocity of a point that a frame carries."""
    own = rows(tree.frames[frame])
    point = plus(vector_at(own, OFFSET), turned(matrix_at(own, ROTATION), at_rest))
    return point, plus(vector_at(own, VELOCITY + 3), cross(vector_at(own, VELOCITY), point))


@inline
def ends_of(tree: Tree, spans: Spans, i: int) -> tuple[Vector, Vector, Vector]:
    """Where an anchor and its fairlead are, and the velocity of the second from the first."""
    anchor, anchor_velocity = point_on(tree, spans.frames[i, 0], vector_at(spans.points[i], 0))
    fairlead, velocity = point_on(tree, spans.frames[i, 1], vector_at(spans.points[i], 3))
    return anchor, fairlead, minus(velocity, anchor_velocity)


@inline
def _wrench(tree: Tree, frame: int, moment: Vector, force: Vector, forces: Rows) -> None:
    while frame:
        j = tree.dof[frame - 1]
        forces[j] = forces[j] + _power(rows(tree.frames[frame]), moment, force)
        frame = tree.parent[frame - 1]


@inline
def push(tree: Tree, frame: int, point: Vector, force: Vector, forces: Rows) -> None:
    """Add a force at a point of a frame to the forces on the speeds."""
    _wrench(tree, frame, cross(point, force), force, forces)


@inline
def _measure_stroke(tree: Tree, stroke: int, where: Layout, signals: Rows) -> None:
    n, (anchor, fairlead, velocity) = where.dofs, ends_of(tree, tree.strokes, stroke)
    span, gearing = minus(fairlead, anchor), rows(tree.gearing) + stroke * n
    along = times(1.0 / length(span), span)
    signals[n + stroke] = length(span) - tree.rest_lengths[stroke]
    signals[where.velocity + n + stroke] = dot(along, velocity)
    for j in range(n):
        gearing[j] = 0.0
    push(tree, tree.strokes.frames[stroke, 0], anchor, times(-1.0, along), gearing)
    push(tree, tree.strokes.frames[stroke, 1], fairlead, along, gearing)


@variant(interface.position_slopes, Tree)
def _position_slopes(mechanism: Tree, dofs: int, state: Rows, slope: Rows) -> int:
    for j in range(dofs):
        slope[dofs + j] = state[j]
    if mechanism.roll < 0:
        return 2 * dofs
    scalar, vector, spin = state[2 * dofs], vector_at(state, 2 * dofs + 1), vector_at(state, mechanism.roll)
    slope[2 * dofs] = -0.5 * dot(spin, vector)
    put_vector(slope, 2 * dofs + 1, times(0.5, plus(times(scalar, spin), cross(spin, vector))))
    return 2 * dofs + 4


@variant(interface.kinematics, Tree)
def _kinematics(mechanism: Tree, where: Layout, state: Rows, signals: Rows) -> None:
    n, roll = where.dofs, mechanism.roll
    for j in range(n):
        signals[j], signals[where.velocity + j] = state[n + j], state[j]
    for link in range(len(mechanism.kind)):
        _move_link(mechanism, link, state, n)
    for stroke in range(len(mechanism.rest_lengths)):
        _measure_stroke(mechanism, stroke, where, signals)
    if roll >= 0:
        angles = euler_angles(quaternion_matrix(state[2 * n], vector_at(state, 2 * n + 1)))
        # The ball's place among the positions only counts whole turns of yaw, so that yaw never jumps.
        whole_turns = nearest(TURNS * (state[n + roll + 2] - angles[2]))
        put_vector(signals, roll, (angles[0], angles[1], angles[2] + whole_turns / TURNS))
        put_vector(signals, where.velocity + roll, euler_rates(angles, vector_at(state, roll)))


@inline
def _add_inertia(tree: Tree, body: int, motion: Motion) -> None:
    """Add a body's inertia, and the load that its motion needs when no speed changes, to its frame."""
    frame, cog = rows(tree.frames[tree.frame[body]]), motion.cog
    mass, spin, spin_rate = tree.mass[body], motion.spin, vector_at(frame, BIAS)
    inertia = product(product(motion.rotation, matrix_at(tree.inertia[body], 0)), transposed(motion.rotation))
    acceleration = plus(plus(vector_at(frame, BIAS + 3), cross(spin_rate, cog)), cross(spin, motion.velocity))
    moment = plus(turned(inertia, spin_rate), cross(spin, turned(inertia, spin)))
    _add_vector(frame, INERTIAL, plus(moment, cross(cog, times(mass, acceleration))))
    _add_vector(frame, INERTIAL + 3, times(mass, acceleration))
    frame[MASS] = frame[MASS] + mass
    _add_vector(frame, FIRST_MOMENT, times(mass, cog))
    for i in range(3):
        _add_vector(frame, INERTIA + 3 * i, minus(inertia[i], times(mass * cog[i], cog)))
        frame[INERTIA + 4 * i] = frame[INERTIA + 4 * i] + mass * dot(cog, cog)


@inline
def motion_of(tree: Tree, hulls: Hulls, body: int) -> Motion:
    frame, rest = rows(tree.frames[tree.frame[body]]), vector_at(hulls.cogs[body], 0)
    rotation, spin = matrix_at(frame, ROTATION), vector_at(frame, VELOCITY)
    cog = plus(vector_at(frame, OFFSET), turned(rotation, rest))
    return Motion(rotation, cog, minus(cog, rest), plus(vector_at(frame, VELOCITY + 3), cross(spin, cog)), spin)


@inline
def _restoring(stiffness: np.ndarray, first: int, shift: Vector, angles: Vector) -> Vector:
    a, b, c = stiffness[first], stiffness[first + 1], stiffness[first + 2]
    moved = turned((vector_at(a, 0), vector_at(b, 0), vector_at(c, 0)), shift)
    return plus(moved, turned((vector_at(a, 3), vector_at(b, 3), vector_at(c, 3)), angles))


@inline
def _linear_load(tree: Tree, body: int, motion: Motion) -> tuple[Vector, Vector]:
    """The constant load, less the linear model's hydrostatic stiffness times the displacement. It turns with yaw."""
    force = vector_like(motion.cog[0], vector_at(tree.constant[body], 0))
    moment = vector_like(motion.cog[0], vector_at(tree.constant[body], 3))
    if tree.linear[body]:
        roll, pitch, yaw = euler_angles(motion.rotation)
        cosine, sine, zero = cos_turns(TURNS * yaw), sin_turns(TURNS * yaw), like(yaw, 0.0)
        yawed = (cosine, -sine, zero), (sine, cosine, zero), (zero, zero, like(yaw, 1.0))
        shift, tilt = turned(transposed(yawed), motion.shift), (roll, pitch, zero)
        force = turned(yawed, minus(force, _restoring(tree.stiffness[body], 0, shift, tilt)))
        moment = turned(yawed, minus(moment, _restoring(tree.stiffness[body], 3, shift, tilt)))
    return force, moment


@variant(interface.add_pressure, Tree)
def _add_pressure(mechanism: Tree, where: Layout, hulls: Hulls, water: Any, signals: Rows, watch: bool) -> None:
    for body in range(len(mechanism.frame)):
        motion = motion_of(mechanism, hulls, body)
        pose, (force, moment) = (
            pose_in_wave(hulls, body, motion.rotation, motion.shift),
            _linear_load(mechanism, body, motion),
        )
        if hulls.nonlinear[body]:
            pressure, turning = hull_load(hulls, body, water, motion.rotation, pose)
            force, moment = plus(force, vector_like(signals, pressure)), plus(moment, vector_like(signals, turning))
            if watch:
                note_emergence(hulls, body, pressure, signals + where.events)
        if watch:
            note_events(hulls, body, water, pose, where, signals)
        forces = signals + (where.forces + FROUDE_KRYLOV * where.dofs)
        _wrench(mechanism, mechanism.frame[body], plus(moment, cross(motion.cog, force)), force, forces)


@inline
def _invert(matrix: Rows, n: int) -> None:
    """In place, by Gauss-Jordan elimination. A positive definite matrix needs no pivoting."""
    for k in range(n):
        scale = 1.0 / matrix[k * n + k]
        matrix[k * n + k] = 1.0
        for j in range(n):
            matrix[k * n + j] = scale * matrix[k * n + j]
        for i in range(n):
            if i != k:
                factor = matrix[i * n + k]
                matrix[i * n + k] = 0.0
                for j in range(n):
                    matrix[i * n + j] = matrix[i * n + j] - factor * matrix[k * n + j]


@inline
def _add_mass_row(tree: Tree, link: int, n: int) -> None:
    """Couple a link with itself and its ancestors, by the momentum of all that it carries at unit speed."""
    own, matrix, i = rows(tree.frames[link + 1]), rows(tree.matrix), tree.dof[link]
    angular, linear, first = vector_at(own, AXIS), vector_at(own, AXIS + 3), vector_at(own, FIRST_MOMENT)
    angular_momentum = plus(turned(matrix_at(own, INERTIA), angular), cross(first, linear))
    momentum = plus(times(own[MASS], linear), cross(angular, first))
    ancestor = link
    while ancestor >= 0:
        j = tree.dof[ancestor]
        entry = matrix[i * n + j] + _power(rows(tree.frames[ancestor + 1]), angular_momentum, momentum)
        matrix[i * n + j], matrix[j * n + i] = entry, entry
        ancestor = tree.parent[ancestor] - 1


@variant(interface.on_speeds, Tree)
def _on_speeds(mechanism: Tree, dofs: int, signals: Rows, forces: Rows) -> None:
    roll, gearing = mechanism.roll, rows(mechanism.gearing)
    if roll >= 0:
        put_vector(forces, roll, world_moment(vector_at(signals, roll), vector_at(forces, roll)))
    for stroke in range(len(mechanism.rest_lengths)):
        for j in range(dofs):
            forces[j] = forces[j] + gearing[stroke * dofs + j] * forces[dofs + stroke]


@variant(interface.inertia, Tree)
def _inertia(mechanism: Tree, dofs: int, hulls: Hulls, total: Rows) -> Rows:
    n, matrix = dofs, rows(mechanism.matrix)
    for frame in range(len(mechanism.frames)):
        for row in range(MASS, PER_FRAME):
            rows(mechanism.frames[frame])[row] = 0.0
    for i in range(n):
        for j in range(n):
            matrix[i * n + j] = like(matrix, mechanism.constant_mass[i, j])
    for body in range(len(mechanism.frame)):
        _add_inertia(mechanism, body, motion_of(mechanism, hulls, body))
    for link in range(len(mechanism.kind) - 1, -1, -1):
        own, parent = rows(mechanism.frames[link + 1]), rows(mechanism.frames[mechanism.parent[link]])
        j = mechanism.dof[link]
        total[j] = total[j] - _power(own, vector_at(own, INERTIAL), vector_at(own, INERTIAL + 3))
        _add_mass_row(mechanism, link, n)
        for row in range(MASS, PER_FRAME):
            parent[row] = parent[row] + own[row]
    _invert(matrix, n)
    return matrix
