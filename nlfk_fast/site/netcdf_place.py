"""Which of the places in a NetCDF file is meant."""

import math
import re

import numpy as np

from nlfk_fast.arrays import Floats
from nlfk_fast.errors import InputError, warn
from nlfk_fast.tables import labels, limits
from nlfk_fast.tables.netcdf import NetcdfFile, NetcdfVariable
from nlfk_fast.tables.notes import note, several

_PLACES = "lat latitude lon longitude x y station stations node nodes point points site location timeseries"
_SAMPLED = 2_000_000
"""How many heights are looked at to tell sea from land."""


def _coordinate(file: NetcdfFile, height: NetcdfVariable, along: str, name: str) -> NetcdfVariable | None:
    """The file's latitude or longitude, if it is the same at all times."""
    for variable in file.variables.values():
        named = variable.name.lower() in (name, name[:3], f"nav_{name[:3]}") or variable.text("standard_name") == name
        if named and variable.numeric and variable.sizes.keys() <= height.sizes.keys():
            return variable if along not in variable.sizes or len(variable.sizes) > 1 else None
    return None


def chosen_indices(file: NetcdfFile, height: NetcdfVariable, along: str) -> dict[str, int]:
    """The index in each dimension of place, and in any other that the path names."""
    items = [item.strip() for item in file.wanted.split(",") if item.strip()]
    chosen = dict(_index(file, height, along, item) for item in items if "=" in item)
    north, east = (_coordinate(file, height, along, name) for name in ("latitude", "longitude"))
    located = {dimension for variable in (north, east) if variable for dimension in variable.sizes}
    free = [d for d in height.sizes if d != along and d not in chosen and (d in located or labels.has(d, _PLACES))]
    shape = [height.sizes[dimension] for dimension in free]
    limits.check_size(file.source, math.prod(shape), "cells")

    def spread(variable: NetcdfVariable, values: Floats, kept: list[str]) -> Floats:
        ordered = values.transpose([kept.index(d) for d in free if d in kept])
        return np.broadcast_to(ordered.reshape([variable.sizes[d] if d in kept else 1 for d in free]), shape)

    def position(variable: NetcdfVariable) -> Floats:
        fixed = dict.fromkeys(variable.sizes.keys() - set(free), 0) | chosen
        return spread(variable, variable.read(fixed), [d for d in variable.sizes if d in free]).ravel()

    wet = np.ones(1, dtype=bool)
    if math.prod(shape) > 1:
        kept = [dimension for dimension in height.sizes if dimension not in chosen]
        stride = math.ceil(math.prod(height.sizes[dimension] for dimension in kept) / _SAMPLED)
        sample = np.isfinite(height.read({**chosen, along: slice(None, None, stride)}))
        others = tuple(axis for axis, dimension in enumerate(kept) if dimension not in free)
        wet = spread(height, np.asarray(sample.any(axis=others)), [d for d in kept if d in free]).ravel().astype(bool)
    if not wet.any():
        raise InputError(f"{file.source} has no wave height at any of its points; fetch an area with sea in it.")
    places = None if north is None or east is None else (position(north), position(east))
    point = int(wet.argmax())
    if typed := [item for item in items if "=" not in item]:
        point = _nearest(file, typed, places, wet)
    elif wet.sum() > 1:
        example = f"{free[0]}=0" if places is None else f"{places[0][point]:g},{places[1][point]:g}"
        how = "by its value, or its number from 0" if places is None else "by latitude and longitude"
        raise InputError(f'{file.source} holds {wet.sum():,} places; choose one {how}, as "{file.source}#{example}".')
    if places is not None:
        only = f", the only one of its {len(wet):,} with waves" if len(wet) > 1 == wet.sum() else ""
        note(f"{file.source}: the place is at latitude {places[0][point]:g}, longitude {places[1][point]:g}{only}.")
    return chosen | {
        d: int(index) for d, index in zip(free, np.unravel_index(point, shape) if free else (), strict=True)
    }


def _index(file: NetcdfFile, height: NetcdfVariable, along: str, item: str) -> tuple[str, int]:
    """The dimension and the index that "name=value" stands for."""
    name, _, value = (part.strip() for part in item.partition("="))
    others = [dimension for dimension in height.sizes if dimension != along]
    variable = file.variables.get(name)
    dimension = name if variable is None else next(iter(variable.sizes), "")
    if dimension not in others or (variable is not None and variable.numeric and len(variable.sizes) > 1):
        raise InputError(f"{file.source} has no dimension {name!r} to choose in; it has {several(others) or 'none'}.")
    if variable is not None and not variable.numeric:
        held = variable.words()
    else:
        limits.check_size(file.source, height.sizes[dimension], "rows")
        held = [f"{one:.7g}" for one in (range(height.sizes[dimension]) if variable is None else variable.read())]
    for spelling in (value, *([f"{float(value):.7g}"] if re.fullmatch(r"[+-]?\d+\.?\d*", value) else [])):
        if spelling in held:
            return dimension, held.index(spelling)
    raise InputError(f"{file.source} has no {name} of {value}; choose among {several(held)}.")


def _nearest(file: NetcdfFile, typed: list[str], places: tuple[Floats, Floats] | None, wet: np.ndarray) -> int:
    """The point with waves that is nearest to a typed latitude and longitude."""
    if (
        len(typed) != 2
        or not all(re.fullmatch(r"[+-]?\d{1,3}\.?\d*", one) for one in typed)
        or abs(float(typed[0])) > 90
    ):
        raise InputError(f'{file.source}: #{file.wanted} is no place; write latitude and longitude, as "#44.5,-3.5".')
    if places is None:
        raise InputError(f'{file.source} has no fixed latitude and longitude; choose by a dimension, as "#station=0".')
    (north, east), (there_north, there_east) = np.radians([float(one) for one in typed]), np.radians(places)
    chord = (
        np.sin((there_north - north) / 2) ** 2
        + np.cos(north) * np.cos(there_north) * np.sin((there_east - east) / 2) ** 2
    )
    distance = np.nan_to_num(2 * 6371 * np.arcsin(np.sqrt(np.clip(chord, 0, 1))), nan=np.inf)
    point = int(np.flatnonzero(wet)[distance[wet].argmin()])
    # No place is farther than 40 km from a point of ERA5's half-degree grid.
    if distance[point] > 40 or distance[point] > 1.01 * distance.min():
        warn(
            f"{file.source}: the nearest point with waves, at latitude {places[0][point]:g} and longitude "
            f"{places[1][point]:g}, is {distance[point]:.0f} km from the place asked for; check that its sea is alike."
        )
    return point
