"""Tables of a sea that the higher-order spectral method evolves."""

import functools
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast._kernels.hulls import Hulls
from nlfk_fast._kernels.lanes import WIDTH
from nlfk_fast._kernels.table import STENCIL
from nlfk_fast.arrays import Complexes, Floats
from nlfk_fast.cache import digest, source_digest
from nlfk_fast.engine.seas import table as tables
from nlfk_fast.engine.seas.base import Environment
from nlfk_fast.engine.seas.box import Box, to_chebyshev, to_powers
from nlfk_fast.engine.seas.realisation import Realisation
from nlfk_fast.engine.seas.synthesis import Synthesis
from nlfk_fast.engine.seas.table import BLOCK, Resolution
from nlfk_fast.errors import InputError
from nlfk_fast.model.hull import Hull
from nlfk_fast.model.surfaces import loads_at
from nlfk_fast.waves import spectral
from nlfk_fast.waves.breaking import WaveBreaks, cached_wave
from nlfk_fast.waves.records import fourier_components

_SPARE_PERIODS = 2
"""The run goes this far past both ends, so that the ends of its Fourier series lie outside the simulation."""

_sampling = threading.Lock()

Physics = tuple[float, float, int]
"""Depth, gravity and the method's order."""


def _physics(environment: Environment) -> Physics:
    wave: Any = environment.study.wave
    return *environment.water, int(wave.order)


def _evolving(sea: Realisation, physics: Physics) -> spectral.SpectralSea:
    return spectral.SpectralSea(sea.amplitude, sea.omega, sea.phase, *physics)


_in_progress = functools.lru_cache(maxsize=4)(_evolving)
"""Shared under `_sampling`, so that a caller who steps through time does not start the sea again each time."""


@contextmanager
def _refusing() -> Iterator[None]:
    """Outside a sweep there is no row to carry the reason why a sea broke."""
    try:
        yield
    except WaveBreaks as error:
        raise InputError(error.reason) from None


def sharpened(linear: Resolution) -> Resolution:
    """Bound waves are up to twice as short and quick as those that make them."""
    return Resolution(
        linear.box, 2 * math.ceil(0.7 * linear.x_terms), linear.z_terms + 2, 0.7 * linear.longest_interval
    )


def _rows(run: spectral.SpectralSea, table: Resolution, depth: float, times: Floats) -> Floats:
    """(times, 1 + terms): the elevation at the origin, then a table's row without its forces."""
    box, count, rows = table.box, table.x_terms + 6, []
    along, down = to_chebyshev(count)[: table.x_terms], to_powers(table.z_terms)
    x, levels = np.append(0.0, box.positions(count)), np.maximum(box.levels(table.z_terms), -depth)
    for some in np.split(times, range(BLOCK, len(times), BLOCK)):
        sample = run.sample(some, x, levels, velocity=box.planes == 3)
        planes = [
            (along @ np.asarray(plane)[:, 1:] @ down.T).reshape(len(some), -1)
            for plane in (sample.head, sample.u, sample.w)[: box.planes]
        ]
        rows.append(np.hstack([sample.elevation[:, :1], sample.elevation[:, 1:] @ along.T, *planes]))
    return np.concatenate(rows)


class _Evolution:
    """One whole run, which costs seconds. It is kept on disk, at times that suit the sea alone, so that every
    PTO setting and time step shares it. Raises `WaveBreaks`."""

    def __init__(self, sea: Realisation, physics: Physics, table: Resolution) -> None:
        from scipy.interpolate import make_interp_spline

        step, period = table.longest_interval, math.tau / sea.peak_omega
        spare = math.ceil(_SPARE_PERIODS * period / step)
        times = step * np.arange(-spare, math.ceil(sea.end / step) + spare + 1)
        source = source_digest("engine/seas/nonlinear.py", "engine/seas/box.py", "waves/spectral*.py")
        rows = cached_wave(
            "spectral-table",
            digest(source, sea.waves, sea.omega, physics, table, times),
            lambda: {"rows": _rows(_evolving(sea, physics), table, physics[0], times)},
        )["rows"]
        self._span = times[0], times[-1]
        self._spline = make_interp_spline(times, rows, k=7)
        self.omega, waves = fourier_components(rows[:, 0], step, spare)
        self.waves = waves * np.exp(1j * self.omega * times[0])
        """The Fourier components of the surface at the origin."""

    def rows(self, times: Floats) -> Floats:
        return self._spline(np.clip(times, *self._span))


