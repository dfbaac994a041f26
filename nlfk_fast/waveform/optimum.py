"""A case's best waveform: climbed to from several starts, and resolved as finely as its motion needs."""

import math
from dataclasses import dataclass, replace

import numpy as np

from nlfk_fast._kernels.lanes import WIDTH
from nlfk_fast.arrays import Floats
from nlfk_fast.waveform import fourier
from nlfk_fast.waveform.ascent import Ascent, Ending, Summit, objective
from nlfk_fast.waveform.balance import Balance, steady
from nlfk_fast.waveform.instants import Instants
from nlfk_fast.waveform.problem import MOST_UNKNOWNS, WaveformProblem
from nlfk_fast.waveform.quiet import quiet_motion_grows

ALLOWED_EXCESS = 2e-3
"""The share of a limit by which a result may pass it."""
_RESOLVED = 1e-3
"""The error of the motion, or the change of the power on refining, at which the resolution will do."""
_REFINEMENTS = 4
_FEW_HARMONICS = 30
"""Up to which it is cheap to try every start."""


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best orbit, looked at afresh at many more instants than it was found with."""

    ending: Ending
    iterations: int
    times: Floats
    signals: Floats  # (signals, instants)
    power: float  # the objective [W]
    excess: float
    error: float  # of the motion or the power, as a share of it
    holding: float  # the motion, as a share of the wave, that the force on a held dof would cause in a radian
    unstable: bool = False  # whether a motion that the PTO cannot reach would grow


def _balance(problem: WaveformProblem, instants: Instants, harmonics: int) -> Balance:
    """Four instants for each harmonic keep cubic terms from aliasing. Power that is given back has corners."""
    from scipy.fft import next_fast_len

    count = max(4 * harmonics, 6 * problem.harmonics, 48) * (2 if (problem.efficiency < 1).any() else 1)
    return Balance(problem, instants, harmonics, WIDTH * next_fast_len(math.ceil(count / WIDTH), real=True))


def _starts(problem: WaveformProblem) -> list[tuple[float, float, float]]:
    """Springs, dampers and steady forces: the spring that tunes the device to the wave, and a damper alone.

    A hull may take more where it is held deeper, higher or heeled, so the damper is tried with a push each way.
    """
    (spring, damper), model = problem.matched, problem.simulation.model
    if problem.harmonics > _FEW_HARMONICS:
        return [(0.0, problem.impedance, 0.0)]
    reach = 0.25 * model.size / model.coordinate_levers[problem.coordinate]
    reach = min(reach, problem.limits.get(f"{model.coordinates[problem.coordinate]}_peak", reach))
    push = reach * problem.impedance * problem.omega
    pushed = [(0.0, problem.impedance, side * push) for side in ((-1, 1) if model.nonlinear else (0,))]
    return [(spring, damper + 0.2 * problem.impedance, 0.0), *pushed]


def _rank(summit: Summit) -> tuple[float, float]:
    # Of two that are alike, one that converged is the better.
    return -max(summit.excess, ALLOWED_EXCESS), summit.power + 1e-3 * abs(summit.power) * summit.ending


def _looked_at(summit: Summit, iterations: int) -> Optimum:
    coarse, problem = summit.balance, summit.balance.problem
    count = coarse.count * max(2, math.ceil(512 / coarse.count))
    fine = Balance(problem, coarse.instants, coarse.count // 2, count)
    unknowns = fine.joined(*coarse.split(summit.orbit.unknowns))
    inputs = fine.inputs(unknowns)
    signals = fine.instants.signals(fine.times, inputs)
    outputs = fine.outputs(inputs, signals)
    lacking, power = fine.unbalanced(outputs), objective(fine, outputs)
    holding = np.abs(lacking[problem.held, 0]).max(initial=0.0) / problem.length
    lacking[problem.held, 0] = 0.0
    error = float(np.linalg.norm(lacking / (fine.sizes(unknowns)[:-1] * fine.model.levers)[:, None]))
    error = max(error, abs(power - summit.power) / max(abs(power), 1e-3 * np.abs(outputs[fine.powers]).mean(), 1e-9))
    excess = fourier.between(outputs[fine.excess]).max(initial=0.0)
    return Optimum(summit.ending, iterations, fine.times, signals, power, excess, error, holding)


def _highest(balance: Balance) -> tuple[Summit | None, int]:
    """Of the summits from each start, with the iterations that they took."""
    summits, iterations = list[Summit](), 0
    for spring, damper, push in _starts(balance.problem):
        guess = balance.joined(balance.model.equilibrium[:, None], np.array([push]))
        # A firmer damper leaves less motion, and so less for Newton's method to stumble on.
        tries = (steady(balance, guess, balance.feedback(spring, firmer * damper)) for firmer in (1, 5, 50))
        if orbit := next(filter(None, tries), None):
            ascent = Ascent(balance, orbit)
            summits.append(ascent.climb(summits))
            iterations += ascent.iterations
    return max(summits, key=_rank, default=None), iterations


@np.errstate(all="ignore")  # A trial may leave the range of any force. It then fails by its NaNs.
def optimum_of(problem: WaveformProblem) -> Optimum | None:
    """None if no motion that repeats was found to start from."""
    instants, dofs = Instants(problem.simulation, problem.pto), len(problem.held)
    most, top = (MOST_UNKNOWNS // dofs - 1) // 2, max(problem.harmonics, problem.sea_harmonics)
    summit, iterations = _highest(_balance(problem, instants, min(max(top + min(top, 10), 8), most)))
    if summit is None:
        return None
    found = _looked_at(summit, iterations)
    for _ in range(_REFINEMENTS * (summit.ending is not Ending.INFEASIBLE)):
        if (found.error < _RESOLVED and found.excess <= ALLOWED_EXCESS) or summit.balance.harmonics == most:
            break
        balance = _balance(problem, instants, min(math.ceil(1.6 * summit.balance.harmonics), most))
        guess = balance.joined(*summit.balance.split(summit.orbit.unknowns))
        if (orbit := steady(balance, guess, balance.feedback(0.0, problem.impedance))) is None:
            break
        ascent = Ascent(balance, orbit, damping=1e-2)
        summit = ascent.climb([])
        finer = _looked_at(summit, found.iterations + ascent.iterations)
        change = abs(finer.power - found.power) / max(abs(finer.power), 1e-9)
        found = replace(finer, error=min(finer.error, change))
    return replace(found, unstable=quiet_motion_grows(summit.balance, summit.orbit))
