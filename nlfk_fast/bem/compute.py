"""Added mass, damping and excitation from the hulls' shapes, by Capytaine, cached on disk."""

import dataclasses
import importlib.metadata
import logging
import math
import os
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nlfk_fast.arrays import Complexes, Floats
from nlfk_fast.bem.panels import Panels, panel_device
from nlfk_fast.bem.similarity import UnitDevice
from nlfk_fast.cache import cache_root, cached, digest, source_digest, version_of
from nlfk_fast.console import notice, progress_bar
from nlfk_fast.errors import InputError, import_extra
from nlfk_fast.files import expanded, writable
from nlfk_fast.geometry.shapes import Mesh, Shape
from nlfk_fast.waves.dispersion import wavenumber

_PANELS_PER_WAVE = 5
_FIRST_FREQUENCIES = 36
_MORE_FREQUENCIES = (12, 8, 6, 4, 3, 3)  # The most that each round of refinement adds.
_INTERPOLATION_ERROR = 3e-3
_SOURCES = (
    "bem/compute.py",
    "bem/capytaine_solver.py",
    "bem/*panels.py",
    "geometry/outline.py",
    "geometry/mesh_decimation.py",
    "geometry/mesh_levels.py",
    "geometry/triangles.py",
)


@dataclass(frozen=True, eq=False)
class ComputedBem:
    """Coefficients of n generalised dofs, in the conventions of `BemData`."""

    omega: Floats  # (frequencies,) rising, unevenly spaced
    added_mass: Floats  # (frequencies, n, n)
    damping: Floats  # (frequencies, n, n)
    added_mass_infinite: Floats | None  # (n, n)
    excitation: Complexes  # (frequencies, n)
    froude_krylov: Complexes  # (frequencies, n), on the faces that the water touches
    notes: tuple[str, ...]


def compute_bem(
    shapes: Sequence[Shape],
    cogs: Floats,
    modes: Floats,
    *,
    density: float,
    gravity: float,
    depth: float,
    heading: ArrayLike,
    progress: bool,
) -> ComputedBem:
    """Solve radiation and diffraction for the dofs in `modes`, or fetch the result from the cache.

    Column j of `modes`, shape (6 bodies, n), is the velocity of each body's cog and its angular velocity,
    in world axes, when dof j moves at unit rate. Several headings give the wave forces a middle axis.
    """
    unit = UnitDevice(shapes, np.asarray(cogs, dtype=float), np.asarray(modes, dtype=float), float(depth))
    headings = np.array(heading, float)
    geometry = [(shape.vertices, shape.triangles) if isinstance(shape, Mesh) else shape for shape in unit.shapes]

    def compute() -> dict[str, np.ndarray]:
        panels = panel_device(unit.shapes, unit.depth)
        water: dict[str, Any] = {"gravity": 1.0, "depth": unit.depth, "heading": headings}
        solved = solve_panels(panels, unit.centres, unit.basis, **water, progress=progress)
        return {name: np.asarray(value) for name, value in dataclasses.asdict(solved).items()}

    key = digest(geometry, unit.centres, unit.basis, unit.depth, headings, source_digest(*_SOURCES))
    stored = cached("bem", digest(key, _capytaine_version()), compute)
    return _to_size(stored, unit, density, gravity, headings)


def _to_size(
    stored: dict[str, np.ndarray], unit: UnitDevice, density: float, gravity: float, headings: Floats
) -> ComputedBem:
    """Froude's law, from units in which the device's extent, gravity and density are 1."""
    rate, energy = math.sqrt(gravity / unit.length), density * gravity * unit.length**4
    omega = rate * stored["omega"]
    added_mass, damping, infinite = (
        energy / rate**power * (unit.shares.T @ stored[name] @ unit.shares)
        for name, power in (("added_mass", 2), ("damping", 1), ("added_mass_infinite", 2))
    )
    delay = _delay(wavenumber(stored["omega"], unit.depth, 1.0), unit.origin / unit.length, headings)
    total, incident = (
        energy / unit.length * delay * (stored[name] @ unit.shares) for name in ("excitation", "froude_krylov")
    )
    notes = *map(str, stored["notes"]), *_doubts(omega, added_mass + 1j * damping / omega[:, None, None])
    return ComputedBem(omega, added_mass, damping, infinite, total, incident, notes)


def _delay(k: Floats, point: Floats, headings: Floats) -> Complexes:
    """(waves, headings, 1): the phase at a point of waves that have none at the origin."""
    return np.exp(1j * np.multiply.outer(k, point[0] * np.cos(headings) + point[1] * np.sin(headings)))[..., None]


