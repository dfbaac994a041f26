"""Still water, and linear regular waves."""

import math
from typing import Any

import numpy as np

from nlfk_fast._kernels.regular import Regular
from nlfk_fast.arrays import Floats, Integers
from nlfk_fast.engine.seas.base import Environment, SeaInput, Waves, parts
from nlfk_fast.errors import InputError
from nlfk_fast.study.cases import Cases
from nlfk_fast.study.settings import Solver
from nlfk_fast.waves.dispersion import breaking_steepness, group_velocity, wavenumber

_DEFAULT_PERIODS = 60
_DECAY_PERIODS = 20


class RegularWaves(Waves):
    periodic = True

    def __init__(self, environment: Environment, cases: Cases) -> None:
        super().__init__(environment, cases)
        height, period = cases.value("wave", "height"), cases.value("wave", "period")
        periods, self.which = np.unique(period, return_inverse=True)
        self.omegas = math.tau / periods
        k = wavenumber(self.omegas, *environment.water)
        self.amplitude, self.wavenumber, self.top_omega = height / 2, k[self.which], self.omega
        self.height = height
        limit = cases.value("wave", "max_steepness")
        limit = np.where(np.isnan(limit), self._breaking_limit(k)[self.which], limit)
        self.skipped = height * self.wavenumber / math.tau > limit
        self.outside_band = ~environment.covers(self.omegas)[self.which]
        self.columns = {"wave_height": height, "wave_period": period}
        water = environment.study.water
        self.flux = (
            water.density * water.gravity * height**2 / 8 * group_velocity(self.omegas, *environment.water)[self.which]
        )
        self._forces = environment.forces(self.omegas)

    def _breaking_limit(self, k: Floats) -> Floats:
        return breaking_steepness(k, self.environment.study.water.depth)

    def averaging(self, solver: Solver) -> Floats:
        """The last whole periods after `discard`, which is half the run if it is left out."""
        period = math.tau / self.omega
        end = (
            np.full_like(period, solver.duration) if solver.duration else period * (solver.periods or _DEFAULT_PERIODS)
        )
        if not solver.duration and not solver.periods:
            end = period * (np.ceil((solver.discard or 0.0) / period) + _DEFAULT_PERIODS / 2)
        length = end - (end / 2 if solver.discard is None else solver.discard)
        if (length <= 0).any():
            raise InputError(f"solver.discard = {solver.discard:g} s leaves nothing of the run; raise solver.periods")
        whole = np.floor(length / period + 1e-9) * period
        return np.array([end - np.where(whole > 0, whole, length), end])

    def bands(self) -> list[tuple[Floats, Floats, bool]]:
        return [(self.wavenumber, self.amplitude, True)]

    def sea_input(self, rows: Integers, step: Floats, dtype: Any, widening: int) -> SeaInput:
        sea = Regular(*self.environment.kernel_water, self.environment.study.wheeler)
        return SeaInput(sea, self.amplitude[rows], self.amplitude[rows, None] * parts(self._forces)[self.which[rows]])

    def elevation(self, times: Floats, x: Floats | float = 0.0) -> Floats:
        return self.amplitude[0] * np.cos(self.wavenumber[0] * x - self.omega[0] * times)


class StillWaters(RegularWaves):
    """A wave of no height, whose period is the device's longest natural one."""

    periodic = moves = False

    def __init__(self, environment: Environment, cases: Cases) -> None:
        Waves.__init__(self, environment, cases)
        model, nothing = environment.model, np.zeros(cases.count)
        natural = model.natural_frequencies if model else nothing[:0]
        swing = math.sqrt(9.81 / model.size) if model else 1.0
        self.omegas = np.array(
            [natural[natural > 0.01 * swing].min(initial=np.inf) if (natural > 0.01 * swing).any() else swing]
        )
        self.which = nothing.astype(int)
        self.amplitude, self.top_omega, self.wavenumber = nothing, nothing, nothing + 1e-3
        self.height = nothing
        self._forces = np.zeros((1, environment.force_count), complex)

    def ramp_time(self, solver: Solver) -> Floats:
        return np.zeros(self.cases.count)

    def averaging(self, solver: Solver) -> Floats:
        start = solver.discard or 0.0
        end = solver.duration or start + _DECAY_PERIODS * math.tau / self.omegas[0]
        return np.outer([start, end], np.ones(self.cases.count))
