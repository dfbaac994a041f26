"""The state-space model of radiation: its fit, its error and its cache."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from nlfk_fast.arrays import Complexes, Floats
from nlfk_fast.bem.radiation.blocks import fit_blocks
from nlfk_fast.bem.radiation.curves import pairwise, scaled_curves, symmetric
from nlfk_fast.cache import cached, digest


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
    error: Floats  # (dofs, dofs) rms error of `impedance` in the wave band, over its rms size there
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
    given = [
        None if values is None else np.ascontiguousarray(values, float)
        for values in (omega, added_mass, damping, added_mass_infinite, inertia)
    ]
    source = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    arrays = cached("radiation", digest(given, source), lambda: _fit(*given))
    notes = tuple(str(note) for note in arrays.pop("notes"))
    return RadiationFit(**arrays, notes=notes)


def _fit(omega, added_mass, damping, added_mass_infinite, inertia) -> dict[str, np.ndarray]:
    import scipy.optimize  # noqa: F401  Loads scipy's own BLAS, so that the limit below reaches it.
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        curves, root = scaled_curves(omega, added_mass, damping, added_mass_infinite, inertia)
        modes = fit_blocks(curves, symmetric(inertia) / np.outer(root, root))
        fit = RadiationFit(**vars(modes), error=np.empty(0), notes=())
        data = curves.damping + 1j * omega[:, None, None] * (curves.added_mass - fit.added_mass_infinite)
        size = np.einsum("w,wii->i", curves.share, np.abs(data) ** 2) + (1e-3 * curves.band) ** 2
        error = np.sqrt(
            np.tensordot(curves.share, np.abs(fit.impedance(omega) - data) ** 2, 1) / pairwise(size)
        )
        modes = modes.seen_from(np.diag(root))
        modes = replace(modes, added_mass_infinite=symmetric(modes.added_mass_infinite))
    return {**vars(modes), "error": error, "notes": np.array([], str)}
