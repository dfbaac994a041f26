"""Linear dispersion, and the steepness at which a wave breaks."""

import math

import numpy as np
from numpy.typing import ArrayLike

from nlfk_fast.arrays import Complexes, Floats


def wavenumber(omega: ArrayLike, depth: float, gravity: float) -> Floats:
    """The k [rad/m] that solves omega^2 = g k tanh(k h), for omega above zero."""
    deep = np.asarray(omega, dtype=float) ** 2 / gravity
    if math.isinf(depth):
        return deep
    # Eckart's estimate is within 5 %. A fixed count of Newton steps keeps each result apart from the rest.
    target = deep * depth
    kh = target / np.sqrt(np.tanh(target))
    for _ in range(5):
        tanh = np.tanh(kh)
        kh = kh - (kh * tanh - target) / (tanh + kh * (1 - tanh**2))
    return kh / depth


def group_velocity(omega: ArrayLike, depth: float, gravity: float) -> Floats:
    """The speed [m/s] at which a linear wave carries its energy."""
    k = wavenumber(omega, depth, gravity)
    twice_kh = np.minimum(2 * k * depth, 700.0)
    return np.asarray(omega) / k * (1 + twice_kh / np.sinh(twice_kh)) / 2


def breaking_steepness(k: ArrayLike, depth: float) -> Floats:
    """Miche's limit on height over length: 0.142 tanh(k h)."""
    return 0.142 * np.tanh(np.asarray(k, dtype=float) * depth)


def arrival(omega: Floats, headings: Floats, points: Floats, depth: float | None, gravity: float) -> Complexes:
    """A wave's phase at points, exp(i k (x cos heading + y sin heading)), shaped (frequencies, headings, points)."""
    waves = (omega > 0) & np.isfinite(omega)
    k = np.zeros(len(omega))
    k[waves] = wavenumber(omega[waves], math.inf if depth is None else depth, gravity)
    distance = np.outer(np.cos(headings), points[:, 0]) + np.outer(np.sin(headings), points[:, 1])
    return np.exp(1j * k[:, None, None] * distance)
