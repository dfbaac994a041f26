"""Long-crested nonlinear irregular seas, by the higher-order spectral method."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError
from nlfk_fast.waves.dispersion import wavenumber
from nlfk_fast.waves.spectral_flow import Probe, decay
from nlfk_fast.waves.spectral_grid import place
from nlfk_fast.waves.spectral_march import March
from nlfk_fast.waves.spectral_surface import Domain

_RAMP_PERIODS = 8
"""The time scale on which the nonlinear terms come in, in median periods. The start takes twice this."""

_BATCH = 32
"""Instants that are worked on together: enough for fast products, few enough for the processor's cache."""


@dataclass(frozen=True, eq=False)
class Sample:
    """The sea at points (x, z') whose true height is z = eta + z' (1 + eta / depth)."""

    elevation: Floats  # (times, x) [m]
    head: Floats  # (times, x, levels): p / (rho g) + z [m], which is the elevation at z' = 0
    u: Floats | None = None  # (times, x, levels) [m/s]
    w: Floats | None = None


class SpectralSea:
    """The nonlinear sea that grows from sum(amplitude cos(k x - omega t + phase)).

    The components move to the wavenumbers of a periodic domain, and the nonlinear terms are brought in
    before t = 0. Components too short or too long for the domain stay linear and are added with Wheeler
    stretching, so no energy is dropped. The object holds a run in progress: give each thread its own.
    """

    def __init__(
        self,
        amplitude: ArrayLike,
        omega: ArrayLike,
        phase: ArrayLike,
        depth: float,
        gravity: float,
        order: int = 5,
    ) -> None:
        amplitude, omega, phase = (np.asarray(a, dtype=float).ravel() for a in (amplitude, omega, phase))
        _check(amplitude, omega, phase, depth, gravity, order)
        waves = amplitude * np.exp(1j * phase)
        self._placed = placed = place(waves, omega, depth, gravity)
        self._domain = Domain(placed.spacing, placed.waves.size, float(depth), float(gravity), int(order))
        self._linear_waves, self._linear_omega = waves[placed.outside], omega[placed.outside]
        self._march = self._start()
        self._probe: Probe | None = None

    @property
    def components(self) -> tuple[Floats, Floats, Floats]:
        """Amplitude, omega and phase of the linear sea that this one becomes as its height goes to zero."""
        waves = np.concatenate([self._placed.waves, self._linear_waves])
        omega = np.concatenate([self._domain.omega, self._linear_omega])
        kept = np.flatnonzero(waves)
        kept = kept[np.argsort(omega[kept])]
        return np.abs(waves[kept]), omega[kept], np.angle(waves[kept])

    @property
    def energy_change(self) -> float:
        """The share by which the energy has changed from t = 0 to the last time sampled."""
        return self._march.energy_change

    def sample(self, times: ArrayLike, x: ArrayLike, stretched: ArrayLike, velocity: bool = False) -> Sample:
        """The sea at rising `times` [s], positions `x` [m] and levels `stretched`, -depth <= z' <= 0 [m].

        Values do not depend on how the times are split between calls. Windows may overlap; going back
        by more than some ten periods runs the sea again from its start. Raises `WaveBreaks`.
        """
        times, x, levels = (np.array(a, dtype=float).ravel() for a in (times, x, stretched))
        domain = self._domain
        if not np.isfinite(np.r_[times, x, levels]).all():
            raise ValueError("The times and points at which a sea is sampled must be finite.")
        if levels.max() > 1e-9 or levels.min() < -domain.depth * (1 + 1e-9):
            raise ValueError(f"Levels from {levels.min():g} to {levels.max():g} m are not all in the water.")
        probe = self._probe
        if probe is None or not (np.array_equal(probe.x, x) and np.array_equal(probe.levels, levels)):
            probe = self._probe = Probe(domain, x, levels)

        k = wavenumber(self._linear_omega, domain.depth, domain.gravity)
        along = self._linear_waves[:, None] * np.exp(1j * np.outer(k, x))
        even, odd = decay(k, levels, domain.depth)
        speed = (domain.gravity * k / self._linear_omega)[:, None]
        shapes = [even, speed * even, -1j * speed * odd] if velocity else [even]
        linear = [(along[..., None] * shape[:, None]).reshape(k.size, x.size * levels.size) for shape in shapes]

        elevation = np.empty((times.size, x.size))
        fields = np.empty((len(shapes), times.size, x.size, levels.size))
        for first in range(0, times.size, _BATCH):
            batch = slice(first, first + _BATCH)
            eta, *flow = probe.read(self._march.states(times[batch]))
            turn = np.exp(-1j * np.outer(times[batch], self._linear_omega))
            elevation[batch] = eta + (turn @ along).real
            for field, values, modes in zip(fields, flow, linear, strict=False):
                field[batch] = values + (turn @ modes).real.reshape(values.shape)
        return Sample(elevation, *fields)

    def _start(self) -> March:
        domain, ramp = self._domain, _RAMP_PERIODS * self._placed.period
        eta = self._placed.waves / 2
        return March(domain, np.array([eta, -1j * domain.gravity / domain.omega * eta]), ramp)


def _check(amplitude: Floats, omega: Floats, phase: Floats, depth: float, gravity: float, order: int) -> None:
    if not amplitude.size == omega.size == phase.size > 0:
        raise InputError(
            f"A sea has {amplitude.size} amplitudes, {omega.size} frequencies and {phase.size} phases; "
            "give one of each for every component, and at least one component."
        )
    bad = np.flatnonzero(~(np.isfinite([amplitude, omega, phase]).all(axis=0) & (omega > 0)))
    if bad.size:
        i = bad[0]
        raise InputError(
            f"Component {i + 1} has amplitude={amplitude[i]:g}, omega={omega[i]:g} and phase={phase[i]:g}; "
            "give finite numbers, with omega above zero."
        )
    if not (depth > 0 and 0 < gravity < math.inf):
        raise InputError(f"A sea cannot have depth={depth:g} m and gravity={gravity:g} m/s^2; give positive numbers.")
    if order not in range(2, 9):
        raise InputError(f"A spectral sea cannot have order={order}; give a whole number from 2 to 8.")
