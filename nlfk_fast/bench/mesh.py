"""The yardstick for meshes: a plain scalar Numba loop over the panels of a 2,880-triangle ellipsoid.

The hull has the size and panel count of WEC-Sim's nonlinear example. The loop uses `fastmath` and the C
library's cos and exp, takes Wheeler's pressure at each panel's centre, counts a panel as wholly wet or dry,
and spends no exponential on a dry one. It shares no kernel with the engine, on purpose.
"""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numba import njit

from nlfk_fast.arrays import Floats
from nlfk_fast.geometry.rotations import rotation_matrix
from nlfk_fast.geometry.shapes import Mesh
from nlfk_fast.geometry.triangles import vector_areas
from nlfk_fast.jobs.sweep import sweep
from nlfk_fast.study.schema import Study
from nlfk_fast.waves.dispersion import wavenumber

RADIUS, HALF_HEIGHT, COG_Z, DEPTH = 5.0, 2.5, -2.0, 70.0
STEPS_PER_PERIOD, PERIODS, STAGES = 75, 20, 2


def spheroid(radius: float = RADIUS, half_height: float = HALF_HEIGHT, around: int = 48, rings: int = 30) -> Mesh:
    """2 * around * rings triangles with their corners on a spheroid about the origin."""
    polar, azimuth = np.linspace(0, math.pi, rings + 2)[1:-1, None], np.arange(around) * math.tau / around
    x, y = radius * np.sin(polar) * np.cos(azimuth), radius * np.sin(polar) * np.sin(azimuth)
    points = np.stack(np.broadcast_arrays(x, y, half_height * np.cos(polar)), axis=-1).reshape(-1, 3)
    top, bottom = np.full((2, 1, around), len(points)) + np.arange(2)[:, None, None]
    here = np.vstack([top, np.arange(len(points)).reshape(rings, around), bottom])
    ahead = np.roll(here, -1, axis=1)
    upper, lower = (here[1:-1], here[2:], ahead[1:-1]), (ahead[:-2], here[1:-1], ahead[1:-1])
    triangles = np.concatenate([np.stack(corners, axis=-1).reshape(-1, 3) for corners in (upper, lower)])
    return Mesh(np.vstack([points, [[0, 0, half_height], [0, 0, -half_height]]]), triangles)


def write_obj(mesh: Mesh, path: Path) -> Path:
    vertices = [f"v {x:.9g} {y:.9g} {z:.9g}\n" for x, y, z in mesh.vertices]
    path.write_text("".join(vertices + [f"f {a} {b} {c}\n" for a, b, c in mesh.triangles + 1]))
    return path


def panels_of(mesh: Mesh, cog: Floats) -> Floats:
    """(panels, 9): each centre from the cog, and the force and moment of a unit pressure on it."""
    corners = mesh.vertices[mesh.triangles] - cog
    centres, pushes = corners.mean(axis=1), -vector_areas(corners)
    return np.column_stack([centres, pushes, np.cross(centres, pushes)])


@njit(fastmath=True)
def panel_loads(
    panels: Floats, positions: Floats, rotations: Floats, phases: Floats, amplitude: float, k: float, depth: float
) -> Floats:
    """(poses, 6) over rho g, in world axes about the cog, under `amplitude cos(k x - phase)` in finite depth."""
    loads, bed = np.empty((len(phases), 6)), math.exp(-2 * k * depth)
    for n in range(len(phases)):
        r, cog_x, cog_z, phase = rotations[n], positions[n, 0], positions[n, 2], phases[n]
        fx = fy = fz = mx = my = mz = 0.0
        for i in range(len(panels)):
            x = cog_x + r[0, 0] * panels[i, 0] + r[0, 1] * panels[i, 1] + r[0, 2] * panels[i, 2]
            z = cog_z + r[2, 0] * panels[i, 0] + r[2, 1] * panels[i, 1] + r[2, 2] * panels[i, 2]
            surface = amplitude * math.cos(k * x - phase)
            if z < surface:
                decay = math.exp(k * depth * (z - surface) / (depth + surface))
                head = surface * (decay + bed / decay) / (1 + bed) - z
                fx, fy, fz = fx + head * panels[i, 3], fy + head * panels[i, 4], fz + head * panels[i, 5]
                mx, my, mz = mx + head * panels[i, 6], my + head * panels[i, 7], mz + head * panels[i, 8]
        for axis in range(3):
            loads[n, axis] = r[axis, 0] * fx + r[axis, 1] * fy + r[axis, 2] * fz
            loads[n, 3 + axis] = r[axis, 0] * mx + r[axis, 1] * my + r[axis, 2] * mz
    return loads


@dataclass(frozen=True)
class MeshRace:
    """The two sides of the comparison. Each method does its work on one core, and returns its count of forces."""

    study: Study
    panels: Floats

    def engine(self) -> int:
        """The whole sweep: forces, radiation, stepping, statistics and the table."""
        rows = sweep(self.study, jobs=1)
        return STAGES * round((rows.simulated_time / rows.wave_period).sum() * STEPS_PER_PERIOD)

    def plain(self, evaluations: int = 2000) -> int:
        """Forces alone, on a hull that heaves in the study's wave."""
        height, period = self.study.wave.height, self.study.wave.period  # type: ignore[union-attr]
        phases = np.arange(evaluations) * math.tau / STEPS_PER_PERIOD
        positions = np.outer(COG_Z + height / 4 * np.sin(phases), [0.0, 0.0, 1.0])
        k = float(wavenumber(math.tau / period, DEPTH, self.study.water.gravity))
        rotations = np.ascontiguousarray(rotation_matrix(np.zeros((evaluations, 3))))
        return len(panel_loads(self.panels, positions, rotations, phases, height / 2, k, DEPTH))


def mesh_race(folder: Path, bem_file: Path | None = None) -> MeshRace:
    """512 cases round WEC-Sim's own, with the mesh written into `folder`. With no file, BEM data is computed once."""
    mesh, cog = spheroid(), [0.0, 0.0, COG_Z]
    hull = {"kind": "mesh", "file": write_obj(mesh, folder / "ellipsoid.obj")}
    study = Study(
        water={"depth": DEPTH},
        body=[{"name": "ellipsoid", "mass": "equilibrium", "cog": cog, "dofs": ["heave"], "hull": hull}],
        hydrodynamics={"file": bem_file},
        wave={"kind": "regular", "height": 4.0, "period": 6.0},
        pto=[{"dof": "heave", "damping": 1.2e6}],
        drag=[{"dof": "heave", "quadratic": 1025 * math.pi * RADIUS**2 / 2}],
        solver={"method": "rk2", "steps_per_period": STEPS_PER_PERIOD, "periods": PERIODS},
        sweep={
            "wave.height": [1.0, 2.0, 3.0, 4.0],
            "wave.period": [6.0, 7.0, 8.0, 9.0],
            "pto.damping": {"from": 2e5, "to": 1.2e6, "count": 32},
        },
    )
    return MeshRace(study, panels_of(mesh, np.array(cog)))
