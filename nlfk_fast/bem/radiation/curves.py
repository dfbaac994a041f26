"""Added mass and damping curves, and how closely a model must follow them.

A response errs by the error in the radiation impedance over the body's whole impedance. Reactive control
cancels most of the reactance, so the scale that counts is the damping plus a small part of omega (M + A).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nlfk_fast.arrays import Booleans, Complexes, Floats
from nlfk_fast.errors import InputError

RESPONSE_TOLERANCE = 0.003
UNCANCELLED_REACTANCE = 0.2  # the part of omega (M + A) taken to be left under reactive control
DAMPING_TOLERANCE = 0.02  # of the damping itself...
SMALL_DAMPING = 0.01  # ...down to this part of its peak
NEGLIGIBLE_DAMPING = 3e-5  # of omega (M + A): a free oscillation would take 10,000 cycles to fall by 1/e
BAND_SHARE = 0.87  # of the integral of B / omega lies in the wave band
BAND_FOOT = 0.1  # over its top; below it the log in heave added mass would only buy slow poles
GOOD_MISFIT = 0.45  # rms, in tolerances; the largest errors are then about one tolerance
STENCIL = 7
COARSE = 0.1  # with steps above this part of the frequency, a bend looks like a spike
ROUGH = 3.0  # scatter, in tolerances, that marks a sample as a possible spike
FEWEST_FREQUENCIES = 4


@dataclass(frozen=True, eq=False)
class Curves:
    """Symmetric coefficients in coordinates in which each dof has a total inertia M + A of one."""

    omega: Floats  # (frequencies,)
    added_mass: Floats  # (frequencies, dofs, dofs)
    damping: Floats  # (frequencies, dofs, dofs)
    added_mass_infinite: Floats | None  # (dofs, dofs)
    band: float  # rad/s, the top of the wave band; tolerances widen above it
    trend: Complexes | float = 0.0  # a model's B + i omega A: the bends that it explains are not noise

    def along(self, directions: Floats) -> "Curves":
        """The curves for motions along the columns of `directions`."""
        infinite = self.added_mass_infinite
        return Curves(
            self.omega,
            directions.T @ self.added_mass @ directions,
            directions.T @ self.damping @ directions,
            None if infinite is None else directions.T @ infinite @ directions,
            self.band,
        )

    @property
    def size(self) -> int:
        return self.damping.shape[1]

    @cached_property
    def share(self) -> Floats:
        """Each frequency's weight in an average: even over the wave band, whatever the grid, then fading."""
        share = np.gradient(self.omega) / (1 + (self.omega / self.band) ** 4)
        return share / share.sum()

    @cached_property
    def impedance(self) -> Complexes:
        """B + i omega A."""
        return np.asarray(self.damping + 1j * self.omega[:, None, None] * self.added_mass, complex)

    @cached_property
    def scatter(self) -> Floats:
        """The noise in B + i omega A, judged by how it jumps from one frequency to the next."""
        return np.minimum(*(np.abs(roughness(self.omega, self.impedance - trend)) for trend in (0, self.trend)))

    @cached_property
    def negative(self) -> Floats:
        """The part of the damping that would create energy."""
        return self.damping - clip_negative(self.damping)

    @cached_property
    def aims(self) -> tuple[Floats, Floats]:
        """The errors allowed in omega A and in B, were the data exact."""
        omega = self.omega[:, None]
        own = despiked_diagonal(self.damping)
        peak = own[self.omega <= max(2 * self.band, self.omega[0])].max(axis=0)
        response = RESPONSE_TOLERANCE * (own + UNCANCELLED_REACTANCE * omega)
        relative = DAMPING_TOLERANCE * (own + SMALL_DAMPING * peak) + NEGLIGIBLE_DAMPING * omega
        widening = 1 + (omega / self.band) ** 4 + (BAND_FOOT * self.band / omega) ** 3
        return pairwise(response * widening), pairwise(np.minimum(response, relative) * widening)

    @cached_property
    def tolerances(self) -> tuple[Floats, Floats]:
        """The errors allowed in A and in B: the aims, widened by the errors that the data betray."""
        noise = self.scatter + np.abs(self.negative)
        return np.hypot(self.aims[0], noise) / self.omega[:, None, None], np.hypot(self.aims[1], noise)

    @cached_property
    def rough(self) -> Booleans:
        """The frequencies at or beside a spike, or a resonance too sharp for the grid."""
        fine = np.gradient(self.omega) < COARSE * self.omega
        return fine & np.einsum("wii->wi", self.scatter > ROUGH * self.aims[0]).any(axis=1)

    def level(self, added_mass: Floats) -> Floats:
        """The constant matrix nearest to curves of added mass, within the tolerances."""
        weight = self.share[:, None, None] / self.tolerances[0] ** 2
        return (weight * added_mass).sum(axis=0) / weight.sum(axis=0)

    def misfit(self, added_mass: Floats, damping: Floats) -> Floats:
        """The rms size, in tolerances, of errors in added mass and damping: (dofs, dofs)."""
        squares = (added_mass / self.tolerances[0]) ** 2 + (damping / self.tolerances[1]) ** 2
        return np.sqrt(np.tensordot(self.share, squares, 1) / 2)

    def dof_misfits(self, impedance: Complexes) -> Floats:
        """The rms error of a model's B + i omega A, in tolerances, for each dof."""
        error = impedance - self.impedance
        entries = self.misfit(error.imag / self.omega[:, None, None], error.real)
        return np.sqrt((entries**2).mean(axis=1))

    def worst_misfit(self, impedance: Complexes) -> float:
        return float(self.dof_misfits(impedance).max())

    @cached_property
    def strength(self) -> Floats:
        """The misfit of each entry if it had no memory at all: no damping and a constant added mass."""
        return self.misfit(self.added_mass - self.level(self.added_mass), self.damping)


