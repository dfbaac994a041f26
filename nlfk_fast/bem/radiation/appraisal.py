"""How well a model of radiation follows its data, in a figure and in words."""

import numpy as np

from nlfk_fast.arrays import Complexes, Floats
from nlfk_fast.bem.radiation.curves import ROUGH, Curves, despiked_diagonal, pairwise, wave_band
from nlfk_fast.errors import listed

SLIGHT = 0.05  # of omega (M + A): errors in a smaller radiation impedance are measured against this
POOR = 0.05  # the error that earns a note
NOTABLE_SHIFT = 0.01  # of M + A, in the infinite-frequency added mass
NOTABLE_NEGATIVE = 0.01  # of a dof's peak damping
CUT_OFF = 0.5  # of a dof's peak damping, left at the last frequency


def appraise(curves: Curves, impedance: Complexes, infinite: Floats, model: str) -> tuple[Floats, list[str]]:
    """The error of a model's B + i omega (A - A_inf), given at the data's frequencies, and notes on it.

    The error of entry (i, j) is its rms over the wave band, spikes aside, divided by the geometric mean
    of the rms sizes of entries (i, i) and (j, j).
    """
    omega = curves.omega
    data = curves.impedance - 1j * omega[:, None, None] * infinite
    miss = np.abs(impedance - data)
    own_miss, scatter, aim = (np.einsum("wii->wi", part) for part in (miss, curves.scatter, curves.aims[0]))
    # A spike is missed by about its own scatter. A stretch that is fitted badly is missed by far more.
    missed = (own_miss > np.maximum(ROUGH * aim, scatter / 2)) & (own_miss < 2 * scatter)
    spiked = missed.any(axis=1)
    dofs = range(curves.size)
    bands = np.array([wave_band(omega, curves.damping[:, [i]][:, :, [i]]) for i in dofs]).clip(max=curves.band)
    counted = (omega[:, None] <= bands) & ~spiked[:, None]
    share = curves.share[:, None] * (counted | ~counted.any(axis=0))
    size = (share * np.abs(np.einsum("wii->wi", data)) ** 2).sum(axis=0).clip((SLIGHT * omega) ** 2 @ share)
    error = np.sqrt((pairwise(share) * miss**2).sum(axis=0) / pairwise(size))

    notes = []
    if error.max(initial=0) > POOR:
        notes.append(
            f"{model} is {100 * error.max():.0f} % off the BEM results in the wave band. They "
            "may be noisy, or too widely spaced for a resonance: use a finer mesh or more frequencies."
        )
    if spiked.any():
        height = np.pad((own_miss / aim).max(axis=1) * spiked, 1)
        tops = omega[(height[1:-1] > height[:-2]) & (height[1:-1] >= height[2:])]
        notes.append(f"{model} passes over spikes in the BEM results near {listed(tops)} rad/s.")
    own = despiked_diagonal(curves.damping)
    peak = own.max(axis=0)
    negative = (np.einsum("wii->wi", curves.damping) < -np.maximum(NOTABLE_NEGATIVE * peak, aim)).any(axis=1)
    if negative.any():
        notes.append(f"{model} does not follow the negative damping at {listed(omega[negative])} rad/s.")
    if (own[-1] > np.maximum(CUT_OFF * peak, aim[-1])).any():
        notes.append(
            f"Damping has not died away at the last frequency, {omega[-1]:.3g} rad/s, so its tail is "
            "extrapolated; compute higher frequencies if the motion reaches them."
        )
    if curves.added_mass_infinite is None:
        notes.append("The infinite-frequency added mass is not given, so it is estimated from the curves.")
    elif (shift := np.abs(infinite - curves.added_mass_infinite).max(initial=0)) > NOTABLE_SHIFT:
        notes.append(
            f"The infinite-frequency added mass is moved by up to {100 * shift:.1f} % of the total inertia, "
            "to agree with the curves."
        )
    return error, notes
