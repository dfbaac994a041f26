"""Quasi-static elastic catenaries over a level, frictionless floor.

A line of length L, weight w for each metre and axial stiffness EA has one horizontal tension H. Whether it touches the
floor or hangs clear, its equations come down to one rising function of one unknown. Newton's method finds the root
from the last one, within a bracket.
"""

from typing import Any, NamedTuple

import numpy as np

from nlfk_fast._kernels.compiling import inline, kernel
from nlfk_fast._kernels.elementary import LOG2_E, exp2, log
from nlfk_fast._kernels.forces import ON_BODIES, Stage, add_to_total, clear_rows
from nlfk_fast._kernels.lanes import (
    Lanes,
    Mask,
    Rows,
    everywhere,
    like,
    magnitude,
    maximum,
    rows,
    select,
    sqrt,
)
from nlfk_fast._kernels.tree import Spans, Tree, ends_of, push
from nlfk_fast._kernels.vectors import vector_at

_ITERATIONS = 80

EXACT, IN_A_RUN = 1e-8, 5e-3
"""Tolerances. Statics takes differences of the force, so there it must be exact."""


class CatenaryRows(NamedTuple):
    present: bool
    spans: Spans
    chains: np.ndarray  # (lines, 3) length, weight and axial stiffness
    floor: float  # its z
    tolerance: float  # a step of this share of the unknown is the last, and leaves an error of about its square
    roots: int  # two for each line
    tension: int
    force: int


@inline
def _next_guess(x: Lanes, miss: Lanes, slope: Lanes, low: Lanes, high: Lanes, small: Lanes) -> Any:
    """The guess and the bracket after a step of Newton's, or else of bisection; and whether that was small enough."""
    low, high, guess = select(miss < 0.0, x, low), select(miss < 0.0, high, x), x - miss / slope
    inside = (guess >= low) & (guess <= high)
    last = ~(magnitude(guess - x) > small) & inside | ~(high > 1.0000001 * low)
    return select(inside, guess, sqrt(low * high)), low, high, last


@inline
def _hanging_end(h: Lanes, height: Lanes, weight: float, stiffness: float) -> tuple[Lanes, Lanes]:
    """The vertical and the whole tension at this height above where a line leaves the floor."""
    lift = 2.0 * stiffness * weight * height
    excess = lift / (sqrt((stiffness + h) * (stiffness + h) + lift) + stiffness + h)
    return sqrt(excess * (excess + 2.0 * h)), excess + h


@inline
def _touching(chain: Any, reach: Lanes, heights: Any, h: Lanes, tolerance: float) -> tuple[Lanes, Lanes, Lanes]:
    """H, and the downward pull on each end, from reach = L + H L / EA + sum(H asinh(V / H) - V) / w."""
    size, weight, stiffness = chain
    low, high = like(h, 1e-12 * weight * size), like(h, 10.0 * stiffness)
    hanging = _hanging_end(low, heights[0], weight, stiffness)[0] + _hanging_end(low, heights[1], weight, stiffness)[0]
    done = ~(reach > size - hanging / weight)  # So slack that it hangs straight down.
    h = select(done, low, select(h > low, h, weight * size))
    for _ in range(_ITERATIONS):
        if everywhere(done):
            break
        miss, slope = size + h * (size / stiffness) - reach, like(h, size / stiffness)
        for height in heights:
            if not everywhere(~(height > 0.0)):
                v, t = _hanging_end(h, height, weight, stiffness)
                angle = log((v + t) / h)
                rise = (t - h) * stiffness / ((stiffness + t) * maximum(v, 1e-300))
                miss += select(height > 0.0, (h * angle - v) * (1.0 / weight), 0.0)
                slope += select(height > 0.0, (angle - (v + (t - h) * rise) / t) * (1.0 / weight), 0.0)
        guess, low, high, last = _next_guess(h, miss, slope, low, high, tolerance * h)
        h, done = select(done, h, guess), done | last
    return h, _hanging_end(h, heights[0], weight, stiffness)[0], _hanging_end(h, heights[1], weight, stiffness)[0]


