"""A sea as polynomials over a box round the device, whose coefficients vary in time.

In Wheeler's coordinate the dynamic pressure does not depend on the device, so a point costs one polynomial
however many components the sea has: Chebyshev's in x and y, and powers of a coordinate that crowds the surface.
"""

from typing import NamedTuple

import numpy as np

from nlfk_fast._kernels import water as interface
from nlfk_fast._kernels.compiling import inline, variant
from nlfk_fast._kernels.elementary import clip
from nlfk_fast._kernels.lanes import (
    WIDTH,
    Lanes,
    Rows,
    abreast,
    like,
    magnitude,
    maximum,
    rows,
    rows_like,
    select,
    spread,
)
from nlfk_fast._kernels.layout import AMPLITUDE
from nlfk_fast._kernels.vectors import Vector
from nlfk_fast._kernels.water import Instant, stretched

STENCIL = 6
"""How many rows of the table are interpolated in time; the instant lies between the middle two."""
_BEFORE = STENCIL // 2 - 1
ROWS_MADE, ROWS_KEPT = 16, 32
"""Rows are made so many at a time, as they are wanted, so that they never leave the processor's cache."""
TERMS_ABREAST = 6
"""How many terms of a table are made at once."""
_NO_TERMS = (0.0,) * TERMS_ABREAST

X_CENTRE, X_SCALE, Y_CENTRE, Y_SCALE, HEIGHT, PER_BOX = range(6)
"""A scale is one over a half-width, and the height is down from z' = 0."""


class TabulatedSea(NamedTuple):
    """A row holds the wave forces, the elevation's terms, then planes of terms: head, and perhaps u, w and v.

    The header's amplitude scales a row. Its block of parameters is the box.
    """

    depth: float  # 0 in deep water
    x_terms: int  # an even number
    y_terms: int  # 1 in a long-crested sea
    z_terms: int
    steps_per_row: float
    first_row: int  # the number of the row that `signals` starts with; row 0 is at time 0
    signals: np.ndarray  # (sources, rows, signals), in the precision of the pressure
    source_of: np.ndarray  # (WIDTH,) each lane's
    basis: np.ndarray  # (groups of terms, signals, TERMS_ABREAST, WIDTH); with no groups, the signals are the terms
    dealt: np.ndarray  # (ROWS_MADE, signals, WIDTH)
    window: np.ndarray  # (ROWS_KEPT, terms, WIDTH), a ring
    made: np.ndarray  # the first row in the window, and the one after the last
    shared: bool  # whether all lanes have one table. Its signals and terms then lie along the lanes
    size: int  # how many terms a row has
    scratch: np.ndarray  # (2, terms, WIDTH)
    reach: np.ndarray  # (MOST_ABREAST, WIDTH): the furthest that a point has lain from the box's middle; 1 is its edge


class _TabulatedWater(NamedTuple):
    sea: TabulatedSea
    terms: Rows
    box: Rows  # in the precision of the pressure


def box_level(level: Lanes, height: Lanes) -> Lanes:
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


@inline
def _window_row(sea: TabulatedSea, row: int) -> Rows:
    return rows(sea.window[row & (ROWS_KEPT - 1)])


