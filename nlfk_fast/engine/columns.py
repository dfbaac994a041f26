"""A simulation's statistics as the columns of a result. Status and flags are still codes here."""

import math

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast.arrays import Floats
from nlfk_fast.engine.simulation import Simulation
from nlfk_fast.model.forces.base import Columns, peaks
from nlfk_fast.model.model import Model
from nlfk_fast.model.watched import has_decks, watched_points
from nlfk_fast.outcomes import Flag, Status

_LARGE_ANGLE = math.radians(30)


def columns_of(simulation: Simulation) -> Columns:
    """The inputs that every row carries, then `status` and `flags`, then the results."""
    columns = simulation.waves.columns | simulation.forces.ptos.settings()
    ran = simulation.result.status <= Status.UNSETTLED
    simulation.result.statistics[~ran] = np.nan
    statistics = np.ascontiguousarray(simulation.result.statistics.transpose(1, 2, 0))
    largest = peaks(statistics)
    columns["status"], columns["flags"] = (
        simulation.result.status,
        simulation.flags | _flags(simulation, statistics, largest),
    )
    reasons, laws = simulation.waves.reasons, simulation.forces.laws
    if reasons is not None or laws.present:
        columns["reason"] = np.full(len(ran), "", dtype=object)
        columns["reason"][list(reasons or ())] = list((reasons or {}).values())
        columns["reason"][simulation.result.status == Status.FAILED] = laws.blame
    declared = {"mean_power": np.where(ran, 0.0, np.nan)}
    for force in simulation.forces.acting:
        declared |= force.columns(statistics)
    columns |= {name: values for name, values in declared.items() if name in ("mean_power", "mean_electrical_power")}
    if (flux := simulation.waves.flux) is not None:
        columns["capture_width"] = columns["mean_power"] / np.where(flux > 0, flux, np.inf)
    columns |= declared
    for j, dof in enumerate(simulation.model.coordinates):
        own = statistics[j]
        columns[f"{dof}_mean"], columns[f"{dof}_rms"] = own[at.MEAN], np.sqrt(own[at.MEAN_SQUARE])
        columns[f"{dof}_amplitude"], columns[f"{dof}_peak"] = (own[at.HIGHEST] - own[at.LOWEST]) / 2, largest[j]
        if simulation.waves.periodic:
            cosine, sine = _harmonic(simulation, statistics, j)
            columns[f"{dof}_harmonic"], columns[f"{dof}_phase"] = (np.hypot(cosine, sine), np.arctan2(sine, cosine))
    if any(map(len, watched_points(simulation.model)[::3])):
        columns["deck_immersion_peak"] = statistics[simulation.where.immersion, at.HIGHEST]
    columns["simulated_time"] = np.where(ran, simulation.result.steps * simulation.plan.step, np.nan)
    return columns


def _harmonic(simulation: Simulation, statistics: Floats, dof: int) -> tuple[Floats, Floats]:
    """The parts in cos and sin of omega t, less what a steady drift would leak into them."""
    cosine, sine, plan = 2 * statistics[dof, at.COSINE], 2 * statistics[dof, at.SINE], simulation.plan
    if dof < len(plan.drifts) and plan.drifts[dof].any():
        angle = simulation.waves.omega * plan.step
        per_step = statistics[simulation.where.velocity + dof, at.MEAN] * plan.step * plan.drifts[dof]
        leak = 2 * per_step * np.exp(1j * angle * plan.span[0]) / (np.exp(1j * angle) - 1)
        cosine, sine = cosine - leak.real, sine - leak.imag
    return cosine, sine


def _drifted(simulation: Simulation, means: Floats) -> np.ndarray:
    """Pressure follows the hull, while diffraction keeps the phase of its rest. The two are often nearly opposed, so
    a twentieth of a radian between them can change the power by a tenth."""
    model, phase = simulation.model, simulation.model.levers[:, None] * simulation.waves.wavenumber
    free = simulation.plan.drifts & (np.abs(means - simulation.start[0]) * phase > 0.1)
    follows = model.nonlinear and simulation.waves.moves and simulation.study.hydrodynamics.wave_position == "displaced"
    level = np.array([dof in ("surge", "sway") for dof in model.dofs], dtype=bool)[:, None]
    moored = level & ~simulation.plan.drifts & (np.abs(means) * phase > 0.05) & follows
    return (free | moored).any(axis=0) & (not model.dry)


def _largest_turns(model: Model) -> Floats:
    """(dofs,) up to which the linear forces hold. Those on a lone round hull hold at any yaw, if it turns every way."""
    study, structure = model.study, model.structure
    limits = np.where(structure.turns & (not model.nonlinear and not model.dry), _LARGE_ANGLE, np.inf)
    if "yaw" in model.dofs and not model.dry:
        sideways = structure.jacobian[1:, [0, 1, 3, 4], len(study.body[0].dofs or ()) :][model.bodies.wet[1:]].any()
        tilts = {"roll", "pitch"} & set(model.dofs)
        any_yaw = model.coaxial and len(tilts) != 1 and not sideways and not study.hydrodynamics.second_order
        limits[model.dofs.index("yaw")] = np.inf if any_yaw else _LARGE_ANGLE
    limits[len(limits) - bool(study.gyroscope) :] = math.pi / 2
    return limits


def _flags(simulation: Simulation, statistics: Floats, largest: Floats) -> np.ndarray:
    model, where = simulation.model, simulation.where
    events, dofs = statistics[where.events :, at.MEAN] > 0, slice(where.dofs)
    lasting = simulation.study.wave.kind not in ("still", "focused")
    found = {
        Flag.WET_DECK: (statistics[where.immersion, at.HIGHEST] > 0) & has_decks(model),
        Flag.BREAKS_SURFACE: events[at.BREAKS_SURFACE],
        Flag.TOUCHES_BED: events[at.TOUCHES_BED],
        Flag.CLEAR_OF_WATER: events[at.CLEAR_OF_WATER],
        Flag.SUBHARMONIC: simulation.result.cycle > 1,
        Flag.SHORT_RECORD: simulation.result.creeps & (simulation.result.status <= Status.UNSETTLED) & lasting,
        Flag.DRIFT: _drifted(simulation, statistics[dofs, at.MEAN]),
        Flag.LARGE_MOTION: (largest[dofs] > _largest_turns(model)[:, None]).any(axis=0),
    }
    for force in simulation.forces.acting:
        found |= {flag: where | found.get(flag, False) for flag, where in force.flags(statistics).items()}
    return sum((flag.value * where_found for flag, where_found in found.items()), np.zeros_like(simulation.flags))
