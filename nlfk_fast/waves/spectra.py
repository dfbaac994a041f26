"""The JONSWAP spectrum, and the sea-state parameters of a tabulated spectrum.

Frequencies are in rad/s and densities in m2 s/rad. A tabulated `density` may hold many spectra, with
frequency along its last axis; `widths` are the bands that the frequencies stand for, `band_widths` if None.
"""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError
from nlfk_fast.waves.dispersion import group_velocity

DEFAULT_GAMMA = 3.3
"""The mean peak enhancement of the JONSWAP measurements."""


def jonswap(omega: ArrayLike, significant_height: float, peak_period: float, gamma: float = DEFAULT_GAMMA) -> Floats:
    """JONSWAP density [m2 s/rad]; gamma = 1 is Pierson-Moskowitz.

    S = C x^-5 exp(-5/4 x^-4) gamma^exp(-(x - 1)^2 / (2 sigma^2)),  x = omega / omega_peak

    sigma is 0.07 below the peak and 0.09 above. C comes from the integral of this shape, not from a fit to
    it, so that 4 sqrt(m0) is the significant height at any gamma. After Hasselmann et al. (1973).
    """
    peak = 2 * math.pi / peak_period
    scale = significant_height**2 / (16 * peak * _shape_moment(0, gamma))
    return scale * _shape(np.asarray(omega, dtype=float) / peak, gamma)


def energy_period_ratio(gamma: float = DEFAULT_GAMMA) -> float:
    """Te / Tp of a JONSWAP spectrum, where Te = 2 pi m(-1) / m0."""
    return _shape_moment(-1, gamma) / _shape_moment(0, gamma)


def zero_crossing_period_ratio(gamma: float = DEFAULT_GAMMA) -> float:
    """Tz / Tp of a JONSWAP spectrum, where Tz = 2 pi sqrt(m0 / m2)."""
    return math.sqrt(_shape_moment(0, gamma) / _shape_moment(2, gamma))


def mean_period_ratio(gamma: float = DEFAULT_GAMMA) -> float:
    """Tm01 / Tp of a JONSWAP spectrum, where Tm01 = 2 pi m0 / m1."""
    return _shape_moment(0, gamma) / _shape_moment(1, gamma)


def _shape(x: Floats, gamma: float) -> Floats:
    # The shape underflows to zero below x = 0.2; the floor keeps x^-5 finite at zero frequency.
    x = np.maximum(x, 0.1)
    sigma = np.where(x <= 1, 0.07, 0.09)
    return x**-5 * np.exp(-1.25 * x**-4) * gamma ** np.exp(-0.5 * ((x - 1) / sigma) ** 2)


@functools.lru_cache(maxsize=256)
def _shape_moment(order: int, gamma: float) -> float:
    """The integral of x^order times the shape: Pierson-Moskowitz in closed form, plus what the peak adds."""
    if not 1 <= gamma < math.inf:
        raise InputError(f"gamma = {gamma} must be at least 1; use 1 for Pierson-Moskowitz, 3.3 for JONSWAP.")
    power = 1 - order / 4
    total = math.gamma(power) / (4 * 1.25**power)
    nodes, weights = np.polynomial.legendre.leggauss(64)
    # The peak's share is smooth on either side of x = 1, and below rounding beyond nine sigma.
    for reach in (-0.65, 0.85):
        x = 1 + reach * (nodes + 1) / 2
        total += abs(reach) / 2 * float(weights @ (x**order * (_shape(x, gamma) - _shape(x, 1.0))))
    return total


def band_widths(omega: ArrayLike) -> Floats:
    """Bands that meet half-way between rising frequencies; each end band is centred on its frequency."""
    return np.gradient(np.asarray(omega, dtype=float))


def significant_height(omega: ArrayLike, density: ArrayLike, widths: ArrayLike | None = None) -> Floats:
    """Hm0 = 4 sqrt(m0) [m]."""
    return 4 * np.sqrt(_variances(omega, density, widths)[1].sum(axis=-1))


def energy_period(omega: ArrayLike, density: ArrayLike, widths: ArrayLike | None = None) -> Floats:
    """Te = 2 pi m(-1) / m0 [s]; NaN for a flat calm."""
    moving, variances = _variances(omega, density, widths)
    with np.errstate(invalid="ignore"):
        return variances @ (2 * np.pi / moving) / variances.sum(axis=-1)


def peak_period(omega: ArrayLike, density: ArrayLike) -> Floats:
    """Tp [s], the period of the band of highest density; NaN for a flat calm."""
    moving, densities = _variances(omega, density, 1.0)
    return np.where(densities.max(axis=-1) > 0, 2 * np.pi / moving[densities.argmax(axis=-1)], np.nan)


def energy_flux(
    omega: ArrayLike,
    density: ArrayLike,
    widths: ArrayLike | None = None,
    *,
    depth: float = math.inf,
    water_density: float = 1025.0,
    gravity: float = 9.81,
) -> Floats:
    """The power [W] that crosses a metre of crest: J = rho g sum(S c_g d omega)."""
    moving, variances = _variances(omega, density, widths)
    return water_density * gravity * (variances @ group_velocity(moving, depth, gravity))


def _variances(omega: ArrayLike, density: ArrayLike, widths: ArrayLike | None) -> tuple[Floats, Floats]:
    """The frequencies above zero, and each one's variance. Zero frequency is a mean level, not a wave."""
    frequencies = np.asarray(omega, dtype=float)
    bands = band_widths(frequencies) if widths is None else np.asarray(widths, dtype=float)
    moving = frequencies > 0
    return frequencies[moving], (np.asarray(density, dtype=float) * bands)[..., moving]
