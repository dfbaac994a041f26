"""Lines and PTOs between points, at a given pose and outside a run."""

import math

import numpy as np

from nlfk_fast._kernels.forces.catenary import EXACT, pulls_at
from nlfk_fast.arrays import Floats
from nlfk_fast.model.structure import Structure
from nlfk_fast.model.surfaces import in_lanes
from nlfk_fast.study.bodies import Line
from nlfk_fast.study.pto import Pto
from nlfk_fast.study.schema import Study


def chain_of(line: Line) -> tuple[float, float, float]:
    assert line.length and line.weight and line.axial_stiffness
    return line.length, line.weight, line.axial_stiffness


def catenary_pulls(line: Line, depth: float, anchors: Floats, fairleads: Floats) -> Floats:
    """(poses, 3): the horizontal tension, and the downward pull on the anchor and on the fairlead [N]."""
    anchors, fairleads = np.broadcast_arrays(np.atleast_2d(anchors), np.atleast_2d(fairleads))
    reach = np.linalg.norm((fairleads - anchors)[:, :2], axis=1)
    table = in_lanes(np.column_stack([reach, anchors[:, 2], fairleads[:, 2], 0 * reach, 0 * reach]))
    pulls_at(chain_of(line), -float(depth), EXACT, table)
    return table.transpose(0, 2, 1).reshape(-1, 5)[: len(reach), :3]


def catenary_points(line: Line, depth: float, anchor: Floats, fairlead: Floats, count: int = 80) -> Floats:
    """(count, 3) along a chain, from its anchor."""
    (length, weight, stiffness), ((h, first, second),) = chain_of(line), catenary_pulls(line, depth, anchor, fairlead)
    along = np.linspace(0, length, 20 * count + 1)
    middles = weight * (along[1:] + along[:-1]) / 2
    vertical = np.minimum(middles - first, 0.0) + np.maximum(second - weight * length + middles, 0.0)
    steps = np.array([h + 0 * vertical, vertical]) * (1 / np.hypot(h, vertical) + 1 / stiffness) * along[1]
    across, up = np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0)))[:, ::20]
    # What is too slack to lie straight is drawn as if it did.
    level = np.outer(across / max(across[-1], 1e-300), (fairlead - anchor) * [1, 1, 0])
    return anchor + level + np.outer(up, [0, 0, 1])


def pulls_as_drawn(one: Line | Pto, depth: float) -> Floats:
    """(2, 3): the steady force on the anchor, and that on the fairlead [N]."""
    anchor, fairlead = np.array(one.anchor), np.array(one.fairlead)
    span = fairlead - anchor
    if isinstance(one, Line) and one.kind == "catenary":
        ((h, first, second),) = catenary_pulls(one, depth, anchor, fairlead)
        level = h * span[:2] / (math.hypot(*span[:2]) or 1.0)
        return np.array([[*level, -first], [*-level, -second]])
    length = math.hypot(*span)
    tension = max(length - one.rest_length(), 0.0) * (one.stiffness or 0.0) if isinstance(one, Line) else one.pretension
    return np.outer([1, -1], tension * span / (length or 1.0))


def loads_as_drawn(study: Study, structure: Structure) -> Floats:
    """(bodies, 6): the force of lines and pretensions on each body, and their moment about its cog."""
    loads = np.zeros((len(study.body), 6))
    for one in study.spans:
        for (body, point), pull in zip(structure.ends(one), pulls_as_drawn(one, study.water.depth), strict=True):
            if body is not None:
                loads[body] += [*pull, *np.cross(point - structure.cogs[body], pull)]
    return loads