@inline
def _sinh_cosh(x: Lanes) -> tuple[Lanes, Lanes]:
    grown = exp2(LOG2_E * x)
    return 0.5 * (grown - 1.0 / grown), 0.5 * (grown + 1.0 / grown)


@inline
def _clear(chain: Any, reach: Lanes, rise: Lanes, sag: Lanes, done: Mask, tolerance: float) -> Lanes:
    """The sag s, half of the change in asinh(slope) along a line that hangs clear. With e = w L / (2 EA):

    (reach sinh s / (s + e))^2 + (rise / (1 + e coth s))^2 = L^2
    """
    size, weight, stiffness = chain
    e, low, high = 0.5 * weight * size / stiffness, like(sag, 1e-9), like(sag, 30.0)
    sag = select(sag > low, sag, 0.5)
    for _ in range(_ITERATIONS):
        if everywhere(done):
            break
        sinh, cosh = _sinh_cosh(sag)
        x, z = reach * sinh / (sag + e), rise * sinh / (sinh + e * cosh)
        slope = x * x * (cosh / sinh - 1.0 / (sag + e)) + z * z * e / (sinh * (sinh + e * cosh))
        guess, low, high, last = _next_guess(sag, x * x + z * z - size * size, 2.0 * slope, low, high, tolerance * sag)
        sag, done = select(done, sag, guess), done | last
    return sag


@inline
def _pulls(chain: Any, reach: Lanes, levels: Any, floor: float, roots: Rows, tolerance: float) -> Any:
    """H, and the downward pull on each end. `roots` holds the last two, and gets the new."""
    size, weight, stiffness = chain
    h, first, second = like(reach, 0.0), like(reach, np.inf), like(reach, 0.0)
    if floor > -np.inf:
        heights = maximum(levels[0] - floor, 0.0), maximum(levels[1] - floor, 0.0)
        h, first, second = _touching(chain, reach, heights, roots[0], tolerance)
        roots[0] = h
    lies = ~(first + second > weight * size)
    if not everywhere(lies):
        e, rise = 0.5 * weight * size / stiffness, levels[1] - levels[0]
        sag = _clear(chain, reach, rise, roots[1], lies, tolerance)
        sinh, cosh = _sinh_cosh(sag)
        middle, half = 0.5 * weight * rise / (sinh / cosh + e), 0.5 * weight * size
        roots[1], h = select(lies, roots[1], sag), select(lies, h, 0.5 * weight * reach / (sag + e))
        first, second = select(lies, first, half - middle), select(lies, second, half + middle)
    return h, first, second


@ON_BODIES.of(CatenaryRows)
def _catenaries(lines: CatenaryRows, stage: Stage, tree: Tree) -> None:
    if not lines.present:
        return
    forces = clear_rows(stage.signals + lines.force, stage.where.dofs)
    for i in range(len(lines.chains)):
        anchor, fairlead, _ = ends_of(tree, lines.spans, i)
        x, y = fairlead[0] - anchor[0], fairlead[1] - anchor[1]
        reach, roots = sqrt(maximum(1e-30, x * x + y * y)), stage.stored + (lines.roots + 2 * i)
        chain, levels = vector_at(lines.chains[i], 0), (anchor[2], fairlead[2])
        h, first, second = _pulls(chain, reach, levels, lines.floor, roots, lines.tolerance)
        stage.signals[lines.tension + i], pull = sqrt(h * h + second * second), h / reach
        push(tree, lines.spans.frames[i, 0], anchor, (pull * x, pull * y, -first), forces)
        push(tree, lines.spans.frames[i, 1], fairlead, (-pull * x, -pull * y, -second), forces)
    add_to_total(stage, forces)


@kernel
def pulls_at(chain: tuple[float, float, float], floor: float, tolerance: float, table: np.ndarray) -> None:
    """`table` (batches, 5, WIDTH) comes with the reach and the two levels, then guesses at the roots or zeros.

    It leaves with `_pulls`.
    """
    for batch in range(len(table)):
        own = rows(table[batch])
        own[0], own[1], own[2] = _pulls(chain, own[0], (own[1], own[2]), floor, own + 3, tolerance)
