"""Independent answers for the engine's tests. Nothing here imports the package."""

import functools
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

RHO, G = 1025.0, 9.81
SWEEPS, DATA = Path(__file__).parent.parent / "sweeps", Path(__file__).parent / "data"


def wavenumber(omega, depth=np.inf):
    if np.isinf(depth):
        return omega**2 / G
    return brentq(lambda k: G * k * np.tanh(k * depth) - omega**2, 1e-9, 100, xtol=1e-15)


def head(points, time, waves, depth=np.inf, wheeler=True):
    """Pressure over rho g under `waves`, rows of (amplitude, omega, phase, heading); zero above the surface."""
    x, y, z = points.T
    numbers = [wavenumber(omega, depth) for _, omega, _, _ in waves]
    shares = [
        a * np.cos(k * (x * np.cos(heading) + y * np.sin(heading)) - omega * time + phase)
        for k, (a, omega, phase, heading) in zip(numbers, waves, strict=True)
    ]
    surface = sum(shares, 0 * z)
    level = np.minimum(z, surface)
    if wheeler:
        level = level - surface if np.isinf(depth) else depth * (level + depth) / (depth + surface) - depth
    decays = [
        np.exp(k * level) if np.isinf(depth) else np.cosh(k * (level + depth)) / np.cosh(k * depth) for k in numbers
    ]
    return np.where(z < surface, sum(share * decay for share, decay in zip(shares, decays, strict=True)) - z, 0.0)


def dense_load(patches, cog, pose, time, waves, **water):
    """The midpoint sum over `patches`: points and outward vector areas at rest."""
    turn = Rotation.from_euler("ZYX", np.asarray(pose)[:2:-1])
    arms, areas = turn.apply(patches[0] - cog), turn.apply(patches[1])
    forces = -RHO * G * head(arms + cog + pose[:3], time, waves, **water)[:, None] * areas
    return np.concatenate([forces.sum(axis=0), np.cross(arms, forces).sum(axis=0)])


def polyline(corners, count):
    """Each side cut into `count` pieces."""
    corners = np.array(corners, dtype=float)
    along = np.linspace(0, len(corners) - 1, count * (len(corners) - 1) + 1)
    return np.column_stack([np.interp(along, np.arange(len(corners)), values) for values in corners.T])


def extruded(line, width, slices=1):
    """The sides of a prism, from an anticlockwise line in (x, z)."""
    (x, z), (dx, dz) = ((line[1:] + line[:-1]) / 2).T, np.diff(line, axis=0).T
    points = [np.column_stack([x, y + 0 * x, z]) for y in ((np.arange(slices) + 0.5) / slices - 0.5) * width]
    return np.concatenate(points), np.tile(np.column_stack([dz, 0 * dx, -dx]) * width / slices, (slices, 1))


def revolved(line, sectors):
    """The surface of a body of revolution, from an anticlockwise line in (radius, z)."""
    (r, z), (dr, dz) = ((line[1:] + line[:-1]) / 2).T, np.diff(line, axis=0).T
    angle = (np.arange(sectors)[:, None] + 0.37) * 2 * np.pi / sectors
    points = np.stack([r * np.cos(angle), r * np.sin(angle), z + 0 * angle], axis=-1)
    areas = (
        np.stack([dz * np.cos(angle), dz * np.sin(angle), -dr + 0 * angle], axis=-1)
        * (r * 2 * np.pi / sectors)[:, None]
    )
    return points.reshape(-1, 3), areas.reshape(-1, 3)


class Tables:
    """A Capytaine file's coefficients for some dofs, splined over frequency."""

    def __init__(self, name, dofs):
        with xr.open_dataset(SWEEPS / f"{name}.nc") as data:
            names = [dof.capitalize() for dof in dofs]
            data = data.sel(influenced_dof=names, radiating_dof=names).isel(omega=slice(-1), wave_direction=0).load()

        def spline(values):
            return CubicSpline(data.omega, values.transpose("omega", "influenced_dof", ...))

        def joined(force):
            return force.sel(complex="re") + 1j * force.sel(complex="im")

        self.added_mass, self.damping = spline(data.added_mass), spline(data.radiation_damping)
        self.excitation, self.froude_krylov = (
            spline(joined(data.excitation_force)),
            spline(joined(data.Froude_Krylov_force)),
        )

    def dynamic_stiffness(self, omega, mass, stiffness, damping=0.0):
        return stiffness - omega**2 * (mass + self.added_mass(omega)) - 1j * omega * (damping + self.damping(omega))

    def response(self, omega, mass, stiffness, damping=0.0):
        """Per metre of wave amplitude, as `response exp(-i omega t)`."""
        return np.linalg.solve(self.dynamic_stiffness(omega, mass, stiffness, damping), self.excitation(omega))


# The half-submerged sphere of sweeps/sphere.toml: radius 5 m, cog 2 m down, so its metacentre is 2 m above the cog.
SPHERE_MASS = RHO * 2 / 3 * np.pi * 5**3
SPHERE_STIFFNESS = {"surge": 0.0, "heave": RHO * G * np.pi * 5**2, "pitch": SPHERE_MASS * G * 2}


@functools.cache
def sphere_tables():
    return Tables("sphere", ["heave"])


def sphere_heave(omega, stiffness=0.0, damping=0.0):
    return sphere_tables().response(omega, SPHERE_MASS, SPHERE_STIFFNESS["heave"] + stiffness, damping)[0]
