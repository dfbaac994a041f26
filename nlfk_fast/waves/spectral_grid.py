"""Placing a linear sea's components on the wavenumbers of a periodic domain."""

import math
from typing import NamedTuple

import numpy as np

from nlfk_fast.arrays import Complexes, Floats
from nlfk_fast.errors import warn
from nlfk_fast.waves.dispersion import group_velocity, wavenumber

_WAVELENGTHS = (40, 48)
"""The range of the domain's length, in median wavelengths."""

_REACH = 7.0
"""The shortest mode's wavenumber over the median: about 8 times a JONSWAP peak's."""

_FEWEST_MODES, _MOST_MODES = 12, 2048

_URSELL = 200.0
"""The Hs L^2 / h^3 beyond which crests sharpen past the shortest mode, and energy piles up there."""


class PeriodicDomain(NamedTuple):
    """A linear sea, split between a periodic domain and the components outside that domain's band."""

    spacing: float  # of the wavenumbers [rad/m]
    waves: Complexes  # amplitude * exp(i phase) at 1, 2, ... times the spacing
    outside: np.ndarray  # which of the given components are left out
    period: float  # of the component that halves the energy [s]


def place(waves: Complexes, omega: Floats, depth: float, gravity: float) -> PeriodicDomain:
    """Move each component, amplitude * exp(i phase), to the nearest wavenumber of a fitting domain.

    Components that share a wavenumber add their energies, and take the phase of their sum at x = t = 0.
    """
    k = wavenumber(omega, depth, gravity)
    energy = np.abs(waves) ** 2
    weights = energy if energy.any() else np.ones_like(energy)
    median, upper = np.quantile(k, [0.5, 0.9], weights=weights, method="inverted_cdf")
    # A wind sea on a swell needs more reach, but the expansion fails for modes much shorter than a crest.
    height = 4 * math.sqrt(energy.sum() / 2)
    highest = max(_REACH * median, min(2.5 * upper, 2 / height if height else 0.0))

    if (ursell := height * (2 * math.pi / median) ** 2 / depth**3) > _URSELL:
        warn(
            f"A sea of significant height {height:.3g} m in {depth:g} m of water has an Ursell number of "
            f"{ursell:.0f} (limit {_URSELL:.0f}); the spectral method cannot resolve its crests."
        )

    inside = (weights > 0) & (k <= highest)
    spacing = _common_spacing(k[inside], highest / _MOST_MODES) or _best_spacing(
        k[inside], (weights * group_velocity(omega, depth, gravity) ** 2)[inside], median
    )
    modes = min(max(math.ceil(highest / spacing), _FEWEST_MODES), _MOST_MODES)
    index = np.rint(k / spacing).astype(np.int64) - 1
    outside = (index < 0) | (index >= modes) | (k > highest)

    sums = np.zeros(modes, dtype=complex)
    np.add.at(sums, index[~outside], waves[~outside])
    amplitude = np.sqrt(np.bincount(index[~outside], energy[~outside], modes))
    period = 2 * math.pi / float(omega[np.argmin(np.abs(k - median))])
    return PeriodicDomain(spacing, amplitude * np.exp(1j * np.angle(sums)), outside, period)


def _common_spacing(k: Floats, finest: float) -> float | None:
    """The widest spacing, down to `finest`, of which every k is a whole multiple."""
    for count in range(1, int(k.min() / finest) + 1):
        multiples = k * (count / k.min())
        if np.abs(multiples - np.rint(multiples)).max() < 1e-6:
            return float(k.min()) / count
    return None


def _best_spacing(k: Floats, weights: Floats, median: float) -> float:
    """The spacing that shifts the frequencies least, which is very little if they are few."""
    spacings = median / np.linspace(*_WAVELENGTHS, 801)
    shifts = [weights @ (k - spacing * np.rint(k / spacing)) ** 2 for spacing in spacings]
    return float(spacings[np.argmin(shifts)])