def capytaine_body(panels: Panels, cogs: Floats, modes: Floats, *, lid: bool = True) -> Any:
    """A `FloatingBody` with a dof named "j" for each column j of `modes` that pushes water.

    Its lengths are measured from `panels.origin` in units of `panels.size`, because Capytaine's
    tolerances are absolute. Solve it in `capytaine_water`.
    """
    capytaine = _capytaine()

    def mesh(sector: Floats) -> Any:
        corners = np.arange(4 * len(sector)).reshape(-1, 4)
        distinct = np.linalg.norm(sector - np.roll(sector, 1, axis=1), axis=-1) > 1e-7 * panels.size
        faces = [face[keep].tolist() for face, keep in zip(corners, distinct, strict=True)]
        whole = capytaine.Mesh(sector.reshape(-1, 3) / panels.size, faces, auto_clean=False, auto_check=False)
        for axis in panels.mirrors:
            whole = capytaine.ReflectionSymmetricMesh(whole, plane=("yOz", "xOz")[axis])
        return capytaine.RotationSymmetricMesh(whole, panels.sectors) if panels.sectors > 1 else whole

    hull = mesh(panels.hull)
    arms = hull.faces_centers * panels.size + panels.origin - cogs[panels.owners]
    dofs = {}
    for j, column in enumerate(modes.T):
        twist = column.reshape(-1, 6)[panels.owners]
        motion = twist[:, :3] + np.cross(twist[:, 3:], arms)
        if np.abs((motion * hull.faces_normals).sum(axis=1)).max() > 1e-9 * np.abs(motion).max():
            dofs[str(j)] = motion
    return capytaine.FloatingBody(hull, dofs, lid_mesh=mesh(panels.lid) if lid and len(panels.lid) else None)


def capytaine_water(panels: Panels, gravity: float, depth: float) -> dict[str, float]:
    """A problem's water, scaled so that `capytaine_body` feels the SI forces of a density of 1."""
    return {"rho": panels.size**3, "g": gravity / panels.size, "water_depth": depth / panels.size}


def solve_panels(
    panels: Panels,
    cogs: Floats,
    modes: Floats,
    *,
    gravity: float,
    depth: float,
    heading: ArrayLike,
    progress: bool = False,
    omega: Floats | None = None,
) -> ComputedBem:
    """The coefficients for a density of 1, at `omega` or else over a band that suits the panels."""
    from threadpoolctl import threadpool_limits

    count, headings = modes.shape[1], np.ravel(heading).astype(float)
    extent = float(np.ptp(panels.whole(panels.hull), axis=(0, 1)).max())
    reach = extent - float(panels.hull[..., 2].max())
    first = _band(extent, panels.size, gravity, depth) if omega is None else np.asarray(omega, dtype=float)
    rounds = _MORE_FREQUENCIES if omega is None else ()
    rows: dict[float, Complexes] = {}
    if progress:
        notice("Computing BEM data with Capytaine. This is done once for each shape of hull, and cached.")
    with _quiet(), progress_bar("Frequencies", len(first) + sum(rounds) + 1, progress) as advance:
        body = capytaine_body(panels, cogs, modes)
        from nlfk_fast.bem.capytaine_solver import make_solver

        solver = make_solver()

        def solve(body: Any, frequency: float) -> Complexes:
            # A bed that lies far below both the hull and the waves changes nothing but the cost.
            felt = depth < 5 * reach or frequency**2 * depth < 8 * gravity
            water = {"omega": frequency, **capytaine_water(panels, gravity, depth if felt else math.inf)}
            # Small matrices gain nothing from threads, which would also make the last digits vary.
            with threadpool_limits(1, user_api="blas"):
                row = _solve_frequency(solver, body, count, headings, water)
            advance(1)
            return row

        infinite = solve(capytaine_body(panels, cogs, modes, lid=False), math.inf)[:count].real
        rows.update({frequency: solve(body, frequency) for frequency in first})
        for most in rounds:
            rows.update({frequency: solve(body, frequency) for frequency in _unresolved(rows, most)})
    band = np.array(sorted(rows))
    table = np.array([rows[frequency] for frequency in band])
    added_mass, damping = table[:, :count].real, table[:, :count].imag * band[:, None, None]
    delay = _delay(wavenumber(band, depth, gravity), panels.origin, headings)
    shape = len(band), *np.shape(heading), count
    total, incident = ((table[:, count + part :: 2] * delay).reshape(shape) for part in range(2))
    return ComputedBem(band, added_mass, damping, infinite, total, incident, panels.notes)


