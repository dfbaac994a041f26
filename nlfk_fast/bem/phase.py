"""The phase that an incident wave gains on its way from the origin."""

import math

import numpy as np

from nlfk_fast.arrays import Complexes, Floats
from nlfk_fast.waves.dispersion import wavenumber


def arrival(omega: Floats, headings: Floats, points: Floats, depth: float | None, gravity: float) -> Complexes:
    """exp(i k (x cos heading + y sin heading)), shaped (frequencies, headings, points)."""
    waves = (omega > 0) & np.isfinite(omega)
    k = np.zeros(len(omega))
    k[waves] = wavenumber(omega[waves], math.inf if depth is None else depth, gravity)
    distance = np.outer(np.cos(headings), points[:, 0]) + np.outer(np.sin(headings), points[:, 1])
    return np.exp(1j * k[:, None, None] * distance)
