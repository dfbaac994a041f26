"""The kernel for radiation by direct convolution, which owes nothing to the state-space fit.

K(t) = 2 / pi int_0^inf B(omega) cos(omega t) d omega
A_inf = A(omega) + 1 / omega int_0^inf K(t) sin(omega t) dt      (Ogilvie's relation)
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from nlfk_fast.arrays import Complexes, Floats
from nlfk_fast.bem.radiation.appraisal import appraise
from nlfk_fast.bem.radiation.curves import GOOD_MISFIT, Curves, clip_negative, running_median, symmetric
from nlfk_fast.bem.radiation.store import remembered

TAIL_POWERS = (1.2, 2, 3, 5, 9)  # past the data, damping falls as the one that best explains added mass
HIGHEST = 10.0  # over the top of the wave band: damping is faded out from half of this
SHORTEST, LONGEST = 10.0, 1000.0  # memory times the top of the wave band
NEAR_BEST = 1.15
OVERSAMPLING = 4  # in time, so that linear interpolation errs by 2e-4 at the top of the wave band


@dataclass(frozen=True, eq=False)
class ImpulseResponse:
    """force = -int_0^memory K(t') @ velocity(t - t') dt' - added_mass_infinite @ acceleration"""

    memory: float  # s; the kernel is tapered to zero here
    samples: Floats  # (times, dofs, dofs) evenly from 0 to `memory`
    added_mass_infinite: Floats  # (dofs, dofs) symmetric
    error: Floats  # (dofs, dofs) as in `RadiationFit`
    notes: tuple[str, ...]

    def at(self, times: ArrayLike) -> Floats:
        """K, (times, dofs, dofs). At t = 0 it is the limit from above; before that it is zero."""
        last = len(self.samples) - 1
        place = np.atleast_1d(np.asarray(times, float)) / self.memory * last
        index = np.clip(place, 0, last - 1).astype(int)
        part = (place - index)[:, None, None]
        values = (1 - part) * self.samples[index] + part * self.samples[index + 1]
        return np.where(((place >= 0) & (place < last))[:, None, None], values, 0.0)


def impulse_response(
    omega: Floats, added_mass: Floats, damping: Floats, added_mass_infinite: Floats | None, inertia: Floats
) -> ImpulseResponse:
    """The shortest kernel that reproduces the coefficients. The arguments are those of `fit_radiation`."""
    arrays, notes = remembered(_kernel, omega, added_mass, damping, added_mass_infinite, inertia)
    memory = float(arrays.pop("memory"))
    return ImpulseResponse(memory, **arrays, notes=notes)


def _kernel(curves: Curves, inertia: Floats, root: Floats) -> tuple[dict[str, np.ndarray], list[str]]:
    transform = _Transform(curves)
    # Samples alone cannot tell a spike from a sharp resonance, so the added mass decides between them.
    despiked = np.where(curves.rough[:, None, None], running_median(curves.damping, 5), curves.damping)
    tails = [transform.kernel(despiked, power) for power in TAIL_POWERS]
    longest = [transform.whole(kernel, transform.lengths[-1]) for kernel in tails]
    best = int(np.argmin([np.log(curves.dof_misfits(whole) + GOOD_MISFIT).sum() for whole in longest]))
    kernels = [tails[best], transform.kernel(curves.damping, TAIL_POWERS[best])]
    choices = list(product(transform.lengths, kernels))
    judge = replace(curves, trend=longest[best])
    misfits = np.array([judge.dof_misfits(transform.whole(kernel, length)) for length, kernel in choices])
    # Each dof is held to its own best, so that one with faulty data does not excuse the others.
    excess = (misfits / np.maximum(GOOD_MISFIT, NEAR_BEST * misfits.min(axis=0))).max(axis=1, initial=1)
    length, kernel = choices[excess.argmin()]

    impedance = transform.impedance(_cut(kernel, length))
    infinite = transform.infinite(impedance)
    error, notes = appraise(curves, impedance, infinite, "The radiation kernel")
    scale = np.outer(root, root)
    arrays = {
        "memory": np.array(length * transform.step),
        "samples": _cut(_refined(kernel), length * OVERSAMPLING) * scale,
        "added_mass_infinite": symmetric(infinite * scale),
        "error": error,
    }
    return arrays, notes


class _Transform:
    """Between damping at the data's frequencies and a kernel at even times."""

    def __init__(self, curves: Curves) -> None:
        from scipy.fft import next_fast_len

        self.curves = curves
        finest = np.quantile(np.diff(curves.omega), 0.25)
        longest = np.clip(2 * np.pi / finest, 2 * SHORTEST / curves.band, LONGEST / curves.band)
        self.step = np.pi / (2 * HIGHEST * curves.band)
        self.lengths = (np.geomspace(SHORTEST / curves.band, longest, 16) / self.step).astype(int)
        self.omega = np.linspace(0, np.pi / self.step, next_fast_len(2 * self.lengths[-1]) + 1)
        times = self.step * np.arange(self.lengths[-1] + 1)
        self.phasors = self.step * np.exp(-1j * np.outer(curves.omega, times))
        self.phasors[:, 0] /= 2
        self.phasors[curves.omega > HIGHEST * curves.band] = 0  # The kernel has nothing there but aliases.

    def kernel(self, damping: Floats, power: float) -> Floats:
        """K for damping that is splined from zero to its last frequency, and then falls as a power."""
        from scipy.interpolate import CubicSpline

        known = self.curves.omega
        omega = self.omega[self.omega < HIGHEST * self.curves.band]
        spline = CubicSpline(np.r_[0, known], np.concatenate([0 * damping[:1], damping]))
        fading = np.maximum(omega / known[-1], 1) ** -power * _taper(len(omega))
        dense = clip_negative(spline(np.minimum(omega, known[-1]))) * fading[:, None, None]
        return np.fft.irfft(dense, 2 * len(self.omega) - 2, axis=0) * 2 / self.step

    def impedance(self, kernel: Floats) -> Complexes:
        """B + i omega (A - A_inf) at the data's frequencies, by the trapezoidal rule and its end term."""
        plain = np.tensordot(self.phasors[:, : len(kernel)], kernel, 1)
        return plain - 1j * self.curves.omega[:, None, None] * self.step**2 / 12 * kernel[0]

    def infinite(self, impedance: Complexes) -> Floats:
        """Ogilvie's relation, averaged over the frequencies as far as each is trusted."""
        return self.curves.level(self.curves.added_mass - impedance.imag / self.curves.omega[:, None, None])

    def whole(self, kernel: Floats, length: int) -> Complexes:
        """B + i omega A, for the kernel cut to a length."""
        impedance = self.impedance(_cut(kernel, length))
        return impedance + 1j * self.curves.omega[:, None, None] * self.infinite(impedance)


def _taper(count: int) -> Floats:
    """One over the first half, then falling smoothly to zero."""
    return np.sin(np.pi * np.linspace(0, 1, count).clip(0.5)) ** 2


def _cut(kernel: Floats, length: int) -> Floats:
    """The kernel tapered to zero at sample `length`, with no net area: steady motion must feel no drag."""
    tapered = kernel[: length + 1] * _taper(length + 1)[:, None, None]
    bump = np.cos(np.linspace(0, np.pi / 2, length + 1)) ** 2
    return tapered - bump[:, None, None] * np.trapezoid(tapered, axis=0) / np.trapezoid(bump)


def _refined(kernel: Floats) -> Floats:
    """A periodic kernel on a finer grid of times."""
    return np.fft.irfft(np.fft.rfft(kernel, axis=0), OVERSAMPLING * len(kernel), axis=0) * OVERSAMPLING
