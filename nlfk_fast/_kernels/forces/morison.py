"""Morison's drag along each body axis: rho Cd A |w| w / 2, with w the water's velocity past a point."""

from typing import Any, NamedTuple

import numpy as np

from nlfk_fast._kernels.elementary import clip
from nlfk_fast._kernels.forces import IN_FLOW, ON_BODIES, Stage, add_to_total, clear_rows
from nlfk_fast._kernels.hulls import Hulls, from_wave_axes, pose_in_wave
from nlfk_fast._kernels.lanes import (
    Rows,
    like,
    magnitude,
    minimum,
)
from nlfk_fast._kernels.layout import Layout
from nlfk_fast._kernels.pressure import placed, submergence
from nlfk_fast._kernels.tree import Tree, motion_of, push
from nlfk_fast._kernels.vectors import (
    cross,
    minus,
    plus,
    times,
    transposed,
    turned,
    vector_at,
    vector_like,
)
from nlfk_fast._kernels.water import flow


class MorisonRows(NamedTuple):
    present: bool
    body: np.ndarray  # (elements,)
    point: np.ndarray  # (elements, 3) from the cog
    factor: np.ndarray  # (elements, 3) rho Cd A / 2 along each body axis
    thickness: np.ndarray  # (elements,) the depth over which a point becomes wet; 0 if it always is
    force: int


@IN_FLOW.of(MorisonRows)
def _morison(elements: MorisonRows, where: Layout, signals: Rows, tree: Tree, hulls: Hulls, water: Any) -> None:
    if not elements.present:
        return
    forces = clear_rows(signals + elements.force, where.dofs)
    for i in range(len(elements.body)):
        body, point, factor = elements.body[i], vector_at(elements.point[i], 0), vector_at(elements.factor[i], 0)
        motion = motion_of(tree, hulls, body)
        x, y, z = placed(pose_in_wave(hulls, body, motion.rotation, motion.shift), point)
        depth, arm = submergence(water, (x, y, z)), turned(motion.rotation, point)
        current = from_wave_axes(hulls, vector_like(forces, flow(water, x, y, z + minimum(depth, like(z, 0.0)))))
        u, v, w = turned(transposed(motion.rotation), minus(current, plus(motion.velocity, cross(motion.spin, arm))))
        drag = factor[0] * magnitude(u) * u, factor[1] * magnitude(v) * v, factor[2] * magnitude(w) * w
        if elements.thickness[i] > 0.0:
            drag = times(clip(0.5 + like(u, depth) / elements.thickness[i], 0.0, 1.0), drag)
        push(tree, tree.frame[body], plus(motion.cog, arm), turned(motion.rotation, drag), forces)


@ON_BODIES.of(MorisonRows)
def _add(elements: MorisonRows, stage: Stage, tree: Tree) -> None:
    if elements.present:
        add_to_total(stage, stage.signals + elements.force)
