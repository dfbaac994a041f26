"""A fleet's statistics as the columns of a result. Status and flags are still codes here."""

import math

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast.arrays import Floats
from nlfk_fast.engine.fleet import Fleet
from nlfk_fast.engine.outcomes import Flag, Status

Columns = dict[str, np.ndarray]

_LARGE_ANGLE = math.radians(30)


def columns_of(fleet: Fleet) -> Columns:
    """The inputs that every row carries, then `status` and `flags`, then the results."""
    study, ptos = fleet.study, fleet.settings.ptos
    columns = dict(fleet.waves.columns)
    for p, pto in enumerate(study.pto):
        columns[f"{pto.name}_stiffness"], columns[f"{pto.name}_damping"] = (
            ptos[at.STIFFNESS, p],
            ptos[at.DAMPING, p],
        )
    ran = fleet.status <= Status.UNSETTLED
    fleet.statistics[~ran] = np.nan
    statistics = np.ascontiguousarray(fleet.statistics.transpose(1, 2, 0))
    peaks = np.maximum(statistics[:, at.HIGHEST], -statistics[:, at.LOWEST])
    columns["status"], columns["flags"] = fleet.status, fleet.flags | _flags(fleet, statistics, peaks)
    if fleet.waves.reasons is not None:
        columns["reason"] = np.array([fleet.waves.reasons.get(row, "") for row in range(len(ran))], dtype=object)
    columns |= _power(fleet, statistics, np.where(ran, 0.0, np.nan))
    for p, pto in enumerate(study.pto):
        # The parabola through a peak overshoots the corner of a force that is cut off.
        columns[f"{pto.name}_force_peak"] = np.minimum(peaks[fleet.where.pto_force + p], ptos[at.FORCE_LIMIT, p])
    for i, line in enumerate(study.line, fleet.where.tension):
        columns[f"{line.name}_tension_mean"], columns[f"{line.name}_tension_peak"] = (
            statistics[i, at.MEAN],
            peaks[i],
        )
    for j, dof in enumerate(fleet.model.dofs):
        own = statistics[j]
        columns[f"{dof}_mean"], columns[f"{dof}_rms"] = own[at.MEAN], np.sqrt(own[at.MEAN_SQUARE])
        columns[f"{dof}_amplitude"], columns[f"{dof}_peak"] = (own[at.HIGHEST] - own[at.LOWEST]) / 2, peaks[j]
        if fleet.waves.periodic:
            cosine, sine = _harmonic(fleet, statistics, j)
            columns[f"{dof}_harmonic"], columns[f"{dof}_phase"] = (
                np.hypot(cosine, sine),
                np.arctan2(sine, cosine),
            )
    columns["simulated_time"] = np.where(ran, fleet.steps * fleet.plan.step, np.nan)
    return columns


def _power(fleet: Fleet, statistics: Floats, nothing: Floats) -> Columns:
    study, where, efficiency = fleet.study, fleet.where, fleet.settings.efficiency
    absorbed = statistics[where.absorbed : where.reactive, at.MEAN] + 0.0
    columns = {"mean_power": sum(absorbed, nothing)}
    if any(not np.isnan(fleet.cases.value("pto", p, "efficiency")[0]) for p in range(len(study.pto))):
        returned = statistics[where.reactive : where.events, at.MEAN]
        columns["mean_electrical_power"] = sum(efficiency * (absorbed + returned) - returned / efficiency, nothing)
    if fleet.waves.flux is not None:
        columns["capture_width"] = columns["mean_power"] / np.where(fleet.waves.flux > 0, fleet.waves.flux, np.inf)
    if len(study.pto) > 1:
        columns |= {f"{pto.name}_mean_power": power for pto, power in zip(study.pto, absorbed, strict=True)}
    return columns


def _harmonic(fleet: Fleet, statistics: Floats, dof: int) -> tuple[Floats, Floats]:
    """The parts in cos and sin of omega t, less what a steady drift would leak into them."""
    cosine, sine, plan = 2 * statistics[dof, at.COSINE], 2 * statistics[dof, at.SINE], fleet.plan
    if plan.drifts[dof].any():
        angle = fleet.waves.omega * plan.step
        per_step = statistics[fleet.where.velocity + dof, at.MEAN] * plan.step * plan.drifts[dof]
        leak = 2 * per_step * np.exp(1j * angle * plan.span[0]) / (np.exp(1j * angle) - 1)
        cosine, sine = cosine - leak.real, sine - leak.imag
    return cosine, sine


def _drifted(fleet: Fleet, means: Floats) -> np.ndarray:
    """Pressure follows the hull, while diffraction keeps the phase of its rest. The two are often nearly opposed, so
    a twentieth of a radian between them can change the power by a tenth."""
    model, phase = fleet.model, fleet.model.levers[:, None] * fleet.waves.wavenumber
    free = fleet.plan.drifts & (np.abs(means - fleet.settings.displacement) * phase > 0.1)
    follows = model.nonlinear and fleet.waves.moves and fleet.study.hydrodynamics.wave_position == "displaced"
    level = np.array([dof in ("surge", "sway") for dof in model.dofs], dtype=bool)[:, None]
    moored = level & ~fleet.plan.drifts & (np.abs(means) * phase > 0.05) & follows
    return (free | moored).any(axis=0) & (not model.dry)


def _flags(fleet: Fleet, statistics: Floats, peaks: Floats) -> np.ndarray:
    model, where, ptos = fleet.model, fleet.where, fleet.settings.ptos
    events, dofs = statistics[where.events :, at.MEAN] > 0, slice(where.dofs)
    limits = [
        math.pi / 2 if dof == "precession" else _LARGE_ANGLE if turns and not (model.nonlinear or model.dry) else np.inf
        for dof, turns in zip(model.dofs, model.structure.turns, strict=True)
    ]
    found = {
        Flag.WET_DECK: events[at.WET_DECK],
        Flag.CLEAR_OF_WATER: events[at.CLEAR_OF_WATER],
        Flag.SUBHARMONIC: fleet.cycle > 1,
        Flag.DRIFT: _drifted(fleet, statistics[dofs, at.MEAN]),
        Flag.LARGE_MOTION: (peaks[dofs] > np.array(limits).reshape(-1, 1)).any(axis=0),
        Flag.SLACK_LINE: (statistics[where.tension : where.velocity, at.LOWEST] <= 0).any(axis=0),
        Flag.END_STOP: (peaks[list(fleet.settings.pto_dofs)] > ptos[at.END_STOP]).any(axis=0),
    }
    return sum((flag.value * where_found for flag, where_found in found.items()), np.zeros_like(fleet.flags))
