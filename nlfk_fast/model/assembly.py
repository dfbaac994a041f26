"""A device's bodies, joints and BEM data, put together as they are drawn."""

import math
from typing import Any

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.bem.radiation import ImpulseResponse, RadiationFit, fit_radiation, impulse_response
from nlfk_fast.errors import InputError
from nlfk_fast.geometry.sections import Symmetry
from nlfk_fast.model.bodies import Bodies, hulls_of
from nlfk_fast.model.hull import Hull
from nlfk_fast.model.hydrodynamics import Hydrodynamics
from nlfk_fast.model.quadrature import Quadrature
from nlfk_fast.model.structure import Structure
from nlfk_fast.study.schema import Study


class Assembly:
    def __init__(self, study: Study) -> None:
        self.study, self.structure = study, Structure(study)
        self.dofs = self.structure.dofs
        self.coordinates = (*self.dofs, *(pto.coordinate for pto in study.strokes))
        self.hulls = hulls_of(study)
        self.hydrodynamics = hydrodynamics = Hydrodynamics(study, self.structure, self.hulls)
        self.bodies = Bodies(study, self.structure, self.hulls, hydrodynamics)
        self.quadratures = [self._quadrature(body) for body in range(len(self.hulls))]
        """For each body whose pressure is integrated; None for the others."""
        self.nonlinear = any(self.quadratures)
        self.dry = not self.bodies.wet.any()
        self.size = self.bodies.size
        self.levers = np.where(self.structure.turns, self.size / 2, 1.0)
        """For each dof, the length [m] that a unit of it moves the device by."""

        self.precession_inertia = np.diag(
            [study.gyroscope.inertia if study.gyroscope and dof == "precession" else 0.0 for dof in self.dofs]
        )
        self.dry_mass = self.structure.generalised(self.bodies.inertias) + self.precession_inertia
        self._check_mass(self.dry_mass, "has no inertia for it; give the body's mass and inertia")
        self.radiation = self._radiation()
        self.mass = self.dry_mass + self.radiation.added_mass_infinite
        self._check_mass(self.mass, "has an added mass so negative that it outweighs the body; check the BEM data")
        self.inverse_mass = np.linalg.inv(self.mass)
        self.equilibrium: Floats = np.zeros(len(self.dofs))
        """Where it rests in still water. As it is drawn, until that has been found."""
        self.coordinate_levers = np.append(self.levers, np.ones(len(study.strokes)))
        along = [np.subtract(pto.fairlead, pto.anchor) for pto in study.strokes]  # type: ignore[arg-type]
        strokes = [
            span @ self.structure.parting(pto) / np.linalg.norm(span)
            for span, pto in zip(along, study.strokes, strict=True)
        ]
        self.gearing: Floats = np.vstack([np.eye(len(self.dofs)), *strokes])
        """(coordinates, dofs): how far each coordinate moves for a unit of each dof, at that rest."""

    @property
    def mobilities(self) -> Floats:
        """(coordinates,) each one's acceleration under a unit of force on it."""
        return np.einsum("ci,ij,cj->c", self.gearing, self.inverse_mass, self.gearing)

    def _quadrature(self, body: int) -> Quadrature | None:
        hull, study, structure = self.hulls[body], self.study, self.structure
        moves = structure.jacobian[body].any(axis=1)
        if hull is None or study.hydrodynamics.froude_krylov == "linear" or not moves.any():
            return None
        if moves[3:].any() and len(structure.dofs) > 1 and not structure.planar:
            # A turn of one joint carries the next one's axis round, so more loads come to matter.
            moves = np.array([1, 0, 1, 0, 1, 0] if structure.in_plane else [1] * 6, dtype=bool)
        along_x = abs(math.sin(study.wave.heading)) < 1e-12 and not study.short_crested
        symmetry: Symmetry = "none" if not structure.in_plane else "mirror" if along_x else "no-caps"
        solver = study.solver
        return Quadrature(
            hull, moves, symmetry, study.wave.heading, solver.quadrature, solver.load_tolerance, study.wheeler
        )

    def _check_mass(self, mass: Floats, fault: str) -> None:
        scaled = mass / np.outer(self.levers, self.levers)
        values, vectors = np.linalg.eigh(scaled)
        if len(values) and values[0] <= 1e-12 * values[-1]:
            dof = int(np.abs(vectors[:, 0]).argmax())
            raise InputError(f"body {self.structure.owners[dof]!r} moves in {self.dofs[dof]!r}, but {fault}")

    def _radiation(self) -> RadiationFit | ImpulseResponse:
        data, count = self.hydrodynamics, len(self.dofs)
        if not len(data.omega):
            nothing = np.zeros((count, count))
            return RadiationFit(
                np.zeros(0, complex), np.zeros((0, count)), np.zeros((0, count), complex), nothing, nothing, ()
            )
        method: Any = impulse_response if self.study.hydrodynamics.radiation == "convolution" else fit_radiation
        return method(data.omega, data.added_mass, data.damping, data.added_mass_infinite, self.dry_mass)

    def mobility(self, motion: Floats) -> float:
        """The acceleration for a unit of force, summed over some directions of motion (directions, dofs)."""
        return float(np.trace(motion @ self.inverse_mass @ motion.T))

    @property
    def coaxial(self) -> bool:
        """Whether all hulls are round and share an axis, so that no wave can turn them about it."""
        round_hulls = all(hull.axisymmetric for hull in self.hulls if hull) and any(self.hulls)
        return round_hulls and not np.ptp(self.structure.cogs[:, :2], axis=0).any()

    @property
    def moving_hulls(self) -> list[Hull | None]:
        return [hull if moves.any() else None for hull, moves in zip(self.hulls, self.structure.jacobian, strict=True)]

    @property
    def fit_error(self) -> float:
        return float(self.radiation.error.max(initial=0.0))

    @property
    def notes(self) -> list[str]:
        """What was repaired or assumed in the inputs."""
        return (
            [note for hull in self.hulls if hull for note in hull.notes] + self.hydrodynamics.notes + self.bodies.notes
        )
