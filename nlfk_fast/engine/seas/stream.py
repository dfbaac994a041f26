"""Regular waves by the stream function. Each distinct wave is solved once."""

import functools
import math
import threading
from typing import Any

import numpy as np

from nlfk_fast._kernels.lanes import allocate
from nlfk_fast._kernels.stream import Stream
from nlfk_fast.arrays import Floats, Integers
from nlfk_fast.engine.seas.base import Environment, SeaInput, parts
from nlfk_fast.engine.seas.regular import RegularWaves
from nlfk_fast.study.cases import Cases, groups
from nlfk_fast.waves import stream_function
from nlfk_fast.waves.breaking import WaveBreaks
from nlfk_fast.waves.dispersion import wavenumber
from nlfk_fast.waves.stream_function import StreamWave

_FORCING_HARMONICS = 4

_solving = threading.Lock()


@functools.lru_cache(maxsize=4096)
def _solved(height: float, period: float, depth: float, gravity: float, tolerance: float) -> StreamWave | str:
    """Or the reason why there is no such wave."""
    if height == 0:
        omega = math.tau / period
        return StreamWave(
            float(wavenumber(omega, depth, gravity)), omega, depth, gravity, np.zeros(1), np.zeros(1), 0.0
        )
    try:
        return stream_function.solve(height, period, depth, gravity).truncated(tolerance / 10)
    except WaveBreaks as error:
        return error.reason


class StreamWaves(RegularWaves):
    def __init__(self, environment: Environment, cases: Cases) -> None:
        super().__init__(environment, cases)
        self.reasons, self.wavenumber = {}, self.wavenumber.copy()
        self._waves: list[StreamWave] = []
        self._number = np.zeros(cases.count, dtype=int)
        height, period = self.columns["wave_height"], self.columns["wave_period"]
        for rows in groups(height, period, self.skipped):
            if self.skipped[rows[0]]:
                self.reasons.update(dict.fromkeys(rows.tolist(), "The wave is steeper than wave.max_steepness."))
                continue
            with _solving:
                wave = _solved(
                    float(height[rows[0]]),
                    float(period[rows[0]]),
                    *environment.water,
                    environment.study.solver.load_tolerance,
                )
            if isinstance(wave, str):
                self.skipped[rows] = True
                self.reasons.update(dict.fromkeys(rows.tolist(), wave))
            else:
                self._number[rows], self.wavenumber[rows] = len(self._waves), wave.wavenumber
                self._waves.append(wave)
        self._harmonics = np.array([len(wave.elevation) for wave in self._waves] or [1])[self._number]
        self.top_omega = self.omega * np.minimum(self._harmonics, _FORCING_HARMONICS)

    def _breaking_limit(self, k: Floats) -> Floats:
        """The theory finds its own."""
        return np.full_like(k, math.inf)

    def bands(self) -> list[tuple[Floats, Floats, bool]]:
        sizes = np.array([np.pad(np.abs(wave.elevation), (0, 4))[:4] for wave in self._waves] or [np.zeros(4)])[
            self._number
        ]
        higher = [(j * self.wavenumber, sizes[:, j - 1], False) for j in (2, 3, 4)]
        return [(self.wavenumber, sizes.sum(axis=1), True), *higher]

    def kinds(self, step: Floats, widening: int) -> list[np.ndarray]:
        return [(self._harmonics + 1) // 2]

    def sea_input(self, rows: Integers, step: Floats, dtype: Any, widening: int) -> SeaInput:
        count = 2 * ((int(self._harmonics[rows[0]]) + 1) // 2)
        numbers, which = np.unique(self._number[rows], return_inverse=True)
        blocks = np.array([self._block(self._waves[number], count) for number in numbers])
        sea = Stream(
            *self.environment.kernel_water, count, min(count, _FORCING_HARMONICS), allocate(2 * count, dtype=dtype)
        )
        return SeaInput(sea, np.array([self._waves[number].elevation[0] for number in numbers])[which], blocks[which])

    def _block(self, wave: StreamWave, count: int) -> Floats:
        """Diffraction is linear in each harmonic of the elevation."""
        elevation, velocity = (np.pad(terms, (0, count - len(terms))) for terms in (wave.elevation, wave.velocity))
        forces = elevation[:, None] * self.environment.forces(wave.omega * np.arange(1, count + 1))
        return np.append(wave.bernoulli, np.column_stack([elevation, velocity, parts(forces)]))

    def elevation(self, times: Floats, x: Floats | float = 0.0) -> Floats:
        return self._waves[self._number[0]].surface(x, times)
