"""How each case is stepped. Every choice comes from that case alone, never from its neighbours."""

import math
from dataclasses import dataclass, replace

import numpy as np

from nlfk_fast.arrays import Booleans, Floats, Integers
from nlfk_fast.bem.radiation import RadiationFit
from nlfk_fast.engine import linear
from nlfk_fast.engine.seas.base import Waves
from nlfk_fast.engine.stability import Rates, cannot_be_stable, multistep_limit, stable_step
from nlfk_fast.model.forces import Forces
from nlfk_fast.model.model import Model
from nlfk_fast.study.settings import Solver

MOST_STEPS = 100_000
"""In a period."""
MOST_STEPS_IN_RUN = 10**9

SETTLED = 1e-3
"""The share of its amplitude that a dof may still be off its steady motion."""

_LADDER = np.unique(np.outer([4, 5, 6], 2 ** np.arange(2, 16)))
"""Steps in a period go up by these rungs, so that many cases can march together."""

_MULTISTEP_GAIN = 2.5
"""About how many of its steps cost as much as one that finds the water's forces four times."""

_DRIVEN, _UNDRIVEN = 0.7, 0.4
"""In an irregular sea the step resolves a free swing at this share of the frequency that the device responds at, or at
this share of its own if that is more."""

_SINGLE_PRECISION_WAVE = 0.01
"""Under this share of the draft, the rounding of float32 buoyancy would show in a wave's force."""


@dataclass(frozen=True, eq=False)
class Plan:
    """Cases run along the last axis of every array."""

    method: str
    multistep: Booleans  # whether RK4 finds the water's forces only once a step
    settles: bool  # whether cases run period by period, and are judged by whether they repeat
    own_step: bool  # whether the study set it
    step: Floats  # s
    per_period: Integers  # steps, where cases settle
    span: Floats  # (2, cases) the steps that the statistics run from and to, where they do not
    single: Booleans  # float32 pressure
    safe_step: Floats
    unstable: Booleans  # the study's own step cannot be stable, or no step within reason is
    drifts: Booleans  # (dofs, cases)
    settle_share: Floats  # (dofs, cases)
    settle_noise: Floats  # (dofs, cases)
    replays: bool = False  # whether this is a run until settled over again, for a set time

    def method_of(self, case: int) -> str:
        return "multistep" if self.multistep[case] else self.method

    def divided(self, parts: Floats | float) -> "Plan":
        """With each step cut into so many."""
        per_period = np.rint(self.per_period * parts).astype(np.int64)
        return replace(self, step=self.step / parts, per_period=per_period, span=self.span * parts)

    def for_periods(self, periods: Floats | float) -> "Plan":
        """As a run of set length, averaged over its last period."""
        return replace(
            self, settles=False, replays=True, span=np.array([periods - 1, periods]).reshape(2, -1) * self.per_period
        )


@dataclass(frozen=True, eq=False)
class _Oscillators:
    """Each dof as if it were alone, at the wave's frequency: (dofs, cases)."""

    mass: Floats
    damping: Floats
    stiffness: Floats

    @classmethod
    def of(cls, model: Model, forces: Forces, waves: Waves) -> "_Oscillators":
        added_mass, damping = (
            np.einsum("wjj->jw", part)[:, waves.which] for part in model.hydrodynamics.radiation_at(waves.omegas)
        )
        mass = np.maximum(np.diag(model.dry_mass)[:, None] + added_mass, 0.5 * np.diag(model.mass)[:, None])
        damping = np.maximum(damping, 0.0) + np.diag(model.damping)[:, None] + forces.diagonal("damping")
        return cls(mass, damping, np.diag(model.stiffness)[:, None] + forces.diagonal("stiffness"))

    def sharpness(self, omega: Floats) -> Floats:
        """How much resonance magnifies an error in inertia. Nonlinearity may bring a dof nearer to it."""
        inertia = omega**2 * self.mass
        return inertia / np.maximum(np.hypot(omega * self.damping, (self.stiffness - inertia) / 2), 0.01 * inertia)

    def slowness(self, period: Floats) -> Floats:
        """|1 - mu| for the slowest free motion, which a period multiplies by mu. Where this is small, a
        transient changes little from one period to the next although much of it is left."""
        decay = self.damping / (2 * self.mass) * period
        square = np.abs(self.stiffness) / self.mass * period**2 - decay**2
        left = np.exp(np.sqrt(np.maximum(-square, 0.0)) - decay)
        return np.sqrt(np.maximum(1 + left * (left - 2 * np.cos(np.sqrt(np.maximum(square, 0.0)))), 0.0))


def _accurate_step(
    method: str, waves: Waves, rates: Rates, sharpness: Floats, coarse: Booleans, quiet: Booleans
) -> Floats:
    """A step whose error in steady amplitude is about 0.2 %.

    A step of angle a shifts a frequency by a^2 / 6 in RK2 and a^4 / 120 in RK4. Free oscillations need less
    than the wave does once they have died away, but in still water they are the whole result. An irregular sea keeps
    them going only as far as it has waves to drive them, or where symmetry hides a motion that may grow.
    """
    if method == "rk2":
        angle, free, fastest = np.minimum(np.sqrt(0.009 / sharpness), math.tau / 80), 0.25, 0.4
    else:
        angle, free, fastest = np.minimum((0.06 / sharpness) ** 0.25, math.tau / 24), 0.8, 1.2
    angle = np.where(coarse, angle, np.minimum(angle, math.tau / (96 if method == "rk4" else 192)))
    swing = rates.swing
    if not waves.periodic:
        free /= 3 if waves.moves else 8
        swing = np.where(coarse & ~quiet, np.clip(_DRIVEN * waves.response_omega, _UNDRIVEN * swing, swing), swing)
    # A strong damper ties the velocity to the force, and the inner stages lag it by about (omega h) (decay h).
    damped = np.sqrt(waves.omega * rates.decay / (0.25 if method == "rk4" else 0.02))
    rate = np.maximum.reduce(
        [waves.omega / angle, swing / free, waves.top_omega / fastest, rates.stop / (free / 2), damped]
    )
    return 1 / np.maximum(rate, 1e-9)


