"""Whether a study's own time step and band of frequencies are fine enough for its answer."""

import math
from collections.abc import Iterator

import numpy as np

from nlfk_fast.checks.slips import Doubt
from nlfk_fast.engine.simulation import Simulation
from nlfk_fast.study.cases import Cases

_STEPS = {"rk2": (60, 75), "rk4": (12, 24)}
"""In a period: the fewest that keep the ready devices' power within 2 %, and a number that is never doubted."""
_COARSER = 3.0
"""Between those two, a step may be this many times the default, which follows the sharpness of resonance."""
_COARSER_IN_DECAY = 10.0
"""In still water the period is the slowest natural one, and only the default step tells of the faster ones."""
_NARROW, _LOST = 1.7, 0.02
"""A band that ends under this multiple of the peak frequency is doubted, if it loses this share of the power."""


def coarse_step(cases: Cases) -> Iterator[Doubt]:
    """Of cases on one model."""
    solver = cases.study.solver
    if not (solver.time_step or solver.steps_per_period):
        return
    simulation = Simulation(cases)
    plan, waves = simulation.plan, simulation.waves
    period = math.tau / waves.omega
    steps, (fewest, ample) = period / plan.step * (1 + 1e-9), _STEPS[plan.method]
    needed = np.full(cases.count, float(fewest))
    if (unsure := (steps >= fewest) & ((steps < ample) | (not waves.moves))).any():
        free = {"solver.time_step": None, "solver.steps_per_period": None, "solver.method": plan.method}
        default = period / Simulation(Cases(cases.study.replace(free), cases.changes, cases.count)).plan.step
        needed[unsure] = default[unsure] / (_COARSER if waves.moves else _COARSER_IN_DECAY)
    needed[waves.skipped | plan.unstable] = 0.0  # These are not run, and have messages of their own.
    worst = int(np.argmax(needed / steps))
    if steps[worst] < needed[worst]:
        key, advised = (
            "time_step" if solver.time_step else "steps_per_period",
            max(ample, 2 * needed[worst] * unsure[worst]),
        )
        remedy = f"{period[worst] / advised:.2g} s or less" if solver.time_step else f"{advised:.0f} or more"
        yield (
            f"solver.{key}",
            f"solver.{key} = {getattr(solver, key):g} gives {steps[worst]:.3g} steps of {plan.method} in a period of "
            f"{period[worst]:.3g} s, so results may be off by over 2 %; use {remedy}, or leave solver.{key} out.",
        )


def narrow_band(cases: Cases) -> Iterator[Doubt]:
    """Of cases on one model."""
    if not (top := getattr(cases.study.wave, "max_omega", None)):
        return
    waves = Simulation(cases).waves
    if not (narrow := top < _NARROW * waves.omega).any():
        return
    if waves.flux is not None:
        whole = Simulation(Cases(cases.study.replace({"wave.max_omega": None}), cases.changes, cases.count)).waves
        narrow &= waves.flux < (1 - _LOST) * np.asarray(whole.flux)
    if narrow.any():
        yield (
            "wave.max_omega",
            f"wave.max_omega is {top:g} rad/s, which cuts into a sea that peaks at {waves.omega[narrow].max():.3g} "
            f"rad/s; for {top:g} Hz write {math.tau * top:.4g}, or leave it out.",
        )
