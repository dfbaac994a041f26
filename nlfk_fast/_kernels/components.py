"""A sum of linear waves from any directions, added up afresh at every point, with Wheeler's stretching."""

from typing import NamedTuple

import numpy as np

from nlfk_fast._kernels import water as interface
from nlfk_fast._kernels.compiling import variant
from nlfk_fast._kernels.elementary import TURNS, cos_turns, sin_turns
from nlfk_fast._kernels.lanes import MOST_ABREAST, Lanes, Rows, like, rows, rows_like
from nlfk_fast._kernels.layout import AMPLITUDE
from nlfk_fast._kernels.regular import add_harmonic_forces, phase_turns
from nlfk_fast._kernels.vectors import Vector
from nlfk_fast._kernels.water import Instant, decays, stretched

# A component's parameters, before its forces. SURFACE_DECAY is 1 / (1 + exp(-2 k h)).
SIZE, FREQUENCY, PHASE, K, K_X, K_Y, SURFACE_DECAY, PER_COMPONENT = range(8)
_LOCAL_ELEVATION = PER_COMPONENT
SCRATCH_PER_COMPONENT = PER_COMPONENT + MOST_ABREAST


class Components(NamedTuple):
    """Its block of parameters: each component and its forces. The header's amplitude scales them all."""

    depth: float  # 0 in deep water
    gravity: float
    components: int
    scratch: np.ndarray  # (components * SCRATCH_PER_COMPONENT, WIDTH), in the precision of the pressure


class _SummedWater(NamedTuple):
    sea: Components
    waves: Rows  # as the parameters, but ramped, with the phase at this instant, and angles in turns


@variant(interface.water_at, Components)
def _water_at(sea: Components, case: Rows, own: Rows, now: Instant, forces: Rows, count: int) -> _SummedWater:
    scale = now.ramp * case[AMPLITUDE]
    for j in range(sea.components):
        given, wave = own + j * (PER_COMPONENT + 2 * count), rows(sea.scratch) + j * SCRATCH_PER_COMPONENT
        turns = phase_turns(given[FREQUENCY], now.time)
        add_harmonic_forces(given + PER_COMPONENT, turns, scale, forces, count, j == 0)
        wave[SIZE], wave[PHASE] = scale * given[SIZE], TURNS * given[PHASE] - turns
        wave[K_X], wave[K_Y] = TURNS * given[K_X], TURNS * given[K_Y]
        wave[K], wave[FREQUENCY], wave[SURFACE_DECAY] = given[K], given[FREQUENCY], given[SURFACE_DECAY]
    return _SummedWater(sea, rows(sea.scratch))


@variant(interface.elevation, _SummedWater)
def _elevation(water: _SummedWater, x: Lanes, y: Lanes) -> Lanes:
    """Leaves each component's share behind, for the pressure at the same point."""
    surface = like(x, 0.0)
    for j in range(water.sea.components):
        wave = water.waves + j * SCRATCH_PER_COMPONENT
        share = wave[SIZE] * cos_turns(wave[K_X] * x + wave[K_Y] * y + wave[PHASE])
        wave[_LOCAL_ELEVATION] = share
        surface += share
    return surface


@variant(interface.pressure_head, _SummedWater)
def _pressure_head(water: _SummedWater, x: Lanes, y: Lanes, z: Lanes) -> Lanes:
    level = stretched(z, interface.elevation(water, x, y), water.sea.depth)
    dynamic = like(x, 0.0)
    for j in range(water.sea.components):
        wave = water.waves + j * SCRATCH_PER_COMPONENT
        dynamic += (
            rows_like(x, wave + _LOCAL_ELEVATION) * wave[SURFACE_DECAY] * decays(wave[K], level, water.sea.depth)[0]
        )
    return dynamic - z


@variant(interface.flow, _SummedWater)
def _flow(water: _SummedWater, x: Lanes, y: Lanes, z: Lanes) -> Vector:
    level = stretched(z, interface.elevation(water, x, y), water.sea.depth)
    u = v = w = like(x, 0.0)
    for j in range(water.sea.components):
        wave = water.waves + j * SCRATCH_PER_COMPONENT
        cosh, sinh = decays(wave[K], level, water.sea.depth)
        factor = water.sea.gravity * wave[SURFACE_DECAY] / wave[FREQUENCY]
        horizontal = factor * cosh * wave[_LOCAL_ELEVATION] * (1.0 / TURNS)
        u, v = u + horizontal * wave[K_X], v + horizontal * wave[K_Y]
        w += factor * sinh * wave[K] * wave[SIZE] * sin_turns(wave[K_X] * x + wave[K_Y] * y + wave[PHASE])
    return u, v, w
