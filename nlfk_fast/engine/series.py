"""One case's recorded signals as the columns of a time series."""

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast.arrays import Floats
from nlfk_fast.engine.simulation import Simulation
from nlfk_fast.model.forces import NAMES
from nlfk_fast.splines import Spline

_ROWS_PER_PERIOD = 100


def filled_in(simulation: Simulation, signals: Floats) -> tuple[Floats, Floats]:
    """Times and signals. The engine's own steps are too long to draw, so a spline fills in between them."""
    solver, step = simulation.study.solver, simulation.plan.step[0]
    times, parts = step * np.arange(len(signals)), -(-_ROWS_PER_PERIOD // int(simulation.plan.per_period[0]))
    if solver.time_step or solver.steps_per_period or parts == 1 or simulation.forces.kinked()[0]:
        return times, signals
    signals[:, simulation.where.immersion] = 0.0  # No series has it, and with no deck it is infinite.
    if len(signals) < 6 or not np.isfinite(signals).all():
        return times, signals
    fine = step / parts * np.arange(parts * (len(signals) - 1) + 1)
    filled = Spline(times, signals, 5)(fine)
    filled[::parts] = signals
    return fine, filled


def series_columns(simulation: Simulation, signals: Floats, powers: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """All but the time and the elevation, from (signals, instants)."""
    model, where, count = simulation.model, simulation.where, simulation.where.dofs
    velocity, columns = signals[where.velocity : where.velocity + where.coordinates], {}
    for j, name in enumerate(model.coordinates):
        columns[name], columns[f"{name}_velocity"] = signals[j], velocity[j]
    columns |= powers
    for force in simulation.forces.acting:
        columns |= force.series(signals)
    forces = {name: signals[where.forces + i * count :][:count] for i, name in enumerate(at.FORCES)}
    inertial = model.radiation.added_mass_infinite @ signals[where.acceleration : where.forces]
    forces |= {"radiation": forces["radiation"] - inertial} | simulation.forces.on_dofs(signals)
    for j, name in enumerate(model.coordinates):
        columns |= {f"{name}_{kind}_force": forces[kind][j] for kind in NAMES if j < len(forces.get(kind, ()))}
    return columns
