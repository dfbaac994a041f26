"""Each body's mass and hydrostatics at rest, from its hull or else from its BEM data."""

import math
from collections.abc import Sequence

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError
from nlfk_fast.model.hull import Hull
from nlfk_fast.model.hydrodynamics import Hydrodynamics
from nlfk_fast.model.rigging import loads_as_drawn
from nlfk_fast.model.structure import Structure
from nlfk_fast.study.bodies import Body, rigid_matrix
from nlfk_fast.study.schema import Study


def hulls_of(study: Study) -> list[Hull | None]:
    """Each body's hull. Faults that the hulls alone show are told here, before any slow work."""
    hulls = [Hull(body, study.water.depth) if body.hull else None for body in study.body]
    for body, hull in zip(study.body, hulls, strict=True):
        if hull and not hull.floats and (isinstance(body.mass, str) or len(hulls) == 1):
            raise InputError(
                f"the hull of body {body.name!r} lies wholly above the water, from z = {hull.low[2]:.4g} m up; "
                "draw it where it floats, with z = 0 at still water"
            )
    held = study.spans or rigid_matrix(study.mooring.stiffness)[2, 2] > 0
    held = held or any(pto.dof == "heave" and pto.stiffness > 0 for pto in study.pto)
    known = all(hull or body.dry for body, hull in zip(study.body, hulls, strict=True))
    # A hull that is drawn up to the waterline alone does not tell how much more it could displace.
    known = known and not any(hull and abs(hull.high[2]) < 1e-3 * hull.size and hull.stiffness[2, 2] for hull in hulls)
    if "heave" in study.dofs and known and any(hulls) and not held:
        density = study.water.density
        most = density * sum(hull.whole_volume for hull in hulls if hull)
        mass = sum(
            density * hull.volume if hull and isinstance(body.mass, str) else body.mass
            for body, hull in zip(study.body, hulls, strict=True)
            if body.mass != "balanced"
        )
        if mass > most * (1 + 1e-3):
            may_vary = (study.sweep or study.optimise) and any(pto.dof == "heave" for pto in study.pto)
            raise InputError(
                f"body {study.body[0].name!r} cannot float: a mass of {mass:.6g} kg is more than the {most:.6g} kg of "
                'water that its hull can displace; lower the mass, or use mass = "equilibrium"'
                + (". If a swept spring is to hold it, give the [[pto]] a positive stiffness too" if may_vary else "")
            )
    return hulls


class Bodies:
    """Arrays with a row for each body. Loads are a force and a moment about the cog, in SI units."""

    def __init__(
        self, study: Study, structure: Structure, hulls: Sequence[Hull | None], hydrodynamics: Hydrodynamics
    ) -> None:
        self._study, count = study, len(hulls)
        self.weight_density = study.water.density * study.water.gravity
        self.notes: list[str] = []
        self.buoyancy, self.stiffness = np.zeros((count, 6)), np.zeros((count, 6, 6))
        self.masses, self.inertias = np.zeros(count), np.zeros((count, 6, 6))
        self.wet = np.array([bool(hull or hydrodynamics.body_data(i)) for i, hull in enumerate(hulls)])
        for i, (body, hull) in enumerate(zip(study.body, hulls, strict=True)):
            if hull:
                self.buoyancy[i], self.stiffness[i] = (
                    self.weight_density * hull.rest_load,
                    self.weight_density * hull.stiffness,
                )
            elif self.wet[i]:
                self._from_file(i, body, hydrodynamics)
            if isinstance(body.mass, str) and self.buoyancy[i, 2] <= 0:
                raise InputError(
                    f'body {body.name!r} has mass = "{body.mass}", but neither a hull nor a BEM file gives the '
                    "volume that it displaces; give its mass in kg"
                )
            self.masses[i] = self.buoyancy[i, 2] / study.water.gravity if isinstance(body.mass, str) else body.mass
        if balanced := [i for i, body in enumerate(study.body) if body.mass == "balanced"]:
            self._balance(structure, balanced)
        for i, body in enumerate(study.body):
            self.inertias[i, :3, :3], self.inertias[i, 3:, 3:] = (self.masses[i] * np.eye(3), body.inertia_matrix())
        self.weights = -study.water.gravity * np.outer(self.masses, np.eye(6)[2])
        self.size = max(self._size(i, hull) for i, hull in enumerate(hulls))
        """The length of the largest body [m]."""

    def _balance(self, structure: Structure, balanced: list[int]) -> None:
        """Each body takes up the pull on itself. Then they share what is left over on the dofs that lift them."""
        gravity, loads = self._study.water.gravity, self.buoyancy + loads_as_drawn(self._study, structure)
        self.masses[balanced] = loads[balanced, 2] / gravity
        loads[:, 2] -= gravity * self.masses
        if dofs := sorted({dof for body in balanced if (dof := structure.lifting(body)) is not None}):
            left_over = np.einsum("baj,ba->j", structure.jacobian, loads)[dofs]
            self.masses[balanced] += np.linalg.lstsq(gravity * structure.jacobian[balanced, 2][:, dofs].T, left_over)[0]
        for i in balanced:
            if self.masses[i] <= 0:
                raise InputError(
                    f"body {self._study.body[i].name!r} cannot be balanced: its lines, pretensions and load pull it "
                    f"down by {self.buoyancy[i, 2] - gravity * self.masses[i]:.4g} N, more than its buoyancy of "
                    f"{self.buoyancy[i, 2]:.4g} N; ease them"
                )

    def _from_file(self, i: int, body: Body, hydrodynamics: Hydrodynamics) -> None:
        given = hydrodynamics.body_data(i)
        assert given and hydrodynamics.data
        if given.stiffness is None:
            if body.dofs == ():
                return
            raise InputError(
                f"body {body.name!r} has no hull, and {hydrodynamics.data.source} gives no hydrostatic "
                "stiffness for it; "
                'add a [body.hull] (with froude_krylov = "linear" for linear forces), or keep the BEM code\'s '
                "hydrostatics files beside its results"
            )
        self.stiffness[i] = given.stiffness
        if given.volume is not None:
            lift: Floats = np.array([0.0, 0.0, self.weight_density * given.volume])
            arm = np.zeros(3) if given.buoyancy_centre is None else given.buoyancy_centre - body.cog
            self.buoyancy[i] = *lift, *np.cross(arm, lift)
        elif not isinstance(body.mass, str):
            self.buoyancy[i, 2] = body.mass * self._study.water.gravity
            self.notes.append(
                f"{hydrodynamics.data.source} gives no volume for body {body.name!r}, "
                "so its buoyancy is taken to equal its weight."
            )

    def _size(self, i: int, hull: Hull | None) -> float:
        """With no hull, what its mass and inertia suggest."""
        if hull:
            return hull.size
        gyration = math.sqrt(np.trace(self.inertias[i, 3:, 3:]) / self.masses[i])
        return 2 * max(gyration, (self.masses[i] / self._study.water.density) ** (1 / 3))
