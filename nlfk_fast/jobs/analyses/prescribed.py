"""Linear and nonlinear Froude-Krylov forces along one and the same motion."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from nlfk_fast.arrays import Complexes, Floats
from nlfk_fast.bem.data import RIGID_DOFS
from nlfk_fast.checks import notices
from nlfk_fast.engine import linear
from nlfk_fast.engine.seas import Environment, Waves, waves_of
from nlfk_fast.errors import InputError, warn
from nlfk_fast.jobs.analyses.given import numbers, own_case, warn_of_nonlinear_laws
from nlfk_fast.jobs.loads import load_at
from nlfk_fast.model.forces import Forces
from nlfk_fast.model.model import Model, model_of
from nlfk_fast.model.poses import BodyPoses
from nlfk_fast.results.tables import result_frame
from nlfk_fast.study.cases import Cases
from nlfk_fast.study.loading import StudyLike
from nlfk_fast.study.messages import nearest
from nlfk_fast.study.schema import Study


def prescribed_forces(study: StudyLike, motion: pd.DataFrame | Mapping[str, Any] | None = None) -> pd.DataFrame:
    """The force of weight, static and incident pressure on each dof, by both models, along one motion.

    `motion` has `time` [s] and any of the dofs, as a result of `simulate` does; dofs left out stay in
    equilibrium. The default is the steady linear response, over two periods of a regular wave or twenty peak
    periods of a sea. The wave has no ramp. The columns are `time`, `elevation`, each dof, `<dof>_linear_force`
    and `<dof>_nonlinear_force`. For each dof, `attrs["difference"]` holds the rms of their difference over the
    largest change of the linear force from equilibrium.
    """
    study = own_case(study)
    if not study.dofs or not any(body.hull for body in study.body):
        raise InputError("a nonlinear force needs a hull that can move; give a body a [body.hull] and a free dof")
    studies = {kind: study.replace({"hydrodynamics.froude_krylov": kind}) for kind in ("linear", "nonlinear")}
    model = model_of(studies["linear"])
    extent = getattr(motion, "attrs", {}).get("sea_extent")
    waves = waves_of(Environment(studies["linear"], model), Cases(studies["linear"], {}, 1), extent)
    if waves.skipped[0]:
        raise InputError(
            "the wave is steeper than wave.max_steepness, or breaks; lower its height or lengthen its period"
        )
    for message in dict.fromkeys(notices.model_warnings(model)):
        warn(message)
    if waves.moves and waves.outside_band[0]:
        warn("The wave lies outside the frequencies of the BEM data, so the linear force is doubtful.")
    times, displacements = _linear_motion(model, waves) if motion is None else _given_motion(model, motion)
    placed = BodyPoses.of(model.structure, displacements)
    forces = {
        kind: _body_forces(one, placed, times, extent) + _summed(waves, _incident_forces(one, waves), times)
        for kind, one in studies.items()
    }
    columns = {"time": times, "elevation": waves.elevation(times)} | dict(zip(model.dofs, displacements.T, strict=True))
    columns |= {f"{dof}_{kind}_force": forces[kind][:, j] for j, dof in enumerate(model.dofs) for kind in forces}
    table = result_frame("prescribed_forces", study, columns)
    steady = _body_forces(studies["linear"], BodyPoses.of(model.structure, model.equilibrium[None]), times[:1])
    largest = np.abs(forces["linear"] - steady).max(axis=0)
    apart = np.sqrt(np.mean((forces["nonlinear"] - forces["linear"]) ** 2, axis=0))
    felt = largest > 1e-9 * np.abs(model.bodies.weights).sum() * model.levers
    table.attrs["difference"] = {
        dof: float(apart[j] / largest[j]) if felt[j] else None for j, dof in enumerate(model.dofs)
    }
    return table


def _summed(waves: Waves, transfer: Complexes, times: Floats) -> Floats:
    """(times, dofs) from what each component, at unit amplitude, does to each dof."""
    omega, amplitude, _ = waves.components()
    pieces = np.array_split(times, 1 + len(times) * len(omega) // 2**20)
    return np.concatenate([((amplitude * np.exp(-1j * np.outer(piece, omega))) @ transfer).real for piece in pieces])


def _incident_forces(study: Study, waves: Waves) -> Complexes:
    """(components, dofs): the Froude-Krylov force that this study's model takes from the BEM data."""
    omega, _, direction = waves.components()
    return Environment(study, model_of(study)).forces(omega, direction)[:, : len(study.dofs)]


def _body_forces(study: Study, placed: BodyPoses, times: Floats, extent: Any = None) -> Floats:
    """(times, dofs) from each body's weight, and its pressure integral or else its linear buoyancy."""
    model, total = model_of(study), np.zeros((len(times), len(study.dofs)))
    # An outline's error in buoyancy would swamp the force of a small wave. A mesh has its true volume at any level.
    fine = study.replace({"solver.load_tolerance": min(study.solver.load_tolerance, 1e-6)})
    for i, body in enumerate(study.body):
        pose = placed.pose(i)
        if model.quadratures[i]:
            meshed = body.hull and body.hull.kind == "mesh"
            pressure = load_at(study if meshed else fine, pose, times, body.name, extent)
        else:
            pressure = model.bodies.buoyancy[i] - pose @ model.bodies.stiffness[i].T
        total += placed.on_dofs(i, model.bodies.weights[i] + pressure)
    return total


def _linear_motion(model: Model, waves: Waves) -> tuple[Floats, Floats]:
    study, count = waves.environment.study, len(model.dofs)
    if not waves.moves:
        raise InputError("still water has no linear response to prescribe; give a motion, or a [wave]")
    forces = Forces(model, waves.cases)
    warn_of_nonlinear_laws(study)
    linear.apply_policy(study, model, forces, waves.omega)
    omega, _, direction = waves.components()
    exciting = waves.environment.forces(omega, direction)
    stiffness = linear.dynamic_stiffness(model, forces, omega)
    transfer = np.linalg.solve(stiffness, (exciting[:, :count] + exciting[:, count:])[..., None])[..., 0]
    periods, samples = (2, 100) if waves.periodic else (20, 40)
    times = np.arange(periods * samples) * math.tau / waves.omega[0] / samples
    return times, model.equilibrium + _summed(waves, transfer, times)


def _given_motion(model: Model, motion: Any) -> tuple[Floats, Floats]:
    if not isinstance(motion, pd.DataFrame | Mapping) or "time" not in motion:
        raise InputError(f"a motion is a table with the column time, and any of {', '.join(model.dofs)}")
    # A result of simulate has many columns besides. In a table typed for the purpose, a stray one is a slip.
    for name in [] if "elevation" in motion else [name for name in motion if name not in ("time", *model.dofs)]:
        if name in RIGID_DOFS:
            raise InputError(f"the motion moves {name!r}, which is locked; add it to the first body's dofs")
        if str(name).removesuffix("_velocity") not in model.dofs:
            raise InputError(f"the motion has the unknown dof {name!r}; {nearest(str(name), model.dofs)}")
    times = numbers(motion["time"], "the motion's time")
    displacements = np.tile(model.equilibrium, (len(times), 1))
    for j, dof in enumerate(model.dofs):
        if dof in motion:
            values = numbers(motion[dof], f"the motion's {dof}")
            if len(values) not in (1, len(times)):
                raise InputError(f"the motion has {len(times)} times but {len(values)} values of {dof}; give as many")
            displacements[:, j] = values
    return times, displacements
