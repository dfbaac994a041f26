"""Capytaine's datasets, versions 1.5 to 3. They are in SI units and share our phase convention."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.bem.data import RIGID_DOFS, BemBody, BemData
from nlfk_fast.bem.readers import hydrostatics
from nlfk_fast.bem.readers.netcdf import BemVariable, read_netcdf
from nlfk_fast.bem.readers.text import check_size, opening
from nlfk_fast.bem.readers.tidy import Hints, tidy, without_weight
from nlfk_fast.errors import InputError, listed
from nlfk_fast.files import read_bytes

NAME, TIME_SIGN = "Capytaine's", -1

_LARGE = ("added_mass", "radiation_damping", "excitation_force", "Froude_Krylov_force", "diffraction_force")
_MATRIX = ("influenced_dof", "radiating_dof")


def files(path: Path) -> list[Path]:
    return [path, *hydrostatics.side_files(path.parent)]


def read(path: Path, hints: Hints) -> BemData:
    def wanted(name: str, size: int) -> bool:
        """Fields of pressure or elevation can be far larger than all that is needed."""
        check_size(path, size * (name in _LARGE))
        return name in _LARGE or size < 2e6

    content = read_bytes(path)
    with opening(path):
        return from_variables(path, *read_netcdf(content, wanted), hints.depth)


def from_variables(
    path: Path, variables: dict[str, BemVariable], attributes: Mapping[str, Any], depth: float | None
) -> BemData:
    return _convert(_Dataset(str(path), variables, attributes), depth, path.parent)


def from_capytaine(dataset: Any, *, density: float, gravity: float, source: str = "Capytaine") -> BemData:
    """The coefficients in an xarray Dataset that Capytaine has filled."""
    variables = {name: BemVariable(item.dims, np.asarray(item.values)) for name, item in dataset.variables.items()}
    return tidy(_convert(_Dataset(source, variables, dataset.attrs), None, None), density, gravity)


class _Dataset:
    """Arrays by the names of their axes, which Capytaine's versions put in different orders."""

    def __init__(self, source: str, variables: dict[str, BemVariable], attributes: Mapping[str, Any]) -> None:
        self.source, self.variables, self.attributes = source, variables, attributes
        self.picked: dict[str, int] = {}
        self.remarks: list[str] = []

    def pick(self, name: str, wanted: float | None, default: float | None) -> float | None:
        """Fix a parameter that the run may have swept, at the value nearest to `wanted`."""
        if name not in self.variables:
            return default
        dims, values = self.variables[name]
        values = values.astype(float).ravel()
        if wanted is None and len(values) > 1:
            raise InputError(
                f"{self.source} holds results for several values of {name} ({listed(values)}); "
                f"save one of them, with dataset.sel({name}=...)."
            )
        index = 0 if wanted is None else int(np.argmin(np.abs(np.arctan(values) - np.arctan(wanted))))
        self.picked.update(dict.fromkeys(dims, index))
        if len(values) > 1:
            self.remarks.append(f"Of the file's values of {name} ({listed(values)}), {values[index]:g} is used.")
        return float(values[index])

    def get(self, name: str, *axes: str) -> np.ndarray:
        """A variable with exactly these axes; one that it lacks gets length 1."""
        if name not in self.variables:
            raise InputError(
                f"{self.source} has no variable {name}; name a dataset that Capytaine saved "
                "after solving radiation problems."
            )
        dims, values = self.variables[name]
        if "complex" in dims:
            halves = np.moveaxis(values, dims.index("complex"), 0)
            parts = dict(zip(self.variables["complex"].values, halves, strict=True))
            dims, values = tuple(dim for dim in dims if dim != "complex"), parts["re"] + 1j * parts["im"]
        for dim, size in zip(dims, values.shape, strict=True):
            if size > 1 and dim not in axes and dim not in self.picked:
                raise InputError(
                    f"{self.source} holds results for {size} values of {dim}; "
                    f"save one of them, with dataset.sel({dim}=...)."
                )
        values = np.asarray(values[tuple(slice(None) if d in axes else self.picked.get(d, 0) for d in dims)])
        kept = [dim for dim in dims if dim in axes]
        kept += [axis for axis in axes if axis not in kept]
        values = values.reshape(values.shape + (1,) * (len(kept) - values.ndim))
        return values.transpose([kept.index(axis) for axis in axes])


