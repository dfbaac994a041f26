"""A regular wave by Rienecker and Fenton's (1981) stream function, with the full Bernoulli pressure."""

from typing import NamedTuple

import numpy as np

from nlfk_fast._kernels import water as interface
from nlfk_fast._kernels.compiling import inline, variant
from nlfk_fast._kernels.elementary import LOG2_E, TURNS, cos_turns, exp2, sin_turns
from nlfk_fast._kernels.lanes import Lanes, Rows, like, minimum, rows
from nlfk_fast._kernels.layout import OMEGA, WAVENUMBER
from nlfk_fast._kernels.regular import add_harmonic_forces, phase_turns
from nlfk_fast._kernels.vectors import Vector
from nlfk_fast._kernels.water import Instant


class Stream(NamedTuple):
    """Its block of parameters: Bernoulli's constant, then each harmonic's elevation, velocity and forces."""

    depth: float  # 0 in deep water
    gravity: float
    harmonics: int
    forcing_harmonics: int  # how many of them exert a linear force
    scratch: np.ndarray  # (2 * harmonics, WIDTH), in the precision of the pressure


class _StreamWater(NamedTuple):
    sea: Stream
    terms: Rows  # each harmonic's elevation and velocity, ramped
    wavenumber: Lanes
    turns: Lanes
    celerity: Lanes
    bernoulli: Lanes
    ceiling: Lanes  # a little above the crest; the series diverge further up


@variant(interface.water_at, Stream)
def _water_at(sea: Stream, case: Rows, own: Rows, now: Instant, forces: Rows, count: int) -> _StreamWater:
    turns = phase_turns(case[OMEGA], now.time)
    terms = rows(sea.scratch)
    crest = like(turns, 0.0)
    for j in range(sea.harmonics):
        harmonic = own + (1 + j * (2 + 2 * count))
        terms[2 * j], terms[2 * j + 1] = now.ramp * harmonic[0], now.ramp * harmonic[1]
        crest += harmonic[0]
        if j < sea.forcing_harmonics:
            add_harmonic_forces(harmonic + 2, (j + 1) * turns, now.ramp, forces, count, j == 0)
    return _StreamWater(
        sea,
        terms,
        like(terms, case[WAVENUMBER]),
        like(terms, turns),
        like(terms, case[OMEGA] / case[WAVENUMBER]),
        like(terms, now.ramp * now.ramp * own[0]),
        like(terms, 1.1 * crest),
    )


@variant(interface.elevation, _StreamWater)
def _elevation(water: _StreamWater, x: Lanes, y: Lanes) -> Lanes:
    """sum(E_j cos(j theta)), by Clenshaw's recurrence."""
    cosine = cos_turns(water.wavenumber * TURNS * x - water.turns)
    last = before = like(x, 0.0)
    for j in range(water.sea.harmonics - 1, -1, -1):
        last, before = 2.0 * cosine * last + (water.terms[2 * j] - before), last
    return cosine * last - before


@inline
def _power_series(water: _StreamWater, real: Lanes, imaginary: Lanes) -> tuple[Lanes, Lanes]:
    """sum(V_j s^j) for a complex s, in real arithmetic (Goertzel's recurrence)."""
    twice, square = 2.0 * real, real * real + imaginary * imaginary
    last = before = like(real, 0.0)
    for j in range(water.sea.harmonics - 1, -1, -1):
        last, before = twice * last + (water.terms[2 * j + 1] - square * before), last
    return real * last - square * before, imaginary * last


@variant(interface.flow, _StreamWater)
def _flow(water: _StreamWater, x: Lanes, y: Lanes, z: Lanes) -> Vector:
    """u + i w = sum(V_j s^j) with s = exp(k z + i theta), plus its image in the bed."""
    turns = water.wavenumber * TURNS * x - water.turns
    cosine, sine = cos_turns(turns), sin_turns(turns)
    rate, level = water.wavenumber * LOG2_E, minimum(water.ceiling, z)
    decay = exp2(rate * level)
    u, w = _power_series(water, decay * cosine, decay * sine)
    if water.sea.depth != 0.0:
        decay = exp2(rate * (-2.0 * water.sea.depth - level))
        image_u, image_w = _power_series(water, decay * cosine, decay * sine)
        u, w = u + image_u, w - image_w
    return u, like(x, 0.0), w


@variant(interface.pressure_head, _StreamWater)
def _pressure_head(water: _StreamWater, x: Lanes, y: Lanes, z: Lanes) -> Lanes:
    """p / (rho g) = R + (c u - (u^2 + w^2) / 2) / g - z."""
    u, _, w = interface.flow(water, x, y, z)
    return water.bernoulli + (water.celerity * u - 0.5 * (u * u + w * w)) * (1.0 / water.sea.gravity) - z
