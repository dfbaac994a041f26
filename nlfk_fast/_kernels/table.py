"""A sea as polynomials over a box round the device, whose coefficients vary in time.

In Wheeler's coordinate the dynamic pressure does not depend on the device, so a point costs one polynomial
however many components the sea has: Chebyshev's in x and y, and powers of a coordinate that crowds the surface.
"""

from typing import NamedTuple

import numpy as np

from nlfk_fast._kernels import water as interface
from nlfk_fast._kernels.compiling import inline, kernel, variant
from nlfk_fast._kernels.elementary import clip
from nlfk_fast._kernels.lanes import Lanes, Rows, abreast, like, magnitude, maximum, rows, rows_like, spread
from nlfk_fast._kernels.layout import AMPLITUDE
from nlfk_fast._kernels.vectors import Vector
from nlfk_fast._kernels.water import Instant, stretched

STENCIL = 6
"""How many rows of the table are interpolated in time; the instant lies between the middle two."""
_BEFORE = STENCIL // 2 - 1
_ROWS_IN_CACHE = 16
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
    first_row: int  # the number of the row that `window` starts with; row 0 is at time 0
    window: np.ndarray  # (rows, terms, WIDTH), in the precision of the pressure
    shared: bool  # whether all lanes have one table. The window is then (rows, terms / WIDTH, WIDTH)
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


@variant(interface.water_at, TabulatedSea)
def _water_at(sea: TabulatedSea, case: Rows, own: Rows, now: Instant, forces: Rows, count: int) -> _TabulatedWater:
    position, stride = now.steps / sea.steps_per_row, sea.window.shape[1]
    source, terms = rows(sea.window) + (int(position) - sea.first_row) * stride, rows(sea.scratch)
    scale, at = like(terms, now.ramp * case[AMPLITUDE]), position - int(position) + _BEFORE
    between = rows(sea.scratch[1])
    if at > _BEFORE:
        weights = (
            _lagrange(at, 0),
            _lagrange(at, 1),
            _lagrange(at, 2),
            _lagrange(at, 3),
            _lagrange(at, 4),
            _lagrange(at, 5),
        )
        for i in range(stride):
            total = weights[0] * source[i - _BEFORE * stride]
            for node in range(1, STENCIL):
                total += weights[node] * source[i + (node - _BEFORE) * stride]
            between[i] = total
        source = between
    for i in range(sea.size):
        terms[i] = scale * (spread(source, i) if sea.shared else source[i])
    for i in range(count):
        forces[i] = terms[i]
    for i in range(PER_BOX):
        between[i] = own[i]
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


@kernel
def deal(blocks: np.ndarray, source_of: np.ndarray, first: int, window: np.ndarray) -> None:
    """Fill a window from (sources, rows, terms), from a first row on, giving each lane its source."""
    for row in range(len(window)):
        for lane in range(len(source_of)):
            given = blocks[source_of[lane], first + row]
            for term in range(len(given)):
                window[row, term, lane] = given[term]


@kernel
def expand(basis: np.ndarray, signals: np.ndarray, shared: bool, window: np.ndarray) -> None:
    """Fill a window with sums of each row's signals, weighted by `basis` (groups, signals, TERMS_ABREAST, WIDTH).

    A shared table has its terms and signals along the lanes. Either way a term is the same sum, bit for bit.
    """
    for first in range(0, len(window), _ROWS_IN_CACHE):
        for group in range(len(basis)):
            weights = rows(basis[group])
            for row in range(first, min(first + _ROWS_IN_CACHE, len(window))):
                given, total = rows(signals[row]), abreast(weights, _NO_TERMS)
                for i in range(basis.shape[1]):
                    signal = spread(given, i) if shared else given[i]
                    total += rows_like(total, weights + i * TERMS_ABREAST) * signal
                rows(window[row])[group * TERMS_ABREAST] = total
