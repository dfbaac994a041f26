"""The integral of the undisturbed pressure over the instantaneous wetted surface.

F = -integral(p n dS), and M = -integral(p r x n dS) about the centre of gravity, with n out of the hull
(Giorgi et al. 2021, equation 6). Sums are made in body axes, in metres of head, in the hull's precision.

A smooth hull is a set of *sections*: plane curves (u(t), v(t)) that each stand for a strip whose breadth is
b0 + b1 u. A prism in its plane is one section; a body of revolution has one for each meridian. A curve is a
chain of cubic *patches*, and a patch is integrated over its wet part alone. A mesh is a set of triangles.
"""

from typing import Any, NamedTuple

import numpy as np

from nlfk_fast._kernels.compiling import inline, variant
from nlfk_fast._kernels.elementary import clip
from nlfk_fast._kernels.lanes import (
    Lanes,
    Mask,
    Rows,
    abreast,
    everywhere,
    like,
    maximum,
    minimum,
    rows,
    rows_like,
    select,
    sqrt,
    summed,
)
from nlfk_fast._kernels.vectors import Matrix, Vector, cross, minus, plus, times, transposed, turned, vector_at
from nlfk_fast._kernels.water import elevation, pressure_head

# A section's row: its origin, its axes u and v, their cross product, and its breadth.
ORIGIN, U_AXIS, V_AXIS, W_AXIS, BREADTH, FLARE, PER_SECTION = 0, 3, 6, 9, 12, 13, 14
# A node: where it is, and the tangent there times the breadth and the rule's weight.
_U, _V, _DU, _DV, PER_NODE = range(5)


class Sections(NamedTuple):
    of_body: np.ndarray  # (bodies + 1,) where each body's sections start
    frames: np.ndarray  # (sections, PER_SECTION), from the cog, in body axes
    chains: np.ndarray  # (sections, 2) each section's first patch, and the one after its last
    patches: np.ndarray  # (patches, 2, 6) u and v as rising powers of t, and then their values at t = -1 and 1
    points: tuple[tuple[float, ...], ...]  # the rule on -1 to 1, in groups that are worked out abreast
    weights: tuple[tuple[float, ...], ...]
    # Scratch, for one section at a time.
    depths: np.ndarray  # (2 * patches + 1, WIDTH)
    bounds: np.ndarray  # (4 * patches, WIDTH) where each wet span starts and ends; a patch may have two
    spanned: np.ndarray  # (2 * patches,) each span's patch
    nodes: np.ndarray  # (2 * patches * groups, PER_NODE * abreast, WIDTH) the rule's points on each span


class Triangles(NamedTuple):
    of_body: np.ndarray  # (bodies + 1, 2) where each body's vertices and triangles start
    vertices: np.ndarray  # (vertices, 3) from the cog, in body axes
    shares: np.ndarray  # (vertices, 6) the load of a unit head at a vertex, if all its triangles are wet
    corners: np.ndarray  # (triangles, 3)
    areas: np.ndarray  # (triangles, 3) the outward normal times the area
    scratch: np.ndarray  # (2 * vertices, WIDTH)


class Absent(NamedTuple):
    """Stands where no body has this kind of surface."""

    nothing: int = 0


class Pose(NamedTuple):
    """Where a body lies in wave axes: a point r from its cog is at `position + rotation r`."""

    rotation: Matrix
    position: Vector


def surface_load(surface: Any, body: int, water: Any, pose: Pose) -> tuple[Vector, Vector]:
    """Force [m3] and moment about the cog [m4] on one body, over rho g, in body axes."""
    raise NotImplementedError


@inline
def _no_load(pose: Pose) -> tuple[Vector, Vector]:
    zero = like(pose.position[0], 0.0)
    return (zero, zero, zero), (zero, zero, zero)


@variant(surface_load, Absent)
def _absent_load(surface: Absent, body: int, water: Any, pose: Pose) -> tuple[Vector, Vector]:
    return _no_load(pose)


@inline
def submergence(water: Any, point: Vector) -> Lanes:
    return elevation(water, point[0], point[1]) - point[2]


@inline
def placed(pose: Pose, point: Vector) -> Vector:
    return plus(pose.position, turned(pose.rotation, point))


@inline
def _in_plane(plane: Matrix, u: Lanes, v: Lanes) -> Vector:
    return plus(plus(plane[0], times(u, plane[1])), times(v, plane[2]))


@inline
def _cubic(c: np.ndarray, t: Lanes) -> tuple[Lanes, Lanes]:
    """Its value and its slope."""
    inner = c[3] * t + c[2]
    middle = inner * t + c[1]
    return middle * t + c[0], (c[3] * t + inner) * t + middle


