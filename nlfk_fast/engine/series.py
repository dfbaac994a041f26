"""One case's recorded signals as the columns of a time series."""

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast.arrays import Floats
from nlfk_fast.engine.simulation import Simulation

_ROWS_PER_PERIOD = 100


def filled_in(simulation: Simulation, signals: Floats) -> tuple[Floats, Floats]:
    """Times and signals. The engine's own steps are too long to draw, so a spline fills in between them."""
    solver, step = simulation.study.solver, simulation.plan.step[0]
    times, parts = step * np.arange(len(signals)), -(-_ROWS_PER_PERIOD // int(simulation.plan.per_period[0]))
    if (
        solver.time_step
        or solver.steps_per_period
        or parts == 1
        or simulation.settings.kinked[0]
        or simulation.study.line
    ):
        return times, signals
    if len(signals) < 6 or not np.isfinite(signals).all():
        return times, signals
    from scipy.interpolate import make_interp_spline

    fine = step / parts * np.arange(parts * (len(signals) - 1) + 1)
    filled = make_interp_spline(times, signals, k=5)(fine)
    filled[::parts] = signals
    return fine, filled


def series_columns(simulation: Simulation, times: Floats, signals: Floats) -> dict[str, np.ndarray]:
    study, model, where, count = simulation.study, simulation.model, simulation.where, simulation.where.dofs
    signals = signals.T
    velocity, pto_force = signals[where.velocity : where.absorbed], signals[where.pto_force : where.tension]
    columns = {"time": times, "elevation": signals[where.ramp] * simulation.waves.elevation(times)}
    for j, dof in enumerate(model.dofs):
        columns[dof], columns[f"{dof}_velocity"] = signals[j], velocity[j]
    power = -pto_force * velocity[list(simulation.settings.pto_dofs)] + 0.0
    columns["power"] = power.sum(axis=0)
    if any(pto.efficiency for pto in study.pto):
        efficiency = simulation.settings.efficiency
        columns["electrical_power"] = (power * np.where(power > 0, efficiency, 1 / efficiency)).sum(axis=0)
    columns |= {f"{pto.name}_force": force for pto, force in zip(study.pto, pto_force, strict=True)}
    columns |= {f"{line.name}_tension": signals[row] for row, line in enumerate(study.line, where.tension)}
    forces = signals[where.forces :].reshape(len(at.FORCES), count, len(times)).copy()
    forces[at.RADIATION] -= model.radiation.added_mass_infinite @ signals[where.acceleration : where.forces]
    present = {
        at.FROUDE_KRYLOV: True,
        at.DIFFRACTION: True,
        at.RADIATION: True,
        at.STOPS: simulation.settings.has_stops[0],
        at.DRAG: study.drag or any(body.morison for body in study.body),
        at.MOORING: study.line or model.mooring_stiffness.any() or model.mooring_damping.any(),
        at.GYROSCOPE: study.gyroscope,
        at.SECOND_ORDER: study.hydrodynamics.second_order,
    }
    for j, dof in enumerate(model.dofs):
        columns |= {f"{dof}_{at.FORCES[kind]}_force": forces[kind, j] for kind, there in present.items() if there}
    return columns