@inline
def _deal(sea: TabulatedSea, row: int, room: np.ndarray) -> None:
    """Give each lane its source's signals."""
    if sea.shared:
        for i in range(sea.signals.shape[2]):
            room[i // WIDTH, i % WIDTH] = sea.signals[0, row - sea.first_row, i]
        return
    for lane in range(WIDTH):
        given = sea.signals[sea.source_of[lane], row - sea.first_row]
        for i in range(len(given)):
            room[i, lane] = given[i]


@inline
def _make_rows(sea: TabulatedSea, first: int, end: int) -> None:
    """Each term is a weighted sum of the signals: the same sum, bit for bit, whether the table is shared or not."""
    for row in range(first, end):
        _deal(sea, row, sea.dealt[row - first] if len(sea.basis) else sea.window[row & (ROWS_KEPT - 1)])
    for group in range(len(sea.basis)):
        weights = rows(sea.basis[group])
        for row in range(first, end):
            given, total = rows(sea.dealt[row - first]), abreast(weights, _NO_TERMS)
            for i in range(sea.basis.shape[1]):
                signal = spread(given, i) if sea.shared else given[i]
                total += rows_like(total, weights + i * TERMS_ABREAST) * signal
            _window_row(sea, row)[group * TERMS_ABREAST] = total


@inline
def _make_ready(sea: TabulatedSea, first: int) -> None:
    """The rows of a stencil."""
    made = sea.made
    if not made[0] <= first <= made[1]:
        made[0] = made[1] = first
    if made[1] < first + STENCIL:
        end = min(made[1] + ROWS_MADE, sea.first_row + sea.signals.shape[1])
        _make_rows(sea, made[1], end)
        made[0], made[1] = max(made[0], end - ROWS_KEPT), end


@variant(interface.water_at, TabulatedSea)
def _water_at(sea: TabulatedSea, case: Rows, own: Rows, now: Instant, forces: Rows, count: int) -> _TabulatedWater:
    position, terms, between = now.steps / sea.steps_per_row, rows(sea.scratch), rows(sea.scratch[1])
    first, at = int(position) - _BEFORE, position - int(position) + _BEFORE
    _make_ready(sea, first)
    source, scale = _window_row(sea, first + _BEFORE), like(terms, now.ramp * case[AMPLITUDE])
    if at > _BEFORE:
        weights = (
            _lagrange(at, 0),
            _lagrange(at, 1),
            _lagrange(at, 2),
            _lagrange(at, 3),
            _lagrange(at, 4),
            _lagrange(at, 5),
        )
        for i in range(sea.window.shape[1]):
            total = weights[0] * _window_row(sea, first)[i]
            for node in range(1, STENCIL):
                total += weights[node] * _window_row(sea, first + node)[i]
            between[i] = total
        source = between
    for i in range(sea.size):
        terms[i] = scale * (spread(source, i) if sea.shared else source[i])
    for i in range(count):
        forces[i] = terms[i]
    # A case that is over has no waves, and a box without bounds, so that it cannot stray.
    for i in range(PER_BOX):
        between[i] = select(now.ramp > 0.0, own[i], 1e30 if i == HEIGHT else 0.0)
    return _TabulatedWater(sea, terms + count, between)


@inline
def _in_x(terms: Rows, x_terms: int, z_terms: int, along: Lanes, down: Lanes) -> Lanes:
    """Horner's rule in `down`, inside Clenshaw's in `along`. Zeros in the highest terms change no bit.

    Even and odd terms are summed side by side, by T(m + 2) = 2 T(2) T(m) - T(m - 2), so that neither waits.
    """
    second = 2.0 * along * along - 1.0
    even = even_before = odd = odd_before = like(along, 0.0)
    for m in range(x_terms - 2, -1, -2):
        column = terms + m * z_terms
        one, other = like(along, column[z_terms - 1]), like(along, column[2 * z_terms - 1])
        for n in range(z_terms - 2, -1, -1):
            one, other = one * down + column[n], other * down + column[z_terms + n]
        even, even_before = 2.0 * second * even + (one - even_before), even
        odd, odd_before = 2.0 * second * odd + (other - odd_before), odd
    return (even - second * even_before) + along * (odd - odd_before)


@inline
def _polynomial(sea: TabulatedSea, terms: Rows, z_terms: int, along: Lanes, across: Lanes, down: Lanes) -> Lanes:
    last = before = like(along, 0.0)
    for m in range(sea.y_terms - 1, -1, -1):
        value = _in_x(terms + m * sea.x_terms * z_terms, sea.x_terms, z_terms, clip(along, -1.0, 1.0), down)
        if sea.y_terms == 1:
            return value
        last, before = 2.0 * clip(across, -1.0, 1.0) * last + (value - before), last
    return last - clip(across, -1.0, 1.0) * before


@inline
def _surface(water: _TabulatedWater, x: Lanes, y: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    along, across = (x - water.box[X_CENTRE]) * water.box[X_SCALE], (y - water.box[Y_CENTRE]) * water.box[Y_SCALE]
    return along, across, _polynomial(water.sea, water.terms, 1, along, across, along)


@inline
def _plane(water: _TabulatedWater, plane: int, x: Lanes, y: Lanes, z: Lanes) -> Lanes:
    sea, reach, height = water.sea, rows(water.sea.reach), water.box[HEIGHT]
    along, across, surface = _surface(water, x, y)
    down = _box_level(clip(stretched(z, surface, sea.depth), -2.0 * height, 0.002 * height), height)
    reach[0] = maximum(-down, rows_like(x, reach))
    terms = water.terms + sea.x_terms * sea.y_terms * (1 + plane * sea.z_terms)
    return _polynomial(sea, terms, sea.z_terms, along, across, down)


@variant(interface.elevation, _TabulatedWater)
def _elevation(water: _TabulatedWater, x: Lanes, y: Lanes) -> Lanes:
    """Also watches the box's sides, for it is asked about all of a hull, wet or dry."""
    along, across, surface = _surface(water, x, y)
    reach = rows(water.sea.reach)
    reach[0] = maximum(maximum(magnitude(across), magnitude(along)), rows_like(x, reach))
    return surface


@variant(interface.pressure_head, _TabulatedWater)
def _pressure_head(water: _TabulatedWater, x: Lanes, y: Lanes, z: Lanes) -> Lanes:
    return _plane(water, 0, x, y, z) - z


@variant(interface.flow, _TabulatedWater)
def _flow(water: _TabulatedWater, x: Lanes, y: Lanes, z: Lanes) -> Vector:
    across = _plane(water, 3, x, y, z) if water.sea.y_terms > 1 else like(x, 0.0)
    return _plane(water, 1, x, y, z), across, _plane(water, 2, x, y, z)
