"""A model packed for the stepper. What is made here holds scratch, so each run makes its own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nlfk_fast._kernels import tree
from nlfk_fast._kernels.hulls import Hulls
from nlfk_fast._kernels.lanes import allocate
from nlfk_fast._kernels.planar import Planar
from nlfk_fast._kernels.radiation import PER_MODE, Convolution, StateSpace
from nlfk_fast._kernels.stepper import CARRIED, METHODS, REMEMBERED_LOADS, WORK, Batch, Device
from nlfk_fast.arrays import Floats
from nlfk_fast.bem.radiation import ImpulseResponse, RadiationFit
from nlfk_fast.model.assembly import Assembly
from nlfk_fast.model.forces import Forces
from nlfk_fast.model.hull import Level
from nlfk_fast.model.surfaces import packed
from nlfk_fast.model.watched import watched_points


@dataclass(frozen=True)
class Build:
    """What cases must agree on, to run side by side."""

    levels: Sequence[Level]  # for each body
    single: bool  # float32 pressure
    step: float = math.nan  # for convolution alone
    statics: bool = False  # no radiation


def device_of(model: Assembly, forces: Forces, build: Build) -> Device:
    structure = model.structure
    # The pressure integral gives all buoyancy but its own error at rest.
    constant = model.bodies.weights.copy()
    for body, (quadrature, level) in enumerate(zip(model.quadratures, build.levels, strict=True)):
        constant[body] += (
            model.bodies.weight_density * quadrature.rest_error(level) if quadrature else model.bodies.buoyancy[body]
        )
    radiation = _radiation(model, build)
    modes = 2 * len(radiation.poles) if isinstance(radiation, StateSpace) else 0
    mechanism = _planar(model, constant) if structure.planar else _tree(model, constant)
    first = structure.state_rows + forces.state_rows
    return Device(forces.where, mechanism, _hulls(model, build), radiation, forces.packed, first, first + modes)


def batch_of(device: Device, method: str, parameters: int, steps: int, channels: int) -> Batch:
    """Room for `steps` samples of the first `channels` signals."""
    lags = device.radiation.past.shape[1] if isinstance(device.radiation, Convolution) else REMEMBERED_LOADS
    past = lags * device.where.dofs
    return Batch(
        method=METHODS[method],
        cases=allocate(parameters),
        state=allocate(device.stepped + past),
        steps=allocate(1),
        work=allocate(WORK, max(device.stepped, device.where.coordinates)),
        factors=allocate(PER_MODE * (device.stepped - device.radiation_row) // 2),
        signals=allocate(device.where.signals),
        samples=allocate(CARRIED + steps, channels),
    )


def _index(model: Assembly, dof: str) -> int:
    return model.dofs.index(dof) if dof in model.dofs else -1


def _hulls(model: Assembly, build: Build) -> Hulls:
    study, dtype = model.study, np.float32 if build.single else np.float64
    surfaces = [one.surface(level) if one else None for one, level in zip(model.quadratures, build.levels, strict=True)]
    watched = watched_points(model)
    hulls = packed(
        surfaces, model.structure.cogs, rule=study.solver.quadrature, dtype=dtype, heading=study.wave.heading
    )
    return hulls._replace(
        floats=np.array([bool(hull and hull.floats) for hull in model.hulls]),
        watched=np.cumsum([0, *map(len, watched)], dtype=np.int64),
        points=np.ascontiguousarray(np.concatenate(watched), dtype),
        bed=-float(study.water.depth),
        weight_density=float(model.bodies.weight_density),
        wave_at_rest=study.hydrodynamics.wave_position == "rest",
    )


def _radiation(model: Assembly, build: Build) -> StateSpace | Convolution:
    radiation, count = model.radiation, len(model.dofs)
    if build.statics:
        return StateSpace(np.zeros(0, complex), np.zeros((0, count)), np.zeros((0, count), complex))
    if isinstance(radiation, RadiationFit):
        return StateSpace(
            *(np.ascontiguousarray(part) for part in (radiation.poles, radiation.inputs, radiation.outputs))
        )
    return _convolution(radiation, build.step)


def _convolution(kernel: ImpulseResponse, step: float) -> Convolution:
    lags, present, past = np.arange(math.ceil(kernel.memory / step) + 1), [], []
    for offset in (0.0, 0.5, 1.0):
        weights = step * np.where(lags == 0, (1 + offset) / 2, 1.0)
        present.append(offset * step / 2 * kernel.at(0.0)[0])
        past.append(weights[:, None, None] * kernel.at((lags + offset) * step))
    return Convolution(np.array(present), np.array(past))


def _planar(model: Assembly, constant: Floats) -> Planar:
    inverse_mass = allocate(model.inverse_mass.size)
    inverse_mass[:] = model.inverse_mass.reshape(-1, 1)
    return Planar(
        surge=_index(model, "surge"),
        heave=_index(model, "heave"),
        pitch=_index(model, "pitch"),
        inverse_mass=inverse_mass,
        constant=constant[0] @ model.structure.jacobian[0],
        stiffness=np.ascontiguousarray(model.structure.generalised(model.bodies.stiffness)),
    )


def _tree(model: Assembly, constant: Floats) -> tree.Tree:
    structure, strokes = model.structure, model.study.strokes

    def of_links(field: str, dtype: Any, *shape: int) -> np.ndarray:
        return np.array([getattr(link, field) for link in structure.links], dtype=dtype).reshape(-1, *shape)

    frames = allocate(len(structure.links) + 1, tree.PER_FRAME)
    frames[0, tree.ROTATION : tree.ROTATION + 9] = np.eye(3).reshape(9, 1)
    return tree.Tree(
        kind=of_links("kind", np.int64),
        dof=of_links("dof", np.int64),
        parent=of_links("parent", np.int64),
        carrier=of_links("carrier", np.int64),
        axis=of_links("axis", float, 3),
        point=of_links("point", float, 3),
        roll=structure.roll,
        frame=structure.frames.astype(np.int64),
        mass=model.bodies.masses,
        inertia=np.ascontiguousarray(model.bodies.inertias[:, 3:, 3:].reshape(-1, 9)),
        constant_mass=np.ascontiguousarray(model.radiation.added_mass_infinite + model.precession_inertia),
        constant=constant,
        linear=model.bodies.wet & np.array([one is None for one in model.quadratures]),
        stiffness=model.bodies.stiffness,
        strokes=structure.spans(strokes),
        rest_lengths=np.array([math.dist(pto.anchor or (), pto.fairlead or ()) for pto in strokes], float),
        gearing=allocate(len(strokes) * len(model.dofs)),
        frames=frames,
        matrix=allocate(len(model.dofs) ** 2),
    )
