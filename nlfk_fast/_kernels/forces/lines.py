"""Straight, massless, elastic lines, which pull and never push."""

from typing import Any, NamedTuple

import numpy as np

from nlfk_fast._kernels.forces import ON_BODIES, Stage
from nlfk_fast._kernels.hulls import Hulls
from nlfk_fast._kernels.lanes import maximum, select
from nlfk_fast._kernels.tree import Tree, apply_load, motion_of, project_loads
from nlfk_fast._kernels.vectors import cross, dot, length, minus, plus, times, turned, vector_at, vector_like


class LineRows(NamedTuple):
    present: bool
    body: np.ndarray  # (lines,)
    fairlead: np.ndarray  # (lines, 3) from the cog
    anchor: np.ndarray
    elastic: np.ndarray  # (lines, 3) length without tension, stiffness and damping
    tension: int
    force: int


@ON_BODIES.of(LineRows)
def _lines(lines: LineRows, stage: Stage, tree: Tree, hulls: Hulls, water: Any) -> None:
    if not lines.present:
        return
    for body in range(len(tree.frame)):
        motion = motion_of(tree, hulls, body)
        force = moment = vector_like(stage.total, (0.0, 0.0, 0.0))
        for i in range(len(lines.body)):
            if lines.body[i] == body:
                rest_length, stiffness, damping = vector_at(lines.elastic[i], 0)
                arm = turned(motion.rotation, vector_at(lines.fairlead[i], 0))
                span = minus(vector_at(lines.anchor[i], 0), plus(motion.cog, arm))
                stretch, direction = length(span) - rest_length, times(1.0 / length(span), span)
                rate = -dot(direction, plus(motion.velocity, cross(motion.spin, arm)))
                tension = select(stretch > 0.0, maximum(stiffness * stretch + damping * rate, 0.0), 0.0)
                stage.signals[lines.tension + i], pull = tension, times(tension, direction)
                force, moment = plus(force, pull), plus(moment, cross(arm, pull))
        apply_load(tree, body, motion.cog, (force, moment))
    project_loads(tree, stage.signals + lines.force, stage.total)
