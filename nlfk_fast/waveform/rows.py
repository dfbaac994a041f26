"""Best waveforms as the rows of a result, and as a time series."""

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast.arrays import Floats
from nlfk_fast.engine import convergence
from nlfk_fast.engine.columns import Columns, columns_of
from nlfk_fast.engine.evaluate import evaluate
from nlfk_fast.outcomes import Flag, Status
from nlfk_fast.study.cases import Cases
from nlfk_fast.waveform import fourier
from nlfk_fast.waveform.ascent import Ending
from nlfk_fast.waveform.optimum import ALLOWED_EXCESS, Optimum, optimum_of
from nlfk_fast.waveform.problem import WaveformProblem

_BINDS = 0.01
_DRIFTS = 1e-4
"""Of `Optimum.holding`. Left free, the dof would move by about the wave's height in 30 periods."""


def _statistics(problem: WaveformProblem, optimum: Optimum) -> Floats:
    """(signals, STATISTICS) over one repeat, as the stepper would have gathered them."""
    where, ptos = problem.simulation.where, problem.simulation.forces.ptos
    signals, powers = optimum.signals[: where.ramp].copy(), problem.powers(optimum.signals)
    signals[ptos.rows["absorbed"]], signals[ptos.rows["reactive"]] = powers, np.maximum(-powers, 0.0)
    found, angles = np.empty((where.ramp, at.STATISTICS)), problem.omega * optimum.times
    with np.errstate(invalid="ignore"):  # With no deck, its immersion is infinite.
        for row, weights in {
            at.MEAN: 1.0,
            at.MEAN_SQUARE: signals,
            at.COSINE: np.cos(angles),
            at.SINE: np.sin(angles),
        }.items():
            found[:, row] = (signals * weights).mean(axis=1)
    found[:, at.HIGHEST], found[:, at.LOWEST] = signals.max(axis=1), signals.min(axis=1)
    # A polynomial would overshoot the corners of other forces.
    smooth = [*range(where.coordinates), problem.force_row]
    between = fourier.between(signals[smooth])
    found[smooth, at.HIGHEST], found[smooth, at.LOWEST] = between.max(axis=1), between.min(axis=1)
    return found


def _verdict(problem: WaveformProblem, optimum: Optimum | None) -> tuple[Status, str]:
    simulation = problem.simulation
    if simulation.waves.skipped[0]:
        return Status.SKIPPED, (simulation.waves.reasons or {}).get(0, "")
    if optimum is None:
        return Status.FAILED, "No motion that repeats with the waves was found, even against a firm damper."
    if optimum.signals[simulation.where.events + at.OVERTURNED].any():
        return Status.CAPSIZED, "The best waveform overturns the hull; limit the peak of its roll or pitch."
    if optimum.ending is Ending.INFEASIBLE:
        return Status.INFEASIBLE, f"The nearest waveform that was found passes a limit by {optimum.excess:.1%}."
    if optimum.excess > ALLOWED_EXCESS:
        return Status.UNSETTLED, f"The solver stopped short, with a limit passed by {optimum.excess:.1%}."
    if optimum.ending is Ending.STOPPED:
        remedy = "Limit both the stroke and the force, and keep the stroke short of any end stop."
        return Status.UNSETTLED, f"The solver stopped short, so there may be more power. {remedy}"
    return Status.OK, ""


def _binding(problem: WaveformProblem, optimum: Optimum | None) -> str:
    if optimum is None:
        return ""
    near = problem.bounds.excess(optimum.signals).max(axis=1) > -_BINDS
    return ",".join(dict.fromkeys(np.array(problem.bounds.names, dtype=object)[near]))


def solved(problem: WaveformProblem) -> tuple[Optimum | None, Columns]:
    """One case's optimum if there is one, and its row."""
    simulation, result = problem.simulation, problem.simulation.result
    optimum = None if simulation.waves.skipped[0] else optimum_of(problem)
    result.status[0], reason = _verdict(problem, optimum)
    if optimum:
        result.statistics[0], result.steps[0] = _statistics(problem, optimum), problem.period / simulation.plan.step[0]
        simulation.flags |= Flag.DRIFT.value * (optimum.holding > _DRIFTS)
        simulation.flags |= Flag.UNSTABLE_MODE.value * optimum.unstable
        simulation.flags |= Flag.STEP_ERROR.value * (optimum.error > convergence.DOUBTFUL)
    row, name = columns_of(simulation), simulation.study.pto[problem.pto].name
    row |= {f"{name}_{key}": np.full(1, np.nan) for key in ("stiffness", "damping")}
    told = {
        "reason": reason,
        "binding_limits": _binding(problem, optimum),
        "iterations": optimum.iterations if optimum else 0,
    }
    inputs = list(row)[: list(row).index("flags") + 1]
    row = dict.fromkeys([*inputs, "reason"]) | row  # type: ignore[assignment]
    row |= {key: np.array([value], object if isinstance(value, str) else int) for key, value in told.items()}
    return optimum, row


def _rows(cases: Cases) -> Columns:
    rows = [solved(WaveformProblem(cases[i : i + 1]))[1] for i in range(cases.count)]
    return {name: np.concatenate([row[name] for row in rows]) for name in rows[0]}


def best_waveforms(cases: Cases) -> Columns:
    """A row for each case. No row depends on the other cases."""
    return evaluate(cases, _rows)
