"""Whether a motion that symmetry leaves unexcited would grow about the best orbit, as parametric roll does.

Other disturbances are a controller's to correct. These the PTO cannot reach, so they are judged by Floquet's theory.
"""

import math

import numpy as np

from nlfk_fast.bem.radiation import RadiationFit, fit_radiation
from nlfk_fast.engine.symmetry import TWIN_PERIODS
from nlfk_fast.waveform.balance import Balance, Orbit


def quiet_motion_grows(balance: Balance, orbit: Orbit) -> bool:
    """Twofold, in the time that a sweep would watch it for."""
    from scipy.linalg import block_diag, expm, orth

    problem, model, n = balance.problem, balance.model, balance.dofs
    batches, data, fit = problem.simulation.batches, model.hydrodynamics, model.radiation
    projector = batches.projectors[batches.projector_of[0]]
    if not projector.any():
        return False
    if not isinstance(fit, RadiationFit):
        fit = fit_radiation(data.omega, data.added_mass, data.damping, data.added_mass_infinite, model.dry_mass)
    # The state is the displacements, the speeds, and the real and then the imaginary parts of radiation's modes.
    first, modes = balance.derivatives(orbit)[0].transpose(2, 1, 0), len(fit.poles)
    accelerations, speeds = first[:, :n], first[:, n : 2 * n]
    to_rates = np.linalg.inv(speeds[..., n : 2 * n])
    rates = np.concatenate([-to_rates @ speeds[..., :n], to_rates], axis=2)
    real, imaginary = np.diag(fit.poles.real), np.diag(fit.poles.imag)
    slopes = np.zeros((balance.count, 2 * (n + modes), 2 * (n + modes)))
    slopes[:, :n, : 2 * n], slopes[:, n : 2 * n, : 2 * n] = rates, accelerations[..., n : 2 * n] @ rates
    slopes[:, n : 2 * n, :n] += accelerations[..., :n]
    slopes[:, n : 2 * n, 2 * n :] = accelerations[..., -n:] @ np.hstack([-fit.outputs.real.T, fit.outputs.imag.T])
    slopes[:, 2 * n : 2 * n + modes, n : 2 * n] = fit.inputs
    slopes[:, 2 * n :, 2 * n :] = np.block([[real, -imaginary], [imaginary, real]])
    quiet = orth(projector, rcond=0.1)
    keeps = np.linalg.pinv(quiet) @ projector
    into, out_of = block_diag(keeps, keeps, np.eye(2 * modes)), block_diag(quiet, quiet, np.eye(2 * modes))
    passage, growth = np.eye(len(into)), 0.0
    for step in expm(into @ slopes @ out_of * (problem.period / balance.count)):
        passage = step @ passage
        size = np.abs(passage).max()
        passage, growth = passage / size, growth + math.log(size)
    growth += math.log(np.abs(np.linalg.eigvals(passage)).max())
    return growth * TWIN_PERIODS * problem.fundamental / problem.omega > math.log(2)
