"""The free-surface equations of the higher-order spectral method, in the form of West et al. (1987).

A real field f on the periodic domain is held as its modes: f = sum over n >= 0 of F_n exp(i n dk x), plus
the conjugates for n > 0. Products are formed in single precision, which halves their cost. They give
only the nonlinear terms: the state, and its linear motion, stay in double precision.
"""

import math
from typing import NamedTuple

import numpy as np

from nlfk_fast.arrays import Complexes, Floats

SPILLING_SLOPE = 0.5
"""The surface slope beyond which an eddy viscosity acts, there alone."""

_VISCOSITY = 8.0
"""That viscosity for a unit excess of slope, in units of omega / k^2 of the shortest mode."""


class SurfaceRates(NamedTuple):
    """What one evaluation of the surface equations gives."""

    nonlinear: Complexes  # (2, modes): d/dt of the elevation and surface potential, less the linear terms
    slope: float  # the steepest anywhere


class Domain:
    """A periodic stretch of water that carries the wavenumbers dk, 2 dk, ... modes * dk.

    Its grid has `order` + 1 points for each mode, so no product of `order` fields folds back on to the
    carried modes. A `fine` grid also holds the shorter waves in those products, as is needed to read the
    flow between its points.
    """

    def __init__(
        self, spacing: float, modes: int, depth: float, gravity: float, order: int, fine: bool = False
    ) -> None:
        from scipy import fft

        self._fft = fft
        self.modes, self.depth, self.gravity, self.order = modes, depth, gravity, order
        density = max(order + 1, 2 * order - 2) if fine else order + 1
        self.points = 2 * fft.next_fast_len(density * modes // 2 + 1, real=True)
        self.all_k = spacing * np.arange(self.points // 2 + 1)
        self.k = self.all_k[1 : modes + 1]
        tanh = np.append(0.0, np.tanh(self.all_k[1:] * depth))
        self.omega = np.sqrt(gravity * self.k * tanh[1 : modes + 1])
        powers = [self.all_k**n * tanh ** (n % 2) for n in range(1, order + 1)]
        self._d_dz = np.array(powers, dtype=np.complex64)[:, None]
        self._d_dx = (1j * self.all_k).astype(np.complex64)
        self._viscosity = float(_VISCOSITY * self.omega[-1] / self.k[-1] ** 2)

    def padded(self, carried: Complexes) -> Complexes:
        """The carried modes among all those of the grid."""
        modes = np.zeros((*carried.shape[:-1], self.all_k.size), dtype=np.complex64)
        modes[..., 1 : self.modes + 1] = carried
        return modes

    def to_points(self, modes: Complexes) -> Floats:
        """Values on the grid."""
        return self._fft.irfft(modes, self.points, norm="forward")

    def to_modes(self, values: Floats) -> Complexes:
        """Modes of values on the grid."""
        return self._fft.rfft(values, norm="forward")

    def surface(self, state: Complexes) -> tuple[Floats, Floats, Floats, Complexes]:
        """From (2, batch, modes) of elevation eta and surface potential psi: eta^n / n! for each n below
        the order, d eta / dx and d psi / dx, all on the grid, and psi's modes."""
        modes = self.padded(state[[0, 0, 1]])
        potential = modes[2].copy()
        modes[1:] *= self._d_dx
        eta, eta_x, psi_x = self.to_points(modes)
        return taylor_factors(eta, self.order), eta_x, psi_x, potential

    def expand(self, factors: Floats, on_surface: Complexes) -> tuple[list[Complexes], Floats]:
        """Solve Laplace's equation for a field given on the surface, order by order in the elevation.

        Returns each order's modes on z = 0, and each order of the field's d/dz on the surface.
        """
        terms = [on_surface]
        owed, gradient = np.zeros_like(factors), np.zeros_like(factors)
        for done in range(self.order):
            left = self.order - done
            derivatives = self.to_points(self._d_dz[:left] * terms[-1])
            gradient[done:] += factors[:left] * derivatives
            if left > 1:
                owed[done + 1 :] -= factors[1:left] * derivatives[:-1]
                terms.append(self.to_modes(owed[done + 1]))
        return terms, gradient

    def rates(self, state: Complexes) -> SurfaceRates:
        """The nonlinear terms, for (2, modes) of eta and psi, of

        d eta / dt = (1 + eta_x^2) w - eta_x psi_x
        d psi / dt = -g eta - psi_x^2 / 2 + (1 + eta_x^2) w^2 / 2

        Each product is cut at the same order, which makes the system conserve energy.
        """
        factors, eta_x, psi_x, potential = self.surface(state[:, None])
        w = self.expand(factors, potential)[1]
        sums = w.copy()
        for n in range(1, self.order):
            sums[n] += sums[n - 1]

        def w_squared(order: int) -> Floats:
            return (w[: order - 1] * sums[order - 2 :: -1]).sum(axis=0)

        tilt = eta_x * eta_x
        rise = w[1:].sum(axis=0) - eta_x * psi_x
        twice_gain = w_squared(self.order) - psi_x * psi_x
        if self.order > 2:
            rise += tilt * sums[self.order - 3]
        if self.order > 3:
            twice_gain += tilt * w_squared(self.order - 2)
        fields = [rise, twice_gain / 2]
        slope = math.sqrt(tilt.max())
        if slope > SPILLING_SLOPE:
            viscosity = self._viscosity * np.maximum(np.abs(eta_x) - SPILLING_SLOPE, 0)
            fields += [viscosity * eta_x, viscosity * psi_x]
        modes = self.to_modes(np.concatenate(fields))[:, 1 : self.modes + 1]
        return SurfaceRates(modes[:2] + 1j * self.k * modes[2:] if len(fields) > 2 else modes, slope)

    def energy(self, state: Complexes, rates: SurfaceRates) -> float:
        """Potential and kinetic energy over the density, per unit area [m^3/s^2]."""
        eta, psi = state
        rise = self.omega**2 / self.gravity * psi + rates.nonlinear[0]
        return float((self.gravity * np.vdot(eta, eta) + np.vdot(psi, rise)).real)


def taylor_factors(shift: Floats, count: int) -> Floats:
    """shift^n / n! for n = 0..count - 1, along a new first axis."""
    factors = np.empty((count, *shift.shape), dtype=shift.dtype)
    factors[0] = 1
    for n in range(1, count):
        np.multiply(factors[n - 1], shift / n, out=factors[n])
    return factors
