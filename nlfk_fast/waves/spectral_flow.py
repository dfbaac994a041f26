"""Pressure and velocity beneath a surface that the higher-order spectral method has found.

A plain sum of modes exp(k z) diverges under a crest, where short waves ride on long ones. Here a field at
the height z' + shift, with shift = eta (1 + z' / h), is a Taylor series about the level z' <= 0, cut at the
same total order as the surface equations: the idea of the H2 operator of Bateman, Swan and Taylor (2003).
The large terms then cancel order by order, and the surface values are met exactly.
"""

import numpy as np

from nlfk_fast.arrays import Complexes, Floats
from nlfk_fast.waves.spectral_surface import Domain, taylor_factors

_NEGLIGIBLE = 1e-12
"""Smaller decay factors are set to zero, as products that underflow are very slow."""


def decay(k: Floats, levels: Floats, depth: float) -> tuple[Floats, Floats]:
    """cosh(k (z + h)) / cosh(k h) and sinh(k (z + h)) / cosh(k h), as (k, levels), free of overflow."""
    direct = np.exp(np.outer(k, levels))
    if np.isinf(depth):
        return direct, direct
    image = np.exp(-np.outer(k, levels + 2 * depth))
    scale = 1 + np.exp(-2 * k * depth)[:, None]
    return (direct + image) / scale, (direct - image) / scale


class Probe:
    """Fixed points (x, z') in Wheeler's coordinates, at which to read the flow."""

    def __init__(self, domain: Domain, x: Floats, levels: Floats) -> None:
        domain = Domain(domain.k[0], domain.modes, domain.depth, domain.gravity, domain.order, fine=True)
        self.domain, self.x, self.levels = domain, x, levels
        k = domain.all_k
        weight = np.r_[1.0, np.full(k.size - 2, 2.0), 1.0]
        along = weight[:, None] * np.exp(1j * np.outer(k, x))
        self._along = along[1 : domain.modes + 1]
        # Rows alternate as the real and imaginary parts of the modes do in memory.
        real = np.stack([along.real, -along.imag], axis=1)[..., None]
        self._profiles = [
            (real * np.where(shape > _NEGLIGIBLE, shape, 0)[:, None, None]).reshape(2 * k.size, -1).astype(np.float32)
            for shape in decay(k, levels, domain.depth)
        ]
        self._k = k.astype(np.float32)

    def read(self, states: Complexes) -> tuple[Floats, Floats, Floats, Floats]:
        """The elevation (times, x), and p / (rho g) + z, u and w (times, x, levels), of surface states."""
        domain = self.domain
        elevation = (states[0] @ self._along).real
        factors, eta_x, psi_x, potential = domain.surface(states)
        terms, gradient = domain.expand(factors, potential)
        # d phi / dt is harmonic too, and zero pressure gives it on the surface.
        u_top, w_top = psi_x - eta_x * gradient[:-1].sum(axis=0), gradient.sum(axis=0)
        top = factors[1] + (u_top**2 + w_top**2) / (2 * domain.gravity)
        unsteady = domain.expand(factors, domain.to_modes(top))[0]

        shift = taylor_factors(elevation[..., None] * (1 + self.levels / domain.depth), domain.order)
        u = self._series([1j * self._k * term for term in terms], shift, odd=False)
        w = self._series([self._k * term for term in terms], shift, odd=True)
        head = self._series(unsteady, shift, odd=False) - (u**2 + w**2) / (2 * domain.gravity)
        return elevation, head, u, w

    def _series(self, terms: list[Complexes], shift: Floats, odd: bool) -> Floats:
        """The sum of shift^n / n! d^n/dz^n of the terms whose order leaves room for that power."""
        total = np.zeros(shift.shape[1:])
        partial = np.zeros_like(terms[0])
        for term, n in zip(terms, reversed(range(len(terms))), strict=True):
            partial += term
            modes = (partial * self._k**n).view(np.float32)
            total += shift[n] * (modes @ self._profiles[(n + odd) % 2]).reshape(total.shape)
        return total
