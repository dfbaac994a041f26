"""A long-crested sea as polynomials over a box round the device, whose coefficients vary in time.

In Wheeler's coordinate the dynamic pressure does not depend on the device, so a point costs one polynomial
however many components the sea has: Chebyshev's in x, and powers of a coordinate that crowds the surface.
"""

from typing import NamedTuple

import numpy as np

from nlfk_fast._kernels import water as interface
from nlfk_fast._kernels.compiling import inline, variant
from nlfk_fast._kernels.elementary import clip
from nlfk_fast._kernels.lanes import Lanes, Rows, like, magnitude, maximum, rows, rows_like
from nlfk_fast._kernels.layout import AMPLITUDE
from nlfk_fast._kernels.vectors import Vector
from nlfk_fast._kernels.water import Instant, stretched

STENCIL = 6
"""How many rows of the table are interpolated in time; the instant lies between the middle two."""


class TabulatedSea(NamedTuple):
    """A row holds the wave forces, the elevation's terms, then planes of terms: head, and perhaps u and w.

    The header's amplitude scales a row. It needs no block of parameters.
    """

    depth: float  # 0 in deep water
    centre: float  # of the box, in x
    half_width: float
    height: float  # of the box, down from z' = 0
    x_terms: int
    z_terms: int
    steps_per_row: float
    first_row: int  # the number of the row that `window` starts with; row 0 is at time 0
    window: np.ndarray  # (rows, terms, WIDTH), in the precision of the pressure
    scratch: np.ndarray  # (terms, WIDTH)
    reach: np.ndarray  # (MOST_ABREAST, WIDTH): the furthest that a point has lain from the box's middle; 1 is its edge


class _TabulatedWater(NamedTuple):
    sea: TabulatedSea
    terms: Rows


def box_level(level: Lanes, height: float) -> Lanes:
    """z' from -height to 0, mapped to -1 to 1 with nine times the resolution at the top as at the bottom."""
    return 1.0 + 6.0 * level / (height - 2.0 * level)


_box_level = inline(box_level)


@inline
def _lagrange(position: float, node: int) -> float:
    weight = 1.0
    for other in range(STENCIL):
        if other != node:
            weight *= (position - other) * (1.0 / (node - other))
    return weight


@variant(interface.water_at, TabulatedSea)
def _water_at(sea: TabulatedSea, case: Rows, own: Rows, now: Instant, forces: Rows, count: int) -> _TabulatedWater:
    position = now.steps / sea.steps_per_row
    first = int(position) - (STENCIL // 2 - 1)
    size = sea.window.shape[1]
    source, terms = rows(sea.window) + (first - sea.first_row) * size, rows(sea.scratch)
    scale, at = like(terms, now.ramp * case[AMPLITUDE]), position - first
    weights = (
        _lagrange(at, 0),
        _lagrange(at, 1),
        _lagrange(at, 2),
        _lagrange(at, 3),
        _lagrange(at, 4),
        _lagrange(at, 5),
    )
    for i in range(size):
        total = weights[0] * source[i]
        for node in range(1, STENCIL):
            total += weights[node] * source[i + node * size]
        terms[i] = scale * total
    for i in range(count):
        forces[i] = terms[i]
    return _TabulatedWater(sea, terms + count)


@inline
def _polynomial(terms: Rows, x_terms: int, z_terms: int, across: Lanes, down: Lanes) -> Lanes:
    """Horner's rule in `down`, inside Clenshaw's in `across`."""
    last = before = like(across, 0.0)
    for m in range(x_terms - 1, -1, -1):
        column = terms + m * z_terms
        value = like(across, column[z_terms - 1])
        for n in range(z_terms - 2, -1, -1):
            value = value * down + column[n]
        last, before = 2.0 * across * last + (value - before), last
    return last - across * before


@inline
def _surface(water: _TabulatedWater, x: Lanes) -> tuple[Lanes, Lanes]:
    across = (x - water.sea.centre) * (1.0 / water.sea.half_width)
    return across, _polynomial(water.terms, water.sea.x_terms, 1, clip(across, -1.0, 1.0), across)


@inline
def _plane(water: _TabulatedWater, plane: int, x: Lanes, z: Lanes) -> Lanes:
    sea, reach = water.sea, rows(water.sea.reach)
    across, surface = _surface(water, x)
    down = _box_level(clip(stretched(z, surface, sea.depth), -2.0 * sea.height, 0.002 * sea.height), sea.height)
    reach[0] = maximum(-down, rows_like(x, reach))
    terms = water.terms + sea.x_terms * (1 + plane * sea.z_terms)
    return _polynomial(terms, sea.x_terms, sea.z_terms, clip(across, -1.0, 1.0), down)


@variant(interface.elevation, _TabulatedWater)
def _elevation(water: _TabulatedWater, x: Lanes, y: Lanes) -> Lanes:
    """Also watches the box's sides, for it is asked about all of a hull, wet or dry."""
    across, surface = _surface(water, x)
    reach = rows(water.sea.reach)
    reach[0] = maximum(magnitude(across), rows_like(x, reach))
    return surface


@variant(interface.pressure_head, _TabulatedWater)
def _pressure_head(water: _TabulatedWater, x: Lanes, y: Lanes, z: Lanes) -> Lanes:
    return _plane(water, 0, x, z) - z


@variant(interface.flow, _TabulatedWater)
def _flow(water: _TabulatedWater, x: Lanes, y: Lanes, z: Lanes) -> Vector:
    return _plane(water, 1, x, z), like(x, 0.0), _plane(water, 2, x, z)
