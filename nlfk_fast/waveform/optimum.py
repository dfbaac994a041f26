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
    harmonics: int  # of the motion
    times: Floats
    signals: Floats  # (signals, instants)
    power: float  # the objective [W]
    excess: float
    error: float  # of the motion or the power, as a share of it
    holding: float  # the motion, as a share of the wave, that the force on a held dof would cause in a radian


def _balance(problem: WaveformProblem, instants: Instants, harmonics: int) -> Balance:
    """Four instants for each harmonic keep cubic terms from aliasing. Power that is given back has corners."""
    from scipy.fft import next_fast_len

    count = max(4 * harmonics, 6 * problem.harmonics, 48) * (2 if (problem.efficiency < 1).any() else 1)
    return Balance(problem, instants, harmonics, WIDTH * next_fast_len(math.ceil(count / WIDTH), real=True))


def _starts(problem: WaveformProblem) -> list[tuple[float, float]]:
    """Springs and dampers: a damper alone, and the spring that tunes the device to the wave."""
    spring, damper = problem.matched
    starts = [(0.0, problem.impedance), (spring, damper + 0.2 * problem.impedance)]
    return starts if problem.harmonics <= _FEW_HARMONICS else starts[:1]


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
    error = np.linalg.norm(lacking / (fine.sizes(unknowns)[:-1] * fine.model.levers)[:, None])
    error = max(error, abs(power - summit.power) / max(abs(power), 1e-3 * np.abs(outputs[fine.powers]).mean(), 1e-9))
    excess = fourier.between(outputs[fine.excess]).max(initial=0.0)
    return Optimum(summit.ending, iterations, coarse.harmonics, fine.times, signals, power, excess, error, holding)


def optimum_of(problem: WaveformProblem) -> Optimum | None:
    """None if no motion that repeats was found to start from."""
    instants, dofs = Instants(problem.simulation, problem.pto), len(problem.held)
    most, top = (MOST_UNKNOWNS // dofs - 1) // 2, max(problem.harmonics, problem.sea_harmonics)
    balance = _balance(problem, instants, min(max(top + min(top, 10), 8), most))
    rest = balance.joined(balance.model.equilibrium[:, None], np.zeros(1))
    summits, iterations = list[Summit](), 0
    with np.errstate(all="ignore"):
        for spring, damper in _starts(problem):
            # A firmer damper leaves less motion, and so less for Newton's method to stumble on.
            tries = (steady(balance, rest, balance.feedback(spring, firmer * damper)) for firmer in (1, 5, 50))
            if orbit := next(filter(None, tries), None):
                ascent = Ascent(balance, orbit)
                summits.append(ascent.climb(summits))
                iterations += ascent.iterations
        if not summits:
            return None
        summit = max(summits, key=_rank)
        found = _looked_at(summit, iterations)
        for _ in range(_REFINEMENTS):
            kept = found.excess <= ALLOWED_EXCESS or found.ending is Ending.INFEASIBLE
            if (found.error < _RESOLVED and kept) or balance.harmonics == most:
                break
            balance = _balance(problem, instants, min(math.ceil(1.6 * balance.harmonics), most))
            guess = balance.joined(*summit.balance.split(summit.orbit.unknowns))
            if (orbit := steady(balance, guess, balance.feedback(0.0, problem.impedance))) is None:
                break
            ascent = Ascent(balance, orbit, damping=1e-2)
            summit = ascent.climb([])
            finer = _looked_at(summit, found.iterations + ascent.iterations)
            change = abs(finer.power - found.power) / max(abs(finer.power), 1e-9)
            found = replace(finer, error=min(finer.error, change))
    return found
