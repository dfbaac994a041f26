"""The `.h5` files of WEC-Sim's BEMIO: as WAMIT's tables at a length scale of 1 m, about each cog."""

import io
import math
from pathlib import Path
from typing import Any

import numpy as np

from nlfk_fast.arrays import Complexes, Floats
from nlfk_fast.bem.data import BemBody, BemData
from nlfk_fast.bem.readers.text import check_size, opening
from nlfk_fast.bem.readers.tidy import Hints, agree, rigid_dof, without_blanks
from nlfk_fast.errors import InputError
from nlfk_fast.files import read_bytes

NAME, TIME_SIGN = "BEMIO's", 1


def holds_bemio(path: Path, content: bytes) -> bool:
    if b"simulation_parameters" not in content:  # HDF5 keeps names as plain text, and h5py is slow to import.
        return False
    import h5py

    with opening(path), h5py.File(io.BytesIO(content), "r") as file:
        return "simulation_parameters" in file


def files(path: Path) -> list[Path]:
    return [path]


def read(path: Path, hints: Hints) -> BemData:
    import h5py

    with opening(path), h5py.File(io.BytesIO(read_bytes(path)), "r") as file:
        return _convert(path, file)


def _convert(path: Path, file: Any) -> BemData:
    def get(name: str) -> Floats:
        if name not in file:
            raise InputError(f"{path} has no dataset {name}; write it again with BEMIO.")
        check_size(path, file[name].size)
        return np.asarray(file[name][()], dtype=float)

    def optional(name: str) -> Floats | None:
        return get(name) if name in file else None

    omega, degrees = (get(f"simulation_parameters/{name}").ravel() for name in ("w", "wave_dir"))
    density, gravity = (get(f"simulation_parameters/{name}").item() for name in ("rho", "g"))
    stated = np.asarray(file["simulation_parameters/water_depth"][()])
    depth = float(stated.item()) if stated.dtype.kind in "fiu" else math.inf  # The word "infinite".
    # The Python BEMIO could store dimensional values, and says so.
    scaled = optional("simulation_parameters/scaled")
    mass, force, rate = (1.0, 1.0, 1.0) if scaled is not None and scaled.any() else (density, density * gravity, omega)

    groups = ["body1"]
    while (following := f"body{len(groups) + 1}") in file:
        groups.append(following)
    sizes = [len(get(f"{group}/hydro_coeffs/added_mass/all")) for group in groups]
    if min(sizes) < 6:
        raise InputError(
            f"{path} has a body with {min(sizes)} dofs and does not name them; name the BEM code's own files."
        )
    starts = np.cumsum([0, *sizes])
    rigid = np.concatenate([start + np.arange(6) for start in starts[:-1]])
    notes = ["The file's generalised modes are held fixed."] if max(sizes) > 6 else []

    remarks: list[str] = []

    def matrix(name: str) -> Floats:
        """(frequencies, dofs, dofs). Without interaction, a body may have only its own columns."""
        full = []
        for group, start, size in zip(groups, starts, sizes, strict=False):
            rows = get(f"{group}/hydro_coeffs/{name}")[:6]
            rows = rows.reshape(6, rows.shape[1], -1)
            if rows.shape[1] != starts[-1]:
                remarks.append(f"The file has no coupling between {group} and the other bodies.")
                rows = np.pad(rows[:, :size], ((0, 0), (start, starts[-1] - start - size), (0, 0)))
            full.append(rows[:, rigid])
        return np.concatenate(full).transpose(2, 0, 1)

    def forces(name: str) -> np.ndarray:
        own = [get(f"{group}/hydro_coeffs/excitation/{name}")[:6] for group in groups]
        return np.concatenate(own).reshape(len(rigid), len(degrees), len(omega)).T

    def part(name: str) -> Complexes | None:
        # From modulus and phase: BEMIO's reader of AQWA has written wrong real and imaginary parts here.
        if any(f"{group}/hydro_coeffs/excitation/{name}/mag" not in file for group in groups):
            return None
        return forces(f"{name}/mag") * np.exp(-1j * forces(f"{name}/phase"))

    total, incident, scattered = forces("re") - 1j * forces("im"), part("froude-krylov"), part("scattering")
    if incident is not None and scattered is not None:
        summed = incident + scattered
        if np.isfinite(summed).any() and summed.any() and not agree(summed, total):
            notes.append("The file's Froude-Krylov and scattering forces do not add up, so only its total is used.")
            incident = None

    added_mass, damping = matrix("added_mass/all"), matrix("radiation_damping/all")
    if not len(added_mass) == len(damping) == len(omega):
        raise ValueError("its coefficients do not match its frequencies")
    infinite = None
    if "body1/hydro_coeffs/added_mass/inf_freq" in file:
        infinite = matrix("added_mass/inf_freq")[0]
        if not infinite.any() or np.array_equal(infinite, added_mass[np.argmax(omega)]):
            notes.append("The file's infinite-frequency added mass is only a stand-in, and was left out.")
            infinite = None

    def body(group: str) -> BemBody:
        cog, centroid = (optional(f"{group}/properties/{name}") for name in ("cg", "cb"))
        volume = optional(f"{group}/properties/disp_vol")
        stiffness = optional(f"{group}/hydro_coeffs/linear_restoring_stiffness")
        if stiffness is not None:
            stiffness = stiffness.squeeze()[:6, :6].reshape(6, 6) * force
            if not stiffness[:5, 5].any():  # Yaw tilts the body but no tilt yaws it; versions differ in order.
                stiffness = stiffness.T
        cog, centroid = (None if point is None else point.reshape(3) for point in (cog, centroid))
        if volume is not None and not volume.item():
            remarks.append(f"The zeros that stand for the hydrostatics of {group} are taken to mean that it has none.")
        return without_blanks(BemBody(cog, cog, None if volume is None else volume.item(), centroid, stiffness))

    # BEMIO pads the dofs that were not solved with zeros. Only in yaw can a hull truly have no added mass.
    keep = np.flatnonzero(added_mass.diagonal(0, 1, 2).any(axis=0) | (np.arange(len(rigid)) % 6 == 5))
    return BemData(
        source=str(path),
        dofs=tuple(rigid_dof(int(mode)) for mode in keep),
        bodies=tuple(map(body, groups)),
        omega=omega,
        added_mass=added_mass[:, keep][:, :, keep] * mass,
        damping=damping[:, keep][:, :, keep] * mass * np.reshape(rate, (-1, 1, 1)),
        added_mass_infinite=None if infinite is None else infinite[np.ix_(keep, keep)] * mass,
        headings=np.radians(degrees),
        excitation=total[:, :, keep] * force,
        froude_krylov=None if incident is None else incident[:, :, keep] * force,
        density=density,
        gravity=gravity,
        depth=depth if depth > 0 else math.inf,
        notes=tuple(notes),
        remarks=tuple(dict.fromkeys(remarks)),
    )
