"""Time stepping of the higher-order spectral method."""

import math
from collections import deque
from typing import Any

import numpy as np

from nlfk_fast import cancellation
from nlfk_fast.arrays import Complexes, Floats
from nlfk_fast.waves.breaking import WaveBreaks
from nlfk_fast.waves.spectral_surface import Domain

BREAKING_SLOPE = 0.7
"""A run ends at this surface slope, 35 degrees. The highest steady wave has 30."""

ENERGY_CHANGE = 0.1
"""A run also ends when its energy has changed by this share, which is 5 % in significant height."""

_TOLERANCE = 4e-6
"""A step's estimated error, over the size of the state."""

_HISTORY = 128
"""Steps kept, so that successive windows may overlap."""


class March:
    """One run from a given surface, in steps that depend on the sea alone and not on the times asked for.

    The unknowns are the complex amplitudes of the linear waves that run forwards and backwards, so the
    linear motion is exact; the rest is by Dormand and Prince's Runge-Kutta pair. With a `ramp` [s] the run
    starts at t = -2 ramp, and the nonlinear terms come in by the factor 1 - exp(-(elapsed / ramp)^4) of
    Dommermuth (2000). Without one it starts at t = 0.

    `state` is (2, modes) of the elevation and surface potential that the sea would have at t = 0 if it
    were linear.
    """

    def __init__(self, domain: Domain, state: Complexes, ramp: float = 0.0) -> None:
        self.domain, self._ramp, self._start = domain, ramp, -2 * ramp
        self._ratio = 1j * domain.omega / domain.gravity
        self._initial = self._to_waves(state).ravel()
        self._restart()

    def states(self, times: Floats) -> Complexes:
        """Modes of the elevation and surface potential, (2, times, modes). Going far back starts again."""
        states = np.empty((2, len(times), self.domain.modes), dtype=complex)
        for index, time in enumerate(times):
            if time < self._start:
                raise ValueError(f"t = {time:g} s is before the run starts, at {self._start:g} s.")
            if self._steps and time < self._steps[0].t_min:
                self._restart()
            while not self._steps or self._steps[-1].t_max <= time:
                self._advance()
            step = next(step for step in reversed(self._steps) if step.t_min <= time)
            states[:, index] = self._to_state(step(time), self._rotation(time))
        return states

    def _restart(self) -> None:
        from scipy.integrate import RK45

        shortest_period = 2 * math.pi / float(self.domain.omega[-1])
        size = math.sqrt(np.mean(np.abs(self._initial) ** 2)) or 1.0
        self._least_step = 1e-4 * shortest_period
        self._solver = RK45(
            self._rates,
            self._start,
            self._initial,
            math.inf,
            first_step=shortest_period / 20,
            max_step=shortest_period / 2,
            rtol=1e-13,
            atol=_TOLERANCE * size,
        )
        self._steps: deque[Any] = deque(maxlen=_HISTORY)
        self._energy = self.domain.energy(*self._latest)
        self._broken = ""
        self.energy_change = 0.0
        """The energy now over that at t = 0, less 1."""

    def _rotation(self, time: float) -> Complexes:
        forwards = np.exp(-1j * time * self.domain.omega)
        return np.array([forwards, forwards.conj()])

    def _to_waves(self, state: Complexes) -> Complexes:
        turned = self._ratio * state[1]
        return np.array([state[0] + turned, state[0] - turned])

    def _to_state(self, waves: Complexes, rotation: Complexes) -> Complexes:
        forwards, backwards = waves.reshape(2, -1) * rotation
        return np.array([forwards + backwards, (forwards - backwards) / self._ratio]) / 2

    def _rates(self, time: float, waves: Complexes) -> Complexes:
        rotation = self._rotation(time)
        state = self._to_state(waves, rotation)
        rates = self.domain.rates(state)
        self._latest = state, rates
        forcing = self._to_waves(rates.nonlinear) * rotation[::-1]
        if time < 0:
            forcing *= -math.expm1(-(((time - self._start) / self._ramp) ** 4))
        return forcing.ravel()

    def _advance(self) -> None:
        cancellation.check()
        if not self._broken:
            with np.errstate(all="ignore"):  # A trial step may overflow, and is then tried shorter.
                self._solver.step()
            self._broken = self._fault()
        if self._broken:
            time = self._solver.t
            raise WaveBreaks(
                f"The nonlinear sea breaks at t = {time:.1f} s{', while starting' if time < 0 else ''}: "
                f"{self._broken}; lower the height or use a linear sea."
            )
        self._steps.append(self._solver.dense_output())

    def _fault(self) -> str:
        """What is wrong with the step just taken, whose last evaluation was at its end."""
        if self._solver.status == "failed" or self._solver.step_size < self._least_step:
            return "its surface changes too fast to follow"
        state, rates = self._latest
        if rates.slope > BREAKING_SLOPE:
            return f"its slope reaches {rates.slope:.2f} (limit {BREAKING_SLOPE})"
        energy = self.domain.energy(state, rates)
        if self._solver.t <= 0:
            self._energy = energy
        self.energy_change = energy / self._energy - 1 if self._energy else 0.0
        if abs(self.energy_change) > ENERGY_CHANGE:
            return f"spilling crests have changed its energy by {ENERGY_CHANGE:.0%}"
        return ""