def _convert(dataset: _Dataset, depth: float | None, folder: Path | None) -> BemData:
    source, variables = dataset.source, dataset.variables
    if "wamit" in str(dataset.attributes.get("incoming_waves_convention", "")).lower():
        raise InputError(
            f'{source} was computed with the withdrawn option convention="WAMIT"; run Capytaine again without it.'
        )
    if speed := dataset.pick("forward_speed", 0.0, 0.0):
        raise InputError(f"{source} is for a forward speed of {speed:g} m/s; run Capytaine at zero speed.")
    density, gravity = dataset.pick("rho", 1025.0, 1000.0), dataset.pick("g", 9.81, 9.81)
    assert density is not None and gravity is not None
    depth = dataset.pick("water_depth", depth, None)

    # The frequency axis is whichever of omega, period, wavelength and so on the run was given.
    dims = variables["omega"].dims if "omega" in variables else ()
    frequency = next((dim for dim in dims if dim not in dataset.picked), "omega")
    added_mass = dataset.get("added_mass", frequency, *_MATRIX).astype(float)
    damping = dataset.get("radiation_damping", frequency, *_MATRIX).astype(float)
    omega = dataset.get("omega", frequency).astype(float)

    influenced, radiating = ([str(name) for name in dataset.get(axis, axis)] for axis in _MATRIX)
    owners, dofs = _rigid_dofs(dataset, influenced, radiating)
    rows, columns = ([names.index(name) for name in dofs] for names in (influenced, radiating))
    others = [name for name in radiating if name not in dofs]
    notes: tuple[str, ...] = (f"Dofs other than surge to yaw are held fixed: {', '.join(others)}.",) if others else ()
    if "rho" not in variables:
        notes += (f"{source} does not give its density, so it is taken as Capytaine's default of 1000 kg/m3.",)
    if "g" not in variables:
        dataset.remarks.append("The file does not give its gravity, so it is taken as 9.81 m/s2.")

    def force(name: str) -> np.ndarray | None:
        if name not in variables:
            return None
        return dataset.get(name, frequency, "wave_direction", "influenced_dof")[:, :, rows].astype(complex)

    excitation, incident = force("excitation_force"), force("Froude_Krylov_force")
    if incident is not None and (scattered := force("diffraction_force")) is not None and excitation is None:
        excitation = incident + scattered
    if excitation is None:
        headings, excitation, incident = np.empty(0), np.empty((len(omega), 0, len(dofs)), complex), None
    else:
        headings = dataset.get("wave_direction", "wave_direction").astype(float)

    bodies = []
    for index, owner in enumerate(owners):
        own = {RIGID_DOFS.index(dof): name for name, (number, dof) in dofs.items() if number == index + 1}
        body, mass = _body(dataset, owners, owner, own, influenced, radiating, density)
        if folder is not None:
            body = _with_side_files(body, folder, index, len(owners), dataset.remarks)
        if mass is None and body.volume is not None:
            mass = density * body.volume
        bodies.append(without_weight(body, None if mass is None else mass * gravity))
    return BemData(
        source=source,
        dofs=tuple(dofs.values()),
        bodies=tuple(bodies),
        omega=omega,
        added_mass=added_mass[:, rows][:, :, columns],
        damping=damping[:, rows][:, :, columns],
        added_mass_infinite=None,
        headings=headings,
        excitation=excitation,
        froude_krylov=incident,
        density=density,
        gravity=gravity,
        depth=depth,
        notes=notes,
        remarks=tuple(dataset.remarks),
    )