def pairwise(diagonal: Floats) -> Floats:
    """The scale of entry (i, j) from those of dofs i and j: their geometric mean."""
    return np.sqrt(diagonal[..., :, None] * diagonal[..., None, :])


def symmetric(matrices: Floats) -> Floats:
    return (matrices + matrices.swapaxes(-1, -2)) / 2


def clip_negative(matrices: Floats) -> Floats:
    """The nearest positive semidefinite matrices."""
    values, vectors = np.linalg.eigh(matrices)
    return matrices - (vectors * np.minimum(values, 0)[..., None, :]) @ vectors.swapaxes(-1, -2)


def running_median(values: Floats, width: int) -> Floats:
    """Along the first axis, with the end values repeated."""
    padded = np.pad(values, [(width // 2, width // 2)] + [(0, 0)] * (values.ndim - 1), mode="edge")
    return np.median(sliding_window_view(padded, width, axis=0), axis=-1)


def despiked_diagonal(damping: Floats) -> Floats:
    """Each dof's own damping, not negative and without lone spikes."""
    return running_median(np.einsum("wii->wi", damping).clip(0), 3)


def wave_band(omega: Floats, damping: Floats) -> float:
    """The frequency that tops the band where the body radiates most. It follows Froude scaling."""
    total = np.cumsum(despiked_diagonal(damping).sum(axis=1) * np.gradient(omega) / omega)
    return float(np.interp(BAND_SHARE * total[-1], total, omega))


def roughness(omega: Floats, values: np.ndarray) -> np.ndarray:
    """How far each sample lies off the polynomial through its neighbours. A lone spike gives its height."""
    count = len(omega)
    if count < 2 * STENCIL:  # So coarse a grid cannot tell noise from shape.
        return np.zeros_like(values)
    stencil = np.clip(np.arange(count) - STENCIL // 2, 0, count - STENCIL)[:, None] + np.arange(STENCIL)
    nodes = omega[stencil]
    gaps = nodes[:, :, None] - nodes[:, None, :] + np.eye(STENCIL)
    difference = 1 / gaps.prod(axis=2)
    difference /= np.abs(difference).max(axis=1, keepdims=True)
    return np.einsum("wk,wk...->w...", difference, values[stencil])


def scaled_curves(
    omega: Floats, added_mass: Floats, damping: Floats, added_mass_infinite: Floats | None, inertia: Floats
) -> tuple[Curves, Floats]:
    """Curves free of units, and the square root of each dof's total inertia, which they were divided by."""
    if len(omega) < FEWEST_FREQUENCIES:
        raise InputError(
            f"Radiation forces in time need BEM results at {FEWEST_FREQUENCIES} frequencies or more, and "
            f"these have {len(omega)}; compute some 40, from long waves to where damping has died away."
        )
    given = (omega, added_mass, damping, inertia, 0 if added_mass_infinite is None else added_mass_infinite)
    if not all(np.isfinite(values).all() for values in given) or np.diff(omega, prepend=0).min() <= 0:
        raise InputError(
            "Radiation forces need finite coefficients at rising frequencies above zero; "
            "check the BEM results and the inertia."
        )
    total = np.diag(inertia) + np.median(np.abs(np.einsum("wii->wi", added_mass)), axis=0)
    root = np.sqrt(np.where(total > 0, total, 1.0))
    scale = np.outer(root, root)
    infinite = None if added_mass_infinite is None else symmetric(added_mass_infinite) / scale
    added_mass, damping = symmetric(added_mass) / scale, symmetric(damping) / scale
    return Curves(omega, added_mass, damping, infinite, wave_band(omega, damping)), root
