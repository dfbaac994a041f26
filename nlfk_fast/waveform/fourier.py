"""Periodic signals, as samples or as coefficients. Either runs along the last axis.

A signal is `mean + Re sum(c_k exp(i k omega t))`. Its coefficients are the mean, and then the real and imaginary
part of each c_k in turn, so the first `2 k + 1` of them hold the first k harmonics.
"""

import functools
from typing import Any

import numpy as np

from nlfk_fast.arrays import Complexes, Floats

BETWEEN = 16
"""How many points `interpolation` gives for each sample."""
_NODES = np.arange(-3, 5)


def phasors(coefficients: Floats) -> Complexes:
    """The mean, and each c_k."""
    padded = np.zeros((*coefficients.shape[:-1], coefficients.shape[-1] + 1))
    padded[..., 0], padded[..., 2:] = coefficients[..., 0], coefficients[..., 1:]
    return padded.view(complex)


def coefficients_of(phasors: Complexes) -> Floats:
    parts = np.ascontiguousarray(phasors).view(float)
    return np.concatenate([parts[..., :1], parts[..., 2:]], axis=-1)


def sampled(phasors: Complexes, count: int) -> Floats:
    """At `count` even times over one period, from time 0."""
    halved = 0.5 * phasors
    halved[..., 0] = phasors[..., 0]
    return np.fft.irfft(halved, count, norm="forward")


def analysed(samples: Floats, harmonics: int) -> Complexes:
    found = 2 * np.fft.rfft(samples, norm="forward")[..., : harmonics + 1]
    found[..., 0] /= 2
    return found


@functools.lru_cache(maxsize=16)
def interpolation(count: int) -> Any:
    """The sparse matrix (BETWEEN count, count) of Lagrange's polynomial through the eight nearest samples.

    Unlike a Fourier series, it keeps the ringing from a corner near that corner.
    """
    from scipy.sparse import csr_array

    shares = np.arange(BETWEEN) / BETWEEN
    weights = np.vander(shares, len(_NODES)) @ np.linalg.inv(np.vander(_NODES))
    columns = np.repeat((np.arange(count)[:, None] + _NODES) % count, BETWEEN, axis=0)
    starts = len(_NODES) * np.arange(BETWEEN * count + 1)
    return csr_array((np.tile(weights.ravel(), count), columns.ravel(), starts), (BETWEEN * count, count))


def between(samples: Floats) -> Floats:
    """(signals, count) as (signals, BETWEEN count)."""
    return np.ascontiguousarray((interpolation(samples.shape[1]) @ samples.T).T)
