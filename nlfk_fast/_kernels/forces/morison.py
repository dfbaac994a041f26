"""Morison's drag along each body axis: rho Cd A |w| w / 2, with w the water's velocity past a point."""

from typing import Any, NamedTuple

import numpy as np

from nlfk_fast._kernels.elementary import clip
from nlfk_fast._kernels.forces import ON_BODIES, Stage
from nlfk_fast._kernels.hulls import Hulls, from_wave_axes, pose_in_wave
from nlfk_fast._kernels.lanes import like, magnitude, minimum
from nlfk_fast._kernels.pressure import placed, submergence
from nlfk_fast._kernels.tree import Tree, apply_load, motion_of, project_loads
from nlfk_fast._kernels.vectors import cross, minus, plus, times, transposed, turned, vector_at, vector_like
from nlfk_fast._kernels.water import flow


class MorisonRows(NamedTuple):
    present: bool
    body: np.ndarray  # (elements,)
    point: np.ndarray  # (elements, 3) from the cog
    factor: np.ndarray  # (elements, 3) rho Cd A / 2 along each body axis
    thickness: np.ndarray  # (elements,) the depth over which a point becomes wet; 0 if it always is
    force: int


@ON_BODIES.of(MorisonRows)
def _morison(elements: MorisonRows, stage: Stage, tree: Tree, hulls: Hulls, water: Any) -> None:
    if not elements.present:
        return
    for body in range(len(tree.frame)):
        motion = motion_of(tree, hulls, body)
        pose = pose_in_wave(hulls, body, motion.rotation, motion.shift)
        force = moment = vector_like(stage.total, (0.0, 0.0, 0.0))
        for i in range(len(elements.body)):
            if elements.body[i] == body:
                point, factor = vector_at(elements.point[i], 0), vector_at(elements.factor[i], 0)
                x, y, z = placed(pose, point)
                depth = submergence(water, (x, y, z))
                current = flow(water, x, y, z + minimum(depth, like(z, 0.0)))
                arm = turned(motion.rotation, point)
                own = plus(motion.velocity, cross(motion.spin, arm))
                past = minus(from_wave_axes(hulls, vector_like(own[0], current)), own)
                u, v, w = turned(transposed(motion.rotation), past)
                drag = factor[0] * magnitude(u) * u, factor[1] * magnitude(v) * v, factor[2] * magnitude(w) * w
                push = turned(motion.rotation, drag)
                if elements.thickness[i] > 0.0:
                    push = times(clip(0.5 + like(u, depth) / elements.thickness[i], 0.0, 1.0), push)
                force, moment = plus(force, push), plus(moment, cross(arm, push))
        apply_load(tree, body, motion.cog, (force, moment))
    project_loads(tree, stage.signals + elements.force, stage.total)