def _rigid_dofs(
    dataset: _Dataset, influenced: list[str], radiating: list[str]
) -> tuple[list[str], dict[str, tuple[int, str]]]:
    """The bodies' names in order, and the dof that each usable label such as `float__Heave` means."""
    parts = {name: name.rpartition("__") for name in influenced}
    owners = list(dict.fromkeys(owner for owner, _, _ in parts.values()))
    # Saving can sort the labels by alphabet, so the order of the bodies is taken from their own list.
    for key in ("body", "body_name"):
        if key in dataset.variables:
            names = "+".join(map(str, dataset.variables[key].values.flat)).split("+")
            if set(owners) <= set(names) and len(set(names)) == len(names):
                owners = names
    dofs = {
        name: (owners.index(owner) + 1, dof.lower())
        for name, (owner, _, dof) in parts.items()
        if dof.lower() in RIGID_DOFS and name in radiating
    }
    return owners, dict(sorted(dofs.items(), key=lambda item: (item[1][0], RIGID_DOFS.index(item[1][1]))))


def _body(
    dataset: _Dataset,
    owners: list[str],
    owner: str,
    own: dict[int, str],
    influenced: list[str],
    radiating: list[str],
    density: float,
) -> tuple[BemBody, float | None]:
    """A body with the weight's term still in its stiffness, and its mass."""
    names = list(dataset.get("body", "body")) if "body" in dataset.variables else [owner]
    index = names.index(owner) if owner in names else 0

    def matrix(name: str) -> Floats | None:
        if name not in dataset.variables or not own:
            return None
        rows, columns = ([labels.index(label) for label in own.values()] for labels in (influenced, radiating))
        full = np.zeros((6, 6))
        full[np.ix_(list(own), list(own))] = dataset.get(name, *_MATRIX)[np.ix_(rows, columns)]
        return full

    inertia = matrix("inertia_matrix")
    mass = None if inertia is None else float(inertia.diagonal()[:3].max())
    displaced = float(dataset.get("disp_mass", "body")[index]) if "disp_mass" in dataset.variables else None
    body = BemBody(
        centre=_point(dataset, "rotation_center", owners, owner),
        cog=_point(dataset, "center_of_mass", owners, owner),
        volume=None if displaced is None else displaced / density,
        buoyancy_centre=_point(dataset, "center_of_buoyancy", owners, owner),
        stiffness=matrix("hydrostatic_stiffness"),
    )
    return body, mass if mass and np.isfinite(mass) else None


def _point(dataset: _Dataset, name: str, owners: list[str], owner: str) -> Floats | None:
    """A body's point. Before version 3 users stored these themselves, along axes that they named."""
    dims, values = dataset.variables.get(name, ((), np.asarray(dataset.attributes.get(name, ()))))
    if values.dtype.kind not in "fiu" or 3 not in values.shape or (not dims and len(owners) > 1):
        return None
    if dims:
        labels = {dim: [str(label) for label in dataset.variables.get(dim, ((), np.empty(0)))[1].flat] for dim in dims}
        spatial = [dim for dim, size in zip(dims, values.shape, strict=True) if size == 3]
        axis = next((dim for dim in spatial if "".join(labels[dim]).lower() == "xyz"), spatial[-1])
        across = next((dim for dim in dims if dim != axis and dim not in dataset.picked), "body")
        values, names = dataset.get(name, across, axis), labels.get(across, [])
        if owner not in names and len(values) not in (1, len(owners)):
            return None
        values = values[names.index(owner) if owner in names else owners.index(owner) % len(values)]
    return values.astype(float).reshape(3) if np.isfinite(values).all() else None


def _with_side_files(body: BemBody, folder: Path, index: int, count: int, remarks: list[str]) -> BemBody:
    """Side files carry no run's name, so they count only if they do not contradict the dataset."""
    beside = hydrostatics.read(folder, index, count)
    if body.stiffness is not None and beside.stiffness is not None:
        stated = body.stiffness != 0
        noise = 1e-5 * np.abs(body.stiffness).max()
        if not np.allclose(beside.stiffness[stated], body.stiffness[stated], rtol=1e-2, atol=noise):
            remarks.append(f"The hydrostatics files of body {index + 1} contradict the dataset, and are not used.")
            return body
    fields = ("cog", "volume", "buoyancy_centre", "stiffness")
    return replace(body, **{name: getattr(beside, name) for name in fields if getattr(body, name) is None})
