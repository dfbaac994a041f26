"""The first-order flow on a device's mean hull and waterline, by Capytaine."""

import math
import threading
from dataclasses import dataclass

import numpy as np

from nlfk_fast.arrays import Complexes, Floats, Integers
from nlfk_fast.bem import compute
from nlfk_fast.bem.panels import Panels, vector_areas
from nlfk_fast.bem.surface_gradient import surface_gradient
from nlfk_fast.errors import InputError
from nlfk_fast.waves.dispersion import wavenumber
from nlfk_fast.waves.spectral_flow import decay

_LEAST_SLOPE = 0.1
"""On a flatter waterline no real wave is small enough for the wetted strip to be linear in its height."""

_solving = threading.Lock()


@dataclass(frozen=True, eq=False)
class Patches:
    """Small parts of the mean hull, in world axes."""

    points: Floats  # (patches, 3)
    areas: Floats  # (patches, 3) along the normal into the water [m2]; on the waterline, for each metre of height
    owners: Integers  # (patches,)


@dataclass(frozen=True, eq=False)
class Field:
    """A potential [m2/s] and its gradient [m/s] at some patches, for a time factor exp(-i omega t)."""

    potential: Complexes  # (patches, causes)
    velocity: Complexes  # (patches, 3, causes)


class HullFlow:
    """The flow round some panels. `cogs` and `modes` are those of `compute_bem`."""

    def __init__(self, panels: Panels, cogs: Floats, modes: Floats, gravity: float, depth: float, heading: float):
        self._panels, self._cogs, self._modes = panels, cogs, modes
        self._gravity, self._depth, self._heading = gravity, depth, heading
        with _solving, compute._quiet():
            self._body = compute.capytaine_body(panels, cogs, modes)
            centres = self._body.mesh.faces_centers * panels.size + panels.origin
        corners = panels.whole(panels.hull) + panels.origin
        self.hull = Patches(centres, vector_areas(corners), panels.owners)
        self._normals = self.hull.areas / np.linalg.norm(self.hull.areas, axis=1, keepdims=True)
        self._gradient = surface_gradient(corners, centres, self._normals, panels.owners)

        ends = np.stack([corners, np.roll(corners, -1, axis=1)], axis=2)
        self._top, edge = np.nonzero(ends[..., 2].min(axis=2) > -1e-4 * panels.size)
        ends, normals = ends[self._top, edge], self._normals[self._top]
        slope = np.maximum(np.hypot(normals[:, 0], normals[:, 1]), _LEAST_SLOPE)
        strips = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1) / slope
        self.waterline = Patches(ends.mean(axis=1), strips[:, None] * normals, panels.owners[self._top])

    def twists(self, patches: Patches) -> tuple[Floats, Floats]:
        """Each (patches, 3, dofs): how far the patches move and turn, for a unit of each dof."""
        of_body = self._modes.reshape(len(self._cogs), 6, -1)[patches.owners]
        arms = patches.points - self._cogs[patches.owners]
        return of_body[:, :3] + np.cross(of_body[:, 3:], arms[..., None], axis=1), of_body[:, 3:]

    def incident(self, omega: float, patches: Patches) -> Field:
        """Airy's wave of unit amplitude, as one cause."""
        k = wavenumber([omega], self._depth, self._gravity)
        along = np.array([math.cos(self._heading), math.sin(self._heading), 0.0])
        cosh, sinh = (part.T for part in decay(k, patches.points[:, 2], self._depth))
        surface = -1j * self._gravity / omega * np.exp(1j * k * (patches.points @ along))[:, None]
        return Field(surface * cosh, (k * surface * (1j * cosh * along + sinh * [0, 0, 1]))[..., None])

    def disturbance(self, omega: float) -> tuple[Field, Field]:
        """On the hull and on the waterline. The causes are a wave, then each dof, all of unit amplitude.

        The solver gives the potential, so its differences give the velocity along the hull. The boundary
        condition gives the velocity across it.
        """
        potential = self._potentials(omega)
        wanted = np.concatenate(
            [-self.incident(omega, self.hull).velocity, -1j * omega * self.twists(self.hull)[0]], axis=2
        )
        normals = self._normals[..., None]
        velocity = (self._gradient @ potential).reshape(wanted.shape)
        velocity += normals * (normals * wanted).sum(axis=1, keepdims=True)
        rise = np.einsum("px,pxc->pc", self.waterline.points - self.hull.points[self._top], velocity[self._top])
        return Field(potential, velocity), Field(potential[self._top] + rise, velocity[self._top])

    def _potentials(self, omega: float) -> Complexes:
        from threadpoolctl import threadpool_limits

        capytaine, body, panels = compute._capytaine(), self._body, self._panels
        from nlfk_fast.bem.capytaine_solver import make_solver

        given = {"body": body, "omega": omega, **compute.capytaine_water(panels, self._gravity, self._depth)}
        potential = np.zeros((len(self.hull.points), 1 + self._modes.shape[1]), complex)
        with _solving, compute._quiet(), threadpool_limits(1, user_api="blas"):
            solver = make_solver()
            problems = {0: capytaine.DiffractionProblem(wave_direction=self._heading % math.tau, **given)}
            problems |= {1 + int(dof): capytaine.RadiationProblem(radiating_dof=dof, **given) for dof in body.dofs}
            try:
                for cause, problem in problems.items():
                    potential[:, cause] = solver.solve(problem, _check_wavelength=False).potential[body.hull_mask]
            except capytaine.green_functions.abstract_green_function.GreenFunctionEvaluationError:
                potential[:] = np.nan
        if not np.isfinite(potential).all():
            raise InputError(
                f"Capytaine found no flow round the hulls at {omega:.3g} rad/s; check that they do not cross "
                "themselves or each other, or turn hydrodynamics.second_order off"
            )
        travel = panels.origin[:2] @ [math.cos(self._heading), math.sin(self._heading)]
        potential[:, 0] *= np.exp(1j * wavenumber(omega, self._depth, self._gravity) * travel)
        potential *= panels.size
        return potential