_run = functools.lru_cache(maxsize=4)(_Evolution)


class SpectralSource:
    """Diffraction is linear in the Fourier components of the surface at the origin."""

    def __init__(self, environment: Environment, sea: Realisation, table: Resolution, interval: float) -> None:
        self._site, self._sea, self._table, self._interval = environment, sea, table, interval

    @functools.cached_property
    def _prepared(self) -> tuple[_Evolution, Synthesis] | str:
        """Or the reason why the sea broke."""
        try:
            run = _run(self._sea, _physics(self._site), self._table)
        except WaveBreaks as error:
            return error.reason
        return run, Synthesis(run.omega, self._site.forces(run.omega).T * run.waves, self._interval, np.float64)

    def blocks(self, numbers: range) -> Floats:
        if isinstance(self._prepared, str):
            raise WaveBreaks(self._prepared)
        run, forces = self._prepared
        times = (self._interval * (number * BLOCK - STENCIL + np.arange(BLOCK)) for number in numbers)
        return np.hstack([forces.blocks(numbers), np.concatenate([run.rows(block)[:, 1:] for block in times])])


def origin_waves(environment: Environment, sea: Realisation, table: Resolution) -> tuple[Floats, Complexes]:
    """The Fourier components of the surface at the origin, over the whole run."""
    with _refusing():
        run = _run(sea, _physics(environment), table)
    return run.omega, run.waves


@_refusing()
def elevation(environment: Environment, sea: Realisation, table: Resolution | None, times: Floats, x: Floats) -> Floats:
    """The surface [m] at times and places of one shape. At the origin it comes from the run that is kept."""
    if table and not x.any():
        run = _run(sea, _physics(environment), table)
        pieces = np.array_split(times.ravel(), 1 + times.size // 4096)
        return np.concatenate([run.rows(piece)[:, 0].copy() for piece in pieces]).reshape(times.shape)
    (instants, when), (places, where) = (np.unique(values, return_inverse=True) for values in (times, x))
    with _sampling:
        return _in_progress(sea, _physics(environment)).sample(instants, places, [0.0]).elevation[when, where]


def posed(
    environment: Environment, sea: Realisation, hull: Hull, poses: Floats, times: Floats
) -> Callable[[Hulls], Floats]:
    """What gives the loads (poses, 6) on any surface of `hull`, from a row of a table for each pose's time."""
    if times.min() < 0:
        raise InputError(f'a sea with theory = "spectral" starts at time 0, so it has no load at {times.min():g} s')
    study, cogs = environment.study, hull.cog + poses[:, :3]
    x = cogs[:, :2] @ [math.cos(study.wave.heading), math.sin(study.wave.heading)]
    height = min(max(hull.radius - cogs[:, 2].min(), 0.0) + 2 * sea.crest + 0.1 * hull.size, study.water.depth)
    box = Box(float(x.min() + x.max()) / 2, float(np.ptp(x)) / 2 + 1.02 * hull.radius, float(height), 1)
    allowed = study.solver.load_tolerance * hull.volume_scale / hull.plan_area / 40
    table = sharpened(tables.resolution(sea, box, allowed, *environment.water))
    instants, which = np.unique(times, return_inverse=True)
    with _sampling, _refusing():
        rows = _rows(_in_progress(sea, _physics(environment)), table, study.water.depth, instants)[:, 1:]
    case = np.append(np.eye(at.HEADER)[at.AMPLITUDE], box.parameters)[None]
    still = tables.empty_table(environment, table.shape, rows.shape[1], rows.shape[1], 1.0, False, np.float64)

    def loads(hulls: Hulls) -> Floats:
        found = np.empty((len(poses), 6))
        for first in range(0, len(poses), WIDTH):
            lanes = slice(first, first + WIDTH)
            still.signals[: len(which[lanes])], still.made[:] = rows[which[lanes], None], 0
            found[lanes] = loads_at(hulls, still, case, poses[lanes], times[lanes])
        return found

    return loads
