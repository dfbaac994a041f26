"""One case's time series."""

import numpy as np
import pandas as pd

from nlfk_fast._kernels import layout as at
from nlfk_fast.arrays import Floats
from nlfk_fast.engine.fleet import Fleet
from nlfk_fast.engine.outcomes import Flag, Status, flag_words, status_words
from nlfk_fast.engine.rows import columns_of
from nlfk_fast.errors import InputError, warn
from nlfk_fast.jobs import notices
from nlfk_fast.jobs.workers import one_blas_thread
from nlfk_fast.results.tables import result_frame
from nlfk_fast.study.cases import Cases
from nlfk_fast.study.loading import StudyLike, as_study

MOST_ROWS = 20_000_000

_ROWS_PER_PERIOD = 100


def simulate(study: StudyLike) -> pd.DataFrame:
    """Run the study's own case, ignoring `[sweep]` and `[optimise]`, and return its time series.

    The columns are `time`, `elevation`, each dof and its velocity, `power`, and each force apart. The case's
    status, flags and statistics, as a sweep would give them, are in `attrs["summary"]`. A run that capsizes
    or diverges ends there, with a warning.
    """
    study = as_study(study)
    with one_blas_thread():
        fleet = Fleet(Cases(study, {}, 1))
        notices.warn_before(fleet)
        _check_runnable(fleet)
        signals = fleet.record()
        if fleet.status[0] == Status.SKIPPED:
            _check_runnable(fleet)
        columns = _series(fleet, *_filled_in(fleet, signals))
    row = columns_of(fleet)
    notices.warn_after(notices.flag_counts(row["flags"]), 1)
    row["status"], row["flags"] = status_words(row["status"]), flag_words(row["flags"])
    if fleet.status[0] in (Status.CAPSIZED, Status.DIVERGED):
        warn(f"The run {row['status'][0]} at {columns['time'][-1]:.4g} s, and the series ends there.")
    series = result_frame("simulate", study, columns)
    summary = {name: values.tolist()[0] for name, values in row.items()}
    series.attrs["summary"] = {name: None if value != value else value for name, value in summary.items()}
    return series


def _check_runnable(fleet: Fleet) -> None:
    if fleet.flags[0] & Flag.TOO_STEEP:
        reason = (fleet.waves.reasons or {}).get(
            0, "The wave is steeper than wave.max_steepness, or than the breaking limit."
        )
        raise InputError(f"{reason} Lower the wave's height or lengthen its period.")
    if fleet.plan.unstable[0]:
        raise notices.unstable_step(fleet)
    solver = fleet.study.solver
    steps = fleet.plan.per_period[0] * (solver.periods or 1) if fleet.plan.settles else fleet.plan.span[1, 0]
    if steps > MOST_ROWS:
        raise InputError(
            f"the series would have {steps:,.0f} rows, more than the limit of {MOST_ROWS:,}; "
            "shorten the run, or take its statistics from sweep"
        )


def _filled_in(fleet: Fleet, signals: Floats) -> tuple[Floats, Floats]:
    """Times and signals. The engine's own steps are too long to draw, so a spline fills in between them."""
    solver, step = fleet.study.solver, fleet.plan.step[0]
    times, parts = step * np.arange(len(signals)), -(-_ROWS_PER_PERIOD // int(fleet.plan.per_period[0]))
    if solver.time_step or solver.steps_per_period or parts == 1 or fleet.settings.kinked[0] or fleet.study.line:
        return times, signals
    if len(signals) < 6 or not np.isfinite(signals).all():
        return times, signals
    from scipy.interpolate import make_interp_spline

    fine = step / parts * np.arange(parts * (len(signals) - 1) + 1)
    filled = make_interp_spline(times, signals, k=5)(fine)
    filled[::parts] = signals
    return fine, filled


def _series(fleet: Fleet, times: Floats, signals: Floats) -> dict[str, np.ndarray]:
    study, model, where, count = fleet.study, fleet.model, fleet.where, fleet.where.dofs
    signals = signals.T
    velocity, pto_force = signals[where.velocity : where.absorbed], signals[where.pto_force : where.tension]
    columns = {"time": times, "elevation": signals[where.ramp] * fleet.waves.elevation(times)}
    for j, dof in enumerate(model.dofs):
        columns[dof], columns[f"{dof}_velocity"] = signals[j], velocity[j]
    power = -pto_force * velocity[list(fleet.settings.pto_dofs)] + 0.0
    columns["power"] = power.sum(axis=0)
    if any(pto.efficiency for pto in study.pto):
        efficiency = fleet.settings.efficiency
        columns["electrical_power"] = (power * np.where(power > 0, efficiency, 1 / efficiency)).sum(axis=0)
    columns |= {f"{pto.name}_force": force for pto, force in zip(study.pto, pto_force, strict=True)}
    columns |= {f"{line.name}_tension": signals[row] for row, line in enumerate(study.line, where.tension)}
    forces = signals[where.forces :].reshape(len(at.FORCES), count, len(times)).copy()
    forces[at.RADIATION] -= model.radiation.added_mass_infinite @ signals[where.acceleration : where.forces]
    present = {
        at.FROUDE_KRYLOV: True,
        at.DIFFRACTION: True,
        at.RADIATION: True,
        at.STOPS: fleet.settings.has_stops[0],
        at.DRAG: study.drag or any(body.morison for body in study.body),
        at.MOORING: study.line or model.mooring_stiffness.any() or model.mooring_damping.any(),
        at.GYROSCOPE: study.gyroscope,
        at.SECOND_ORDER: study.hydrodynamics.second_order,
    }
    for j, dof in enumerate(model.dofs):
        columns |= {f"{dof}_{at.FORCES[kind]}_force": forces[kind, j] for kind, there in present.items() if there}
    return columns
