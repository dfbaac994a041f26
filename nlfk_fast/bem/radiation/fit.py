"""The state-space model of radiation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nlfk_fast.arrays import Complexes, Floats
from nlfk_fast.bem.radiation.appraisal import appraise
from nlfk_fast.bem.radiation.blocks import fit_blocks
from nlfk_fast.bem.radiation.curves import Curves, symmetric
from nlfk_fast.bem.radiation.store import remembered


@dataclass(frozen=True, eq=False)
class RadiationFit:
    """A stable, passive model of the radiation force. Each mode is one complex state z:

    dz/dt = pole z + inputs[mode] . velocity
    force = -sum_modes Re(outputs[mode] z) - added_mass_infinite @ acceleration
    """

    poles: Complexes  # (modes,) rad/s, one of each conjugate pair, with Im > 0
    inputs: Floats  # (modes, dofs)
    outputs: Complexes  # (modes, dofs)
    added_mass_infinite: Floats  # (dofs, dofs) symmetric
    error: Floats  # (dofs, dofs) relative rms error of `impedance` in the wave band; see `appraise`
    notes: tuple[str, ...]

    def impedance(self, omega: ArrayLike) -> Complexes:
        """B + i omega (A - A_inf), (frequencies, dofs, dofs), for a velocity that goes as exp(+i omega t).

        For exp(-i omega t), as in `BemData.excitation`, take the conjugate.
        """
        s = 1j * np.atleast_1d(np.asarray(omega, float))[:, None, None]
        poles = self.poles[:, None]
        response = self.outputs / (s - poles) + self.outputs.conj() / (s - poles.conj())
        return response.mT @ self.inputs / 2


def fit_radiation(
    omega: Floats, added_mass: Floats, damping: Floats, added_mass_infinite: Floats | None, inertia: Floats
) -> RadiationFit:
    """Fit coefficients indexed [frequency, force, motion], in any generalised coordinates.

    `inertia` is the dry mass matrix. It sets the scale against which radiation is negligible.
    """
    arrays, notes = remembered(_fit, omega, added_mass, damping, added_mass_infinite, inertia)
    return RadiationFit(**arrays, notes=notes)


def _fit(curves: Curves, inertia: Floats, root: Floats) -> tuple[dict[str, np.ndarray], list[str]]:
    modes = fit_blocks(curves, inertia, root)
    impedance = RadiationFit(**vars(modes), error=np.empty(0), notes=()).impedance(curves.omega)
    error, notes = appraise(curves, impedance, modes.added_mass_infinite, "The radiation fit")
    modes = modes.seen_from(np.diag(root))
    return {**vars(modes), "added_mass_infinite": symmetric(modes.added_mass_infinite), "error": error}, notes
