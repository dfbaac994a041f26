"""Straight, massless, elastic lines, which pull and never push."""

from typing import NamedTuple

import numpy as np

from nlfk_fast._kernels.forces import ON_BODIES, Stage, add_to_total, clear_rows
from nlfk_fast._kernels.lanes import (
    maximum,
    select,
)
from nlfk_fast._kernels.tree import Spans, Tree, ends_of, push
from nlfk_fast._kernels.vectors import (
    dot,
    length,
    minus,
    times,
    vector_at,
)


class LineRows(NamedTuple):
    present: bool
    spans: Spans
    elastic: np.ndarray  # (lines, 3) length without tension, stiffness and damping
    tension: int
    force: int


@ON_BODIES.of(LineRows)
def _lines(lines: LineRows, stage: Stage, tree: Tree) -> None:
    if not lines.present:
        return
    forces = clear_rows(stage.signals + lines.force, stage.where.dofs)
    for i in range(len(lines.elastic)):
        rest_length, stiffness, damping = vector_at(lines.elastic[i], 0)
        anchor, fairlead, velocity = ends_of(tree, lines.spans, i)
        span = minus(fairlead, anchor)
        stretch, along = length(span) - rest_length, times(1.0 / length(span), span)
        tension = select(stretch > 0.0, maximum(stiffness * stretch + damping * dot(along, velocity), 0.0), 0.0)
        stage.signals[lines.tension + i] = tension
        push(tree, lines.spans.frames[i, 0], anchor, times(tension, along), forces)
        push(tree, lines.spans.frames[i, 1], fairlead, times(-tension, along), forces)
    add_to_total(stage, forces)