def _single_precision(model: Model, waves: Waves, settles: bool, quiet: Booleans) -> Booleans:
    if not model.nonlinear:
        return np.ones(len(waves.omega), dtype=bool)
    hulls = [one.hull for one in model.quadratures if one]
    draft = max(hull.volume_scale / max(hull.stiffness[2, 2], hull.volume_scale / (3 * hull.size)) for hull in hulls)
    # Out of plane, settling watches for the growth of motions that are far too small for float32.
    allowed = model.study.solver.load_tolerance >= 1e-4 and ((model.structure.in_plane & ~quiet) | (not settles))
    return allowed & (waves.amplitude >= _SINGLE_PRECISION_WAVE * draft)


def plan_of(
    solver: Solver,
    model: Model,
    forces: Forces,
    waves: Waves,
    start: Floats,
    quiet: Booleans,
    sample_time: float | None = None,
) -> Plan:
    """`sample_time` is that of a controller outside."""
    driven = sample_time is not None
    own_step = bool(solver.time_step or solver.steps_per_period)
    convolves = not isinstance(model.radiation, RadiationFit)
    method = solver.method or ("rk2" if own_step else "rk4")
    # A law with a clock of its own need not repeat with the wave.
    clocked = bool(forces.laws.sample_times) or forces.laws.reads("time")
    settles = waves.periodic and solver.duration is None and solver.discard is None and not clocked and not driven
    period, dofs = math.tau / waves.omega, _Oscillators.of(model, forces, waves)
    rates = Rates.of(model, forces, waves.amplitude * waves.omega, start)
    safe = stable_step(model, rates, method)
    multistep = np.zeros(len(period), bool)

    if solver.time_step:
        wanted = period / solver.time_step
    elif solver.steps_per_period:
        wanted = np.full(len(period), float(solver.steps_per_period))
    else:
        coarse = ~forces.kinked() & (not convolves)
        sharpness = dofs.sharpness(waves.omega).max(axis=0, initial=0.1)
        accurate = _accurate_step(method, waves, rates, sharpness, coarse, quiet)
        if (
            not (solver.method or convolves or forces.senses_waves or model.dry)
            and solver.ramp_periods >= 1
            and waves.moves
        ):
            # Its memory of the loads starts from rest.
            multistep = (start[0] == model.equilibrium[:, None]).all(axis=0) & ~start[1].any(axis=0)
            for force in forces.acting:
                multistep &= ~np.asarray(force.needs_every_stage())
            multistep &= _MULTISTEP_GAIN * multistep_limit(model) > np.minimum(accurate, safe)
            safe = np.where(multistep, np.minimum(safe, multistep_limit(model)), safe)
        wanted = period / np.minimum(accurate, safe)
        wanted = _LADDER[np.minimum(np.searchsorted(_LADDER, wanted * (1 - 1e-9)), len(_LADDER) - 1)].astype(float)
    per_period = np.ceil(wanted * (1 - 1e-9)).astype(np.int64)
    step = np.full(len(period), solver.time_step) if solver.time_step and not settles else period / per_period
    if samples := [np.full(len(step), sample_time)] * driven + forces.laws.sample_times:
        step = samples[0] / np.ceil(samples[0] / np.min([step, *samples], axis=0) * (1 - 1e-9))
        per_period, safe = np.ceil(period / step).astype(np.int64), np.where(own_step, safe, np.minimum(safe, step))

    unstable = (per_period > MOST_STEPS) & (settles or not own_step)
    if own_step and model.dofs and len(doubtful := np.flatnonzero(step > safe)):
        unstable[doubtful] |= cannot_be_stable(model, forces, doubtful, step[doubtful], method)
    span = np.zeros((2, len(period))) if settles else waves.averaging(solver) / step
    span = np.where(np.abs(span - np.rint(span)) < 1e-6, np.rint(span), span)

    single, drifts = _single_precision(model, waves, settles, quiet), linear.unrestrained(model, forces)
    # Four integrals a step average out half of the rounding that one leaves.
    rounding = np.where(single & model.nonlinear, np.where(multistep, 6e-7, 3e-7), 1e-10)
    rounding = rounding * model.bodies.buoyancy[:, 2].sum() * model.levers[:, None]
    yielding = dofs.sharpness(waves.omega) / (waves.omega**2 * dofs.mass)
    noise = rounding * yielding + (1e-6 * waves.amplitude + 1e-9 * model.size) / model.levers[:, None]
    share = SETTLED * np.where(drifts, 1.0, np.clip(2 * dofs.slowness(period), 0.02, 1.0))
    return Plan(
        method, multistep, settles, own_step, step, per_period, span, single, safe, unstable, drifts, share, noise
    )
