"""A simulation's statistics as the columns of a result. Status and flags are still codes here."""

import math

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast.arrays import Floats
from nlfk_fast.engine.simulation import Simulation
from nlfk_fast.outcomes import Flag, Status

Columns = dict[str, np.ndarray]

_LARGE_ANGLE = math.radians(30)


def columns_of(simulation: Simulation) -> Columns:
    """The inputs that every row carries, then `status` and `flags`, then the results."""
    study, ptos = simulation.study, simulation.settings.ptos
    columns = dict(simulation.waves.columns)
    for p, pto in enumerate(study.pto):
        columns[f"{pto.name}_stiffness"], columns[f"{pto.name}_damping"] = (
            ptos[at.STIFFNESS, p],
            ptos[at.DAMPING, p],
        )
    ran = simulation.status <= Status.UNSETTLED
    simulation.statistics[~ran] = np.nan
    statistics = np.ascontiguousarray(simulation.statistics.transpose(1, 2, 0))
    peaks = np.maximum(statistics[:, at.HIGHEST], -statistics[:, at.LOWEST])
    columns["status"], columns["flags"] = simulation.status, simulation.flags | _flags(simulation, statistics, peaks)
    if simulation.waves.reasons is not None:
        columns["reason"] = np.array([simulation.waves.reasons.get(row, "") for row in range(len(ran))], dtype=object)
    columns |= _power(simulation, statistics, np.where(ran, 0.0, np.nan))
    for p, pto in enumerate(study.pto):
        # The parabola through a peak overshoots the corner of a force that is cut off.
        columns[f"{pto.name}_force_peak"] = np.minimum(peaks[simulation.where.pto_force + p], ptos[at.FORCE_LIMIT, p])
    for i, line in enumerate(study.line, simulation.where.tension):
        columns[f"{line.name}_tension_mean"], columns[f"{line.name}_tension_peak"] = (
            statistics[i, at.MEAN],
            peaks[i],
        )
    for j, dof in enumerate(simulation.model.dofs):
        own = statistics[j]
        columns[f"{dof}_mean"], columns[f"{dof}_rms"] = own[at.MEAN], np.sqrt(own[at.MEAN_SQUARE])
        columns[f"{dof}_amplitude"], columns[f"{dof}_peak"] = (own[at.HIGHEST] - own[at.LOWEST]) / 2, peaks[j]
        if simulation.waves.periodic:
            cosine, sine = _harmonic(simulation, statistics, j)
            columns[f"{dof}_harmonic"], columns[f"{dof}_phase"] = (
                np.hypot(cosine, sine),
                np.arctan2(sine, cosine),
            )
    columns["simulated_time"] = np.where(ran, simulation.steps * simulation.plan.step, np.nan)
    return columns


def _power(simulation: Simulation, statistics: Floats, nothing: Floats) -> Columns:
    study, where, efficiency = simulation.study, simulation.where, simulation.settings.efficiency
    absorbed = statistics[where.absorbed : where.reactive, at.MEAN] + 0.0
    columns = {"mean_power": sum(absorbed, nothing)}
    if any(not np.isnan(simulation.cases.value("pto", p, "efficiency")[0]) for p in range(len(study.pto))):
        returned = statistics[where.reactive : where.events, at.MEAN]
        columns["mean_electrical_power"] = sum(efficiency * (absorbed + returned) - returned / efficiency, nothing)
    if simulation.waves.flux is not None:
        columns["capture_width"] = columns["mean_power"] / np.where(
            simulation.waves.flux > 0, simulation.waves.flux, np.inf
        )
    if len(study.pto) > 1:
        columns |= {f"{pto.name}_mean_power": power for pto, power in zip(study.pto, absorbed, strict=True)}
    return columns


def _harmonic(simulation: Simulation, statistics: Floats, dof: int) -> tuple[Floats, Floats]:
    """The parts in cos and sin of omega t, less what a steady drift would leak into them."""
    cosine, sine, plan = 2 * statistics[dof, at.COSINE], 2 * statistics[dof, at.SINE], simulation.plan
    if plan.drifts[dof].any():
        angle = simulation.waves.omega * plan.step
        per_step = statistics[simulation.where.velocity + dof, at.MEAN] * plan.step * plan.drifts[dof]
        leak = 2 * per_step * np.exp(1j * angle * plan.span[0]) / (np.exp(1j * angle) - 1)
        cosine, sine = cosine - leak.real, sine - leak.imag
    return cosine, sine


def _drifted(simulation: Simulation, means: Floats) -> np.ndarray:
    """Pressure follows the hull, while diffraction keeps the phase of its rest. The two are often nearly opposed, so
    a twentieth of a radian between them can change the power by a tenth."""
    model, phase = simulation.model, simulation.model.levers[:, None] * simulation.waves.wavenumber
    free = simulation.plan.drifts & (np.abs(means - simulation.settings.displacement) * phase > 0.1)
    follows = model.nonlinear and simulation.waves.moves and simulation.study.hydrodynamics.wave_position == "displaced"
    level = np.array([dof in ("surge", "sway") for dof in model.dofs], dtype=bool)[:, None]
    moored = level & ~simulation.plan.drifts & (np.abs(means) * phase > 0.05) & follows
    return (free | moored).any(axis=0) & (not model.dry)


def _flags(simulation: Simulation, statistics: Floats, peaks: Floats) -> np.ndarray:
    model, where, ptos = simulation.model, simulation.where, simulation.settings.ptos
    events, dofs = statistics[where.events :, at.MEAN] > 0, slice(where.dofs)
    limits = [
        math.pi / 2 if dof == "precession" else _LARGE_ANGLE if turns and not (model.nonlinear or model.dry) else np.inf
        for dof, turns in zip(model.dofs, model.structure.turns, strict=True)
    ]
    found = {
        Flag.WET_DECK: events[at.WET_DECK],
        Flag.CLEAR_OF_WATER: events[at.CLEAR_OF_WATER],
        Flag.SUBHARMONIC: simulation.cycle > 1,
        Flag.DRIFT: _drifted(simulation, statistics[dofs, at.MEAN]),
        Flag.LARGE_MOTION: (peaks[dofs] > np.array(limits).reshape(-1, 1)).any(axis=0),
        Flag.SLACK_LINE: (statistics[where.tension : where.velocity, at.LOWEST] <= 0).any(axis=0),
        Flag.END_STOP: (peaks[list(simulation.settings.pto_dofs)] > ptos[at.END_STOP]).any(axis=0),
    }
    return sum((flag.value * where_found for flag, where_found in found.items()), np.zeros_like(simulation.flags))
