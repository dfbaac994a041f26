"""A measured elevation at even times: its slow level, its spectrum, and the waves that pass through it."""

import math

import numpy as np

from nlfk_fast.arrays import Complexes, Floats

SLOW = 0.1
"""Of the waves' frequency. Anything slower is the level that they ride on."""
_MATTERS = 0.1
"""Of the waves' rms: a level that moves by less is left in."""


def _windowed(elevation: Floats, step: float) -> tuple[Floats, Floats]:
    """Frequencies above zero and their shares of the variance, through Hann's window, so that none leaks far."""
    window = np.sin(math.pi * (np.arange(len(elevation)) + 0.5) / len(elevation)) ** 2
    power = np.abs(np.fft.rfft(window * (elevation - np.average(elevation, weights=window)))[1:]) ** 2
    return math.tau * np.fft.rfftfreq(len(elevation), step)[1:], power / max(power.sum(), 1e-300)


def wave_frequency(elevation: Floats, step: float) -> float:
    """[rad/s]. The waves lie in the octave with the most variance times frequency, which a tide has not."""
    omega, share = _windowed(elevation, step)
    # Noise or a spike would have, so what is spread evenly is taken off. Its median is ln 2 of its mean.
    share = np.maximum(share - 5 * np.median(share) / math.log(2), 0.0) + 1e-9 * share
    below = np.concatenate([[0.0], np.cumsum(share * omega)])
    octaves = below[np.searchsorted(omega, omega * 2**0.5)] - below[np.searchsorted(omega, omega / 2**0.5)]
    return float(omega[np.argmax(octaves >= 0.95 * octaves.max())])


def moving_level(elevation: Floats, step: float, slowest: float) -> Floats | None:
    """A smooth curve through the record, if much of it is slower than `slowest`."""
    from scipy.interpolate import make_lsq_spline

    times = step * np.arange(len(elevation))
    pieces = int(times[-1] * slowest / math.pi)
    if not pieces:
        return None
    degree = min(pieces, 3)
    knots = np.pad(np.linspace(0, times[-1], pieces - degree + 2), degree, mode="edge")
    # The weights fade towards the ends, where half a wave would pass for a slope.
    weights = np.sin(np.minimum(slowest * np.minimum(times, times[-1] - times) / 2, math.pi / 2)) + 1e-3
    level = make_lsq_spline(times, elevation, knots, degree, weights)(times)
    spreads = [np.cov(part, aweights=weights**2) for part in (level, elevation - level)]
    return level if spreads[0] > _MATTERS**2 * spreads[1] else None


def spectrum(elevation: Floats, step: float, low: float, high: float) -> tuple[Floats, Floats]:
    """Frequencies between two bounds, and the variance [m2] at each."""
    omega, share = _windowed(elevation, step)
    # The window would weigh the middle of the record most, so the whole is scaled to the plain variance.
    kept = (omega >= low) & (omega <= high)
    return omega[kept], share[kept] * elevation.var()


def fourier_components(elevation: Floats, step: float, fade: int) -> tuple[Floats, Complexes]:
    """Frequencies and complex amplitudes whose sum passes through a record, less its level.

    Each end runs on for `fade` samples, turned about its last point and faded out, so that the record can
    repeat with no jump to leak into short waves.
    """
    fade, count = min(fade, len(elevation) - 1), np.arange(len(elevation)) + 0.5
    # In a plain mean, part of a wave at either end would pass for a level.
    weights = np.sin(math.pi / 2 * np.minimum(np.minimum(count, count[::-1]) / (2 * fade), 1.0)) ** 2
    elevation = elevation - np.average(elevation, weights=weights)
    taper = np.cos(np.linspace(0, math.pi / 2, fade + 2)[1:-1]) ** 2
    after = taper * (2 * elevation[-1] - elevation[-2::-1][:fade])
    before = (taper * (2 * elevation[0] - elevation[1:][:fade]))[::-1]
    # The whole must have no mean, or the record would be shifted by it, so the join makes that up.
    join, hump = np.append(after, before), np.sin(np.linspace(0, math.pi, 2 * fade + 2)[1:-1]) ** 4
    whole = np.append(elevation, join - hump * (join.sum() + elevation.sum()) / hump.sum())
    kept = slice(1, (len(whole) + 1) // 2)
    return math.tau * np.fft.rfftfreq(len(whole), step)[kept], 2 * np.fft.rfft(whole)[kept].conj() / len(whole)