@inline
def _wet_spans(first: Lanes, middle: Lanes, last: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Where the parabola through three depths, at t = -1, 0 and 1, is positive.

    That is from the first result to the second, and again from the third to 1 if a trough parts the water.
    Wheeler's pressure vanishes on the surface, so an error in these bounds enters the load only squared.
    """
    bend, slope = 0.5 * (first + last) - middle, 0.5 * (last - first)
    discriminant = slope * slope - 4.0 * bend * middle
    root = sqrt(maximum(discriminant, 0.0))
    pivot = -0.5 * (slope + select(slope < 0.0, -root, root))
    one, other = middle / pivot, pivot / bend
    low, high = clip(minimum(one, other), -1.0, 1.0), clip(maximum(one, other), -1.0, 1.0)
    cut = discriminant > 0.0
    between, wet_first = bend < 0.0, low > -1.0
    start = select(between, low, select(wet_first, -1.0, high))
    end = select(between, high, select(wet_first, low, 1.0))
    uncut_end = select(bend + middle > 0.0, like(first, 1.0), -1.0)
    return (select(cut, start, -1.0), select(cut, end, uncut_end), select(cut & wet_first & ~between, high, 1.0))


@inline
def _lay_nodes(sections: Sections, section: int, patch: int, start: Lanes, end: Lanes, nodes: Rows) -> None:
    """Lay the rule on part of a patch."""
    centre, half, size = 0.5 * (start + end), 0.5 * (end - start), len(sections.points[0])
    for group in range(len(sections.points)):
        t, node = centre + half * abreast(half, sections.points[group]), nodes + group * PER_NODE * size
        u, du = _cubic(sections.patches[patch, 0], t)
        v, dv = _cubic(sections.patches[patch, 1], t)
        breadth = sections.frames[section, BREADTH] + sections.frames[section, FLARE] * u
        weight = breadth * (half * abreast(half, sections.weights[group]))
        node[_U * size], node[_V * size], node[_DU * size], node[_DV * size] = u, v, du * weight, dv * weight


@inline
def _node_load(node: Rows, model: Lanes, size: int, water: Any, plane: Matrix) -> Vector:
    """The forces along u and v, and the moment about w. The outward normal is (v', -u')."""
    u, v = rows_like(model, node + _U * size), rows_like(model, node + _V * size)
    x, y, z = _in_plane(plane, u, v)
    head = pressure_head(water, x, y, z)
    du, dv = rows_like(model, node + _DU * size), rows_like(model, node + _DV * size)
    return -summed(head * dv), summed(head * du), summed(head * (u * du + v * dv))


@inline
def _added_where(mask: Mask, total: Vector, part: Vector) -> Vector:
    added = plus(total, part)
    return (select(mask, added[0], total[0]), select(mask, added[1], total[1]), select(mask, added[2], total[2]))


@inline
def _sound(sections: Sections, section: int, water: Any, plane: Matrix, depths: Rows) -> None:
    """Write the depth of water over a section's start, and then over each patch's middle and end."""
    first_patch, end_patch = sections.chains[section, 0], sections.chains[section, 1]
    u, v, one = sections.patches[first_patch, 0], sections.patches[first_patch, 1], like(depths, 1.0)
    depths[0] = submergence(water, _in_plane(plane, u[4], v[4]))
    for patch in range(first_patch, end_patch):
        u, v = sections.patches[patch, 0], sections.patches[patch, 1]
        points = _in_plane(plane, abreast(one, (u[0], u[5])), abreast(one, (v[0], v[5])))
        depths[1 + 2 * (patch - first_patch)] = submergence(water, points)


@inline
def _find_spans(sections: Sections, section: int, depths: Rows, bounds: Rows) -> int:
    """List the wet spans of a section's patches, and return how many there are."""
    first_patch, count, one = sections.chains[section, 0], 0, like(depths, 1.0)
    for i in range(sections.chains[section, 1] - first_patch):
        first, middle, last = depths[2 * i], depths[2 * i + 1], depths[2 * i + 2]
        bend = 0.5 * (first + last) - middle
        dry, wet = maximum(first, last) <= minimum(bend, 0.0), minimum(first, last) > maximum(bend, 0.0)
        if everywhere(dry):
            continue
        start, end, resume = -one, one, one
        if not everywhere(wet):
            start, end, resume = _wet_spans(first, middle, last)
            start, end = select(wet | dry, -1.0, start), select(wet, 1.0, select(dry, -1.0, end))
            resume = select(wet | dry, 1.0, resume)
        bounds[2 * count], bounds[2 * count + 1], sections.spanned[count] = start, end, first_patch + i
        count += 1
        if not everywhere(~(resume < 1.0)):
            bounds[2 * count], bounds[2 * count + 1], sections.spanned[count] = resume, one, first_patch + i
            count += 1
    return count


@inline
def _section_load(sections: Sections, section: int, water: Any, plane: Matrix) -> Vector:
    """In four short loops. Joined in one, each patch would wait on a chain too long for the processor to overlap."""
    depths, bounds, groups = rows(sections.depths), rows(sections.bounds), len(sections.points)
    _sound(sections, section, water, plane, depths)
    spans, zero = _find_spans(sections, section, depths, bounds), like(depths, 0.0)
    for span in range(spans):
        nodes = rows(sections.nodes[span * groups])
        _lay_nodes(sections, section, sections.spanned[span], bounds[2 * span], bounds[2 * span + 1], nodes)
    total, model = (zero, zero, zero), abreast(zero, sections.points[0])
    for i in range(spans * groups):
        part, span = _node_load(rows(sections.nodes[i]), model, len(sections.points[0]), water, plane), i // groups
        total = _added_where(bounds[2 * span + 1] > bounds[2 * span], total, part)
    return total


@variant(surface_load, Sections)
def _sections_load(surface: Sections, body: int, water: Any, pose: Pose) -> tuple[Vector, Vector]:
    force, moment = _no_load(pose)
    for section in range(surface.of_body[body], surface.of_body[body + 1]):
        frame = surface.frames[section]
        origin, u_axis, v_axis = vector_at(frame, ORIGIN), vector_at(frame, U_AXIS), vector_at(frame, V_AXIS)
        plane = placed(pose, origin), turned(pose.rotation, u_axis), turned(pose.rotation, v_axis)
        along_u, along_v, about_w = _section_load(surface, section, water, plane)
        push = plus(times(along_u, u_axis), times(along_v, v_axis))
        force = plus(force, push)
        moment = plus(plus(moment, cross(origin, push)), times(about_w, vector_at(frame, W_AXIS)))
    return force, moment


@inline
def _tip(depths: Vector, heads: Vector) -> Vector:
    """The integral of head times each corner's shape function, over the area, on the first corner's side
    of the waterline. The head is linear, and the other two corners lie across the waterline."""
    b, c = depths[0] / (depths[0] - depths[1]), depths[0] / (depths[0] - depths[2])
    at_b, at_c = heads[0] + b * (heads[1] - heads[0]), heads[0] + c * (heads[2] - heads[0])
    total, area = heads[0] + at_b + at_c, b * c * (1.0 / 12.0)
    second, third = area * b * (total + at_b), area * c * (total + at_c)
    return 4.0 * area * total - second - third, second, third


@inline
def _rolled(second: Mask, third: Mask, a: Vector) -> Vector:
    """The three values, started at the second or the third where a mask says so."""
    return (
        select(second, a[1], select(third, a[2], a[0])),
        select(second, a[2], select(third, a[0], a[1])),
        select(second, a[0], select(third, a[1], a[2])),
    )


@inline
def _cut_correction(depths: Vector, heads: Vector, wet: tuple[Mask, Mask, Mask]) -> Vector:
    """What a cut triangle adds to each corner's integral, beyond the shares of its wet vertices."""
    alike_01, alike_02 = (wet[0] & wet[1]) | ~(wet[0] | wet[1]), (wet[0] & wet[2]) | ~(wet[0] | wet[2])
    third, second = alike_01, alike_02 & ~alike_01
    depth, head = _rolled(second, third, depths), _rolled(second, third, heads)
    # A wet tip is all that is wet, and a dry tip is what the whole triangle must lose. Either way the
    # shares went wrong by the lone corner's own share.
    error = minus(_tip(depth, head), times(head[0] * (1.0 / 12.0), (2.0, 1.0, 1.0)))
    return _rolled(third, second, times(select(depth[0] > 0.0, like(depth[0], 1.0), -1.0), error))


@variant(surface_load, Triangles)
def _triangles_load(surface: Triangles, body: int, water: Any, pose: Pose) -> tuple[Vector, Vector]:
    force, moment = _no_load(pose)
    known = rows(surface.scratch)
    for vertex in range(surface.of_body[body, 0], surface.of_body[body + 1, 0]):
        point = placed(pose, vector_at(surface.vertices[vertex], 0))
        depth, head = submergence(water, point), pressure_head(water, point[0], point[1], point[2])
        # Above the water the head only serves to interpolate, and the static rule cannot run wild there.
        known[2 * vertex], known[2 * vertex + 1] = depth, select(depth > 0.0, head, depth)
        wet_head = select(depth > 0.0, head, 0.0)
        force = plus(force, times(wet_head, vector_at(surface.shares[vertex], 0)))
        moment = plus(moment, times(wet_head, vector_at(surface.shares[vertex], 3)))
    for triangle in range(surface.of_body[body, 1], surface.of_body[body + 1, 1]):
        a, b, c = vector_at(surface.corners[triangle], 0)
        depths = known[2 * a], known[2 * b], known[2 * c]
        wet = depths[0] > 0.0, depths[1] > 0.0, depths[2] > 0.0
        whole = (wet[0] & wet[1] & wet[2]) | ~(wet[0] | wet[1] | wet[2])
        if everywhere(whole):
            continue
        extra = _cut_correction(depths, (known[2 * a + 1], known[2 * b + 1], known[2 * c + 1]), wet)
        corners = (
            vector_at(surface.vertices[a], 0),
            vector_at(surface.vertices[b], 0),
            vector_at(surface.vertices[c], 0),
        )
        area = vector_at(surface.areas[triangle], 0)
        force = _added_where(~whole, force, times(-(extra[0] + extra[1] + extra[2]), area))
        moment = _added_where(~whole, moment, cross(area, turned(transposed(corners), extra)))
    return force, moment