def _solve_frequency(solver: Any, body: Any, count: int, headings: Floats, water: dict[str, float]) -> Complexes:
    """Rows of A + i B / omega, then for each heading the excitation and its Froude-Krylov part."""
    capytaine = _capytaine()
    row = np.zeros((count + 2 * len(headings), count), dtype=complex)
    moving, omega = [int(name) for name in body.dofs], water["omega"]
    try:
        for j in moving:
            result = solver.solve(
                capytaine.RadiationProblem(body=body, radiating_dof=str(j), **water), _check_wavelength=False
            )
            row[moving, j] = [float(each) for each in result.added_masses.values()]
            if omega < math.inf:
                row[moving, j] += 1j * np.array(list(result.radiation_dampings.values())) / omega
        for i, heading in enumerate(headings if moving and omega < math.inf else ()):
            total = count + 2 * i
            problem = capytaine.DiffractionProblem(body=body, wave_direction=heading % math.tau, **water)
            row[total + 1, moving] = list(capytaine.bem.airy_waves.froude_krylov_force(problem).values())
            row[total, moving] = row[total + 1, moving] + list(
                solver.solve(problem, _check_wavelength=False).forces.values()
            )
    except capytaine.green_functions.abstract_green_function.GreenFunctionEvaluationError:
        row[:] = np.nan
    if not np.isfinite(row).all():
        raise InputError(
            "Capytaine found no solution, which happens when faces overlap; "
            "check that the hulls do not cross themselves or each other, or name a BEM file"
        )
    return row


def _band(extent: float, size: float, gravity: float, depth: float) -> Floats:
    """From waves over a thousand hulls long in deep water, to the shortest that the panels resolve."""
    k = math.tau / (_PANELS_PER_WAVE * size)
    lowest = 0.06 * math.sqrt(gravity * min(1, depth / extent) / extent)
    highest = math.sqrt(gravity * k * math.tanh(k * depth))
    share = np.linspace(0, 1, _FIRST_FREQUENCIES)
    return lowest + (highest - lowest) * share * (1 + share) / 2


def _unresolved(rows: dict[float, Complexes], most: int) -> Floats:
    """The middles of the intervals in which a straight line strays furthest from a spline."""
    from scipy.interpolate import CubicSpline

    omega = np.array(sorted(rows))
    table = np.array([rows[frequency] for frequency in omega])
    radiation = np.diagonal(table, axis1=1, axis2=2)
    # A force that symmetry cancels is noise, so each is measured against what its dof's added mass suggests.
    typical = np.abs(radiation).max(axis=0) * omega[len(omega) // 4] ** 2 * 1e-6
    curves = np.concatenate([radiation, 1j * radiation.imag * omega[:, None], table[:, table.shape[2]]], axis=1)
    scale = np.abs(curves).max(axis=0) + np.tile(typical, 3) + 1e-300
    middles = (omega[:-1] + omega[1:]) / 2
    stray = np.abs(CubicSpline(omega, curves)(middles) - (curves[:-1] + curves[1:]) / 2) / scale
    error = stray.max(axis=1, initial=0) * (1 - middles / omega[-1]) ** 2
    worst = np.argsort(-error, kind="stable")[:most]
    return middles[worst[error[worst] > _INTERPOLATION_ERROR / 2]]


def _doubts(omega: Floats, radiation: Complexes) -> tuple[str, ...]:
    """Breaches of reciprocity and of positive damping, which show that the panels are too coarse."""
    own = np.diagonal(radiation, axis1=1, axis2=2)
    scale = np.abs(own).max(axis=0) + 1e-300
    notes = []
    skew = np.abs(radiation - radiation.transpose(0, 2, 1)) / np.sqrt(scale) / np.sqrt(scale[:, None])
    for breach, finding in ((skew, "breaks reciprocity"), (-own.imag / scale, "has negative damping")):
        if breach.max(initial=0) > 0.05:
            where = omega[np.unravel_index(breach.argmax(), breach.shape)[0]]
            notes.append(
                f"The computed BEM data {finding} near {where:.3g} rad/s, by {breach.max():.0%} of the added "
                "mass. Thin walls and narrow gaps cause this; widen them, or name a BEM file."
            )
    return tuple(notes)


def _capytaine() -> ModuleType:
    """Its import makes a folder, by default in a home that may be read-only. Nothing of ours is kept there."""
    name, redirected = "CAPYTAINE_CACHE_DIR", "capytaine" not in sys.modules
    chosen = os.environ.get(name)
    if redirected and not (chosen and writable(expanded(chosen))):
        os.environ[name] = os.path.join(cache_root() or tempfile.gettempdir(), "capytaine")
    try:
        with _quiet():
            return import_extra("capytaine", "bem", "Computing BEM data, or the flow for second-order forces,")
    finally:
        if redirected:
            os.environ.pop(name, None)
            os.environ.update({} if chosen is None else {name: chosen})


def _capytaine_version() -> str:
    return version_of("capytaine", _installed_version)


def _installed_version() -> str:
    try:
        return importlib.metadata.version("capytaine")
    except importlib.metadata.PackageNotFoundError:
        return _capytaine().__version__


@contextmanager
def _quiet() -> Iterator[None]:
    """Silence Capytaine, and keep its import from setting up logging for the whole program."""
    logger, root, placeholder = logging.getLogger("capytaine"), logging.getLogger(), logging.NullHandler()
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    root.addHandler(placeholder)
    try:
        yield
    finally:
        root.removeHandler(placeholder)
        logger.setLevel(level)
