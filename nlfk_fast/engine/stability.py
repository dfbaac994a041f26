"""The longest step that each case can take, from the rates at which its linearised parts move."""

import functools
from dataclasses import dataclass

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast.arrays import Booleans, Complexes, Floats
from nlfk_fast.bem.radiation import RadiationFit
from nlfk_fast.engine import linear
from nlfk_fast.engine.settings import Settings
from nlfk_fast.model.device import line_bodies
from nlfk_fast.model.model import Model

_ORDERS = {"rk2": 2, "rk4": 4}


def amplification(method: str, z: Complexes) -> Floats:
    """How much a step multiplies a mode whose rate times the step is z."""
    total = np.ones_like(z)
    for power in range(_ORDERS[method], 0, -1):
        total = 1 + z * total / power
    return np.abs(total)


@dataclass(frozen=True, eq=False)
class Rates:
    """Bounds for each case [1/s]."""

    swing: Floats  # the fastest oscillation at rest
    hardest: Floats  # and with every line taut and the hulls at their widest
    stop: Floats  # of bouncing on an end stop
    decay: Floats  # the fastest decay by damping

    @classmethod
    def of(cls, model: Model, settings: Settings, speed: Floats) -> "Rates":
        """`speed` [m/s] is the fastest that the water moves. Quadratic damping is stiffest then."""
        mobility, study = np.diag(model.inverse_mass)[:, None], model.study
        swing = model.natural_frequencies.max(initial=0.0) ** 2 + (mobility * np.maximum(settings.stiffness, 0)).sum(
            axis=0
        )
        if study.gyroscope:
            swing += settings.spin_momentum**2 * mobility[model.dofs.index("pitch")] * mobility[-1]
        stiffening, damping, drag = _model_rates(model)
        # A dof is no faster than a few times the water, nor than its force can push it against the damper.
        away = np.abs(settings.displacement - model.equilibrium[:, None]) * model.levers[:, None]
        speed = speed + (np.sqrt(swing) * away + np.abs(settings.velocity) * model.levers[:, None]).max(
            axis=0, initial=0.0
        )
        fastest = 3 * speed / model.levers[:, None]
        quadratic = mobility * (settings.on_dofs(at.QUADRATIC_DAMPING) + settings.quadratic_drag) * fastest
        quadratic = np.minimum(quadratic, np.sqrt(quadratic * np.sqrt(swing + stiffening)))
        linear_part = mobility * (settings.damping + settings.on_dofs(at.END_STOP_DAMPING))
        decay = (linear_part + 2 * quadratic).sum(axis=0) + damping + 4 * drag * speed
        stop = (mobility * settings.on_dofs(at.END_STOP_STIFFNESS)).sum(axis=0) * settings.has_stops
        return cls(np.sqrt(swing), np.sqrt(swing + stiffening), np.sqrt(stop), decay)


@functools.lru_cache(maxsize=32)
def _model_rates(model: Model) -> tuple[float, float, float]:
    """What nonlinearity can add to the squared frequency; the decay rate of moorings; that of drag at 1 m/s."""
    study, structure = model.study, model.structure

    def mobility(motion: Floats) -> float:
        return float(np.trace(motion @ model.inverse_mass @ motion.T))

    stiffening, damping, drag = 0.0, float(np.trace(model.inverse_mass @ model.mooring_damping)), 0.0
    for body, (given, quadrature) in enumerate(zip(study.body, model.quadratures, strict=True)):
        if quadrature:
            widest = model.bodies.weight_density * quadrature.hull.plan_area - model.bodies.stiffness[body, 2, 2]
            stiffening += max(widest, 0.0) * mobility(structure.jacobian[body, 2:3])
        for element in given.morison:
            at_point = structure.at_point(body, np.array(element.point or given.cog))
            drag += mobility(np.sqrt(study.water.density / 2 * np.array(element.drag_area))[:, None] * at_point)
    for line, body in zip(study.line, line_bodies(model), strict=True):
        at_fairlead = mobility(structure.at_point(body, np.array(line.fairlead)))
        stiffening, damping = stiffening + line.stiffness * at_fairlead, damping + line.damping * at_fairlead
    return stiffening, damping, drag


@functools.lru_cache(maxsize=64)
def _radiation_step(model: Model, method: str) -> float:
    """The longest step with which each radiation mode keeps at least half of its damping."""
    if not isinstance(model.radiation, RadiationFit):
        return 1.0 / model.hydrodynamics.omega[-1]
    poles = model.radiation.poles
    if not len(poles):
        return np.inf
    steps = np.geomspace(0.02, 3.0, 200) / np.abs(poles).max()
    z = np.outer(steps, poles)
    holds = (amplification(method, z) <= np.maximum(np.exp(z.real / 2), 0.8)).all(axis=1)
    return float(steps[max(np.argmin(holds) - 1, 0)])


def stable_step(model: Model, rates: Rates, method: str) -> Floats:
    """A step [s] that is safely stable."""
    # RK2 feeds any oscillation, with a negative damping ratio of (omega h)^3 / 8, so it must stay short.
    decay, swing = (1.6, 0.3) if method == "rk2" else (2.2, 1.5)
    rate = np.maximum(rates.decay / decay, np.hypot(rates.hardest, rates.stop) / swing)
    return 1 / np.maximum(rate, max(1 / _radiation_step(model, method), 1e-9))


def cannot_be_stable(model: Model, settings: Settings, step: Floats, method: str) -> Booleans:
    """Whether the step makes some mode of the linearised case grow that in truth does not."""
    fit, n = model.radiation, len(model.dofs)
    poles = fit.poles if isinstance(fit, RadiationFit) else np.zeros(0, complex)
    matrices = linear.damping_matrices(model, settings), linear.stiffness_matrices(model, settings)
    given, back = np.unique(
        np.column_stack([step, *(m.reshape(len(step), -1) for m in matrices)]), axis=0, return_inverse=True
    )
    system = np.zeros((len(given), 2 * (n + len(poles)), 2 * (n + len(poles))))
    system[:, :n, :n] = -model.inverse_mass @ given[:, 1 : 1 + n * n].reshape(-1, n, n)
    system[:, :n, n : 2 * n] = -model.inverse_mass @ given[:, 1 + n * n :].reshape(-1, n, n)
    system[:, n : 2 * n, :n] = np.eye(n)
    if isinstance(fit, RadiationFit) and len(poles):
        real, imaginary = np.diag(poles.real), np.diag(poles.imag)
        system[:, 2 * n :, 2 * n :] = np.block([[real, -imaginary], [imaginary, real]])
        system[:, 2 * n : 2 * n + len(poles), :n] = fit.inputs
        system[:, :n, 2 * n :] = model.inverse_mass @ np.hstack([-fit.outputs.real.T, fit.outputs.imag.T])
    z = np.linalg.eigvals(system) * given[:, :1]
    growing = amplification(method, z) > 1.002 * np.exp(np.maximum(z.real, 0.0))
    return growing.any(axis=1)[back.ravel()]
