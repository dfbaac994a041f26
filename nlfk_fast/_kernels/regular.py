"""A linear regular wave, with Wheeler's stretching or without. Still water is one of no height."""

from typing import NamedTuple

from nlfk_fast._kernels import water as interface
from nlfk_fast._kernels.compiling import inline, variant
from nlfk_fast._kernels.elementary import TURNS, cos_turns, sin_turns
from nlfk_fast._kernels.lanes import Lanes, Rows, like, nearest
from nlfk_fast._kernels.layout import AMPLITUDE, OMEGA, WAVENUMBER
from nlfk_fast._kernels.vectors import Vector
from nlfk_fast._kernels.water import Instant, decays, stretched


class Regular(NamedTuple):
    """Its block of parameters: for each wave force, its parts in cos(omega t) and sin(omega t)."""

    depth: float  # 0 in deep water
    gravity: float
    wheeler: bool


class _RegularWater(NamedTuple):
    sea: Regular
    amplitude: Lanes
    wavenumber: Lanes
    omega: Lanes
    turns: Lanes  # of omega t
    surface_decay: Lanes  # one over the decay at z = 0


@inline
def phase_turns(omega: Lanes, time: Lanes) -> Lanes:
    """omega t in turns, less whole ones, so that float32 can hold it however long the run."""
    turns = omega * TURNS * time
    return turns - nearest(turns)


@inline
def add_harmonic_forces(parts: Rows, turns: Lanes, ramp: Lanes, forces: Rows, count: int, first: bool) -> None:
    """Add one frequency's share to the wave forces; the `first` share replaces what was there."""
    cosine, sine = ramp * like(ramp, cos_turns(turns)), ramp * like(ramp, sin_turns(turns))
    for i in range(count):
        share = parts[2 * i] * cosine + parts[2 * i + 1] * sine
        forces[i] = share if first else forces[i] + share


@variant(interface.water_at, Regular)
def _water_at(sea: Regular, case: Rows, own: Rows, now: Instant, forces: Rows, count: int) -> _RegularWater:
    turns = like(now.precision, phase_turns(case[OMEGA], now.time))
    add_harmonic_forces(own, turns, now.ramp, forces, count, True)
    wavenumber = like(now.precision, case[WAVENUMBER])
    surface_decay = like(wavenumber, 1.0)
    if sea.depth != 0.0:
        surface_decay = 1.0 / decays(wavenumber, like(wavenumber, 0.0), sea.depth)[0]
    amplitude = like(wavenumber, now.ramp * case[AMPLITUDE])
    return _RegularWater(sea, amplitude, wavenumber, like(wavenumber, case[OMEGA]), turns, surface_decay)


@variant(interface.elevation, _RegularWater)
def _elevation(water: _RegularWater, x: Lanes, y: Lanes) -> Lanes:
    return water.amplitude * cos_turns(water.wavenumber * TURNS * x - water.turns)


@inline
def _decays(water: _RegularWater, z: Lanes, surface: Lanes) -> tuple[Lanes, Lanes]:
    level = stretched(z, surface, water.sea.depth) if water.sea.wheeler else z
    cosh, sinh = decays(water.wavenumber, level, water.sea.depth)
    return cosh * water.surface_decay, sinh * water.surface_decay


@variant(interface.pressure_head, _RegularWater)
def _pressure_head(water: _RegularWater, x: Lanes, y: Lanes, z: Lanes) -> Lanes:
    """p / (rho g) = eta cosh(k (z' + h)) / cosh(k h) - z (Wheeler 1970; z' = z for Airy's theory)."""
    surface = interface.elevation(water, x, y)
    return surface * _decays(water, z, surface)[0] - z


@variant(interface.flow, _RegularWater)
def _flow(water: _RegularWater, x: Lanes, y: Lanes, z: Lanes) -> Vector:
    surface = interface.elevation(water, x, y)
    quadrature = water.amplitude * sin_turns(water.wavenumber * TURNS * x - water.turns)
    cosh, sinh = _decays(water, z, surface)
    speed = water.sea.gravity * water.wavenumber / water.omega
    return speed * surface * cosh, like(x, 0.0), speed * quadrature * sinh
